"""`hump-advisor serve`."""

from typing import Annotated

import typer

from hump_advisor.cli.common import SettingsOption, new_app

ANOTHER_INSTANCE_STATUS = 3

app = new_app()


@app.command()
def serve(
    settings_file: SettingsOption = None,
    yard: Annotated[str | None, typer.Option(help="A yard file or name, in place of the settings'.")] = None,
    shadow: Annotated[
        bool, typer.Option("--shadow", help="Only watch, learn and record: others control the hump.")
    ] = False,
) -> None:
    """Run the service: field events in, advice out over MQTT."""
    from hump_config.settings.file import load_settings
    from hump_config.yard_file import load_yard

    settings = load_settings(settings_file)
    settings = settings.in_shadow() if shadow else settings
    the_yard = load_yard(yard or settings.yard)

    # Imported only now, so that bad settings are refused at once.
    from hump_advisor.cli.serve.run import run_service
    from hump_advisor.runtime.logs import configure_logs
    from hump_advisor.runtime.presence import AnotherInstanceError
    from hump_advisor.runtime.startup import run_until_signalled

    configure_logs(settings.service.log_level, settings.service.log_format)
    try:
        run_until_signalled(lambda stop: run_service(settings, the_yard, stop))
    except AnotherInstanceError as error:
        typer.echo(f"hump-advisor: refused: {error}", err=True)
        raise typer.Exit(ANOTHER_INSTANCE_STATUS) from None

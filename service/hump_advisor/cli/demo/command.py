"""`hump-advisor demo`."""

from typing import Annotated

import typer

from hump_advisor.cli.common import SettingsOption, new_app
from hump_config.errors import InputError

app = new_app()


def _port(which: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        min=0, max=65535, help=f"By default {which}, or a free one."
    )
    return option


@app.command()
def demo(
    speed: Annotated[float, typer.Option(help="Times real time, from 0.25 to 1000.")] = 1.0,
    trains: Annotated[int | None, typer.Option(min=1, help="End after so many trains.")] = None,
    scenario: Annotated[str, typer.Option(help="A scenario file, or the name of a bundled one.")] = "fair",
    yard: Annotated[str | None, typer.Option(help="A yard file or name. By default the scenario's.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the trains.")] = 0,
    mqtt_port: Annotated[int | None, _port("1883")] = None,
    http_port: Annotated[int | None, _port("8080")] = None,
    browser: Annotated[bool, typer.Option(help="Open the console in a browser.")] = True,
    settings_file: SettingsOption = None,
) -> None:
    """Hump simulated trains, with a broker, the advisor and the console, all on this machine."""
    if not 0.25 <= speed <= 1000:
        raise InputError(f"--speed: should be from 0.25 to 1000, not {speed:g}")
    from hump_config.layout import Layout
    from hump_config.settings.file import load_settings
    from hump_config.yard_file import load_yard
    from hump_hwio.sim.scenario import load_scenario
    from hump_hwio.sim.scenario_checks import check_scenario

    settings, the_scenario = load_settings(settings_file), load_scenario(scenario)
    if yard is None:
        yard = settings.yard if "yard" in settings.model_fields_set else the_scenario.yard
    the_yard = the_scenario.fit(load_yard(yard))
    check_scenario(the_scenario, Layout(the_yard))

    # Imported only now, so that bad input is refused at once.
    from hump_advisor.cli.demo.run import DemoOptions, run_demo
    from hump_advisor.runtime.startup import run_until_signalled

    options = DemoOptions(speed, trains, seed, mqtt_port, http_port, browser)
    run_until_signalled(lambda stop: run_demo(settings, the_yard, the_scenario, options, stop))

"""The table of subcommands. Only the one that is called gets imported, so `--help` answers at once."""

import importlib
import os
import sys

import typer

from hump_config.errors import InputError

# Each name is a module or package of this one, with a typer `app`.
SUBCOMMANDS = {
    "demo": "Hump simulated trains, with broker, advisor and console.",
    "serve": "Run the service.",
    "console": "Run the operator's console against a broker.",
    "pipe": "Read events as JSON lines and write one advice line per tick.",
    "plan": "Plan the humping of a cut list.",
    "roll": "Roll one unbraked cut.",
    "simulate": "Hump simulated trains in fast time and score them.",
    "rehearse": "Serve the simulated hump over Modbus or MQTT.",
    "replay": "Replay a recording or a log of field events.",
    "report": "Write an HTML report of a recording.",
    "records": "Search a folder of recordings; shift reports and trends.",
    "calibrate": "Fit retarders, resistances and the profile to recordings.",
    "accept": "Write the acceptance sheet from recordings made in shadow.",
    "study": "Calculate height, intervals, capacity, staffing, placement or stability.",
    "check": "Check a yard, settings, register map or cut list.",
    "init": "Write a first yard, settings and register map.",
    "schema": "Write the AsyncAPI document and JSON Schemas.",
}
BAD_INPUT_STATUS = 2


def _overview() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)

    def show_version(wanted: bool) -> None:
        if wanted:
            from importlib.metadata import version

            typer.echo(version("hump-advisor"))
            raise typer.Exit

    @app.callback(help="Real-time advice on retarder stages and humping speed for railway hump yards.")
    def options(
        version: bool = typer.Option(False, "--version", callback=show_version, help="Print the version."),
    ) -> None: ...

    for name, summary in SUBCOMMANDS.items():
        app.command(name, help=summary, short_help=summary)(lambda: None)
    return app


def run() -> None:
    # The arrays are small: BLAS threads would only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:]
    if not arguments or arguments[0] not in SUBCOMMANDS:
        _overview()(arguments, prog_name="hump-advisor")
        return
    name = arguments[0]
    app = importlib.import_module(f"hump_advisor.cli.{name}").app
    try:
        app(arguments[1:], prog_name=f"hump-advisor {name}")
    except InputError as error:
        print(f"hump-advisor: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT_STATUS)

"""`check`: what a file says, and what is wrong with it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hump_advisor.cli.check.kinds import FileKind
from hump_advisor.cli.common import JsonOption, new_app, print_json
from hump_config.errors import InputError

UNREAD_STATUS = 1

app = new_app()


@app.command(help="Check a yard, settings, register map or cut list, and say how it was understood.")
def check(
    file: Annotated[str, typer.Argument(help="The file, or the name of a bundled yard.")],
    yard: Annotated[str | None, typer.Option(help="The yard of a register map or cut list.")] = None,
    kind: Annotated[FileKind | None, typer.Option(help="By default it is told from the content.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw plan and profile: PNG, SVG or PDF.")] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Read each Modbus device, and show its values.")
    ] = False,
    encoding: Annotated[str | None, typer.Option(help="A cut list's, where it is told wrongly.")] = None,
    as_json: JsonOption = False,
) -> None:
    from hump_advisor.cli.check.files import check_file

    checked = check_file(file, kind, yard, encoding)
    if live and not checked.devices:
        raise InputError(f"{file}: --live needs a register map, or settings with a modbus driver")
    if plot:
        from hump_advisor.cli.check.plot import plot_yard

        plot_yard(checked.layout, plot)
        checked.lines.append(f"drawn in {plot}")
    unread = False
    if live:
        from hump_advisor.cli.check.live import add_live_values

        unread = not add_live_values(checked)
    if as_json:
        print_json({"kind": checked.kind, **checked.facts, "warnings": checked.warnings})
    else:
        print(f"{file}: " + "\n  ".join(checked.lines))
    for warning in checked.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if unread:
        raise typer.Exit(UNREAD_STATUS)

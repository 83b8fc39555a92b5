"""Options and output that subcommands share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from hump_config.settings.advisor import AdvisorSettings

YardOption = Annotated[str, typer.Option("--yard", help="A yard file, or the name of a bundled yard.")]
SettingsOption = Annotated[Path | None, typer.Option("--settings", help="A settings file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def new_app() -> typer.Typer:
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def advisor_settings(path: Path | None) -> "AdvisorSettings":
    from hump_config.settings.file import load_settings

    return load_settings(path).advisor

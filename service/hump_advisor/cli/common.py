"""Options and output that subcommands share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hump_config.errors import InputError

if TYPE_CHECKING:
    from hump_advisor.physics.air import Weather
    from hump_config.settings.advisor import AdvisorSettings

YardOption = Annotated[str, typer.Option("--yard", help="A yard file, or the name of a bundled yard.")]
SettingsOption = Annotated[Path | None, typer.Option("--settings", help="A settings file.")]
TemperatureOption = Annotated[float, typer.Option("--temperature", help="°C.")]
WindOption = Annotated[float, typer.Option("--wind", help="m/s.")]
WindFromOption = Annotated[
    float, typer.Option("--wind-from", help="Where it blows from, in compass degrees.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def new_app() -> typer.Typer:
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def advisor_settings(path: Path | None) -> "AdvisorSettings":
    from hump_config.settings.file import load_settings

    return load_settings(path).advisor


def within(option: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(f"{option}: {value:g} is outside {low:g} to {high:g}")
    return value


def given_weather(temperature_c: float, wind_mps: float, wind_from_deg: float) -> "Weather":
    from hump_advisor.physics.air import Weather

    return Weather(
        within("--temperature", temperature_c, -80, 70),
        within("--wind", wind_mps, 0, 80),
        within("--wind-from", wind_from_deg, -720, 720),
    )

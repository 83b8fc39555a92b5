"""What the studies' commands share: options, the progress bar and the way out of a result."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hump_advisor.cli.common import advisor_settings, print_json
from hump_config.errors import InputError

if TYPE_CHECKING:
    from hump_advisor.physics.air import Weather
    from hump_config.yard import Yard

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def _plot_file(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {path}: the name must end in one of {', '.join(PLOT_SUFFIXES)}")
    return writable(path)


def writable(path: Path | None) -> Path | None:
    """Checked before the study, so that its work is not lost."""
    if path and (path.is_dir() or not path.parent.is_dir()):
        raise InputError(f"{path}: {'this is a folder' if path.is_dir() else 'there is no such folder'}")
    return path


Plot = Annotated[
    Path | None, typer.Option("--plot", callback=_plot_file, help="Draw to a PNG, SVG or PDF file.")
]
Assume = Annotated[
    list[str] | None, typer.Option("--assume", help="name=value: change an assumption. Repeatable.")
]
Speed = Annotated[float | None, typer.Option("--speed", help="Humping speed, m/s.")]
Temperature = Annotated[float | None, typer.Option("--temperature", help="°C.")]
Wind = Annotated[float | None, typer.Option("--wind", help="m/s.")]
WindFrom = Annotated[float | None, typer.Option("--wind-from", help="Compass degrees.")]
Track = Annotated[str | None, typer.Option("--track", help="By default, the hardest.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Of the random draws.")]
Power = Annotated[
    list[str] | None,
    typer.Option(
        "--power", help="A worn retarder's share of its rating: R2-1a=0.4, 'R2-*=0.4' or 0.4. Repeatable."
    ),
]
Calibration = Annotated[
    Path | None, typer.Option("--calibration", help="Take the shares from `calibrate`'s file.")
]


def basis(assume: list[str] | None, settings: Path | None) -> dict[str, Any]:
    from hump_advisor.studies.assumptions import parse_assumptions

    return {"assumed": parse_assumptions(assume or []), "settings": advisor_settings(settings)}


def weather(
    default: "Weather", temperature_c: float | None, wind_mps: float | None, from_deg: float | None
) -> "Weather":
    from hump_advisor.physics.air import Weather
    from hump_advisor.studies.runners import within

    return Weather(
        default.temperature_c if temperature_c is None else within("--temperature", temperature_c, -80, 70),
        default.wind_mps if wind_mps is None else within("--wind", wind_mps, 0, 80),
        default.wind_from_deg if from_deg is None else within("--wind-from", from_deg, -720, 720),
    )


def power(yard: "Yard", items: list[str] | None, calibration: Path | None) -> dict[str, float]:
    shares = {}
    if calibration:
        from hump_advisor.calibration.file import load_calibration

        learned = load_calibration(calibration, yard.name).get("retarders", {})
        shares = {name: min(each["bite"]["mean"], 1.0) for name, each in learned.items() if "bite" in each}
    for item in items or []:
        pattern, _, text = item.rpartition("=")
        try:
            share = float(text)
        except ValueError:
            raise InputError(f"--power {item!r}: write it as retarder=share, such as R2-1a=0.4") from None
        shares.pop(pattern or "*", None)  # the last given must also be the last applied
        shares[pattern or "*"] = share
    return shares


def show(study: object, as_json: bool, plot: Path | None) -> None:
    from hump_advisor.cli.study.tables import print_study
    from hump_advisor.studies.documents import as_document

    if as_json:
        print_json({"format": 1, **as_document(study)})
    else:
        print_study(study)
    if plot:
        from hump_advisor.studies.plots import plot_study

        plot_study(study, plot)

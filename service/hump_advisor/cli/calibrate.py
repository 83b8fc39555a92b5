"""`hump-advisor calibrate`: fit the hump to its recordings."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hump_advisor.cli.common import JsonOption, new_app, print_json
from hump_advisor.cli.recorded import LogYardOption, open_file, refuse_overwriting, say, warn, write_output
from hump_config.errors import InputError

if TYPE_CHECKING:
    from hump_advisor.calibration.calibrate import Calibrated
    from hump_advisor.tracking.learned import Learned

app = new_app()

LEFT_OUT_SHOWN = 10


@app.command(
    help="Fit retarders, resistances and tracks to recordings, and name the retarders that need repair."
)
def calibrate(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Recordings, folders of them, or logs of field events."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "--out", "-o", help="The file for the `calibration` setting.")
    ] = Path("calibration.json"),
    weak_below: Annotated[
        float | None,
        typer.Option(help="A retarder surely below this share of its rating needs repair. [0.85]"),
    ] = None,
    yard: LogYardOption = None,
    settings: Annotated[Path | None, typer.Option(help="The settings for logs of field events.")] = None,
    as_json: JsonOption = False,
) -> None:
    from hump_advisor.calibration import calibrate as fitting
    from hump_config.settings.file import load_settings
    from hump_config.yard_file import load_yard

    if weak_below is not None and not 0 < weak_below <= 1:
        raise InputError("--weak-below must be above 0 and at most 1")
    paths = [path for file in files for path in (sorted(file.glob("*.mcap")) if file.is_dir() else [file])]
    if not paths:
        raise InputError(f"{files[0]}: holds no .mcap file")
    refuse_overwriting(output, (*paths, settings))
    loaded, log_yard = load_settings(settings) if settings else None, load_yard(yard) if yard else None
    sources = [open_file(path, log_yard, loaded) for path in paths]
    try:
        result = fitting.calibrate(sources, weak_below or fitting.WEAK_BITE)
    finally:
        warn(warning for source in sources for warning in source.warnings)
    write_output(output, result.calibration.model_dump_json(indent=2, exclude_none=True).encode() + b"\n")
    if as_json:
        document = result.calibration.model_dump(mode="json", exclude_none=True)
        document |= {"passages": result.passages, "left_out": result.left_out, "output": str(output)}
        print_json({**document, "suspects": [suspect.model_dump() for suspect in result.suspects]})
        return
    for line in _lines(result):
        say(line)
    say(f'Wrote {output}. To use it, set calibration = "{output}" in the settings.')


def _figure(value: "Learned | None", digits: int = 2) -> str:
    return f"{value.mean:6.{digits}f} ± {value.sd:.{digits}f}" if value else ""


def _lines(result: "Calibrated") -> Iterator[str]:
    fitted = result.calibration
    yield f"{fitted.yard}: {fitted.cuts_used} cuts used, {len(result.left_out)} left out."
    for name, why in list(result.left_out.items())[:LEFT_OUT_SHOWN]:
        yield f"  left out: {name}: {why}"
    yield "± is one standard deviation."
    yield ""
    yield f"{'Retarder':<14}{'Cuts':>5}   {'Bite':<16}Lags, as a multiple of the yard file's"
    for name, retarder in fitted.retarders.items():
        bite, lags = _figure(retarder.bite), _figure(retarder.lag_scale)
        yield f"{name:<14}{result.passages[name]:>5} {bite:<16}{lags}"
    yield ""
    yield "Basic resistance at 4 m/s, N/kN"
    classes = result.start.settings.rolling.weight_classes
    for weight_class, value in zip(classes, fitted.class_resistance_n_per_kn, strict=True):
        name = "heavier" if weight_class is classes[-1] else f"up to {weight_class.up_to_t:g} t"
        yield f"  {name:<18}{_figure(value)}   (settings: {weight_class.resistance_n_per_kn:.2f})"
    yield f"  {'growth per m/s':<18}{_figure(fitted.resistance_growth_per_mps, 3)}"
    yield f"{'Turn losses, factor':<20}{_figure(fitted.turn_factor)}"
    yield f"{'Air drag, factor':<20}{_figure(fitted.air_scale)}"
    yield f"{'Bite, per m/s':<20}{_figure(fitted.bite_slope, 3)}"
    yield f"{'Fill delay, s':<20}{_figure(fitted.fill_delay_s)}"
    yield ""
    yield f"{'Track':<14}{'Cuts':>5}   Added resistance, N/kN"
    for track, bias in fitted.track_bias_n_per_kn.items():
        yield f"{track:<14}{result.cuts_by_track[track]:>5} {_figure(bias)}"
    yield ""
    for repair in fitted.repairs:
        yield f"Needs repair: {repair.retarder}: {repair.text}."
    for suspect in result.suspects:
        yield f"Too few cuts to tell, so left out: {suspect.retarder}: {suspect.text}."
    if not fitted.repairs:
        yield "No retarder that braked a cut is shown to need repair."

"""`hump-advisor calibrate`: fit the hump to its recordings."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hump_advisor.cli.common import JsonOption, new_app, print_json
from hump_advisor.cli.recorded import LogYardOption, open_file, refuse_overwriting, say, warn, write_output
from hump_advisor.cli.recording_files import RecordingsArgument, recordings_in
from hump_config.errors import InputError

if TYPE_CHECKING:
    from hump_advisor.calibration.calibrate import Calibrated
    from hump_advisor.calibration.survey import LevelSurvey
    from hump_advisor.tracking.learned import Learned

app = new_app()

LEFT_OUT_SHOWN = 10


@app.command(
    help="Fit retarders, resistances and the profile to recordings, and name what to repair or survey."
)
def calibrate(
    files: RecordingsArgument,
    output: Annotated[
        Path, typer.Option("--output", "--out", "-o", help="The file for the `calibration` setting.")
    ] = Path("calibration.json"),
    weak_below: Annotated[
        float | None,
        typer.Option(help="A retarder surely below this share of its rating needs repair. [0.85]"),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the fitted levels against the stated profile: PNG, SVG or PDF.")
    ] = None,
    write_yard: Annotated[
        Path | None, typer.Option(help="Write a yard file with the fitted profile.")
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
    if plot and plot.suffix[1:].lower() not in ("png", "svg", "pdf"):
        raise InputError(f"--plot {plot}: the name should end in .png, .svg or .pdf")
    paths, outputs = recordings_in(files), [path for path in (output, plot, write_yard) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("--output, --plot and --write-yard must be different files")
    for path in outputs:
        refuse_overwriting(path, (*paths, settings, Path(yard) if yard else None))
    loaded, log_yard = load_settings(settings) if settings else None, load_yard(yard) if yard else None
    sources = [open_file(path, log_yard, loaded) for path in paths]
    try:
        result = fitting.calibrate(sources, weak_below or fitting.WEAK_BITE)
    finally:
        warn(warning for source in sources for warning in source.warnings)
    write_output(output, result.calibration.model_dump_json(indent=2, exclude_none=True).encode() + b"\n")
    _write_survey(result, plot, write_yard)
    if as_json:
        document = result.calibration.model_dump(mode="json", exclude_none=True)
        document |= {"passages": result.passages, "left_out": result.left_out, "output": str(output)}
        document |= result.survey.document() | {"radar_delay_s": result.radar_delay_s.model_dump()}
        print_json({**document, "suspects": [suspect.model_dump() for suspect in result.suspects]})
        return
    for line in _lines(result):
        say(line)
    say(f'Wrote {output}. To use it, set calibration = "{output}" in the settings.')
    if write_yard:
        say(f"Wrote {write_yard}, with the fitted profile.")
    elif result.survey.defects:
        say("Its values go with the fitted profile: write that with --write-yard, and use both files.")


def _write_survey(result: "Calibrated", plot: Path | None, yard_file: Path | None) -> None:
    if plot:
        from hump_advisor.calibration.profile_plot import profile_plot

        write_output(plot, profile_plot(result.survey, plot.suffix[1:].lower()))
    if yard_file:
        from hump_config.yard_writer import yard_to_toml

        heading = (
            f"The profile is fitted to the rolling of {result.calibration.cuts_used} cuts: it is no survey."
        )
        write_output(yard_file, yard_to_toml(result.survey.corrected_yard(), heading).encode())


def _survey_lines(survey: "LevelSurvey") -> Iterator[str]:
    measured = {section: level for section, level in survey.levels.items() if level.measured}
    yield f"{'Segment':<14}{'From, m':>8}{'To, m':>7}   {'Fall over stated, cm':<22}End too high, cm"
    for section, level in measured.items():
        fall, end = (f"{100 * m.mean:6.1f} ± {100 * m.sd:.1f}" for m in (level.fall_m, level.level_m))
        yield f"{section.segment:<14}{section.from_m:8.0f}{section.to_m:7.0f} {fall:<22}{end}"
    yield ""
    for name, shift_m in survey.displaced_circuits().items():
        yield f"Measure: circuit {name} seems to lie {shift_m.mean:+.2f} ± {shift_m.sd:.2f} m from its place."
    for defect in survey.defects:
        yield f"Off its level: {defect.text}."
    if not survey.defects:
        yield f"None of the {len(measured)} measured sections is shown to be off its level."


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
    yield f"{'Radar delay, s':<20}{_figure(result.radar_delay_s)}"
    yield f"{'Fill delay, s':<20}{_figure(fitted.fill_delay_s)}"
    yield ""
    yield f"{'Track':<14}{'Cuts':>5}   Added resistance, N/kN"
    for track, bias in fitted.track_bias_n_per_kn.items():
        yield f"{track:<14}{result.cuts_by_track[track]:>5} {_figure(bias)}"
    yield ""
    yield from _survey_lines(result.survey)
    for repair in fitted.repairs:
        yield f"Needs repair: {repair.retarder}: {repair.text}."
    for suspect in result.suspects:
        yield f"Too few cuts to tell, so left out: {suspect.retarder}: {suspect.text}."
    if not fitted.repairs:
        yield "No retarder that braked a cut is shown to need repair."

"""`hump-advisor accept`: the acceptance sheet, from recordings made in shadow."""

import base64
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from hump_advisor.cli.common import JsonOption, new_app, print_json
from hump_advisor.cli.recorded import open_file, refuse_overwriting, say, warn, write_output
from hump_advisor.cli.recording_files import RecordingsArgument, recordings_in

NOT_PASSED_STATUS = 1
REASONS_SHOWN = 10

app = new_app()


@app.command(
    help="Judge the forecasts and the yard file by recordings. The exit status is 0 only for a pass."
)
def accept(
    files: RecordingsArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The sheet, as HTML.")] = Path(
        "acceptance.html"
    ),
    yard: Annotated[
        str | None, typer.Option(help="Forecast again with this yard file. A log of field events needs it.")
    ] = None,
    settings: Annotated[Path | None, typer.Option(help="The settings for logs of field events.")] = None,
    as_json: JsonOption = False,
) -> None:
    from hump_advisor.acceptance.evidence import gather
    from hump_advisor.acceptance.page import caps_text, scope, sheet_html
    from hump_advisor.acceptance.sheet import make_sheet
    from hump_advisor.acceptance.watching import WatchedAgain
    from hump_advisor.calibration.profile_plot import profile_plot
    from hump_config.settings.file import load_settings
    from hump_config.yard_file import load_yard

    paths = recordings_in(files)
    refuse_overwriting(output, (*paths, settings, Path(yard) if yard else None))
    loaded, the_yard = load_settings(settings) if settings else None, load_yard(yard) if yard else None
    opened = [open_file(path, the_yard, loaded) for path in paths]
    try:
        evidence = gather([s if s.has_advice and not the_yard else WatchedAgain(s, the_yard) for s in opened])
    finally:
        warn(file_warnings := [warning for source in opened for warning in source.warnings])
    sheet, plot = make_sheet(evidence), profile_plot(evidence.calibrated.survey, "png")
    plot_url = f"data:image/png;base64,{base64.b64encode(plot).decode()}"
    write_output(output, sheet_html(sheet, plot_url, file_warnings).encode())
    if as_json:
        print_json({**asdict(sheet), "output": str(output)})
    else:
        say(f"{sheet.yard}: {scope(sheet)}")
        say(f"Verdict: {sheet.verdict}. {sheet.meaning}")
        for reason in sheet.reasons[:REASONS_SHOWN]:
            say(f"  {reason}.")
        if len(sheet.reasons) > REASONS_SHOWN:
            say(f"  And {len(sheet.reasons) - REASONS_SHOWN} more.")
        say(caps_text(sheet))
        say(f"Warnings and alarms that would have been raised: {sum(row.count for row in sheet.warnings)}.")
        say(f"Wrote {output}.")
    if sheet.verdict != "pass":
        raise typer.Exit(NOT_PASSED_STATUS)

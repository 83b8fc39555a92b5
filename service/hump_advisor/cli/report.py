"""`hump-advisor report`: one HTML page that explains a recording."""

from pathlib import Path
from typing import Annotated

import typer

from hump_advisor.cli.common import JsonOption, new_app, print_json
from hump_advisor.cli.recorded import (
    FileArgument,
    HeadOption,
    LanguageOption,
    ListOption,
    LogYardOption,
    check_suffix,
    open_file,
    refuse_overwriting,
    say,
    warn,
    write_output,
)
from hump_config.errors import InputError

app = new_app()


@app.command(help="Write one self-contained, printable HTML page about a recording or a log.")
def report(
    file: FileArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "--out", "-o", help="The page. By default FILE's name with .html, here."),
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Also write the table of cuts as CSV.")] = None,
    train: Annotated[str | None, typer.Option(help="Only this train.")] = None,
    yard: LogYardOption = None,
    settings: Annotated[Path | None, typer.Option(help="The settings for a log of field events.")] = None,
    cut_list: ListOption = None,
    head_m: HeadOption = None,
    as_json: JsonOption = False,
    language: LanguageOption = "en",
) -> None:
    from hump_advisor.report.cut_csv import cuts_csv
    from hump_advisor.report.page import report_html
    from hump_advisor.report.train import findings, read_trains
    from hump_advisor.report.words import words_in
    from hump_config.settings.file import load_settings
    from hump_config.yard_file import load_yard

    output = output or Path(f"{Path(file.name.removesuffix('.gz')).stem}.html")
    words = words_in(language)
    for path in filter(None, (output, csv)):
        refuse_overwriting(path, (file, cut_list, settings))
    if csv and csv.resolve() == output.resolve():
        raise InputError(f"{csv}: the page and the table need a file each")
    check_suffix(output, "HTML", ".html", ".htm")
    if csv:
        check_suffix(csv, "CSV", ".csv")
    loaded = load_settings(settings) if settings else None
    source = open_file(file, load_yard(yard) if yard else None, loaded, cut_list, head_m)
    if source.has_advice and (yard or settings):
        warn(["a recording brings its own yard and settings; to change them, use `replay --record`"])
    trains = read_trains(source, words, train)
    write_output(output, report_html(source, trains).encode())
    if csv:
        write_output(csv, cuts_csv(trains))
    warn(source.warnings)
    found = [(each.story.id, cut.id, what, why) for each in trains for cut, what, why in findings(each)]
    if as_json:
        listed = [dict(zip(("train", "cut", "what", "causes"), finding, strict=True)) for finding in found]
        paths = {"report": str(output), "csv": csv and str(csv)}
        print_json({**paths, "findings": listed, "warnings": list(source.warnings)})
        return
    for train_id, cut_id, what, why in found:
        say(f"{words('train_and_cut', train=train_id, cut=cut_id)} {what} {why[0] if why else ''}")
    say(f"Wrote {output}" + (f" and {csv}" if csv else ""))

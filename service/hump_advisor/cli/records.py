"""`hump-advisor records`: questions about a whole folder of recordings."""

import contextlib
import sqlite3
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from hump_advisor.archive.index import open_index, problems, update
from hump_advisor.archive.period import parse_period
from hump_advisor.cli.common import JsonOption, SettingsOption, new_app, print_json
from hump_advisor.cli.recorded import LanguageOption, check_suffix, say, warn, write_output
from hump_config.errors import InputError

app = new_app()

KMH_PER_MPS = 3.6
DAYS_SHOWN = 7
_MOMENT = "A date, a date and time, or how long ago: 12h, 7d."
FolderArgument = Annotated[
    Path | None, typer.Argument(metavar="[FOLDER]", help="By default, where the service records.")
]
FromOption = Annotated[str | None, typer.Option("--from", help=_MOMENT)]
ToOption = Annotated[str | None, typer.Option("--to", help=_MOMENT)]
YardNameOption = Annotated[str | None, typer.Option("--yard", help="Only the yard that has this name.")]


def _folder(given: Path | None, settings: Path | None) -> Path:
    if given:
        return given
    from hump_advisor.recording.folder import default_folder
    from hump_config.settings.file import load_settings

    return load_settings(settings).recording.folder or default_folder()


@contextlib.contextmanager
def _updated(folder: Path, *, anew: bool = False) -> Iterator[sqlite3.Connection]:
    with open_index(folder, anew=anew) as index:
        tell = sys.stderr.isatty()
        update(index, folder, lambda path: print(f"reading {path.name!r}", file=sys.stderr) if tell else None)
        warn(problems(index))
        yield index


@app.command(help="Find wagons, cuts, trains or alerts, the newest first. With no option, list the trains.")
def find(
    folder: FolderArgument = None,
    wagon: Annotated[str | None, typer.Option(help="A wagon's number.")] = None,
    cut: Annotated[str | None, typer.Option(help="A cut's id.")] = None,
    train: Annotated[str | None, typer.Option(help="A train's id.")] = None,
    track: Annotated[str | None, typer.Option(help="Cuts that were for this track, or ran onto it.")] = None,
    alert: Annotated[str | None, typer.Option(help="An alert's code, or a severity.")] = None,
    from_: FromOption = None,
    to: ToOption = None,
    yard: YardNameOption = None,
    limit: Annotated[int, typer.Option(min=1, max=100_000, help="The most to show.")] = 50,
    settings: SettingsOption = None,
    as_json: JsonOption = False,
) -> None:
    from hump_advisor.archive import search

    period, folder = parse_period(from_, to, yard), _folder(folder, settings)
    with _updated(folder) as index:
        hits = search.find(
            index, folder, period, limit + 1, wagon=wagon, cut=cut, train=train, track=track, alert=alert
        )
    if as_json:
        print_json({"found": hits[:limit], "more": len(hits) > limit})
        return
    for hit in hits[:limit]:
        say(f"{hit['time']}  {hit['yard']}, train {hit['train'] or '-'}{_told(hit)}")
        say(f"    {hit['report']}")
        say(f"    {hit['replay']}")
    if not hits or len(hits) > limit:
        say("There are more: raise --limit, or give --from and --to." if hits else "Nothing was found.")


def _told(hit: dict[str, Any]) -> str:
    if "code" in hit:
        return f": {hit['severity'].upper()} {hit['code']}: {hit['text']}"
    if "cut" not in hit:
        return f": cuts {hit['cuts']}, wagons {hit['wagons']}, cuts that need a look {hit['troubled']}"
    speed = f" at ≈{hit['coupling_mps'] * KMH_PER_MPS:.1f} km/h" if hit["coupling_mps"] else ""
    return f", cut {hit['cut']}, track {hit['track']}: {hit['trouble'] or hit['outcome'] + speed}"


@app.command(help="Sum up a shift or a day. With no time given, the last 12 hours.")
def shift(
    folder: FolderArgument = None,
    day: Annotated[str | None, typer.Option(help="This date, from midnight to midnight.")] = None,
    from_: FromOption = None,
    to: ToOption = None,
    yard: YardNameOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write a printable page.")
    ] = None,
    language: LanguageOption = "en",
    settings: SettingsOption = None,
    as_json: JsonOption = False,
) -> None:
    from hump_advisor.archive.shift import shift_summary
    from hump_advisor.report.rendering import render
    from hump_advisor.report.words import words_in

    if day and (from_ or to):
        raise InputError("--day and --from or --to do not go together")
    w, period = words_in(language), parse_period(day or from_ or (None if to else "12h"), day or to, yard)
    if output:
        check_suffix(output, "HTML", ".html", ".htm")
    with _updated(_folder(folder, settings)) as index:
        summary, unread = shift_summary(index, period), problems(index)
    if output:
        write_output(output, render("shift.html", w, shift=summary, problems=unread).encode())
    if as_json:
        print_json(summary)
        return
    say(f"{w('section.shift')}: {summary['from'] or '…'} – {summary['to'] or '…'}")
    heads = {
        "rate": "wagons_per_hour",
        "pauses": "stops",
        "hard": "hard_couplings",
        "above_cap": "stages_above_cap",
    }
    for head in ("trains", "cuts", "wagons", "rate", "hard", "holds", "above_cap", "pauses"):
        say(f"{w(f'head.{head}'):<34}{w.number(summary[heads.get(head, head)]):>12}")
    for reason, lost_s in summary["lost_s"].items():
        say(f"  {w.code('reason', reason):<32}{w.duration(lost_s):>12}")


@app.command(help="Show how each retarder's bite and each track's level have moved, and what to repair next.")
def trends(
    folder: FolderArgument = None,
    from_: FromOption = None,
    to: ToOption = None,
    yard: YardNameOption = None,
    settings: SettingsOption = None,
    as_json: JsonOption = False,
) -> None:
    from hump_advisor.archive.trends import trends as read_trends

    period = parse_period(from_, to, yard)
    with _updated(_folder(folder, settings)) as index:
        found = read_trends(index, period)
    if as_json:
        print_json({"trends": [asdict(trend) for trend in found]})
        return
    repairs = [f"{trend.kind} {trend.id} ({trend.repair})" for trend in found if trend.repair]
    say(f"Repair next: {', '.join(repairs) or 'nothing'}." if found else "The recordings hold no readings.")
    for trend in found:
        form, unit = ("4.0%", "of its rating") if trend.kind == "retarder" else ("+.2f", "N/kN")
        days = " ".join(f"{value:{form}}" for value in list(trend.by_day.values())[-DAYS_SHOWN:])
        say(
            f"{trend.yard} {trend.kind} {trend.id:<8} {trend.first:{form}} → {trend.last:{form}} {unit}, "
            f"{trend.source} ({trend.readings}); by day: {days}"
        )


@app.command("index", help="Bring the index up to date. The other commands do so by themselves.")
def index_folder(
    folder: FolderArgument = None,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Read every file again.")] = False,
    settings: SettingsOption = None,
) -> None:
    with _updated(_folder(folder, settings), anew=rebuild) as index:
        say(f"Recordings in the index: {index.execute('SELECT count(*) FROM files').fetchone()[0]}.")


@app.command(help="Give recordings that were cut off their MCAP index, so that standard viewers open them.")
def repair(files: Annotated[list[Path], typer.Argument(metavar="FILE...")]) -> None:
    from hump_advisor.recording.repair import repair as repair_file

    for file in files:
        say(f"{file}: {'repaired' if repair_file(file) else 'is whole'}")

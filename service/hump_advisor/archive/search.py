"""Finding wagons, cuts, trains and alerts."""

import os
import shlex
import sqlite3
from pathlib import Path
from typing import Any

from hump_advisor.archive.period import Period
from hump_advisor.recording.times import date_text

LEAD_IN_S = 3.0
_WHERE_FROM = "trains.id AS row, trains.yard, trains.name AS train, trains.start_t, files.path"
_OF_TRAINS = "trains JOIN files ON files.id = trains.file"
_CUT_TESTS = {
    "wagon": "cuts.id IN (SELECT cut FROM wagons WHERE number = :wagon)",
    "cut": "cuts.name = :cut",
    "track": ":track IN (cuts.track, cuts.listed_track)",
    "train": "trains.name = :train",
}


def find(
    index: sqlite3.Connection, folder: Path, period: Period, limit: int, **asked: str | None
) -> list[dict[str, Any]]:
    """The newest first. Alerts for an `alert`; else cuts for a `wagon`, `cut` or `track`; else trains."""
    given = {name: value for name, value in asked.items() if value is not None}
    tests = [test for name, test in _CUT_TESTS.items() if name in given]
    about_cuts = bool(given.keys() & {"wagon", "cut", "track"})
    if "alert" in given:
        table, columns = "alerts", "code, subject, severity, text"
        if about_cuts:  # tracks and cuts are both numbered: only the code tells them apart
            subject = "alerts.subject = iif(code GLOB 'track_*', cuts.track, cuts.name)"
            of_the_cut = " AND ".join(["cuts.train = trains.id", subject, *tests])
            tests = [f"EXISTS (SELECT 1 FROM cuts WHERE {of_the_cut})"]
        tests.append(":alert IN (code, severity)")
    elif about_cuts:
        table, columns = "cuts", "cuts.name AS cut, track, listed_track, outcome, coupling_mps, trouble"
    else:
        table = "trains"
        columns = ", ".join(
            f"(SELECT coalesce({total}, 0) FROM cuts WHERE cuts.train = trains.id) AS {name}"
            for name, total in (
                ("cuts", "count(*)"),
                ("wagons", "sum(wagons)"),
                ("troubled", "sum(trouble != '')"),
            )
        )
        tests.append("trains.name != ''")
    joined = "" if table == "trains" else f"JOIN {table} ON {table}.train = trains.id"
    query = f"""SELECT {table}.t, {_WHERE_FROM}, {columns} FROM {_OF_TRAINS} {joined}
        WHERE {" AND ".join([period.holds(f"{table}.t"), *tests])} ORDER BY {table}.t DESC LIMIT :limit"""
    return [_hit(dict(row), folder) for row in index.execute(query, period.values | given | {"limit": limit})]


def _hit(row: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With the commands that open it."""
    file = str(folder.absolute() / os.fsdecode(row.pop("path")))
    from_s = round(max(row["t"] - row.pop("start_t") - LEAD_IN_S, 0.0), 1)
    return row | {
        "time": date_text(row["t"]),
        "file": file,
        "from_s": from_s,
        "report": shlex.join(["hump-advisor", "report", file, f"--train={row['train']}"]),
        "replay": shlex.join(["hump-advisor", "replay", file, f"--from={from_s}", "--publish", "--hold"]),
    }


def train_at(index: sqlite3.Connection, folder: Path, row: int) -> tuple[Path, str, str] | None:
    """The file, yard and name of the train in a hit's `row`."""
    found = index.execute(f"SELECT {_WHERE_FROM} FROM {_OF_TRAINS} WHERE trains.id = ?", (row,)).fetchone()
    return (folder / os.fsdecode(found["path"]), found["yard"], found["train"]) if found else None

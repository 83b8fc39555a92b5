"""What the index keeps of one recording: the same facts as its report shows."""

import os
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hump_advisor.recording.reader import Recording
from hump_advisor.recording.times import is_unix_time
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.train import TrainReport, read_trains
from hump_advisor.report.words import Words, visible
from hump_config.errors import InputError


def enter(index: sqlite3.Connection, path: Path, name: bytes, status: os.stat_result) -> None:
    """A file that cannot be read is entered with its problem, so that it keeps no other from being found."""
    source = Recording(path)
    try:
        trains = read_trains(source, Words())
        problem = next(iter(source.warnings), None)
        for train in trains:
            _ = train.cuts, list(_learned(train))  # what may fail or be slow comes before the index is locked
    except InputError as error:
        trains, problem = [], str(error)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        trains, problem = [], f"{path}: its advice cannot be read: {error!r}"
    with index:
        index.execute("DELETE FROM files WHERE path = ?", (name,))
        stamp = {"size": status.st_size, "modified_ns": status.st_mtime_ns, "read_t": time.time()}
        file = _insert(index, "files", path=name, problem=problem, **stamp)
        end_t = max((train.story.to_t for train in trains), default=0.0)
        # A clock that has no date is taken to have ended when the file was last written.
        to_unix_s = 0.0 if is_unix_time(end_t) else status.st_mtime - end_t
        for number, train in enumerate(trains):
            row = _enter_train(index, file, train, to_unix_s)
            if not number or train.story.part is not trains[number - 1].story.part:
                for wear in _learned(train):
                    _insert(index, "wear", train=row, learned=True, t=train.story.from_t + to_unix_s, **wear)


def _insert(index: sqlite3.Connection, table: str, /, **row: Any) -> int:
    values = [visible(value) if isinstance(value, str) else value for value in row.values()]
    query = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    return index.execute(query, values).lastrowid or 0


def _enter_train(index: sqlite3.Connection, file: int, train: TrainReport, to_unix_s: float) -> int:
    story, released_t = train.story, train.story.released_t
    came_t = [cut.samples[0].t for cut in story.cuts.values() if cut.samples]
    began_t = min(came_t + released_t, default=story.from_t)
    row = _insert(
        index,
        "trains",
        file=file,
        yard=train.yard.name,
        name=story.id,
        t=began_t + to_unix_s,
        start_t=train.file_start_t + to_unix_s,
        humping_s=max(released_t, default=began_t) - began_t,
        stops=len(story.stops),
    )
    for cut in train.cuts:
        _enter_cut(index, row, train, cut, to_unix_s)
    for span in story.alerts:
        if span.from_t >= story.from_t:  # else it is an earlier train's, and still up
            alert = {key: span.alert[key] for key in ("code", "subject", "severity", "text")}
            _insert(index, "alerts", train=row, t=span.from_t + to_unix_s, **alert)
    for stand in (stand for stop in story.stops for stand in stop):
        _insert(index, "stands", train=row, reason=stand.reason, duration_s=stand.duration_s)
    return row


def _enter_cut(
    index: sqlite3.Connection, of: int, train: TrainReport, cut: ReportedCut, to_unix_s: float
) -> None:
    seen_t = cut.story.last_t if cut.story else train.story.to_t
    t = (seen_t if cut.released_t is None else cut.released_t) + to_unix_s
    row = _insert(
        index,
        "cuts",
        train=of,
        name=cut.id,
        t=t,
        track=cut.track,
        listed_track=cut.listed and cut.listed.track,
        wagons=len(cut.wagons),
        rolled=cut.released_t is not None or cut.carrier is not None,
        outcome=cut.ending,
        coupling_mps=cut.coupling_mps and cut.coupling_mps.value,
        hard=cut.too_hard,
        held=bool(cut.story and cut.story.was_held),
        above_cap=sum(use.above_cap for passage in cut.passages for use in passage.retarders),
        trouble=" and ".join(train.troubles(cut)),
    )
    for number in filter(None, (wagon.number for wagon in cut.wagons)):
        _insert(index, "wagons", cut=row, number=number)
    for passage in cut.passages:
        if (bite := passage.bite) and bite.measured:
            for name in (use.id for use in passage.retarders if use.applied_stage):
                _insert(
                    index, "wear", train=of, kind="retarder", name=name, learned=False, t=t, value=bite.value
                )


def _learned(train: TrainReport) -> Iterator[dict[str, Any]]:
    """What the advisor knew when this part of the file began."""
    learned = (train.story.part.start.state or {}).get("tracker") or {}
    for name, retarder in learned.get("retarders", {}).items():
        yield {
            "kind": "retarder",
            "name": name,
            "value": retarder["bite"]["mean"],
            "sd": retarder["bite"]["sd"],
        }
    for name, bias in learned.get("track_bias_n_per_kn", {}).items():
        yield {"kind": "track", "name": name, "value": bias["mean"], "sd": bias["sd"]}

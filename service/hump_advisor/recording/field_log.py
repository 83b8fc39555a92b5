"""A log of field events, as JSON lines or CSV, read as the steps that the advisor would have taken."""

import gzip
import itertools
import math
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, cast

from hump_advisor.recording.csv_events import CsvEvents, is_header
from hump_advisor.recording.source import PartStart, Step, Warnings
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.trains import Cut
from hump_hwio.drivers.json_lines import Line, events_in, read_lines
from hump_hwio.events import Event, TickEvent, TrainEvent

TICKS_PER_S = 20
LONGEST_SILENCE_S = 120.0  # after this long without an event, made-up ticks skip to the next one
EVENTS_SEARCHED_FOR_A_TICK = 5000
MAX_EVENTS_PER_STEP = 100_000
MOST_TITLE_LINES = 30
LATE_AFTER_S = 2.0
MOST_LATE_SHARE = 0.3
_NO_DATA = re.compile(r"\s*(#|//|```|[\[\]]\s*$)")


class FieldLog:
    has_advice = False

    def __init__(
        self, path: Path, start: PartStart, train: tuple[str, float, Sequence[Cut]] | None = None
    ) -> None:
        """`train` is the id, head position and cuts of a train that stands ready when the log begins."""
        self.path = path
        self.warnings = Warnings()
        self._start = start
        self._train = train

    def __iter__(self) -> Iterator[PartStart | Step]:
        events = self._without_strays(self._events())
        first = list(itertools.islice(events, EVENTS_SEARCHED_FOR_A_TICK))
        if not first:
            cause = next(iter(self.warnings), str(self.path))
            raise InputError(f"{cause}: no field event can be read; a log has one on each line")
        latest = itertools.accumulate((event.t for event in first), max)
        late = sum(t - event.t > LATE_AFTER_S for t, event in zip(latest, first, strict=True))
        if late > max(MOST_LATE_SHARE * len(first), 2):
            raise InputError(f"{self.path}: the events are not in order of time; sort them, oldest first")
        if self._train:
            train_id, head_m, cuts = self._train
            first.insert(0, TrainEvent(t=first[0].t, id=train_id, head_m=head_m, cuts=tuple(cuts)))
        events = itertools.chain(first, events)
        if not any(event.type == "tick" for event in first):
            events = with_ticks(events)
        yield self._start
        batch: list[Event] = []
        now = -math.inf
        for event in events:
            if event.type == "tick":
                now = max(now, event.t)
                yield Step(now, [*batch, event], None)
                batch = []
            elif len(batch) < MAX_EVENTS_PER_STEP:
                batch.append(event)
            else:
                raise InputError(f"{self.path}: over {MAX_EVENTS_PER_STEP} events with no tick, at {event.t}")

    def _events(self) -> Iterator[Event]:
        """Whatever stands above the first JSON object, or the header of a table, is a title."""
        lines = (
            pair for pair in self._lines() if not isinstance(pair[1], str) or not _NO_DATA.match(pair[1])
        )
        for number, line in itertools.islice(lines, MOST_TITLE_LINES):
            if isinstance(line, InputError):
                self._skip(number, line)
            elif line.lstrip("[ \t").startswith("{"):
                yield from self._json_events(itertools.chain([(number, line)], lines))
                return
            elif is_header(line):
                yield from self._table_events(
                    CsvEvents(line, Layout(self._start.yard), self.path.parent), lines
                )
                return
        raise InputError(
            f"{self.path}, line 1: expected JSON lines, or a CSV header with 'time' and 'type' or 'id'"
        )

    def _json_events(self, lines: Iterable[Line]) -> Iterator[Event]:
        for number, line in lines:
            events, reasons = (
                ([], [str(line)]) if isinstance(line, InputError) else events_in(line.rstrip(", \t"))
            )
            yield from events
            for reason in reasons:
                self._skip(number, reason)

    def _table_events(self, table: CsvEvents, lines: Iterable[Line]) -> Iterator[Event]:
        for number, line in lines:
            try:
                if isinstance(line, InputError):
                    raise line
                if event := table.event(line):
                    yield event
            except InputError as error:
                self._skip(number, error)
        if table.ignored_types:
            names = ", ".join(map(repr, sorted(table.ignored_types)))
            self.warnings.add(f"{self.path}: rows of unknown types were ignored: {names}", always=True)

    def _lines(self) -> Iterator[Line]:
        try:
            with self.path.open("rb") as file:
                zipped = file.peek(2).startswith(b"\x1f\x8b")
                with gzip.open(file) if zipped else file as stream:
                    yield from read_lines(cast(BinaryIO, stream))
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self.warnings.add(f"{self.path} is cut off or damaged; it was read up to there", always=True)
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None

    def _skip(self, number: int, reason: object) -> None:
        self.warnings.add(f"{self.path}, line {number}: skipped: {reason}")

    def _without_strays(self, events: Iterator[Event]) -> Iterator[Event]:
        """One event stamped far ahead would put all that follow it in the past."""
        held: Event | None = None
        last_t = -math.inf
        for event in events:
            if held and held.t - max(last_t, event.t) > LONGEST_SILENCE_S:
                self.warnings.add(f"{self.path}: skipped an event stamped far ahead, at {held.t}")
            elif held:
                if last_t - held.t > LATE_AFTER_S:
                    self.warnings.add(f"{self.path}: the event at {held.t} comes after one at {last_t}")
                last_t = max(last_t, held.t)
                yield held
            held = event
        if held:
            yield held


def with_ticks(events: Iterator[Event]) -> Iterator[Event]:
    """A logger writes no ticks: add those that a live link would have sent."""
    due: int | None = None
    for event in events:
        reached = math.ceil(event.t * TICKS_PER_S - 1e-3)
        if due is not None:
            for tick in range(due, min(reached, due + round(LONGEST_SILENCE_S * TICKS_PER_S))):
                yield TickEvent(t=tick / TICKS_PER_S)
        due = reached if due is None else max(due, reached)
        yield event
    if due is not None:
        yield TickEvent(t=due / TICKS_PER_S)

"""A log of field events, as JSON lines or CSV, read as the steps that the advisor would have taken."""

import gzip
import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, cast

from hump_hwio.drivers.json_lines import events_in, read_lines

from hump_advisor.recording.csv_events import CsvEvents
from hump_advisor.recording.source import Start, Step, Warnings
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.trains import Cut
from hump_hwio.events import Event, TickEvent, TrainEvent

TICKS_PER_S = 20
LONGEST_SILENCE_S = 120.0  # after this long without an event, made-up ticks skip to the next one
EVENTS_SEARCHED_FOR_A_TICK = 5000
MAX_EVENTS_PER_STEP = 100_000


class FieldLog:
    has_advice = False

    def __init__(
        self, path: Path, start: Start, train: tuple[str, float, Sequence[Cut]] | None = None
    ) -> None:
        """`train` is the id, head position and cuts of a train that stands ready when the log begins."""
        self.path = path
        self.warnings = Warnings()
        self._start = start
        self._train = train

    def __iter__(self) -> Iterator[Start | Step]:
        events = self._without_strays(self._events())
        first = list(itertools.islice(events, EVENTS_SEARCHED_FOR_A_TICK))
        if not first:
            raise InputError(next(iter(self.warnings), f"{self.path}: holds no field event"))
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
        table: CsvEvents | None = None
        is_json = False
        for number, line in self._lines():
            if isinstance(line, InputError):
                self._skip(number, line)
            elif not line.strip() or line.startswith("#"):
                continue
            elif table:
                try:
                    if event := table.event(line):
                        yield event
                except InputError as error:
                    self._skip(number, error)
            elif is_json or "{" in line or line.rstrip().endswith("}"):
                is_json = True
                events, reasons = events_in(line)
                yield from events
                for reason in reasons:
                    self._skip(number, reason)
            else:
                try:
                    table = CsvEvents(line, Layout(self._start.yard), self.path.parent)
                except InputError as error:
                    raise InputError(f"{self.path}, line {number}: {error}") from None

    def _lines(self) -> Iterator[tuple[int, str | InputError]]:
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

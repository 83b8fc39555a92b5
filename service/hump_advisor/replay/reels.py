"""What a player draws its steps from: the advice as recorded, or an advisor that is asked again."""

import bisect
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

from hump_advisor.advice import Advice
from hump_advisor.recording.reader import Cursor, Recording
from hump_advisor.recording.source import PartStart, Step, StepSource
from hump_advisor.replay.feed import WhatIf, replay
from hump_advisor.replay.outline import Outline
from hump_advisor.replay.recorded_yard import RecordedYard
from hump_advisor.runtime.outbox import Source

ENTRY_EVERY_S = 5.0


class Frame(Protocol):
    @property
    def now(self) -> float: ...
    @property
    def advice(self) -> Advice: ...
    @property
    def shown(self) -> Source:
        """Gives the plan and the health."""


class Reel(Protocol):
    path: Path
    is_recorded: bool

    def entry_t(self, t: float) -> float:
        """The latest moment, up to `t`, from which it can play."""

    def frames(self, t: float) -> Iterator[Frame]:
        """From `entry_t(t)` to the end."""


def reel_of(source: StepSource, what_if: WhatIf, outline: Outline, *, recompute: bool = False) -> Reel:
    if isinstance(source, Recording) and what_if == WhatIf() and not recompute:
        return RecordedReel(source)
    return ComputedReel(source, what_if, outline)


class _ComputedFrame(NamedTuple):
    now: float
    advice: Advice
    shown: Source


class ComputedReel:
    """An advisor cannot step back: it starts again from the beginning of the part."""

    is_recorded = False

    def __init__(self, source: StepSource, what_if: WhatIf, outline: Outline) -> None:
        self.path = source.path
        self._source, self._what_if, self._outline = source, what_if, outline

    def entry_t(self, t: float) -> float:
        return self._outline.part_starts_t[self._outline.part_at(t)]

    def frames(self, t: float) -> Iterator[Frame]:
        for replayed in replay(self._source, self._what_if, first_part=self._outline.part_at(t)):
            yield _ComputedFrame(replayed.step.now, replayed.advice, replayed.advisor)


class _RecordedFrame:
    """Most frames are passed over, so the advice is decoded only when it is asked for."""

    def __init__(self, step: Step, yard: RecordedYard) -> None:
        self.now, self.shown = step.now, yard
        self._json = step.advice_json or b"{}"

    @cached_property
    def advice(self) -> Advice:
        advice: Advice = json.loads(self._json)
        return advice


class _WayIn(NamedTuple):
    """A step, and all that is needed to read on after it."""

    step: Step
    cursor: Cursor
    yard: RecordedYard


class RecordedReel:
    """Reads the file once, and notes a way in every few seconds."""

    is_recorded = True

    def __init__(self, recording: Recording) -> None:
        self.path = recording.path
        self._recording = recording
        self._entries: list[_WayIn] = []
        cursor = Cursor()
        for step, yard in self._followed(cursor, None):
            if not self._entries or step.now >= self._entries[-1].step.now + ENTRY_EVERY_S:
                self._entries.append(_WayIn(step._replace(events=[]), replace(cursor), yard.copy()))

    def entry_t(self, t: float) -> float:
        return self._entry(t).step.now

    def frames(self, t: float) -> Iterator[Frame]:
        entry = self._entry(t)
        yard = entry.yard.copy()
        yield _RecordedFrame(entry.step, yard)
        yield from (_RecordedFrame(*pair) for pair in self._followed(replace(entry.cursor), yard))

    def _entry(self, t: float) -> _WayIn:
        return self._entries[max(bisect.bisect_right(self._entries, t, key=lambda e: e.step.now) - 1, 0)]

    def _followed(self, cursor: Cursor, yard: RecordedYard | None) -> Iterator[tuple[Step, RecordedYard]]:
        for item in self._recording.read_on(cursor):
            if isinstance(item, PartStart):
                yard = RecordedYard(item)
            elif yard:
                yard.note(item)
                yield item, yard

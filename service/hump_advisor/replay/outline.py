"""The outline of a file: its times, its parts, and when each cut leaves the crest."""

import bisect
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hump_advisor.advice import Advice
from hump_advisor.recording.source import PartStart, Step, StepSource
from hump_advisor.replay.feed import advised
from hump_config.errors import InputError
from hump_config.model_errors import unknown

LEAD_IN_S = 3.0
STEPS_PER_SAMPLE = 5


class CutMark(NamedTuple):
    train: str
    id: str
    t: float  # a little before its release, or its arrival at the crest if it is held there


@dataclass(frozen=True)
class Outline:
    first_start: PartStart
    part_starts_t: list[float]
    end_t: float
    cuts: list[CutMark]

    @property
    def start_t(self) -> float:
        return self.part_starts_t[0]

    def part_at(self, t: float) -> int:
        return max(bisect.bisect_right(self.part_starts_t, t) - 1, 0)

    def mark_of(self, cut_id: str, train_id: str | None) -> CutMark:
        marks = [mark for mark in self.cuts if train_id in (None, mark.train)]
        if train_id is not None and not marks:
            raise InputError(unknown("train", train_id, {mark.train for mark in self.cuts}))
        found = [mark for mark in marks if mark.id == cut_id]
        if not found:
            raise InputError(f"no cut {cut_id!r} reaches the crest in this file")
        if len(found) > 1:
            trains = ", ".join(repr(mark.train) for mark in found[:10])
            raise InputError(f"cut {cut_id!r} is in trains {trains}: choose one with --train")
        return found[0]


def read_outline(source: StepSource, *, with_cuts: bool = True) -> Outline | None:
    """None when the file has no whole step. To find the cuts in a log, the advisor must run through it."""
    starts: list[PartStart] = []  # the first and the latest
    part_starts_t: list[float] = []
    marks: dict[tuple[str, str], CutMark] = {}
    released: set[tuple[str, str]] = set()
    now = 0.0
    for start, step, advice in _sampled(source, with_cuts):
        now = step.now
        if not starts or start is not starts[-1]:
            starts[1:] = [start]
            part_starts_t.append(now)
        if advice is None:
            continue
        for cut in advice["cuts"]:
            key = (cut.get("train") or advice.get("train") or "", cut["id"])
            if cut["state"] == "waiting" or key in released:
                continue
            if cut["state"] != "held":
                released.add(key)
            # A cut is held from far back. Unless it rolls after all, it matters where it last moved.
            if key in released or key not in marks or cut["speed_mps"] > 0:
                marks[key] = CutMark(*key, max(now - LEAD_IN_S, part_starts_t[-1]))
    return (
        Outline(starts[0], part_starts_t, now, sorted(marks.values(), key=lambda m: m.t)) if starts else None
    )


def _sampled(source: StepSource, with_cuts: bool) -> Iterator[tuple[PartStart, Step, Advice | None]]:
    """Decoding every recorded advice would take most of the time."""
    if with_cuts and not source.has_advice:
        yield from advised(source)
        return
    for number, item in enumerate(source):
        if isinstance(item, PartStart):
            start = item
        else:
            wanted = with_cuts and number % STEPS_PER_SAMPLE == 0
            yield start, item, json.loads(item.advice_json) if wanted and item.advice_json else None

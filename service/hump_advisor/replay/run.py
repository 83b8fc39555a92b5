"""One pass of a replay from here to there, with a tally of how it compares."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hump_advisor.advice import Advice
from hump_advisor.recording.source import PartStart, StepSource
from hump_advisor.replay.difference import Difference, differences
from hump_advisor.replay.feed import Replayed, WhatIf, replay
from hump_advisor.replay.player import LONGEST_WAIT_S

if TYPE_CHECKING:
    from hump_advisor.recording.recorder import FileRecorder


@dataclass(frozen=True)
class Window:
    from_t: float = -math.inf
    to_t: float = math.inf
    first_part: int = 0


@dataclass
class Tally:
    steps: int = 0
    first_t: float | None = None
    last_t: float | None = None
    differing_steps: int = 0
    differing_orders: int = 0  # steps in which a stage or the humping speed differs
    first_difference_t: float | None = None
    first_difference_seq: int | None = None
    first_difference: list[Difference] = field(default_factory=list)
    made_by: Mapping[str, str] = field(default_factory=dict)

    def count(self, replayed: Replayed, tolerance: float) -> None:
        now = self.last_t = replayed.step.now
        self.steps += 1
        if self.first_t is None:
            self.first_t, self.made_by = now, replayed.start.made_by
        recorded = replayed.step.advice_json
        if recorded and (found := differences(recorded, replayed.advice, tolerance)):
            self.differing_steps += 1
            self.differing_orders += any(map(_is_an_order, found))
            if not self.first_difference:
                self.first_difference_t, self.first_difference_seq = now, replayed.advice["seq"]
                self.first_difference = found


def _is_an_order(difference: Difference) -> bool:
    if not difference.place.startswith("retarders."):
        return difference.place == "humping.speed_mps"
    sides = (difference.recorded, difference.replayed)
    return difference.place.endswith(".stage") or any(isinstance(s, dict) and s.get("stage") for s in sides)


def run_replay(
    source: StepSource,
    what_if: WhatIf,
    window: Window,
    *,
    speed: float | None = None,
    tolerance: float = 0.0,
    show: Callable[[Advice | None, Replayed], None] | None = None,
    recorder: "FileRecorder | None" = None,
) -> Tally:
    """Steps before the window are taken, and recorded, but neither shown nor counted."""
    tally = Tally()
    start: PartStart | None = None
    before: Advice | None = None
    due = 0.0
    for replayed in replay(source, what_if, first_part=window.first_part):
        now = replayed.step.now
        if now > window.to_t:
            break
        if recorder:
            if replayed.start is not start:
                start = replayed.start
                recorder.begin(start.yard, start.settings, start.state, start.seed)
            recorder.record(now, replayed.step.events, replayed.advice)
        if now < window.from_t:
            continue
        if speed and tally.last_t is not None:
            due += min(max(now - tally.last_t, 0.0), LONGEST_WAIT_S) / speed
            time.sleep(max(due - time.monotonic(), 0.0))
        elif speed:
            due = time.monotonic()
        tally.count(replayed, tolerance)
        if show:
            show(before, replayed)
        before = replayed.advice
    return tally

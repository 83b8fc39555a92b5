"""The simulated hump as a driver, paced against the wall clock."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence

from hump_hwio.events import FieldEvent
from hump_hwio.sim.hump import TICK_S, SimulatedHump
from hump_hwio.sim.train_run import Advice

_MOST_CATCHING_UP_S = 0.25


class SimulatedDriver:
    def __init__(self, hump: SimulatedHump, speed: float = 1.0) -> None:
        if not speed > 0:
            raise ValueError("speed must be above 0")
        self.hump = hump
        self.speed = speed
        self._advice: Advice | None = None

    def follow(self, advice: Advice) -> None:
        """Its times are those of the hump."""
        self._advice = advice
        self.hump.hear_answers(advice)  # the next advice may come before the next tick

    async def batches(self) -> AsyncIterator[Sequence[FieldEvent]]:
        due_s = time.monotonic()
        while not self.hump.done:
            advice, self._advice = self._advice, None
            yield self.hump.step(advice)
            # After a hitch the hump falls behind the wall clock rather than race ahead of its advice.
            due_s = max(due_s + TICK_S / self.speed, time.monotonic() - _MOST_CATCHING_UP_S / self.speed)
            await asyncio.sleep(max(due_s - time.monotonic(), 0.0))

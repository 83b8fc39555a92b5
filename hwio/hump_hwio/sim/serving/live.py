"""The simulated hump on a real clock. Like a real one, it does not wait for its advice."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Sequence
from functools import partial

from hump_config.yard import Yard
from hump_hwio.events import FieldEvent
from hump_hwio.sim.hump import SimulatedHump, warm_up
from hump_hwio.sim.scenario import Scenario
from hump_hwio.sim.train_run import Advice


class LiveHump:
    def __init__(
        self, yard: Yard, scenario: Scenario, seed: int, trains: int | None, clock: Callable[[], float]
    ) -> None:
        self._build = partial(SimulatedHump, yard, scenario, seed, trains)
        self._clock = clock
        self._advice: Advice | None = None
        self.hump = self._build()  # refuses a scenario that does not fit the yard, before anything connects

    def follow(self, advice: Advice) -> None:
        self._advice = advice

    async def batches(self) -> AsyncIterator[Sequence[FieldEvent]]:
        await asyncio.to_thread(warm_up)
        self.hump = hump = self._build(start_t=self._clock())
        # An advisor that remembers an earlier run would take the same id for a correction.
        run = time.strftime("%H%M%S")
        while not hump.done:
            # A tick is worked out with the advice in hand as it begins, and told when it has ended.
            advice, self._advice = self._advice, None
            events = hump.step(advice)
            await asyncio.sleep(hump.now - self._clock())
            yield [e.model_copy(update={"id": f"{e.id}-{run}"}) if e.type == "train" else e for e in events]

"""The live loop: read the field, step, publish."""

import asyncio
import math
import time
from collections.abc import Callable, Coroutine, Sequence
from typing import Any

from hump_advisor.advice import VALID_FOR_S, Advice
from hump_advisor.runtime.clock import WallTime
from hump_advisor.runtime.command_topic import CommandTopic
from hump_advisor.runtime.commands import Request
from hump_advisor.runtime.keeper import StateKeeper
from hump_advisor.runtime.publisher import Publisher
from hump_advisor.runtime.session import Session
from hump_config.settings.service import LimitSettings, MqttSettings
from hump_hwio.drivers.base import SAMPLES, Driver
from hump_hwio.events import Event
from hump_hwio.topics import Topics

_LEAST_INTERVAL_S = 0.005
_LONGEST_INTERVAL_S = 0.06  # a little over a tick, so that with a live field the ticks set the pace
_WORTH_SAVING = frozenset({"train", "crew", "cut"})
_CLOCK_ALERT_S = 60.0

StepListener = Callable[[Advice, float], None]  # the advice, and the seconds that its step took


class Service:
    """With a `speed`, the clock is that of a simulated hump, and each of its batches is one step."""

    def __init__(
        self,
        session: Session,
        clock: Callable[[], float],
        mqtt: MqttSettings,
        limits: LimitSettings,
        *,
        keeper: StateKeeper | None = None,
        speed: float | None = None,
    ) -> None:
        self.session = session
        self.topics = Topics(session.yard.name, mqtt.prefix)
        self.listeners: list[StepListener] = []
        self.stepped_at = self.ticked_at = -math.inf  # monotonic
        self._clock = clock
        self._keeper = keeper
        self._wall_time = WallTime(clock, speed)
        self.publisher = Publisher(
            session.yard,
            mqtt,
            self.topics,
            shadow=session.shadow,
            wall_time=self._wall_time,
            on_lost=lambda _: session.set_notice("broker_unreachable", True),
        )
        self._commands = CommandTopic(
            self.publisher, self.topics.command, session.layout, limits, self.submit
        )
        self._urgent = asyncio.Event()
        self._worth_saving = False
        self._clock_alert_until = 0.0

    async def run(self, open_field: Callable[[], Coroutine[Any, Any, Driver]], stop: asyncio.Event) -> None:
        """Serve until `stop` is set or the field ends. The status is "starting" while `open_field` runs."""
        publishing = asyncio.create_task(self.publisher.run())
        working = asyncio.create_task(self._work(open_field))
        stopping = asyncio.create_task(stop.wait())
        saving = self._keeper and asyncio.create_task(self._keeper.run(self.publisher.answer))
        try:
            await asyncio.wait((publishing, working, stopping), return_when=asyncio.FIRST_COMPLETED)
        finally:
            await _end(working, stopping)
            if self.session.advice and not publishing.done():
                self.session.set_notice("service_stopping", True)
                self._step()
            if self._keeper and saving:
                self._keeper.close()
                await saving
            await _end(publishing)
        for task in (publishing, working):
            if not task.cancelled():
                task.result()

    def submit(self, request: Request) -> None:
        self.session.submit(request, self._clock())
        self._urgent.set()

    async def _work(self, open_field: Callable[[], Coroutine[Any, Any, Driver]]) -> None:
        driver = await open_field()
        jobs = [self._read(driver), self._commands.run()]
        if self._wall_time.speed is None:
            jobs.append(self._keep_pace(driver))
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            await _end(*tasks)

    async def _read(self, driver: Driver) -> None:
        async for batch in driver.batches():
            self._take(batch)
            if self._wall_time.speed is not None:
                self._step()
                await asyncio.sleep(0)

    def _take(self, batch: Sequence[Event]) -> None:
        self.session.add(batch)
        kinds = {event.type for event in batch}
        if "tick" in kinds:
            if VALID_FOR_S < time.monotonic() - self.ticked_at < math.inf:
                self.publisher.announce()  # we may have missed edges: this asks the gateway for every state
            self.ticked_at = time.monotonic()
        self._worth_saving |= not kinds.isdisjoint(_WORTH_SAVING)
        if kinds - SAMPLES:  # a sample waits for the next tick or edge
            self._urgent.set()

    async def _keep_pace(self, driver: Driver) -> None:
        await _until_ready(driver)
        loop = asyncio.get_running_loop()
        while True:
            self._urgent.clear()
            timer = loop.call_later(_LONGEST_INTERVAL_S, self._urgent.set)
            self._step()
            await asyncio.sleep(_LEAST_INTERVAL_S)
            await self._urgent.wait()
            timer.cancel()

    def _step(self) -> None:
        started = time.monotonic()
        now = self._clock()
        self._watch_wall_clock(now)
        if self.publisher.connected.is_set():
            self.session.set_notice("broker_unreachable", False)
        advice = self.session.step(now)
        self.stepped_at = time.monotonic()
        self.publisher.offer(advice, self.session, age_s=self.stepped_at - started)
        if self._keeper:
            self._keeper.after_step(advice, self._worth_saving, age_s=self._clock() - now)
            self._worth_saving = False
        else:
            for answer in self.session.answers:
                self.publisher.answer(answer)
        for listener in self.listeners:
            listener(advice, self.stepped_at - started)

    def _watch_wall_clock(self, now: float) -> None:
        step_s = self._wall_time.align()
        if abs(step_s) >= 0.5 and self._wall_time.speed is None:
            self._clock_alert_until = now + _CLOCK_ALERT_S
            self.session.set_notice("clock_stepped", True, detail=f"{step_s:+.1f}")
        elif now > self._clock_alert_until:
            self.session.set_notice("clock_stepped", False)


async def _until_ready(driver: Driver) -> None:
    """A gateway sends its states when it sees "online": be listening by then, but wait for no dead device."""
    if ready := getattr(driver, "ready", None):
        waiting = asyncio.ensure_future(ready())
        try:
            await asyncio.wait((waiting,), timeout=2)
        finally:
            waiting.cancel()


async def _end(*tasks: asyncio.Task[Any]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)

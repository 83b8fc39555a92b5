"""Several drivers as one."""

import asyncio
import math
from collections.abc import AsyncIterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import structlog

from hump_hwio.drivers.base import MAX_TICK_AGE_S, SAMPLES, Driver, DriverContext
from hump_hwio.drivers.inbox import Inbox
from hump_hwio.events import FieldEvent, TickEvent

# The advisor takes an older event for time going back. An edge so late is redated, and a sample dropped.
MAX_EVENT_AGE_S = 0.8
_PAUSE_SOURCES_ABOVE = 50_000
_RESTART_S = 1.0

log = structlog.get_logger()


@dataclass
class FieldLink:
    name: str
    driver: Driver
    essential: bool = True
    tick_t: float = -math.inf


class Mixer:
    """Passes every edge at once, and a tick only when each essential link has given a fresh one."""

    def __init__(self, links: Sequence[FieldLink], context: DriverContext) -> None:
        self.links = links
        self._context = context
        self._inbox = Inbox()
        self._awaited = {index for index, link in enumerate(links) if link.essential}
        self._essential = frozenset(self._awaited)

    @property
    def silent_links(self) -> list[str]:
        """The essential links that keep the ticks from passing."""
        oldest = self._context.clock() - MAX_TICK_AGE_S
        return [link.name for link in self.links if link.essential and link.tick_t < oldest]

    async def ready(self) -> None:
        """Return once every driver that can say so is listening. `batches` must be running."""
        for link in self.links:
            if ready := getattr(link.driver, "ready", None):
                await ready()

    def follow(self, advice: Mapping[str, Any]) -> None:
        """Hand the advice to a simulated hump, if there is one. Real drivers have no way to take it."""
        for link in self.links:
            if follow := getattr(link.driver, "follow", None):
                follow(advice)

    async def batches(self) -> AsyncIterator[Sequence[FieldEvent]]:
        """Ends when every essential driver has ended."""
        pumps = [asyncio.create_task(self._pump(index)) for index in range(len(self.links))]
        for pump in pumps:
            pump.add_done_callback(lambda _: self._inbox.wake())
        try:
            while self._inbox or not all(pumps[index].done() for index in self._essential):
                if events := self._timely(await self._inbox.take()):
                    yield events
        finally:
            for pump in pumps:
                pump.cancel()
            await asyncio.wait(pumps)

    async def _pump(self, index: int) -> None:
        link = self.links[index]
        while True:
            try:
                async for batch in link.driver.batches():
                    self._take(index, batch)
                    while len(self._inbox) > _PAUSE_SOURCES_ABOVE:
                        await asyncio.sleep(0.01)
                    await asyncio.sleep(0)  # a driver that never waits must not starve the others
            except Exception:
                log.exception("driver_failed", link=link.name)
                await asyncio.sleep(_RESTART_S)
            else:
                log.info("driver_ended", link=link.name)
                return

    def _take(self, index: int, batch: Sequence[FieldEvent]) -> None:
        link, now = self.links[index], self._context.clock()
        events: list[FieldEvent] = []
        for event in batch:
            if not isinstance(event, FieldEvent):
                self._context.reject(f"{link.name}: a {type(event).__name__} is not a field event")
            elif event.type != "tick":
                events.append(event if event.t <= now else event.model_copy(update={"t": now}))
            elif link.essential and min(event.t, now) > link.tick_t:
                link.tick_t = min(event.t, now)
                self._awaited.discard(index)
                if not self._awaited:
                    self._awaited = set(self._essential)
                    events.append(TickEvent(t=min(self.links[i].tick_t for i in self._essential)))
        self._inbox.put(events)

    def _timely(self, events: list[FieldEvent]) -> list[FieldEvent]:
        now = self._context.clock()
        kept = []
        for event in events:
            if event.t >= now - (MAX_TICK_AGE_S if event.type == "tick" else MAX_EVENT_AGE_S):
                kept.append(event)
            elif event.type != "tick" and event.type not in SAMPLES:
                kept.append(event.model_copy(update={"t": now - MAX_EVENT_AGE_S}))
        return kept

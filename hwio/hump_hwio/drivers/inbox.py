"""Events that wait for their reader."""

import asyncio
from collections.abc import Sequence

from hump_hwio.drivers.base import SAMPLES
from hump_hwio.events import FieldEvent

THIN_ABOVE = 2000


class Inbox:
    """Keeps every edge. When the reader falls behind, only each sensor's newest sample is kept."""

    def __init__(self) -> None:
        self.thinned = 0
        self._events: list[FieldEvent] = []
        self._thin_above = THIN_ABOVE
        self._filled = asyncio.Event()

    def __len__(self) -> int:
        return len(self._events)

    def put(self, events: Sequence[FieldEvent]) -> None:
        self._events += events
        if len(self._events) > self._thin_above:
            self._thin()
        if events:
            self.wake()

    def wake(self) -> None:
        self._filled.set()

    async def take(self) -> list[FieldEvent]:
        """All that has come, in order. Empty only after `wake`."""
        await self._filled.wait()
        self._filled.clear()
        events, self._events, self._thin_above = self._events, [], THIN_ABOVE
        return events

    def _thin(self) -> None:
        replaceable = SAMPLES | {"tick"}
        newest = {(e.type, getattr(e, "id", "")): e for e in self._events if e.type in replaceable}
        kept = [e for e in self._events if newest.get((e.type, getattr(e, "id", "")), e) is e]
        self.thinned += len(self._events) - len(kept)
        self._events, self._thin_above = kept, len(kept) + THIN_ABOVE

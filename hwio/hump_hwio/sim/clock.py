"""Simulated time, and what is due in it."""

import heapq
from collections.abc import Callable
from itertools import count

from hump_hwio.events import FieldEvent

TICK_S = 0.05


class Clock:
    def __init__(self, start_t: float) -> None:
        self.now = self._start_t = round(start_t, 3)
        self.ticks = 0
        self.events: list[FieldEvent] = []  # stamped `now`
        self.earlier_events: list[FieldEvent] = []  # stamped within the tick
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()

    def tick(self) -> None:
        self.ticks += 1
        self.now = round(self._start_t + self.ticks * TICK_S, 3)

    def at(self, t: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (t, next(self._order), action))

    def run_due(self) -> None:
        agenda = self._agenda
        while agenda and agenda[0][0] <= self.now + 1e-4:
            heapq.heappop(agenda)[2]()

    def take_events(self) -> list[FieldEvent]:
        events, self.events = self.events, []
        if self.earlier_events:
            events, self.earlier_events = self.earlier_events + events, []
        return events

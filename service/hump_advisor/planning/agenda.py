"""When each job on each cut is due."""

import heapq
import math
from enum import IntEnum


class Job(IntEnum):
    """Of those due at the same time, the first comes first."""

    WEIGH = 0
    FORECAST = 1
    AIM = 2


class Agenda:
    """Cuts are named by their keys."""

    def __init__(self) -> None:
        self._due_s: dict[tuple[int, Job], float] = {}
        self._queue: list[tuple[float, int, Job]] = []  # may hold bookings that were changed since
        self._aim_lasts_until_s: dict[int, float] = {}

    def book(self, key: int, job: Job, due_s: float) -> None:
        if self._due_s.get((key, job)) != due_s:
            self._due_s[key, job] = due_s
            heapq.heappush(self._queue, (due_s, key, job))

    def bring_forward(self, key: int, job: Job, due_s: float) -> None:
        if due_s < self._due_s.get((key, job), -math.inf):
            self.book(key, job, due_s)

    def is_booked(self, key: int, job: Job) -> bool:
        return (key, job) in self._due_s

    def is_due(self, key: int, job: Job, by_s: float) -> bool:
        return self._due_s.get((key, job), math.inf) <= by_s

    def cancel(self, key: int, *jobs: Job) -> None:
        for job in jobs:
            self._due_s.pop((key, job), None)

    def forget(self, key: int) -> None:
        self.cancel(key, *Job)
        self.outdate_aim(key)

    def take_most_overdue(self, now_s: float) -> tuple[int, Job] | None:
        while self._queue and self._queue[0][0] < now_s:
            due_s, key, job = heapq.heappop(self._queue)
            if self._due_s.get((key, job)) == due_s:
                del self._due_s[key, job]
                return key, job
        return None

    def note_aim(self, key: int, lasts_until_s: float) -> None:
        self._aim_lasts_until_s[key] = lasts_until_s

    def outdate_aim(self, key: int) -> None:
        self._aim_lasts_until_s.pop(key, None)

    def aim_is_fresh(self, key: int, now_s: float) -> bool:
        return now_s < self._aim_lasts_until_s.get(key, -math.inf)

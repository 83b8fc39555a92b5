"""The pushing locomotive."""

import math
from collections import deque

from hump_config.yard import Humping
from hump_hwio.sim.clock import TICK_S


class Pusher:
    def __init__(self, humping: Humping, speed_factor: float = 1.0) -> None:
        self._humping, self._speed_factor = humping, speed_factor
        self._orders: deque[tuple[float, float]] = deque()
        self.ordered_mps = self._target_mps = 0.0
        self._may_start_t = -math.inf
        self.speed_mps = 0.0
        self.acceleration_mps2 = 0.0
        self.ignores_stop = False
        self.runaway_mps: float | None = None
        self.errand_mps: float | None = None  # while it shunts, whatever is advised

    def order(self, speed_mps: float, now: float) -> None:
        if speed_mps != self.ordered_mps and (speed_mps > 0 or not self.ignores_stop):
            self.ordered_mps = speed_mps
            humping = self._humping
            if speed_mps > 0:
                speed_mps = min(max(speed_mps, humping.min_speed_mps), humping.max_speed_mps)
                speed_mps *= self._speed_factor
            self._orders.append((now + humping.reaction_s - 1e-4, max(speed_mps, 0.0)))

    def advance(self, from_t: float) -> float:
        """Returns the mean speed over the tick."""
        while self._orders and self._orders[0][0] <= from_t:
            self._target_mps = self._orders.popleft()[1]
        before_mps = self.speed_mps
        target_mps = self.runaway_mps or (self._target_mps if from_t >= self._may_start_t else 0.0)
        if self.errand_mps is not None:
            target_mps = self.errand_mps
        if target_mps == before_mps:
            self.acceleration_mps2 = 0.0
            return before_mps
        lowest_mps = before_mps - self._humping.deceleration_mps2 * TICK_S
        highest_mps = before_mps + self._humping.acceleration_mps2 * TICK_S
        self.speed_mps = min(max(target_mps, lowest_mps), highest_mps)
        self.acceleration_mps2 = (self.speed_mps - before_mps) / TICK_S
        if self.speed_mps == 0:
            self._may_start_t = from_t + TICK_S + self._humping.min_pause_s
        return (before_mps + self.speed_mps) / 2

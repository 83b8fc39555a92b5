"""The pushing locomotive as its orders move it."""

from collections import deque

from hump_advisor.control.tuning import TUNING
from hump_advisor.planning.plan import Committed
from hump_config.yard import Humping


class Locomotive:
    def __init__(self, humping: Humping, follower_reaction_s: float) -> None:
        self._humping = humping
        self.reaction_s = humping.reaction_s + follower_reaction_s
        self._orders: deque[tuple[float, float]] = deque([(-float("inf"), 0.0)])
        self._now_s: float | None = None
        self._speed_mps = 0.0
        self.must_stand = False
        self._stands_since_s: float | None = None

    @property
    def order_mps(self) -> float:
        return self._orders[-1][1]

    @property
    def ordered_s(self) -> float:
        return self._orders[-1][0]

    def observe(self, now_s: float, speed_mps: float) -> None:
        self._now_s, self._speed_mps = now_s, max(speed_mps, 0.0)
        while len(self._orders) > 1 and self._orders[1][0] < now_s - self.reaction_s:
            self._orders.popleft()

        if speed_mps > TUNING.standing_mps:
            self._stands_since_s = None
        elif self._stands_since_s is None and self._orders[-1][0] <= now_s - self.reaction_s:
            self._stands_since_s = now_s
        if self.must_stand and now_s >= self._may_restart_s() - self._humping.reaction_s:
            self.must_stand = False

    def order(self, speed_mps: float) -> float:
        """Give an order, and return the one in force: a stop, once ordered, is seen through."""
        speed_mps = 0.0 if self.must_stand else speed_mps
        if speed_mps != self.order_mps:
            self.must_stand = speed_mps == 0
            self._stands_since_s = None
            self._orders.append((self._now_s or 0.0, speed_mps))
        return speed_mps

    def withdraw_stop(self) -> None:
        """A stop that the locomotive has had no time to obey need not be seen through."""
        stopped_s = (self._now_s or 0.0) - self._orders[-1][0]
        rolls_on = self._speed_mps > self._humping.deceleration_mps2 * stopped_s + TUNING.standing_mps
        self.must_stand &= not (rolls_on and stopped_s <= self.reaction_s + TUNING.withdrawn_within_s)

    def begin_train(self) -> None:
        """A train that comes up standing owes no pause for the one before it."""
        self.must_stand &= self._speed_mps > TUNING.standing_mps

    def committed(self, *, disobeys: bool = False) -> Committed:
        now_s, speed_mps, travel_m = self._now_s or 0.0, self._speed_mps, 0.0
        if disobeys:
            return Committed(now_s + 60.0, 60.0 * speed_mps, speed_mps, self.order_mps)
        at_s = now_s
        ends_s = [given_s + self.reaction_s for given_s, _ in (*self._orders, (now_s, 0.0))][1:]
        for (_, order_mps), end_s in zip(self._orders, ends_s, strict=True):
            if end_s > at_s:
                speed_mps, way_m = self._follow(speed_mps, order_mps, end_s - at_s)
                at_s, travel_m = end_s, travel_m + way_m
        if not self.must_stand:
            return Committed(
                at_s, travel_m, speed_mps if speed_mps > TUNING.standing_mps else 0.0, self.order_mps
            )
        stopping_s = speed_mps / self._humping.deceleration_mps2
        restart_s = min(self._may_restart_s(), at_s + stopping_s + self._humping.min_pause_s)
        return Committed(max(restart_s, at_s), travel_m + speed_mps * stopping_s / 2, 0.0, 0.0)

    def _may_restart_s(self) -> float:
        return (
            float("inf") if self._stands_since_s is None else self._stands_since_s + self._humping.min_pause_s
        )

    def _follow(self, speed_mps: float, order_mps: float, time_s: float) -> tuple[float, float]:
        rate = self._humping.acceleration_mps2 if order_mps > speed_mps else -self._humping.deceleration_mps2
        changing_s = min((order_mps - speed_mps) / rate, time_s)
        reached_mps = speed_mps + rate * changing_s
        return reached_mps, (speed_mps + reached_mps) / 2 * changing_s + reached_mps * (time_s - changing_s)

"""The service's own time, and how it reads on the wall clock that subscribers use."""

import time
from collections.abc import Callable

from hump_advisor.advice import Advice

# The wall clock is slewed together with the monotonic one, so only a step parts them by this much.
_STEP_S = 0.05

Clock = Callable[[], float]


def anchored_clock() -> Clock:
    """Unix time as of now, and monotonic from then on: a step of the wall clock does not reach it."""
    origin = time.time() - time.monotonic()
    return lambda: origin + time.monotonic()


class WallTime:
    """Restamps messages, so that `valid_until` can always be compared with a subscriber's own clock.

    `speed` is given for a simulated hump: its seconds per second of the wall clock.
    """

    def __init__(self, clock: Clock, speed: float | None = None) -> None:
        self.speed = speed
        self._clock = clock
        self._own_origin = self._wall_origin = clock()

    def align(self) -> float:
        """Follow the wall clock. Returns by how much it has stepped since the last call."""
        before = self._clock()
        wall = time.time()
        # Should the process be held up between the readings, the wall clock lies between the two.
        if self.of(before) - _STEP_S <= wall <= self.of(self._clock()) + _STEP_S:
            return 0.0
        step_s = wall - self.of(before)
        self._own_origin, self._wall_origin = before, wall
        return step_s

    def of(self, t: float) -> float:
        return self._wall_origin + (t - self._own_origin) / (self.speed or 1.0)

    def restamp(self, advice: Advice) -> Advice:
        if self.speed is None and self._own_origin == self._wall_origin:
            return advice
        restamped = shifted(advice, self.of)
        if self.speed is not None:
            # A simulated hump runs unevenly, and its advice would hardly live long enough to be seen.
            restamped["t"] = time.time()
            restamped["valid_until"] = restamped["t"] + advice["valid_until"] - advice["t"]
        return restamped


def shifted(advice: Advice, convert: Callable[[float], float]) -> Advice:
    """A copy with every point in time converted."""
    skates = [order.copy() for order in advice["skates"]]
    for order in skates:
        order["at"] = convert(order["at"])
        if "free_at" in order:
            order["free_at"] = convert(order["free_at"])
    return {
        **advice,
        "t": convert(advice["t"]),
        "valid_until": convert(advice["valid_until"]),
        "skates": skates,
        "alerts": [{**alert, "since": convert(alert["since"])} for alert in advice["alerts"]],
    }

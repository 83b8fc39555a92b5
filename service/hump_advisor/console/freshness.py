"""How long advice may stay on a screen, judged without comparing two machines' clocks."""

import math

from hump_advisor.advice import VALID_FOR_S

# The service's clock may be slewed against ours by this share.
_CLOCK_DRIFT = 0.01


class Freshness:
    """The fastest delivery so far ties the service's clock to ours. A slower one has aged on its way."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._offset_s = math.inf
        self._last_t = -math.inf
        self._last_arrival_s = 0.0

    def expiry(self, t: float, valid_until: float, arrival_s: float) -> float:
        """When, on the clock of `arrival_s`, this advice expires."""
        if t < self._last_t:
            # Delay never turns time back: the service's clock was set back.
            self.forget()
        drift_s = _CLOCK_DRIFT * (arrival_s - self._last_arrival_s)
        self._offset_s = min(self._offset_s + drift_s, arrival_s - t)
        self._last_t, self._last_arrival_s = t, arrival_s
        return t + self._offset_s + min(valid_until - t, VALID_FOR_S)

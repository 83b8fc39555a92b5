"""Where the pushed train is: the pusher's speed summed up, and corrected wherever an axle is seen."""

import math
from collections import deque

from hump_advisor.tracking.tuning import TUNING
from hump_hwio.events import PusherEvent


class Odometer:
    """Follows the train's origin: where its first cut would have its head, were it still pushed."""

    def __init__(self, silence_s: float) -> None:
        self.speed_mps = 0.0
        self.variance = TUNING.odometer_start_sd_m**2
        self.samples = 0
        self.corrected = False  # since the train was placed
        self.corrections_m = 0.0  # their sum
        self.heard_t = -math.inf
        self._silence_s = silence_s
        self._reading_mps = self._travel_m = self._start_m = 0.0
        self._scale, self._scale_variance, self._link = 1.0, TUNING.odometer_scale_sd**2, 0.0
        self._history: deque[tuple[float, float, float]] = deque(maxlen=TUNING.odometer_history_samples)

    def apply(self, event: PusherEvent, *, reckoned: bool = False) -> None:
        if event.t <= self.heard_t:
            return
        reading_mps = event.speed_mps if abs(event.speed_mps) > TUNING.odometer_standing_mps else 0.0
        if self.samples:
            elapsed_s = min(event.t - self.heard_t, 10 * self._silence_s)
            step_m = (reading_mps + self._reading_mps) / 2 * elapsed_s
            self._travel_m += step_m * self._scale
            self.variance += step_m * (2 * self._link + step_m * self._scale_variance)
            self.variance += (
                TUNING.odometer_reckoned_m2_per_m if reckoned else TUNING.odometer_wander_m2_per_m
            ) * abs(step_m)
            self._link += step_m * self._scale_variance
        change_mps = reading_mps * self._scale - self.speed_mps
        self.speed_mps += change_mps * (0.5 if reading_mps and abs(change_mps) < 0.035 else 1.0)
        self._reading_mps, self.heard_t = reading_mps, event.t
        self.samples += 1
        self._history.append((event.t, self._travel_m, self.speed_mps))

    def origin_m(self, t: float) -> float:
        if t < self.heard_t - 0.5:
            for then, travel_m, speed_mps in reversed(self._history):
                if then <= t:
                    return self._start_m + travel_m + speed_mps * (t - then)
        ahead_s = min(max(t - self.heard_t, -0.5), 10 * self._silence_s)
        return self._start_m + self._travel_m + self.speed_mps * ahead_s

    def passing(self, origin_m: float, now: float) -> tuple[float, float]:
        """The time and speed at which the origin passed a place that it has passed."""
        later_t = now
        for then, travel_m, speed_mps in reversed(self._history):
            short_m = origin_m - self._start_m - travel_m
            if short_m >= 0:
                return min(then + short_m / max(speed_mps, 0.05), later_t), speed_mps
            later_t = then
        return later_t, self.speed_mps

    def place(self, t: float, origin_m: float) -> None:
        self._start_m += origin_m - self.origin_m(t)
        self.variance, self._link, self.corrected = TUNING.odometer_start_sd_m**2, 0.0, False
        self._scale_variance = min(
            self._scale_variance + (TUNING.odometer_scale_sd / 4) ** 2, TUNING.odometer_scale_sd**2
        )

    def gate_m(self) -> float:
        return 4 * math.sqrt(self.variance) + 0.45

    def correct(self, residual_m: float, sd_m: float) -> None:
        self.corrected = True
        total = self.variance + sd_m**2
        self._start_m += self.variance / total * residual_m
        self.corrections_m += self.variance / total * residual_m
        self._scale = min(max(self._scale + self._link / total * residual_m, 0.95), 1.05)
        self._scale_variance -= self._link**2 / total
        self._link *= sd_m**2 / total
        self.variance *= sd_m**2 / total

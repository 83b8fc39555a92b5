"""Where the pushed train is: the pusher's speed summed up, and corrected wherever an axle is seen."""

import math
from collections import deque

from hump_advisor.tracking.sensors.absent_tuning import ABSENT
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
        self._scale_sd, self._most_scale_error = TUNING.odometer_scale_sd, 0.05
        self._reckoned_m2_per_m = TUNING.odometer_reckoned_m2_per_m
        self._history: deque[tuple[float, float, float]] = deque(maxlen=TUNING.odometer_history_samples)

    def go_by_orders(self) -> None:
        """There will be no reading, so the scale is the driver's: his speed over the ordered one."""
        self._scale_sd, self._most_scale_error = ABSENT.driver_scale_sd, ABSENT.driver_most_scale_error
        self._scale_variance, self._reckoned_m2_per_m = self._scale_sd**2, ABSENT.driver_wander_m2_per_m

    def apply(self, event: PusherEvent, *, reckoned: bool = False) -> None:
        if event.t <= self.heard_t:
            return
        reading_mps = event.speed_mps if abs(event.speed_mps) > TUNING.odometer_standing_mps else 0.0
        if self.samples:
            elapsed_s = min(event.t - self.heard_t, 10 * self._silence_s)
            step_m = (reading_mps + self._reading_mps) / 2 * elapsed_s
            self._travel_m += step_m * self._scale
            self.variance += step_m * (2 * self._link + step_m * self._scale_variance)
            wander_m2_per_m = self._reckoned_m2_per_m if reckoned else TUNING.odometer_wander_m2_per_m
            self.variance += wander_m2_per_m * abs(step_m)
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
        self._scale_variance = min(self._scale_variance + (self._scale_sd / 4) ** 2, self._scale_sd**2)

    def gate_m(self) -> float:
        return 4 * math.sqrt(self.variance) + 0.45

    def weigh_in(self, residual_m: float, sd_m: float) -> None:
        """Take a measurement that also shows how well the driver keeps to his orders.

        One that is far out may be the cut's own doing. It only opens the way for the next.
        """
        surprise = residual_m**2 / (self.variance + sd_m**2)
        wander = self._reckoned_m2_per_m * (1 + ABSENT.driver_learning * (min(surprise, 9.0) - 1))
        self._reckoned_m2_per_m = min(max(wander, ABSENT.driver_least_m2_per_m), ABSENT.driver_most_m2_per_m)
        if surprise < TUNING.gate_sds**2:
            self.correct(residual_m, sd_m)
        else:
            self.variance += min(abs(residual_m), TUNING.other_makeup_m) ** 2 / 4

    def correct(self, residual_m: float, sd_m: float) -> None:
        self.corrected = True
        total = self.variance + sd_m**2
        self._start_m += self.variance / total * residual_m
        self.corrections_m += self.variance / total * residual_m
        error, most = self._scale - 1 + self._link / total * residual_m, self._most_scale_error
        self._scale = 1 + min(max(error, -most), most)
        self._scale_variance -= self._link**2 / total
        self._link *= sd_m**2 / total
        self.variance *= sd_m**2 / total

"""A cut's estimated motion, and the sensor readings that belong to it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.recording.history import FieldHistory
from hump_config.layout import Route
from hump_config.yard import Circuit, Sensors

RADAR_MARGIN_M = 2.0  # near the ends of a radar's span it is not known which cut it sees
EDGE_WINDOW_S = 1.0


@dataclass(frozen=True, eq=False)
class RecordedMotion:
    route: Route
    body: CutBody
    t: Floats
    position_m: Floats
    speed_mps: Floats

    @cached_property
    def _furthest_m(self) -> Floats:
        return np.maximum.accumulate(self.position_m)

    def time_at(self, head_m: float) -> float | None:
        """When the head first got there; None if that was not seen."""
        if not self._furthest_m[0] <= head_m <= self._furthest_m[-1]:
            return None
        return float(np.interp(head_m, self._furthest_m, self.t))

    def position_at(self, t: Floats) -> Floats:
        return np.interp(t, self.t, self.position_m)

    def speed_at(self, t: float) -> float:
        return float(np.interp(t, self.t, self.speed_mps))

    def axles_in(self, from_m: float, to_m: float) -> tuple[float, float]:
        """Where the head is when the first axle enters a span, and when the last leaves it."""
        return from_m + float(self.body.axle_offset_m[0]), to_m + float(self.body.axle_offset_m[-1])


def radar_samples(
    motion: RecordedMotion, others: Iterable[RecordedMotion], history: FieldHistory
) -> tuple[Floats, Floats]:
    """Times and speeds. A radar reports the furthest-down cut that has any part in its span."""
    nearby = [o for o in others if o is not motion and o.t[0] <= motion.t[-1] and o.t[-1] >= motion.t[0]]
    found = [(np.empty(0), np.empty(0))]
    for radar in motion.route.radars:
        t, speed_mps = history.radar[radar.id].between(motion.t[0], motion.t[-1])
        head_m = motion.position_at(t)
        own = head_m > radar.from_m + RADAR_MARGIN_M
        own &= head_m - motion.body.length_m < radar.to_m - RADAR_MARGIN_M
        for other in nearby:
            if radar in other.route.radars:
                other_m = other.position_at(t)
                own &= (other_m < head_m) | (other_m - other.body.length_m > radar.to_m + RADAR_MARGIN_M)
        found.append((t[own], speed_mps[own]))
    t, speed_mps = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(t, kind="stable")
    return t[order], speed_mps[order]


def edge_time(
    motion: RecordedMotion, circuit: Circuit, history: FieldHistory, sensors: Sensors, *, entering: bool
) -> float | None:
    """When the first axle entered the circuit or the last left it, by its own edge less the mean delay."""
    expected_t = motion.time_at(motion.axles_in(circuit.from_m, circuit.to_m)[0 if entering else 1])
    if expected_t is None:
        return None
    delay_s = sensors.delay_s(circuit, occupied=entering)
    around_t = expected_t + delay_s
    t, occupied = history.occupied[circuit.id].between(around_t - EDGE_WINDOW_S, around_t + EDGE_WINDOW_S)
    t = t[occupied == entering]
    return float(t[np.abs(t - around_t).argmin()]) - delay_s if t.size else None

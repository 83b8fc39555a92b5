"""The result of rolling an ensemble: speed and time along the route, member by member."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hump_advisor.forecast.course import Course
from hump_advisor.physics import rolling
from hump_advisor.physics.body import Floats
from hump_advisor.physics.rolling import Singles
from hump_hwio.jit import kernel

_SHORTEST_CELL_M = 1e-3


@dataclass(frozen=True, eq=False)
class Run:
    position_m: Floats  # of the head
    v2: Singles  # [position, member]; at or below zero once the member has stopped
    time_s: Singles  # [position, member]; long but finite past a stop

    def _between(self, head_m: float) -> tuple[int, float]:
        k = min(max(int(self.position_m.searchsorted(head_m)) - 1, 0), len(self.position_m) - 2)
        from_m, to_m = self.position_m.item(k), self.position_m.item(k + 1)
        share = (float(head_m) - from_m) / (to_m - from_m)
        return k, min(max(share, 0.0), 1.0)

    def v2_at(self, head_m: float) -> Singles:
        k, share = self._between(head_m)
        v2: Singles = self.v2[k] + np.float32(share) * (self.v2[k + 1] - self.v2[k])
        return v2

    def speed_at(self, head_m: float) -> Singles:
        """0 for a member that stops short."""
        speed_mps: Singles = np.sqrt(np.maximum(self.v2_at(head_m), 0))
        return speed_mps

    def time_at(self, head_m: float) -> Floats:
        """Infinite for a member that stops short."""
        k, share = self._between(head_m)
        start_mps, speed_mps = np.sqrt(np.maximum(self.v2[k], 0)), self.speed_at(head_m)
        run_m = share * (self.position_m[k + 1] - self.position_m[k])
        time_s = self.time_s[k] + 2 * run_m / np.maximum(start_mps + speed_mps, rolling.CREEP_MPS)
        return np.where(speed_mps > 0, time_s, np.inf).astype(np.float64)

    def stop_m(self) -> Floats:
        """Where each member's head stops; infinite if it is still rolling at the end."""
        return _stops(self.position_m, self.v2)


@kernel
def _stops(position_m: Floats, v2: Singles) -> Floats:
    stop_m = np.full(v2.shape[1], np.inf)
    for m in range(v2.shape[1]):
        if v2[-1, m] > 0:
            continue
        moving, stopped = -1, len(position_m) - 1
        while stopped - moving > 1:
            middle = (moving + stopped) // 2
            moving, stopped = (middle, stopped) if v2[middle, m] > 0 else (moving, middle)
        stop_m[m] = position_m[0]
        if moving >= 0:
            share = v2[moving, m] / (v2[moving, m] - v2[stopped, m])
            stop_m[m] = position_m[moving] + share * (position_m[stopped] - position_m[moving])
    return stop_m


def new_members(count: int, zones: int) -> Singles:
    """Members at rest with no resistance, the published turn losses and the expected bite."""
    members = np.zeros((rolling.TARGET_V2 + max(zones, 1), count), np.float32)
    members[rolling.TURN_FACTOR] = members[rolling.BITE] = 1.0
    return members


def roll(
    course: Course,
    cells: Singles,
    zones: NDArray[np.int64],
    air: Singles,
    members: Singles,
    from_m: float,
    to_m: float,
) -> Run:
    """Roll from one position to the first cell boundary past another."""
    first = course.cell_at(from_m)
    end = max(course.cell_at(to_m), first) + 1
    position_m = course.position_m[first : end + 1].copy()
    next_m = position_m.item(1)
    position_m[0] = from_m = min(from_m, next_m - _SHORTEST_CELL_M)
    part = cells[:, first:end].copy()
    share = (next_m - float(from_m)) / course.length_m.item(first)
    part[rolling.LENGTH, 0] = part.item(rolling.LENGTH, 0) * share
    part[rolling.BRAKE, 0] = part.item(rolling.BRAKE, 0) * share
    v2, time_s = rolling.roll_members(part, zones[first:end], air, course.body.gravity_mps2, members)
    return Run(position_m, v2, time_s)

"""Where a cut ends: coupled to the wagons ahead, be they standing or still rolling, or short of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hump_advisor.advice import SpeedBand
from hump_advisor.forecast.run import Run
from hump_advisor.forecast.tuning import TUNING
from hump_advisor.physics.body import Floats
from hump_advisor.physics.rolling import Singles
from hump_hwio.jit import kernel

_NO_ROWS = np.zeros((0, 1), np.float32)
_NO_POSITIONS = np.zeros(0)
_BAND_POINTS = 40


@dataclass(frozen=True, eq=False)
class Meeting:
    """By member."""

    closing_v2: Floats  # the square of the closing speed; below zero by what a member lacked to arrive
    rest_m: Floats  # of the head
    gap_m: Floats
    caught_mps: Floats  # the speed of the cut ahead when it was caught; 0 if it stood, or was not reached

    @property
    def speed_mps(self) -> Floats:
        return np.sqrt(np.maximum(self.closing_v2, 0.0))


class Trail(NamedTuple):
    """When a cut passed the places that are behind it."""

    position_m: tuple[float, ...] = ()
    time_s: tuple[float, ...] = ()

    def extended(self, head_m: float, now_s: float) -> "Trail":
        if self.position_m and head_m <= self.position_m[-1] + TUNING.trail_step_m:
            return self
        return Trail((*self.position_m, head_m), (*self.time_s, now_s))

    def passed_s(self, head_m: Floats) -> Floats:
        """NaN for a place that is not on the trail."""
        if not self.position_m:
            return np.full(len(head_m), np.nan)
        return np.interp(head_m, self.position_m, self.time_s, left=np.nan, right=np.nan)


@dataclass(frozen=True, eq=False)
class Forecast:
    run: Run  # as if nothing were in the way
    origin_s: float  # the time from which the run's times count
    meeting: Meeting
    length_m: float
    mass_t: float
    trail: Trail


def speed_band(forecast: Forecast) -> SpeedBand:
    run = forecast.run
    end = max(int(run.position_m.searchsorted(forecast.meeting.rest_m.max())), 1)
    rows = np.unique(np.linspace(0, min(end, len(run.position_m) - 1), _BAND_POINTS).astype(int))
    ranked_v2 = np.sort(run.v2[rows], axis=1)[
        :, [int(share * run.v2.shape[1]) for share in (0.05, 0.5, 0.95)]
    ]
    low, middle, high = np.sqrt(np.maximum(ranked_v2, 0.0)).astype(np.float64).round(2).T.tolist()
    return {"position_m": run.position_m[rows].round(1).tolist(), "p05": low, "p50": middle, "p95": high}


class Ahead:
    """What a cut will meet: where that tail comes to rest, member by member, and how it gets there."""

    def __init__(self, rest_m: Floats, leader: Forecast | None = None, *, open_track: bool = False) -> None:
        """On an open track nothing stands at `rest_m`: it is only the place to aim at."""
        self.rest_m, self.leader, self.open_track = rest_m, leader, open_track
        ranked_m = np.sort(rest_m)
        self.near_m, self.median_m, self.far_m = (
            float(ranked_m[int(share * len(ranked_m))]) for share in (0.1, 0.5, 0.999)
        )

    @classmethod
    def behind(cls, leader: Forecast) -> "Ahead":
        return cls(leader.meeting.rest_m - leader.length_m, leader)

    def meet(self, run: Run, origin_s: float | None, period: int | None = None) -> Meeting:
        """Member m meets member m mod `period` of what is ahead. Without a time, all that is ahead stands."""
        rest_m = self.rest_m[:period]
        if (leader := self.leader) is None or origin_s is None:
            moving = (_NO_POSITIONS, _NO_ROWS, _NO_ROWS, 0.0)
        else:
            tail_m = leader.run.position_m - leader.length_m
            moving = (tail_m, leader.run.v2, leader.run.time_s, leader.origin_s - origin_s)
        return Meeting(*_meet(run.position_m, run.v2, run.time_s, run.stop_m(), rest_m, *moving))


@kernel
def _meet(
    position_m: Floats,
    v2: Singles,
    time_s: Singles,
    stop_m: Floats,
    ahead_rest_m: Floats,
    tail_m: Floats,
    ahead_v2: Singles,
    ahead_s: Singles,
    ahead_offset_s: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    count, last = v2.shape[1], len(position_m) - 1
    closing_v2, rest_m, gap_m = np.empty(count), np.empty(count), np.empty(count)
    partner = np.empty(count, np.int64)
    for m in range(count):
        partner[m] = m % len(ahead_rest_m)
        at_m = min(max(ahead_rest_m[partner[m]], position_m[0]), position_m[last])
        low, high = 0, last
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if position_m[middle] <= at_m else (low, middle)
        share = (at_m - position_m[low]) / (position_m[high] - position_m[low])
        closing_v2[m] = v2[low, m] + share * (v2[high, m] - v2[low, m])
        rest_m[m] = min(stop_m[m], at_m)
        gap_m[m] = at_m - rest_m[m]

    met, caught_mps = np.zeros(count, np.bool_), np.zeros(count)
    j = 0
    for k in range(1, last + 1):
        while j < len(tail_m) - 1 and tail_m[j + 1] < position_m[k]:
            j += 1
        if j >= len(tail_m) - 1:
            break
        if tail_m[j] > position_m[k]:
            continue
        share = (position_m[k] - tail_m[j]) / (tail_m[j + 1] - tail_m[j])
        for m in range(count):
            p = partner[m]
            passes_s = ahead_offset_s + ahead_s[j, p] + share * (ahead_s[j + 1, p] - ahead_s[j, p])
            if time_s[k, m] <= passes_s and not met[m] and v2[k, m] > 0 and position_m[k] < ahead_rest_m[p]:
                met[m] = True
                leader_v2 = ahead_v2[j, p] + share * (ahead_v2[j + 1, p] - ahead_v2[j, p])
                caught_mps[m] = np.sqrt(max(leader_v2, 0.0))
                closing_v2[m] = max(np.sqrt(v2[k, m]) - caught_mps[m], 0.01) ** 2
                rest_m[m], gap_m[m] = ahead_rest_m[p], 0.0
    return closing_v2, rest_m, gap_m, caught_mps

"""How the locomotive gets from one release to the next: a change of speed, a cruise, another change."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hump_advisor.physics.body import Floats
from hump_hwio.jit import kernel

# Planes of a table of legs, each by [speed before, speed after].
FASTEST_S, SLOWEST_S, WITH_PAUSE_S, COST_S = range(4)
# Assumed: where a cut leaves the train is known only to a few metres, so a train stands well clear of it.
STOP_SHORT_M = 4.0
STOP_PAST_M = 5.0
_BEYOND_RATES_COST_S = 1000.0


class Rates(NamedTuple):
    min_mps: float
    max_mps: float
    acceleration_mps2: float
    deceleration_mps2: float
    min_pause_s: float


@lru_cache(maxsize=16)
def release_speeds_mps(rates: Rates, count: int) -> Floats:
    return np.minimum(np.linspace(rates.min_mps, rates.max_mps, count).round(1), rates.max_mps)


@kernel
def change_m(from_mps: float, to_mps: float, rates: Rates) -> float:
    rate = rates.acceleration_mps2 if to_mps > from_mps else rates.deceleration_mps2
    return abs(to_mps * to_mps - from_mps * from_mps) / (2 * rate)


@kernel
def cruise_range_mps(from_mps: float, to_mps: float, way_m: float, rates: Rates) -> tuple[float, float]:
    up, down = rates.acceleration_mps2, rates.deceleration_mps2
    room = 2 * up * down * way_m
    highest = min(np.sqrt((room + down * from_mps**2 + up * to_mps**2) / (up + down)), rates.max_mps)
    lowest = np.sqrt(max(up * from_mps**2 + down * to_mps**2 - room, 0.0) / (up + down))
    return min(max(lowest, rates.min_mps), max(highest, 0.05)), max(highest, 0.05)


@kernel
def leg_s(from_mps: float, cruise_mps: float, to_mps: float, way_m: float, rates: Rates) -> float:
    first_m, last_m = change_m(from_mps, cruise_mps, rates), change_m(cruise_mps, to_mps, rates)
    changes_s = 2 * first_m / (from_mps + cruise_mps) + 2 * last_m / (cruise_mps + to_mps)
    return changes_s + (way_m - first_m - last_m) / cruise_mps


@kernel
def fastest_s(from_mps: float, to_mps: float, way_m: float, rates: Rates) -> float:
    return leg_s(from_mps, cruise_range_mps(from_mps, to_mps, way_m, rates)[1], to_mps, way_m, rates)


@kernel
def run_up_m(to_mps: float, rates: Rates) -> float:
    """How far short of a release the train stands during a pause."""
    return max(change_m(0.0, to_mps, rates), STOP_SHORT_M)


@kernel
def leg_table(from_mps: Floats, to_mps: Floats, way_m: float, clear_m: float, rates: Rates) -> Floats:
    """The train may not stand within the first `clear_m` of the way."""
    legs = np.zeros((4, len(from_mps), len(to_mps)))
    for i in range(len(from_mps)):
        for j in range(len(to_mps)):
            before, after = from_mps[i], to_mps[j]
            lowest, highest = cruise_range_mps(before, after, way_m, rates)
            legs[FASTEST_S, i, j] = leg_s(before, highest, after, way_m, rates)
            stands = before == 0 or after == 0
            slowest_s = max(leg_s(before, lowest, after, way_m, rates), legs[FASTEST_S, i, j])
            legs[SLOWEST_S, i, j] = np.inf if stands else slowest_s
            lacking_m = change_m(before, after, rates) - way_m
            if lacking_m > 0.05:
                legs[FASTEST_S, i, j] = legs[SLOWEST_S, i, j] = 2 * way_m / max(before + after, 0.1)
                legs[COST_S, i, j] = _BEYOND_RATES_COST_S * (1 + lacking_m)
            restart_m = run_up_m(after, rates)
            legs[WITH_PAUSE_S, i, j] = np.inf
            if not stands and max(change_m(before, 0.0, rates), clear_m) + restart_m <= way_m:
                legs[WITH_PAUSE_S, i, j] = (
                    fastest_s(before, 0.0, way_m - restart_m, rates)
                    + rates.min_pause_s
                    + fastest_s(0.0, after, restart_m, rates)
                )
    return legs


@kernel
def cruise_mps(from_mps: float, to_mps: float, way_m: float, time_s: float, rates: Rates) -> float:
    """The highest cruising speed at which the leg takes at least the given time."""
    lowest, highest = cruise_range_mps(from_mps, to_mps, way_m, rates)
    if leg_s(from_mps, highest, to_mps, way_m, rates) >= time_s:
        return highest
    for _ in range(12):
        middle = (lowest + highest) / 2
        if leg_s(from_mps, middle, to_mps, way_m, rates) >= time_s:
            lowest = middle
        else:
            highest = middle
    return lowest

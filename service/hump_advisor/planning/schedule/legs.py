"""How the locomotive gets from one release to the next.

A driver gets one new speed for a leg, sooner or later in it. Only a long leg has a faster cruise in between.
"""

from typing import NamedTuple

import numpy as np

from hump_advisor.physics.body import Floats
from hump_hwio.jit import kernel

# Planes of a table of legs, each by [speed before, speed after].
FASTEST_S, SLOWEST_S, WITH_PAUSE_S, COST_S = range(4)
# Assumed: where a cut leaves the train is known only to a few metres, so a train stands well clear of it.
STOP_SHORT_M = 4.0
STOP_PAST_M = 5.0
CRUISE_GAIN_S = 2.0  # what a cruise must save, to be worth two more orders
_BEYOND_RATES_COST_S = 1000.0
_HURRIED_PIN_COST_S = 150.0  # per second


class Rates(NamedTuple):
    min_mps: float
    max_mps: float
    acceleration_mps2: float
    deceleration_mps2: float
    min_pause_s: float


@kernel
def change_m(from_mps: float, to_mps: float, rates: Rates) -> float:
    rate = rates.acceleration_mps2 if to_mps > from_mps else rates.deceleration_mps2
    return abs(to_mps * to_mps - from_mps * from_mps) / (2 * rate)


@kernel
def top_cruise_mps(from_mps: float, to_mps: float, way_m: float, rates: Rates) -> float:
    """The highest speed that the train can reach, and leave again, within the way."""
    up, down = rates.acceleration_mps2, rates.deceleration_mps2
    v2 = (2 * up * down * way_m + down * from_mps**2 + up * to_mps**2) / (up + down)
    return max(float(np.sqrt(v2)), 0.05)


@kernel
def leg_s(from_mps: float, cruise_mps: float, to_mps: float, way_m: float, rates: Rates) -> float:
    first_m, last_m = change_m(from_mps, cruise_mps, rates), change_m(cruise_mps, to_mps, rates)
    changes_s = 2 * first_m / (from_mps + cruise_mps) + 2 * last_m / (cruise_mps + to_mps)
    return changes_s + (way_m - first_m - last_m) / cruise_mps


@kernel
def quickest(
    from_mps: float, to_mps: float, way_m: float, steps_mps: Floats, rates: Rates
) -> tuple[float, float]:
    """The time of the quickest leg, and the speed that is ordered for it."""
    top_mps, order_mps = top_cruise_mps(from_mps, to_mps, way_m, rates), max(from_mps, to_mps, steps_mps[0])
    plain_s = time_s = leg_s(from_mps, min(order_mps, top_mps), to_mps, way_m, rates)
    for step_mps in steps_mps:
        if order_mps < step_mps <= top_mps:
            cruising_s = leg_s(from_mps, step_mps, to_mps, way_m, rates)
            if cruising_s < plain_s - CRUISE_GAIN_S:
                time_s, order_mps = cruising_s, step_mps
    return time_s, order_mps


@kernel
def run_up_m(to_mps: float, rates: Rates) -> float:
    """How far short of a release the train stands during a pause."""
    return max(change_m(0.0, to_mps, rates), STOP_SHORT_M)


@kernel
def leg_table(
    from_mps: Floats,
    to_mps: Floats,
    way_m: float,
    clear_m: float,
    least_s: float,
    steps_mps: Floats,
    rates: Rates,
) -> Floats:
    """The train may not stand within the first `clear_m` of the way, and the uncoupler needs `least_s`."""
    legs = np.zeros((4, len(from_mps), len(to_mps)))
    for i in range(len(from_mps)):
        for j in range(len(to_mps)):
            before, after = from_mps[i], to_mps[j]
            stands, lacking_m = before == 0 or after == 0, change_m(before, after, rates) - way_m
            fastest_s = quickest(before, after, way_m, steps_mps, rates)[0]
            slowest_s = np.inf if stands else leg_s(before, min(before, after), after, way_m, rates)
            if lacking_m > 0.05:
                fastest_s = slowest_s = 2 * way_m / max(before + after, 0.1)
                legs[COST_S, i, j] = _BEYOND_RATES_COST_S * (1 + lacking_m)
            legs[COST_S, i, j] += _HURRIED_PIN_COST_S * max(least_s - slowest_s, 0.0)
            legs[FASTEST_S, i, j] = max(fastest_s, min(least_s, slowest_s))
            legs[SLOWEST_S, i, j] = max(slowest_s, legs[FASTEST_S, i, j])
            restart_m = run_up_m(after, rates)
            legs[WITH_PAUSE_S, i, j] = np.inf
            if not stands and max(change_m(before, 0.0, rates), clear_m) + restart_m <= way_m:
                stopping_s = quickest(before, 0.0, way_m - restart_m, steps_mps, rates)[0]
                starting_s = quickest(0.0, after, restart_m, steps_mps, rates)[0]
                legs[WITH_PAUSE_S, i, j] = max(stopping_s + rates.min_pause_s + starting_s, least_s)
    return legs

"""The speed to push at now, so that the next cut leaves the train when and as fast as planned."""

import math
from collections.abc import Sequence

from hump_advisor.planning import legs
from hump_advisor.planning.cut_plan import CutPlan
from hump_advisor.planning.legs import Rates
from hump_advisor.planning.locomotive import Committed

_STEP_MPS = 0.1
_EARLY_S, _LATE_S = 0.05, 0.3  # an order stands while it brings the release within these of its time
_ORDER_AHEAD_M = 0.4  # orders are reviewed at intervals, so a change is ordered this much before it is due
_NEAR_ENOUGH_M = 25.0  # a train that stands this close to a hold is not moved again


def next_to_plan(waiting: Sequence[CutPlan], committed: Committed) -> CutPlan | None:
    """The first cut whose release an order can still change."""
    return next((plan for plan in waiting if plan.hold or plan.way_m > committed.travel_m), None)


def speed_order_mps(plan: CutPlan, committed: Committed, rates: Rates, in_force_mps: float) -> float:
    way_m, speed_mps = max(plan.way_m - committed.travel_m, 0.0), committed.speed_mps
    if plan.hold is not None:
        return (
            0.0
            if speed_mps == 0 and way_m < _NEAR_ENOUGH_M
            else _stopping(way_m, speed_mps, rates, in_force_mps)
        )
    if plan.release_s is None:
        return min(in_force_mps, rates.min_mps)
    if plan.stand_s is not None and speed_mps > 0:
        return _stopping(way_m - legs.run_up_m(plan.speed_mps, rates), speed_mps, rates, in_force_mps)

    left_s = plan.release_s - committed.at_s
    standing = speed_mps == 0 and in_force_mps == 0
    if standing and left_s > legs.fastest_s(0.0, plan.speed_mps, max(way_m, 0.3), rates) + _LATE_S:
        return 0.0
    if way_m <= legs.change_m(speed_mps, plan.speed_mps, rates) + _ORDER_AHEAD_M:
        # The train changes speed at its full rate until the release, so an order beyond it can stand.
        beyond = (in_force_mps - plan.speed_mps) * (plan.speed_mps - speed_mps) > 0
        if beyond and rates.min_mps <= in_force_mps <= rates.max_mps:
            return in_force_mps
        return _rounded(plan.speed_mps + _STEP_MPS * (plan.speed_mps > speed_mps) * 0.99, rates)
    lowest_mps, highest_mps = legs.cruise_range_mps(speed_mps, plan.speed_mps, way_m, rates)
    if rates.min_mps <= in_force_mps <= rates.max_mps:
        cruise_mps = min(max(in_force_mps, lowest_mps), highest_mps)
        late_s = legs.leg_s(speed_mps, cruise_mps, plan.speed_mps, way_m, rates) - left_s
        if -_EARLY_S <= late_s <= _LATE_S:
            return in_force_mps
    cruise_mps = legs.cruise_mps(speed_mps, plan.speed_mps, way_m, left_s, rates)
    return _rounded(cruise_mps + _STEP_MPS * (cruise_mps == highest_mps) * 0.99, rates)


def _stopping(way_m: float, speed_mps: float, rates: Rates, in_force_mps: float) -> float:
    if way_m <= legs.change_m(speed_mps, 0.0, rates) + _ORDER_AHEAD_M:
        return 0.0
    cruise_mps = _rounded(legs.cruise_range_mps(speed_mps, 0.0, way_m, rates)[1], rates)
    return in_force_mps if 0.8 * cruise_mps <= in_force_mps <= rates.max_mps else cruise_mps


def _rounded(speed_mps: float, rates: Rates) -> float:
    """Down to a step that a driver can hold."""
    stepped_mps = round(math.floor(speed_mps / _STEP_MPS + 1e-6) * _STEP_MPS, 2)
    return min(max(stepped_mps, rates.min_mps), rates.max_mps)


def warm_up(rates: Rates) -> None:
    legs.cruise_mps(1.0, 1.0, 10.0, 10.0, rates)

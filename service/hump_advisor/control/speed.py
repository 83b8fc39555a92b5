"""The speed to push at now, so that the next cut leaves the train when and as fast as planned."""

import math

from hump_advisor.advice import PauseReason, Why
from hump_advisor.control.locomotive import Locomotive
from hump_advisor.control.orders import Stand
from hump_advisor.control.tuning import TUNING
from hump_advisor.planning.plan import Committed, CutPlan, Restrictions, TrainPlan
from hump_advisor.planning.schedule import legs
from hump_advisor.planning.schedule.legs import Rates
from hump_advisor.tracking.state import YardState
from hump_config.yard import Humping

_STEP_MPS = TUNING.speed_step_mps


class SpeedControl:
    def __init__(self, humping: Humping, follower_reaction_s: float) -> None:
        self.locomotive = Locomotive(humping, follower_reaction_s)
        self._committed = Committed(0.0, 0.0, 0.0)
        self._train_id: str | None = None
        self._stop_cause: tuple[PauseReason, Why | None] = ("alarm", None)
        self._in_hiccup = False  # the train was moving until the link fell silent
        self._order_due_s = self._scheduled_s = -math.inf

    def observe(self, state: YardState, restrictions: Restrictions) -> Committed:
        """Call this first in each step: the plan starts from what the orders have already settled."""
        locomotive = self.locomotive
        if state.train_id != self._train_id:
            self._train_id = state.train_id
            locomotive.begin_train()
        locomotive.observe(state.t, state.pusher_speed_mps)
        if self._in_hiccup and restrictions.stop is None:
            locomotive.withdraw_stop()
        self._in_hiccup = restrictions.hiccup and (self._in_hiccup or locomotive.order_mps > 0)
        if state.waiting.makeups:
            self._committed = locomotive.committed(disobeys=restrictions.disobeys)
        return self._committed

    def order(
        self, state: YardState, plan: TrainPlan, restrictions: Restrictions
    ) -> tuple[float, Stand | None]:
        locomotive, rates = self.locomotive, plan.rates
        if restrictions.stop is not None:
            self._stop_cause = ("alarm", restrictions.stop)
        if restrictions.stop is not None or not state.waiting.makeups:
            return locomotive.order(0.0), None
        is_due = state.t >= self._order_due_s or plan.scheduled_s != self._scheduled_s
        if is_due and not locomotive.must_stand:
            self._order_due_s, self._scheduled_s = state.t + TUNING.order_every_s, plan.scheduled_s
            if (place := self._first_open(state, plan)) is None:
                locomotive.order(min(locomotive.order_mps, rates.max_mps))
            else:
                cut = plan.cuts[place]
                way_m = max(cut.way_m(state.cut(place).position_m) - self._committed.travel_m, 0.0)
                if not locomotive.order(_speed_mps(cut, way_m, self._committed, rates, locomotive.order_mps)):
                    self._stop_cause = (cut.stop_reason, cut.why)
            if locomotive.must_stand:
                self._committed = locomotive.committed(disobeys=restrictions.disobeys)
        if not locomotive.must_stand:
            return locomotive.order_mps, None
        place = self._first_open(state, plan)
        return 0.0, Stand(self._committed.at_s, state.released if place is None else place, *self._stop_cause)

    def _first_open(self, state: YardState, plan: TrainPlan) -> int | None:
        """The place of the first cut whose release an order can still change."""
        for place in range(state.released, len(state.near_cuts)):
            cut = plan.cuts[place]
            if cut.hold or cut.way_m(state.near_cuts[place].position_m) > self._committed.travel_m:
                return place
        return None


def _speed_mps(plan: CutPlan, way_m: float, committed: Committed, rates: Rates, in_force_mps: float) -> float:
    speed_mps, release = committed.speed_mps, plan.release
    if plan.hold is not None:
        near_enough = speed_mps == 0 and way_m < TUNING.near_enough_m
        return 0.0 if near_enough else _stopping(way_m, speed_mps, rates, in_force_mps)
    if release.at_s is None:
        return min(in_force_mps, rates.min_mps)
    if release.stand_s is not None and speed_mps > 0:
        return _stopping(way_m - legs.run_up_m(release.speed_mps, rates), speed_mps, rates, in_force_mps)

    left_s, release_mps = release.at_s - committed.at_s, release.speed_mps
    standing, allowed = speed_mps == 0 and in_force_mps == 0, rates.min_mps <= in_force_mps <= rates.max_mps
    if standing and left_s > legs.fastest_s(0.0, release_mps, max(way_m, 0.3), rates) + TUNING.late_release_s:
        return 0.0
    if way_m <= legs.change_m(speed_mps, release_mps, rates) + TUNING.order_ahead_m:
        # The train changes speed at its full rate until the release, so an order beyond it can stand.
        if allowed and (in_force_mps - release_mps) * (release_mps - speed_mps) > 0:
            return in_force_mps
        return _rounded(release_mps + _STEP_MPS * (release_mps > speed_mps) * 0.99, rates)
    lowest_mps, highest_mps = legs.cruise_range_mps(speed_mps, release_mps, way_m, rates)
    if allowed:
        cruise_mps = min(max(in_force_mps, lowest_mps), highest_mps)
        late_s = legs.leg_s(speed_mps, cruise_mps, release_mps, way_m, rates) - left_s
        if -TUNING.early_release_s <= late_s <= TUNING.late_release_s:
            return in_force_mps
    cruise_mps = legs.cruise_mps(speed_mps, release_mps, way_m, left_s, rates)
    return _rounded(cruise_mps + _STEP_MPS * (cruise_mps == highest_mps) * 0.99, rates)


def _stopping(way_m: float, speed_mps: float, rates: Rates, in_force_mps: float) -> float:
    if way_m <= legs.change_m(speed_mps, 0.0, rates) + TUNING.order_ahead_m:
        return 0.0
    cruise_mps = _rounded(legs.cruise_range_mps(speed_mps, 0.0, way_m, rates)[1], rates)
    return in_force_mps if 0.8 * cruise_mps <= in_force_mps <= rates.max_mps else cruise_mps


def _rounded(speed_mps: float, rates: Rates) -> float:
    """Down to a step that a driver can hold."""
    stepped_mps = round(math.floor(speed_mps / _STEP_MPS + 1e-6) * _STEP_MPS, 2)
    return min(max(stepped_mps, rates.min_mps), rates.max_mps)

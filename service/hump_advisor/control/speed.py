"""The speed to push at now, so that the next cut leaves the train when and as fast as planned."""

import math

from hump_advisor.advice import PauseReason, Why
from hump_advisor.control.locomotive import Locomotive
from hump_advisor.control.orders import Stand
from hump_advisor.control.tuning import TUNING
from hump_advisor.planning.plan import Committed, CutPlan, Restrictions, TrainPlan
from hump_advisor.planning.schedule import legs
from hump_advisor.planning.schedule.pace import Pace
from hump_advisor.tracking.state import YardState
from hump_config.yard import Humping


class SpeedControl:
    def __init__(self, humping: Humping, follower_reaction_s: float) -> None:
        self.locomotive = Locomotive(humping, follower_reaction_s)
        self._committed = Committed(0.0, 0.0, 0.0, 0.0)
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
        locomotive, rates = self.locomotive, plan.pace.rates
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
                speed_mps = _speed_mps(cut, way_m, self._committed, plan.pace)
                if speed_mps > locomotive.order_mps > 0 and not self._may_speed_up(state, place, speed_mps):
                    speed_mps = locomotive.order_mps
                if not locomotive.order(speed_mps):
                    self._stop_cause = (cut.stop_reason, cut.why)
            if locomotive.must_stand:
                self._committed = locomotive.committed(disobeys=restrictions.disobeys)
        if not locomotive.must_stand:
            return locomotive.order_mps, None
        place = self._first_open(state, plan)
        return 0.0, Stand(self._committed.at_s, state.released if place is None else place, *self._stop_cause)

    def _may_speed_up(self, state: YardState, place: int, speed_mps: float) -> bool:
        """The driver has had time to follow his last order, and will not run into the cut just let go."""
        if state.t < self.locomotive.ordered_s + TUNING.order_held_s:
            return False
        if place > state.released:  # a train that gains speed keeps hold of the cut that should be leaving
            return False
        if not state.released:
            return True
        gone, front = state.near_cuts[state.released - 1 : state.released + 1]
        gap_m = gone.position_m - gone.body.length_m - front.position_m
        return gap_m > TUNING.clear_of_train_m or gone.speed_mps > min(
            speed_mps, front.speed_mps + TUNING.drawing_away_mps
        )

    def _first_open(self, state: YardState, plan: TrainPlan) -> int | None:
        """The place of the first cut whose release an order can still change."""
        for place in range(state.released, len(state.near_cuts)):
            cut = plan.cuts[place]
            if cut.hold or cut.way_m(state.near_cuts[place].position_m) > self._committed.travel_m:
                return place
        return None


def _speed_mps(plan: CutPlan, way_m: float, committed: Committed, pace: Pace) -> float:
    rates, speed_mps, release = pace.rates, committed.speed_mps, plan.release
    in_force_mps = min(committed.order_mps, rates.max_mps)
    if plan.hold is not None:
        near_enough = speed_mps == 0 and way_m < TUNING.near_enough_m
        return 0.0 if near_enough else _stopping(way_m, speed_mps, in_force_mps, pace)
    if release.at_s is None or not release.order_mps:
        return min(in_force_mps, rates.min_mps)
    if release.stand_s is not None and speed_mps > 0:
        return _stopping(way_m - legs.run_up_m(release.speed_mps, rates), speed_mps, in_force_mps, pace)

    left_s, way_m = release.at_s - committed.at_s, max(way_m, 0.3)
    step_mps, top_mps = (
        min(release.order_mps, rates.max_mps),
        legs.top_cruise_mps(speed_mps, release.speed_mps, way_m, rates),
    )
    quickest_s, cruise_mps = legs.quickest(speed_mps, release.speed_mps, way_m, pace.steps_mps, rates)

    def late_s(order_mps: float) -> float:
        return legs.leg_s(speed_mps, min(order_mps, top_mps), release.speed_mps, way_m, rates) - left_s

    if not in_force_mps and speed_mps == 0 and left_s > quickest_s + TUNING.late_release_s:
        return 0.0
    if way_m <= legs.change_m(speed_mps, release.speed_mps, rates) + TUNING.order_ahead_m:
        return step_mps
    if late_s(max(step_mps, in_force_mps)) > legs.CRUISE_GAIN_S / 2 and cruise_mps > max(
        step_mps, in_force_mps
    ):
        on_time = [
            mps
            for mps in pace.steps_mps.tolist()
            if mps <= cruise_mps and late_s(mps) > -TUNING.early_release_s
        ]
        return max([*on_time, step_mps])
    # The one change of the leg is made at the moment that brings the release on time.
    if step_mps < in_force_mps:
        return step_mps if late_s(step_mps) < TUNING.late_release_s else in_force_mps
    return step_mps if not in_force_mps or late_s(step_mps) > -TUNING.early_release_s else in_force_mps


def _stopping(way_m: float, speed_mps: float, in_force_mps: float, pace: Pace) -> float:
    if way_m <= legs.change_m(speed_mps, 0.0, pace.rates) + TUNING.order_ahead_m:
        return 0.0
    cruise_mps = legs.quickest(speed_mps, 0.0, way_m, pace.steps_mps, pace.rates)[1]
    return (
        cruise_mps
        if cruise_mps > in_force_mps and cruise_mps in pace.steps_mps
        else in_force_mps or pace.rates.min_mps
    )

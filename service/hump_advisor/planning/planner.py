"""The planner keeps every cut's plan fresh, with a bounded amount of work at each step.

The near cuts are looked at when the agenda says so. The rest of the train is planned in the time left over.
"""

import math
from collections.abc import Generator, Mapping, Sequence
from typing import TypeVar

from hump_advisor.findings import Finding
from hump_advisor.forecast.meeting import speed_band
from hump_advisor.forecast.stage_policy import stage_policy
from hump_advisor.planning import cadence
from hump_advisor.planning.agenda import Agenda, Job
from hump_advisor.planning.braking.planner import BrakingPlanner, start_of
from hump_advisor.planning.forecasting import Forecaster, coasts_as_forecast
from hump_advisor.planning.hazards import Hazards
from hump_advisor.planning.holds import hold_of
from hump_advisor.planning.models import Models
from hump_advisor.planning.plan import (
    Committed,
    CutPlan,
    Hold,
    ReleasePlan,
    Restrictions,
    Situation,
    TrainPlan,
)
from hump_advisor.planning.remedies import Remedies
from hump_advisor.planning.schedule.chain import REACH
from hump_advisor.planning.schedule.links import Links
from hump_advisor.planning.schedule.pace import Pace, last_pin_s, pace_of
from hump_advisor.planning.schedule.releases import Pushing, Scheduled, schedule
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import CutMakeup, Phase, Rolling, YardState
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings

Work = Generator[None, None, None]
Result = TypeVar("Result")


class Planner:
    _state: YardState
    _committed: Committed

    def __init__(self, layout: Layout, settings: AdvisorSettings, seed: int) -> None:
        self._layout, self._settings, self._policy = layout, settings, stage_policy(settings.planning)
        self._models, self._links = Models(layout, settings, self._policy), Links(layout, settings)
        self._braking = BrakingPlanner(layout, settings, self._policy, seed)
        self._forecaster, self._hazards = Forecaster(layout, settings, seed), Hazards(layout)
        parts = self._models, self._braking, self._forecaster
        self._remedies = Remedies(layout, settings, self._policy, seed, parts)
        self.marked_tracks = self._braking.marked_tracks
        self.revision = 0  # rises when the plan is worth publishing again
        self._restrictions, self._now_s, self._last_pin_s = Restrictions(), -math.inf, -math.inf
        self._pace = self._pace_now()
        self.forget()

    def forget(self) -> None:
        """Drop every plan, after a failure that may have left one half made."""
        self._plans: list[CutPlan] = []
        self._places: dict[int, int] = {}  # by key
        self._near: set[int] = set()  # the keys that the agenda serves
        self._followed: tuple[object, object] = (None, None)
        self._bites_seen: dict[int, Rolling] = {}
        self._agenda, self._foreseen = Agenda(), list[Finding]()
        self._caps_work: Work | None = None
        self._train_work: Work | None = None
        self._remedies_work: Work | None = None
        self._published: TrainPlan | None = None
        self._train_due_s = self._schedule_due_s = self._hazards_due_s = self._scheduled_s = -math.inf

    def set_crew(self, crew: Mapping[str, Sequence[str]]) -> None:
        self._braking.skateman_of_track = {track: man for man, tracks in crew.items() for track in tracks}
        self._links.set_crew(crew)
        self._remedies.crew = crew
        self.reconsider()

    def reconsider(self) -> None:
        """Something has changed that bears on every cut."""
        for place, plan in enumerate(self._plans):
            if plan.braking and plan.braking.slowest:
                self._put(
                    place, plan._replace(braking=plan.braking._replace(slowest=False, skates_barred=False))
                )
            self._hurry(plan)
        self._train_work, self._train_due_s = None, -math.inf

    def step(self, state: YardState, restrictions: Restrictions, committed: Committed) -> TrainPlan:
        now_s, elapsed_s = state.t, min(state.t - self._now_s, 1.0)
        self._take(state, restrictions, committed)
        for _ in range(min(max(round(elapsed_s / TUNING.seconds_per_job), 1), TUNING.most_jobs)):
            self._caps_work = _advanced(self._caps_work)
            if now_s >= self._schedule_due_s:
                self._schedule_near()
            elif job := self._agenda.take_most_overdue(now_s):
                (self._weigh, self._review_forecast, self._renew_aim)[job[1]](self._places[job[0]])
            elif self._train_work is None and now_s >= self._train_due_s:
                self._train_due_s, self._train_work = (
                    now_s + TUNING.train_every_s,
                    self._plan_train(whole=False),
                )
            elif self._remedies_work is not None:
                self._remedies_work = _advanced(self._remedies_work)
            else:
                self._train_work = _advanced(self._train_work)
        if now_s >= self._hazards_due_s:
            self._hazards_due_s = now_s + TUNING.hazards_every_s
            if (
                foreseen := self._hazards.foreseen(state, self._plans, restrictions.closed)
            ) != self._foreseen:
                self._foreseen, self._published = foreseen, None
        return self._plan()

    def plan_whole(self, state: YardState, restrictions: Restrictions, committed: Committed) -> TrainPlan:
        """Plan the whole train at once, however long that takes."""
        self._take(state, restrictions, committed)
        _finish(self._finish_caps())
        # Release speeds and holds come out of the first pass, and the second is made with them.
        for _ in range(2):
            for plan in self._plans:
                self._hurry(plan)
            _finish(self._plan_train(whole=True))
        _finish(self._try_remedies())
        return self._plan()

    def _plan(self) -> TrainPlan:
        if self._published is None:
            self._published = TrainPlan(tuple(self._plans), self._pace, self._scheduled_s, self._foreseen)
        return self._published

    def _put(self, place: int, plan: CutPlan) -> CutPlan:
        self._plans[place], self._published = plan, None
        return plan

    def _situation(self, place: int) -> Situation:
        return Situation(self._state, self._state.cut(place), self._plans[place], self._plans[:place])

    def _pace_now(self) -> Pace:
        planning = self._settings.planning
        top_mps = min(planning.max_humping_speed_mps or math.inf, self._restrictions.max_speed_mps)
        return pace_of(self._layout.yard, top_mps, planning.follower_reaction_s)

    # Following the tracker.

    def _take(self, state: YardState, restrictions: Restrictions, committed: Committed) -> None:
        self._state, self._committed, self._now_s = state, committed, state.t
        self._last_pin_s = last_pin_s(state, committed.speed_mps, self._last_pin_s)
        if restrictions != self._restrictions:
            self._restrictions, self._schedule_due_s, self._published = restrictions, -math.inf, None
            self._pace = self._pace_now()
        released = [cut[:2] for cut in state.near_cuts[: state.released]]
        new_wind = self._models.follow_wind(state.air)
        if new_wind or released != self._followed[0] or state.waiting.makeups is not self._followed[1]:
            self._followed = released, state.waiting.makeups
            self._regroup([*released, *((makeup, "waiting") for makeup in state.waiting.makeups)])
            self._caps_work = self._caps_work or self._finish_caps()
        for place, cut in enumerate(state.near_cuts):
            plan, key = self._plans[place], cut.makeup.key
            if plan.braking is None or plan.braking.options is None:
                urgent = not plan.waiting or plan.way_m(cut.position_m) < TUNING.urgent_way_m
                if urgent and self._agenda.is_booked(key, Job.WEIGH):
                    self._weigh(place)
                    self._forecast(place)
                    self._schedule_due_s = -math.inf
            elif cut.rolling.bites and self._bites_seen.get(key) is not cut.rolling:
                self._bites_seen[key] = cut.rolling
                if cadence.is_surprised(state, cut, plan.braking.ensemble):
                    self._hurry(plan)

    def _regroup(self, cuts: Sequence[tuple[CutMakeup, Phase]]) -> None:
        known = {plan.makeup.key: plan for plan in self._plans}
        self._places = {makeup.key: place for place, (makeup, _) in enumerate(cuts)}
        was_near, self._near = self._near, {cut.makeup.key for cut in self._state.near_cuts}
        if self._places.keys() - known.keys():
            self._train_work, self._train_due_s = None, -math.inf
        for key in (known.keys() - self._places.keys()) | (was_near - self._near):
            self._agenda.forget(key)
            self._bites_seen.pop(key, None)
        self._links.keep(self._places)
        self._plans, self._published, self.revision = [], None, self.revision + 1
        unplanned = ReleasePlan(min(self._layout.yard.humping.nominal_speed_mps, self._pace.rates.max_mps))
        for makeup, phase in cuts:
            plan = known.get(makeup.key) or CutPlan(makeup, phase, unplanned)
            changed = plan.makeup is not makeup or plan.phase != phase
            self._plans.append(plan := self._outdated(plan, makeup, phase) if changed else plan)
            if changed or (makeup.key in self._near and makeup.key not in was_near):
                self._hurry(plan)

    def _outdated(self, plan: CutPlan, makeup: CutMakeup, phase: Phase) -> CutPlan:
        """What is left of a plan once its cut is made otherwise, has left the train or has stalled."""
        model, braking = plan.model, plan.braking and plan.braking._replace(options=None)
        if makeup is not plan.makeup:
            model = self._models.quick(makeup, model) if model and makeup.key in self._near else None
            braking = braking and braking._replace(slowest=False, skates_barred=False, start_times_s=None)
        if phase == "stalled":
            return CutPlan(makeup, phase, plan.release, model or self._models.quick(makeup, None), braking)
        same_side = plan.waiting == (phase == "waiting")
        release, hold = (
            (plan.release, plan.hold and Hold(*plan.hold[:3]))
            if same_side
            else (plan.release._replace(stand_s=None), None)
        )
        return CutPlan(makeup, phase, release, model, braking, hold, plan.forecast)

    def _hurry(self, plan: CutPlan) -> None:
        """Have it looked at again before anything else."""
        self._agenda.forget(key := plan.makeup.key)
        if key in self._near and plan.phase != "stalled":
            self._agenda.book(key, Job.WEIGH, -math.inf)
            self._agenda.book(key, Job.FORECAST, -math.inf)

    def _book(self, place: int, job: Job, after_s: float | None) -> None:
        key = self._plans[place].makeup.key
        if after_s is None or key not in self._near:
            self._agenda.cancel(key, job)
        else:
            self._agenda.book(key, job, self._now_s + after_s)

    # The jobs on one cut.

    def _modelled(self, place: int) -> CutPlan:
        plan = self._plans[place]
        return (
            plan
            if plan.model
            else self._put(place, plan._replace(model=self._models.quick(plan.makeup, None)))
        )

    def _aimed(self, place: int) -> CutPlan:
        plan = self._modelled(place)
        if plan.braking and self._agenda.aim_is_fresh(plan.makeup.key, self._now_s):
            return plan
        lasts_s = TUNING.waiting_aim_lasts_s if plan.waiting else TUNING.aim_lasts_s
        self._agenda.note_aim(plan.makeup.key, self._now_s + lasts_s)
        return self._put(place, plan._replace(braking=self._braking.aim(self._situation(place))))

    def _renew_aim(self, place: int) -> None:
        self._book(place, Job.AIM, cadence.aim_after_s(self._state.cut(place), self._aimed(place)))

    def _weigh(self, place: int) -> None:
        if cadence.is_in_its_track(self._state.cut(place)):
            plan = self._modelled(place)
            self._put(place, plan._replace(braking=plan.braking and plan.braking._replace(options=None)))
            self._book(place, Job.WEIGH, None)
            return
        plan = self._aimed(place)
        weighed = self._put(place, plan._replace(braking=self._braking.weigh(self._situation(place))))
        # A forecast that is soon due is made at once, from the same aim.
        soon = self._agenda.is_due(plan.makeup.key, Job.FORECAST, self._now_s + TUNING.forecast_early_s)
        if soon or weighed.skateman != plan.skateman:
            self._agenda.bring_forward(plan.makeup.key, Job.FORECAST, self._now_s)
        self._book(place, Job.WEIGH, cadence.weigh_after_s(weighed, is_next=place == self._state.released))

    def _review_forecast(self, place: int) -> None:
        situation = self._situation(place)
        if cadence.is_coasting(situation.cut, situation.plan) and coasts_as_forecast(
            situation, self._braking.ahead(situation)
        ):
            self._book(place, Job.FORECAST, TUNING.coasting_every_s)
        else:
            self._forecast(place)

    def _forecast(self, place: int) -> None:
        before = self._aimed(place)
        assert before.braking is not None
        from_m, zones = start_of(self._situation(place)).position_m, before.braking.ensemble.zones
        if any(zone.position not in before.braking.exit_mps and from_m < zone.to_m for zone in zones[:-1]):
            self._put(place, before._replace(braking=self._braking.weigh(self._situation(place))))
        situation, caps_final = self._situation(place), self._models.is_final(before.model)
        plan, links = situation.plan, self._links.of(self._plans, place)
        assert plan.braking is not None
        forecast = self._forecaster.forecast(situation, links, caps_final=caps_final)
        too_fast = plan.waiting and caps_final and self._forecaster.is_too_fast(plan, forecast.risks)
        if too_fast and not plan.braking.slowest:
            # Before it is held, it is tried from the lowest speed.
            slowed = plan.release._replace(speed_mps=self._pace.rates.min_mps)
            self._put(place, plan._replace(braking=plan.braking._replace(slowest=True), release=slowed))
            self._weigh(place)
            self._forecast(place)
        else:
            if too_fast and (braking := self._braking.with_other_last_brake(situation)):
                other = self._forecaster.forecast(situation.with_braking(braking), links, caps_final=True)
                if other.risks.too_fast < forecast.risks.too_fast:
                    plan, forecast = plan._replace(braking=braking), other
            self._put(place, plan._replace(forecast=forecast))
            if not plan.waiting:
                self.marked_tracks.note(self._plans[place])
        plan, is_next = self._plans[place], place == self._state.released
        if plan.makeup.key in self._near and _verdict(plan) != _verdict(before):
            self._schedule_due_s = -math.inf
        self._book(
            place, Job.FORECAST, cadence.forecast_after_s(situation.cut, plan, self._policy, is_next=is_next)
        )
        self._book(place, Job.AIM, cadence.aim_after_s(situation.cut, plan))

    def _set_hold(self, place: int) -> None:
        plan = self._plans[place]
        hold = hold_of(self._situation(place), self._restrictions, self.marked_tracks, self._layout)
        if hold is not plan.hold:
            self._put(place, plan._replace(hold=hold))
            self.revision += 1

    # The jobs on the train.

    def _schedule_near(self) -> None:
        self._schedule_due_s, self._scheduled_s = self._now_s + TUNING.schedule_every_s, self._now_s
        state, near = self._state, len(self._state.near_cuts)
        self.marked_tracks.forget_pulled_or_covered(state)
        for place in range(state.released, len(self._plans)):
            self._set_hold(place)
        if self._remedies_work is None and any(map(self._wants_remedies, self._plans)):
            self._remedies_work = self._try_remedies()
        self._adopt(_finish(schedule(self._plans[:near], self._links, self._pushing())), 0)
        for place in range(near, len(self._plans)):
            last_s, plan = self._plans[place - 1].release.at_s, self._plans[place]
            if (
                last_s is None
                or plan.release.at_s is None
                or abs(last_s + plan.release.leg_s - plan.release.at_s) < 0.1
            ):
                break
            self._put(
                place,
                plan._replace(release=plan.release.moved(last_s + plan.release.leg_s - plan.release.at_s)),
            )
        self._published, self.revision = None, self.revision + bool(self._plans)

    def _pushing(self) -> Pushing:
        return Pushing(
            self._state, self._committed, self._pace, self._settings.planning.locomotive_s, self._last_pin_s
        )

    def _adopt(self, solved: Sequence[Scheduled], first_place: int) -> None:
        for was, option, release in solved:
            if (place := self._places.get(key := was.makeup.key, -1)) < first_place:
                continue
            plan = self._plans[place]
            braking, options = plan.braking, plan.options
            if (
                braking
                and options
                and options is was.options
                and plan.hold is None
                and option != braking.option
            ):
                plan = self._put(place, plan._replace(braking=braking.choosing(options, option)))
                self._agenda.bring_forward(key, Job.FORECAST, self._now_s)
            if plan.waiting:
                self._put(place, plan._replace(release=release))
                if options and abs(release.speed_mps - options.start.speed_mps) > TUNING.reroll_beyond_mps:
                    self._agenda.bring_forward(key, Job.WEIGH, self._now_s)

    def _wants_remedies(self, plan: CutPlan) -> bool:
        hold, since_s = plan.hold, self._now_s - TUNING.remedies_every_s
        return hold is not None and hold.code == "cannot_brake" and hold.remedies_s < since_s

    def _try_remedies(self) -> Work:
        for key in [plan.makeup.key for plan in self._plans if self._wants_remedies(plan)]:
            if (place := self._places.get(key)) is None or (hold := self._plans[place].hold) is None:
                continue
            barred = {
                *self._restrictions.closed,
                *self._restrictions.blocked,
                *self.marked_tracks.no_strike_tails_m,
            }
            situation = self._situation(place)
            offers = yield from self._remedies.offers(situation, self._pace.rates.min_mps, barred)
            place = self._places.get(key)
            if (
                place is not None
                and (plan := self._plans[place]).hold is hold
                and plan.makeup is situation.plan.makeup
            ):
                self._put(place, plan._replace(hold=hold._replace(remedies=offers, remedies_s=self._now_s)))
                self.revision += offers != hold.remedies

    def _finish_caps(self) -> Work:
        """Give each cut its final caps, the front one first."""
        while (place := next(filter(self._wants_caps, range(len(self._plans))), None)) is not None:
            quick = self._modelled(place).model
            assert quick is not None
            model = yield from self._models.final(quick)
            place = self._places.get(quick.makeup.key)
            if place is not None and self._plans[place].model is quick:
                plan = self._put(place, self._plans[place]._replace(model=model))
                if model.brakes is quick.brakes:
                    self._agenda.bring_forward(quick.makeup.key, Job.FORECAST, -math.inf)
                else:
                    self._hurry(plan)
            yield

    def _wants_caps(self, place: int) -> bool:
        model = self._plans[place].model
        return model is None or (
            not self._models.is_final(model) and cadence.has_brakes_ahead(self._state.cut(place))
        )

    def _plan_train(self, *, whole: bool) -> Work:
        """Plan the cuts that are beyond the near ones when their turn comes; or, if `whole`, all."""

        def first_place() -> int:
            return 0 if whole else len(self._state.near_cuts)

        keys = [plan.makeup.key for plan in self._plans[first_place() :]]
        for key in keys:
            while key in self._places and self._wants_caps(self._places[key]):
                yield
            if (place := self._places.get(key, -1)) >= first_place():
                self._weigh(place)
                self._set_hold(place)
                yield
        if keys:
            self._adopt(
                (yield from schedule(self._plans.copy(), self._links, self._pushing())), first_place()
            )
        for key in keys:
            if (place := self._places.get(key, -1)) >= first_place():
                self._forecast(place)
                self._set_hold(place)
                # Runs are large, and no later cut needs this one's any more.
                old = self._plans[max(place - REACH, 0)]
                if place - REACH >= len(self._state.near_cuts) and old.forecast and old.motion:
                    lean = old.forecast._replace(motion=None, band=speed_band(old.motion))
                    self._put(place - REACH, old._replace(forecast=lean))
                yield
        self.revision += bool(keys)


def _verdict(plan: CutPlan) -> tuple[object, bool]:
    return plan.forecast and plan.forecast.unsafe, bool(plan.braking and plan.braking.slowest)


def _advanced(work: Work | None) -> Work | None:
    """None once it is done."""
    return work if work is not None and next(work, True) is None else None


def _finish(work: Generator[None, None, Result]) -> Result:
    while True:
        try:
            next(work)
        except StopIteration as done:
            result: Result = done.value
            return result

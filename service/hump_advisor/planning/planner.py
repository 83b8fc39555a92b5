"""The planner: it keeps every cut's plan fresh, a bounded amount of work at each step.

The rolling cuts and the next few to come are looked at often. The rest of the train is planned in the time
that is left over.
"""

import math
from collections.abc import Generator, Mapping
from typing import NamedTuple

from hump_advisor.advice import PauseReason, Why
from hump_advisor.planning.chain import REACH
from hump_advisor.planning.cut_plan import CutPlan, Hold
from hump_advisor.planning.describe import speed_band
from hump_advisor.planning.holds import hold_why
from hump_advisor.planning.legs import Rates
from hump_advisor.planning.links import link_up, tracks_crossed
from hump_advisor.planning.locomotive import Locomotive
from hump_advisor.planning.obstacles import other_track
from hump_advisor.planning.orders import next_to_plan, speed_order_mps
from hump_advisor.planning.schedule import Pushing, schedule
from hump_advisor.planning.surveyor import Surveyor
from hump_advisor.tracking.tracker import Tracker
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings

WINDOW_CUTS = 6  # waiting cuts that are planned together with the rolling ones
_SCHEDULE_EVERY_S = 1.0
_ORDER_EVERY_S = 0.15
_TRAIN_EVERY_S = 120.0
_SECONDS_PER_JOB = 0.05
_MOST_JOBS = 4
_URGENT_WAY_M = 40.0  # a cut this near its release cannot wait its turn for a first plan
_NEAR_LAST_BRAKE_M = 15.0
_AIM_EVERY_S = 0.95
_IN_TROUBLE_RISK = 0.3
_SETTLED_M = 30.0  # past the last brake: little more is learned from there on

Work = Generator[None, None, None]


class Restrictions(NamedTuple):
    """What operators and alerts have imposed."""

    closed: frozenset[str] = frozenset()
    blocked: frozenset[str] = frozenset()
    max_speed_mps: float = math.inf
    stop: bool = False
    hiccup: bool = False  # the stop is only for a silent link
    disobeys: bool = False  # the locomotive is faster than its orders


class Planner:
    def __init__(self, layout: Layout, settings: AdvisorSettings, tracker: Tracker, seed: int) -> None:
        self._layout, self._settings, self._tracker = layout, settings, tracker
        self.surveyor = Surveyor(layout, settings, tracker, seed)
        self.locomotive = Locomotive(layout.yard.humping, settings.planning.follower_reaction_s)
        self.plans: list[CutPlan] = []  # in humping order
        self.released = 0  # so many of them have left the train
        self.revision = 0
        self.stop_cause: tuple[PauseReason, Why | None] = ("alarm", None)  # of the last stop ordered
        self._restrictions, self._moved_until_hiccup = Restrictions(), False
        self._now_s = -math.inf
        self._train_id: str | None = None
        self._structure = 0  # rises when the links between cuts may have changed
        self._crossed: dict[str | None, frozenset[str]] = {}  # by skateman
        self._caps: Work | None = None
        self._train: Work | None = None
        self._train_due_s = self._schedule_due_s = self._order_due_s = -math.inf

    @property
    def window(self) -> list[CutPlan]:
        return self.plans[: self.released + WINDOW_CUTS]

    @property
    def rates(self) -> Rates:
        humping, setting_mps = self._layout.yard.humping, self._settings.planning.max_humping_speed_mps
        top_mps = min(humping.max_speed_mps, setting_mps or math.inf, self._restrictions.max_speed_mps)
        lowest_mps = min(humping.min_speed_mps, top_mps)
        pause_s = humping.min_pause_s + 0.5
        return Rates(lowest_mps, top_mps, humping.acceleration_mps2, humping.deceleration_mps2, pause_s)

    def set_crew(self, crew: Mapping[str, list[str]]) -> None:
        self.surveyor.skateman_of_track = {track: man for man, tracks in crew.items() for track in tracks}
        self._crossed = {man: tracks_crossed(self._layout, tracks) for man, tracks in crew.items()}
        self.reconsider()

    def reconsider(self) -> None:
        """Something has changed that bears on every cut."""
        for plan in self.plans:
            plan.slowest = False
            plan.hurry()
        self._train, self._train_due_s = None, -math.inf

    def forget(self) -> None:
        """Drop every plan, after a failure that may have left one half made."""
        self.plans, self.released, self._caps, self._train = [], 0, None, None

    def step(self, now_s: float, restrictions: Restrictions) -> float:
        """Do this step's share of the work, and return the speed to push at."""
        jobs = min(max(round(min(now_s - self._now_s, 1.0) / _SECONDS_PER_JOB), 1), _MOST_JOBS)
        self._now_s = now_s
        self._follow_tracker()
        self.locomotive.observe(now_s, self._tracker.pusher_speed_mps)
        if restrictions != self._restrictions:
            self.locomotive.disobeys = restrictions.disobeys
            if self._restrictions.hiccup and not restrictions.stop and self._moved_until_hiccup:
                self.locomotive.withdraw_stop()
            self._moved_until_hiccup = self.locomotive.order_mps > 0 and restrictions.hiccup
            self._restrictions, self._schedule_due_s = restrictions, -math.inf
        for _ in range(jobs):
            self._work_on_caps()
            if now_s >= self._schedule_due_s:
                self._schedule_window()
            elif not self._refresh_most_overdue():
                self._work_on_train()
        return self._order()

    def plan_train(self, now_s: float, restrictions: Restrictions) -> None:
        """Plan the whole train at once, however long that takes."""
        self._now_s, self._restrictions = now_s, restrictions
        self._follow_tracker()
        for plan in self.plans:
            _finish(self.surveyor.finish_caps(plan))
        # Release speeds and holds come out of the first pass, and the second is made with them.
        for _ in range(2):
            for plan in self.plans:
                plan.hurry()
            _finish(self._plan_from(0))

    def _follow_tracker(self) -> None:
        tracker = self._tracker
        cuts = [cut for cut in tracker.cuts if cut.phase in ("waiting", "rolling", "stalled")]
        if tracker.train_id != self._train_id:
            self._train_id = tracker.train_id
            self.locomotive.begin_train()
        if len(cuts) != len(self.plans) or any(p.cut is not c for p, c in zip(self.plans, cuts, strict=True)):
            known = {id(plan.cut): plan for plan in self.plans}
            if any(id(cut) not in known for cut in cuts):
                self._train, self._train_due_s = None, -math.inf
            speed_mps = self._layout.yard.humping.nominal_speed_mps
            self.plans = [known.get(id(cut)) or CutPlan(cut, speed_mps) for cut in cuts]
            self._restructure()
        self.released = next((k for k, cut in enumerate(cuts) if cut.phase == "waiting"), len(cuts))
        new_wind = self.surveyor.caps_weather_changed()
        for place, plan in enumerate(self.plans):
            near = place < self.released + WINDOW_CUTS
            if plan.model is not None and plan.revision != plan.cut.revision:
                plan.options = plan.survey = None
                if near:
                    self.surveyor.remodel(plan)
                else:
                    plan.model = None
                    plan.hurry()
                self._restructure()
            elif plan.model is not None and new_wind and plan.has_brakes_ahead:
                # The caps allow for gusts, so they can stand for the few steps that new ones take.
                plan.model = plan.model._replace(caps_final=False)
            if place and (before := self.plans[place - 1]).waiting:
                gone_m = before.release_m - before.cut.body.length_m
                plan.last_release_m = gone_m if before.hold is None else -math.inf
            if not near:
                continue
            if plan.waiting != (plan.cut.phase == "waiting"):
                plan.waiting, plan.hold, plan.unsafe = not plan.waiting, None, None
                plan.options = plan.stand_s = None
                plan.hurry()
                self._restructure()
            if plan.cut.phase == "stalled":
                plan.options = plan.forecast = plan.skates = None
                plan.model = plan.model or self.surveyor.remodel(plan)
            elif plan.options is None and plan.options_due_s < math.inf and _is_urgent(plan):
                self._weigh(place)
                self._forecast(place)
                self._schedule_due_s = -math.inf

    def _restructure(self) -> None:
        self._structure += 1
        self.revision += 1

    def _work_on_caps(self) -> None:
        if self._caps is None:
            plan = next((p for p in self.plans if p.model is None or not p.model.caps_final), None)
            self._caps = None if plan is None else self.surveyor.finish_caps(plan)
        if self._caps is not None:
            work, self._caps = self._caps, None
            self._caps = work if next(work, True) is None else None

    def _work_on_train(self) -> None:
        if self._train is None and self._now_s >= self._train_due_s:
            self._train_due_s = self._now_s + _TRAIN_EVERY_S
            self._train = self._plan_from(self.released + WINDOW_CUTS)
        if self._train is not None:
            work, self._train = self._train, None
            self._train = work if next(work, True) is None else None

    def _plan_from(self, first: int) -> Work:
        """Plan the cuts from a place on, as far as they are still beyond the window when their turn comes."""

        def places(of: list[CutPlan]) -> Generator[int, None, None]:
            for plan in of:
                place = self.plans.index(plan) if plan in self.plans else -1
                if place >= (first and self.released + WINDOW_CUTS):
                    yield place

        far = self.plans[first:]
        if not far:
            return
        for place in places(far):
            plan = self.plans[place]
            while plan.model is None or not plan.model.caps_final:
                yield
                if plan not in self.plans:
                    return
            place = self.plans.index(plan)
            self._weigh(place)
            self._set_hold(plan)
            yield
        chained = self._chained(self.plans)
        for plan in chained:
            self._link(self.plans.index(plan))
        kept = next((k for k, plan in enumerate(chained) if plan is far[0]), len(chained))
        yield from schedule(chained, self._pushing(), kept)
        for place in places(far):
            self._forecast(place)
            self._set_hold(self.plans[place])
            # Runs are large, and no later cut needs this one's any more.
            old = self.plans[max(place - REACH, 0)]
            if place - REACH >= self.released + WINDOW_CUTS and old.forecast is not None:
                old.band, old.forecast = speed_band(old.forecast), None
            yield
        self.revision += 1

    def _refresh_most_overdue(self) -> bool:
        due_s, job = self._now_s, None
        for place, plan in enumerate(self.window):
            if plan.cut.phase == "stalled":
                continue
            if plan.options_due_s < due_s:
                due_s, job = plan.options_due_s, (self._weigh, place)
            if plan.forecast_due_s < due_s:
                due_s, job = plan.forecast_due_s, (self._forecast, place)
            if plan.aim_due_s < due_s:
                due_s, job = plan.aim_due_s, (self._aim, place)
        if job is not None:
            job[0](job[1])
        return job is not None

    def _weigh(self, place: int) -> None:
        plan = self.plans[place]
        cut, track = plan.cut, plan.cut.route.track
        if cut.position_m - cut.body.length_m > max(track.fill_from_m, track.skate_thrower_m or 0.0):
            plan.options, plan.options_due_s = None, math.inf
            return
        before = (plan.skateman, plan.waits_for_route)
        self.surveyor.weigh_options(plan, self.plans[:place], self._now_s)
        if (plan.skateman, plan.waits_for_route) != before:
            self._restructure()
        has_choice = plan.options is not None and len(plan.options.cost_s) > 1
        every_s = (3.0 if place == self.released else 8.0) if plan.waiting else 2.0 if has_choice else 4.0
        plan.options_due_s = self._now_s + every_s

    def _forecast(self, place: int) -> None:
        plan = self.plans[place]
        self._link(place)
        before = (plan.skateman, plan.waits_for_route)
        verdict = (plan.unsafe, plan.slowest)
        self.surveyor.forecast(plan, self.plans[:place], self._now_s)
        if (plan.skateman, plan.waits_for_route) != before:
            self._restructure()
        if (plan.unsafe, plan.slowest) != verdict and place < self.released + WINDOW_CUTS:
            self._schedule_due_s = -math.inf
        assert plan.survey is not None
        last = plan.survey.outlook.zones[-1:]
        every_s = 1.0 if self._settings.planning.follower_reaction_s > 0 else 2.0
        if plan.waiting:
            every_s = 3.0 if place == self.released else 8.0
        elif last and plan.cut.position_m < last[0].to_m and plan.risks.crash > _IN_TROUBLE_RISK:
            every_s = 0.5
        elif last and plan.cut.position_m > last[0].to_m:
            every_s = 8.0 if plan.cut.position_m > last[0].to_m + _SETTLED_M else 3.0
        plan.forecast_due_s = self._now_s + every_s
        self._book_aim(plan)
        if not plan.waiting and (order := plan.skates) is not None:
            self._tracker.expect_skates(plan.cut, order["count"], order["exit_speed_mps"])

    def _aim(self, place: int) -> None:
        self.surveyor.survey(self.plans[place], self.plans[:place], self._now_s)
        self._book_aim(self.plans[place])

    def _book_aim(self, plan: CutPlan) -> None:
        """The last radar tells much of the resistance, so the aim is renewed between forecasts."""
        last = plan.survey.outlook.zones[-1:] if plan.survey is not None and not plan.waiting else []
        near = last and last[0].from_m - _NEAR_LAST_BRAKE_M < plan.cut.position_m < last[0].to_m
        plan.aim_due_s = self._now_s + _AIM_EVERY_S if near else math.inf

    def _link(self, place: int) -> None:
        plan = self.plans[place]
        if plan.links_structure != self._structure:
            plan.links_structure = self._structure
            earlier = self.plans[max(place - REACH, 0) : place]
            crossed = self._crossed.get(plan.skateman, frozenset())
            link_up(plan, earlier, crossed, self._layout.yard.limits.min_interval_s, self._settings)

    def _set_hold(self, plan: CutPlan) -> None:
        track, restrictions = plan.cut.route.track.id, self._restrictions
        hold: Hold | None = plan.unsafe
        if not plan.waiting:
            return
        if plan.cut.listed.must_not_roll:
            hold = "no_hump_cut"
        elif track in restrictions.closed:
            hold = "track_closed"
        elif track in restrictions.blocked:
            hold = "route_blocked"
        if hold != plan.hold:
            plan.hold, plan.other_track = hold, None
            if hold is not None:
                plan.why = hold_why(plan, hold)
            if hold in ("track_closed", "track_full"):
                barred = restrictions.closed | restrictions.blocked
                plan.other_track = other_track(self._layout, self._tracker, plan, barred)
            self._restructure()

    @staticmethod
    def _chained(plans: list[CutPlan]) -> list[CutPlan]:
        """The cuts that can be scheduled: up to the first waiting one that has no options yet."""
        chained = []
        for plan in plans:
            if plan.options is not None or plan.hold is not None:
                chained.append(plan)
            elif plan.waiting:
                break
        return chained

    def _pushing(self) -> Pushing:
        speed_mps, locomotive_s = (
            max(self._tracker.pusher_speed_mps, 0.0),
            self._settings.planning.locomotive_s,
        )
        return Pushing(self._now_s, speed_mps, self.locomotive.committed(), self.rates, locomotive_s)

    def _schedule_window(self) -> None:
        self._schedule_due_s, self._order_due_s = self._now_s + _SCHEDULE_EVERY_S, -math.inf
        self.surveyor.forget_pulled_tracks(self.plans)
        for plan in self.plans:
            self._set_hold(plan)
        window = self.window
        for place in range(len(window)):
            self._link(place)
        chained = self._chained(window)
        if any(plan.waiting or len(plan.exit_mps) for plan in chained):
            _finish(schedule(chained, self._pushing()))
            for before, plan in zip(self.plans[len(window) - 1 :], self.plans[len(window) :], strict=False):
                if before.release_s is not None and plan.release_s is not None:
                    plan.release_s = before.release_s + plan.leg_s
        self.revision += bool(self.plans)

    def _order(self) -> float:
        locomotive, waiting = self.locomotive, self.window[self.released :]
        if self._restrictions.stop or not waiting:
            return locomotive.order(0.0)
        if self._now_s < self._order_due_s:
            return locomotive.order_mps
        self._order_due_s = self._now_s + _ORDER_EVERY_S
        committed, rates = locomotive.committed(), self.rates
        if locomotive.must_stand:
            return 0.0
        plan = next_to_plan(waiting, committed)
        if plan is None:
            return locomotive.order(min(locomotive.order_mps, rates.max_mps))
        speed_mps = speed_order_mps(plan, committed, rates, locomotive.order_mps)
        if speed_mps == 0:
            self.stop_cause = (plan.stop_reason, plan.why)
        return locomotive.order(speed_mps)


def _is_urgent(plan: CutPlan) -> bool:
    return not plan.waiting or plan.way_m < _URGENT_WAY_M


def _finish(work: Work) -> None:
    for _ in work:
        pass

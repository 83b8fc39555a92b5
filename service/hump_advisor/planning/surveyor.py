"""The work on a single cut: its model, its aim, its braking options and its forecast."""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hump_advisor.forecast import draws
from hump_advisor.forecast.brakes import Brakes
from hump_advisor.forecast.course import Course
from hump_advisor.forecast.intervals import separations
from hump_advisor.forecast.meeting import Ahead, Forecast
from hump_advisor.forecast.outlook import Outlook, Start
from hump_advisor.forecast.stability import CutCaps, caps_weather, compute_caps, quick_caps
from hump_advisor.forecast.stability_trial import static_stages
from hump_advisor.physics import rolling
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.planning import options
from hump_advisor.planning.aim import Aim, best_aim
from hump_advisor.planning.cut_plan import CutPlan, Model, Risks, Survey
from hump_advisor.planning.describe import describe, keep_within_caps
from hump_advisor.planning.obstacles import ahead_of, has_room
from hump_advisor.planning.regimes import route_regime
from hump_advisor.tracking.tracker import Tracker
from hump_config.layout import Layout, Route
from hump_config.settings.advisor import AdvisorSettings
from hump_config.wagons import WagonType

_SURVEY_LASTS_S = {False: 0.6, True: 2.0}  # by whether the cut is waiting
_SKATES_ABOVE_RISK = {True: 0.03, False: 0.005}  # of overrunning the last retarder, by whether it is sound
_START_SPEEDS_MPS = np.array([0.1, 0.5, 0.9, 1.3, 1.7, 2.2, 2.8, 3.6, 5.0])
_START_TELLS_FOR_M = 60.0  # further on, the retarders even out the release speed
_UNBRAKED_MPS = 30.0
_SHORT_OF_OBSTACLE_M = 2.0
_CAPS_AWAITED_M = 40.0  # this far from its release, a cut is not judged on quick caps
_SAME_MASS = 0.08  # a weighing within this share confirms a mass

_CapsInputs = tuple[
    CutBody, Floats, Route, Weather, float, AdvisorSettings, Sequence[str], Mapping[str, WagonType]
]


class Surveyor:
    def __init__(self, layout: Layout, settings: AdvisorSettings, tracker: Tracker, seed: int) -> None:
        self._layout, self._settings, self._tracker = layout, settings, tracker
        self._draws = draws.shared_draws(settings.planning.members, seed)
        self._option_draws = draws.shared_draws(options.MEMBERS, seed)
        self._caps_weather = caps_weather(tracker.weather, tracker.gust_sd_mps)
        self.skateman_of_track: Mapping[str, str] = {}
        self.careful_tracks: dict[str, float] = {}  # where the head of the careful cut came to rest

    def caps_weather_changed(self) -> bool:
        before = self._caps_weather
        self._caps_weather = caps_weather(self._tracker.weather, self._tracker.gust_sd_mps, before)
        return self._caps_weather != before

    def remodel(self, plan: CutPlan) -> Model:
        """With cautious caps, until `finish_caps` has run."""
        cut = plan.cut
        caps = self._caps_still_good(plan) or quick_caps(*self._caps_inputs(plan))
        plan.revision, plan.start_times_s, plan.slowest = cut.revision, None, False
        plan.release_m = self._tracker.release_m(cut)
        return self._fit(plan, Course(cut.body, cut.route, cut.tables), caps, final=False)

    def finish_caps(self, plan: CutPlan) -> Generator[None, None, None]:
        model = plan.model or self.remodel(plan)
        caps = yield from compute_caps(*self._caps_inputs(plan))
        if plan.model is not model:
            return
        if np.array_equal(caps.stage, model.caps.stage):
            plan.model = model._replace(caps=caps, caps_final=True)
            plan.forecast_due_s = -math.inf
        else:
            self._fit(plan, model.course, caps, final=True)

    def _caps_inputs(self, plan: CutPlan) -> _CapsInputs:
        cut, layout = plan.cut, self._layout
        place = (cut.route, self._caps_weather, layout.yard.azimuth_deg)
        return (cut.body, cut.light_mass_t, *place, self._settings, plan.labels, layout.catalogue)

    def _caps_still_good(self, plan: CutPlan) -> CutCaps | None:
        """The old caps, if weighing has only confirmed the wagons: quick ones are far stricter."""
        cut, old = plan.cut, plan.model
        if old is None or old.course.route is not cut.route or old.course.body.shapes != cut.body.shapes:
            return None
        lighter = cut.light_mass_t < (1 - _SAME_MASS) * old.light_mass_t
        heavier = cut.body.wagon_mass_t > (1 + _SAME_MASS) * old.course.body.wagon_mass_t
        if (lighter | heavier).any():
            return None
        ceiling = static_stages(cut.body, cut.light_mass_t, cut.route, self._settings.stability)
        return replace(old.caps, stage=np.minimum(old.caps.stage, ceiling))

    def _fit(self, plan: CutPlan, course: Course, caps: CutCaps, *, final: bool) -> Model:
        by_person = self._settings.planning.follower_reaction_s > 0
        brakes = Brakes(course, caps.stage, self._settings.skates, one_stage=by_person)
        plan.model = Model(course, caps, brakes, final, plan.cut.light_mass_t.copy())
        keep_within_caps(plan)
        plan.hurry()
        return plan.model

    def survey(self, plan: CutPlan, earlier: Sequence[CutPlan], now_s: float) -> Survey:
        if plan.survey is not None and now_s - plan.survey.at_s < _SURVEY_LASTS_S[plan.waiting]:
            return plan.survey
        cut, planning, yard = plan.cut, self._settings.planning, self._layout.yard
        model = plan.model or self.remodel(plan)
        track = cut.route.track
        if plan.waiting or not plan.described:
            plan.release_m = self._tracker.release_m(cut)
            was = "clear_route" if plan.waits_for_route else plan.regime
            plan.regime, plan.regime_reason = route_regime(
                cut.route, self._tracker, yard.humping, planning.worn_below, was
            )
            plan.waits_for_route = plan.regime == "clear_route"
        on_duty = self.skateman_of_track.get(track.id) if track.skate_thrower_m is not None else None
        has_park = any(
            r.position == 3 and self._tracker.retarders[r.id].available for r in cut.route.retarders
        )
        plan.skateman = on_duty if plan.skateman or not has_park else None

        ahead = ahead_of(plan, earlier, self._tracker, self._draws.of_cut(cut.key)[draws.OBSTACLE])
        outlook = Outlook(
            cut,
            model.course,
            model.brakes,
            self._tracker,
            self._settings,
            yard.azimuth_deg,
            use_skates=plan.skateman is not None,
            obstacle_m=max(ahead.near_m, ahead.median_m - 10.0) - _SHORT_OF_OBSTACLE_M,
        )
        plan.survey = Survey(outlook, ahead, self._aim(plan, earlier, outlook, ahead), now_s)
        return plan.survey

    def _aim(self, plan: CutPlan, earlier: Sequence[CutPlan], outlook: Outlook, ahead: Ahead) -> Aim:
        cut, planning = plan.cut, self._settings.planning
        limit_mps = self._layout.yard.limits.max_coupling_speed_mps
        careful = any(other.cut.route is cut.route and other.cut.listed.careful for other in (*earlier, plan))
        if careful or cut.route.track.id in self.careful_tracks:
            limit_mps = min(limit_mps, planning.careful_coupling_speed_mps)
        if not outlook.zones:
            return Aim(planning.min_exit_speed_mps, 0.0, limit_mps)
        zone = outlook.zones[-1]
        if plan.survey is not None and (cut.position_m >= zone.to_m or zone.position in plan.fixed):
            return plan.survey.aim
        leaves_s = None
        if ahead.leader is not None and (forecast := plan.forecast) is not None:
            leaves_s = forecast.origin_s + min(float(np.median(forecast.run.time_at(zone.to_m))), 1e3)
        before = plan.survey.aim.exit_mps if plan.survey is not None and leaves_s is not None else None
        return best_aim(outlook, ahead, leaves_s, limit_mps, planning, before)

    def weigh_options(self, plan: CutPlan, earlier: Sequence[CutPlan], now_s: float) -> None:
        outlook, ahead, aim, _ = self.survey(plan, earlier, now_s)
        start = _start(plan, now_s)
        weighed = options.braking_options(
            outlook,
            start,
            aim,
            ahead,
            self._exits_in_force(plan, outlook),
            frozenset(plan.fixed),
            self._option_draws.of_cut(plan.cut.key),
            self._layout.yard.limits.max_skate_entry_speed_mps,
            self._settings.planning,
            scarce=plan.slowest or plan.regime != "normal",
        )
        best = int(weighed.cost_s.argmin())
        track = plan.cut.route.track
        on_duty = self.skateman_of_track.get(track.id) if track.skate_thrower_m is not None else None
        skates_above_risk = _SKATES_ABOVE_RISK[plan.regime == "normal"]
        if on_duty and plan.skateman is None and weighed.overrun_risk[best] > skates_above_risk:
            plan.skateman, plan.exit_mps = on_duty, {}
            plan.hurry()
            self.weigh_options(plan, earlier, now_s)
            return
        plan.options, plan.options_at_s = weighed, now_s
        plan.choose(0 if plan.exit_mps and plan.hold is None else best)
        if plan.waiting and plan.start_times_s is None:
            unbraked = {zone.position: _UNBRAKED_MPS for zone in outlook.zones}
            members = outlook.members(start, np.zeros((draws.ROWS, len(_START_SPEEDS_MPS))), unbraked, 0.0)
            members[rolling.START_V2] = _START_SPEEDS_MPS**2
            run = outlook.roll(members, start.position_m, start.position_m + _START_TELLS_FOR_M)
            plan.start_times_s = _START_SPEEDS_MPS, np.minimum(run.time_s[-1], 300.0).astype(np.float64)

    @staticmethod
    def _exits_in_force(plan: CutPlan, outlook: Outlook) -> dict[int, float]:
        """The chosen exit speeds, the last moved so that the cut reaches its last brake as planned."""
        exit_mps = dict(plan.exit_mps)
        if plan.options is not None and len(outlook.zones) > 1:
            position = outlook.zones[-2].position
            if position in exit_mps and position not in plan.fixed:
                learned = outlook.resistance_n_per_kn - plan.options.resistance_n_per_kn
                exit_mps[position] = math.sqrt(
                    max(exit_mps[position] ** 2 + outlook.carry_v2(outlook.zones[-2]) * learned, 1.0)
                )
        return exit_mps

    def forecast(self, plan: CutPlan, earlier: Sequence[CutPlan], now_s: float) -> None:
        outlook, ahead, aim, _ = survey = self.survey(plan, earlier, now_s)
        cut, start, planning = plan.cut, _start(plan, now_s), self._settings.planning
        if any(z.position not in plan.exit_mps and start.position_m < z.to_m for z in outlook.zones[:-1]):
            self.weigh_options(plan, earlier, now_s)
            outlook, ahead, aim, _ = survey = self.survey(plan, earlier, now_s)
        targets = {**plan.exit_mps, **{zone.position: aim.exit_mps for zone in outlook.zones[-1:]}}
        members = outlook.members(start, self._draws.of_cut(cut.key), targets, aim.v2_per_n_per_kn)
        end = Ahead(np.full(planning.members, cut.route.end_m)) if ahead.open_track else ahead
        run = outlook.roll(members, start.position_m, end.far_m)
        origin_s = now_s if not plan.waiting else plan.release_s
        meeting = end.meet(run, origin_s)
        forecast = Forecast(
            run,
            now_s if origin_s is None else origin_s,
            meeting,
            cut.body.length_m,
            cut.body.mass_t,
            plan.trail,
        )
        plan.forecast, plan.band = forecast, None

        limits = options.entry_limits(outlook, self._layout.yard.limits.max_skate_entry_speed_mps)
        too_fast = [
            np.count_nonzero(run.v2_at(at_m) > limit_mps**2)
            for _, at_m, limit_mps in limits
            if at_m < end.far_m
        ]
        stalls = (meeting.rest_m < options.clear_m(outlook, ahead)) & (meeting.gap_m > 0)
        crashes = meeting.closing_v2 > planning.crash_speed_mps**2
        counts = (np.count_nonzero(stalls), np.count_nonzero(crashes), max(too_fast, default=0))
        plan.risks = Risks(*(int(count) / planning.members for count in counts))
        if (
            plan.waiting
            and not plan.slowest
            and self._too_fast(plan)
            and plan.model
            and plan.model.caps_final
        ):
            plan.slowest, plan.speed_mps = True, self._layout.yard.humping.min_speed_mps
            self.weigh_options(plan, earlier, now_s)
            self.forecast(plan, earlier, now_s)
            return
        plan.separations = [
            separation
            for link in plan.links.values()
            if origin_s is not None and link.leader.forecast is not None
            for separation in separations(
                link.leader.cut.id, link.leader.forecast, forecast, link.elements, planning
            )
        ]
        if plan.waiting:
            self._judge(plan, ahead)
        elif cut.listed.careful:
            self.careful_tracks[cut.route.track.id] = ahead.median_m
        describe(plan, survey, targets, self._settings, now_s)

    def _too_fast(self, plan: CutPlan) -> bool:
        planning = self._settings.planning
        risk = planning.hold_risk if plan.regime == "normal" else planning.worn_hold_risk
        return max(plan.risks.crash, plan.risks.overspeed) > _hold_above(plan, risk)

    def _judge(self, plan: CutPlan, ahead: Ahead) -> None:
        assert plan.model is not None
        if not has_room(plan.cut.route, plan.cut.body.length_m, ahead.median_m):
            plan.unsafe = "track_full"
        elif not plan.model.caps_final and (plan.described is not None or plan.way_m > _CAPS_AWAITED_M):
            return
        elif self._too_fast(plan):
            plan.unsafe = "cannot_brake"
        else:
            plan.unsafe = (
                "would_stall"
                if plan.risks.stall > _hold_above(plan, self._settings.planning.hold_risk)
                else None
            )

    def forget_pulled_tracks(self, plans: Sequence[CutPlan]) -> None:
        """A careful cut no longer counts once the wagons of its track have been taken away."""
        for track, head_m in list(self.careful_tracks.items()):
            tail = self._tracker.standing_tail_m(track)
            rolls = any(not plan.waiting and plan.cut.route.track.id == track for plan in plans)
            if not rolls and (tail is None or tail.mean > head_m + 30.0):
                del self.careful_tracks[track]


def _hold_above(plan: CutPlan, risk: float) -> float:
    """A verdict stands until the risk has halved, so that the train does not stop and start."""
    return risk / 2 if plan.unsafe else risk


def _start(plan: CutPlan, now_s: float) -> Start:
    if plan.waiting:
        return Start(max(plan.release_m, plan.cut.position_m), plan.speed_mps, at_release=True)
    plan.trail.add(plan.cut.position_m, now_s)
    return Start(plan.cut.position_m, plan.cut.speed_mps, at_release=False)

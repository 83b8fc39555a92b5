"""One cut's `BrakingPlan`: where it is aimed, and the ways to brake it on the way there."""

import math
from collections.abc import Mapping

import numpy as np

from hump_advisor.forecast import draws
from hump_advisor.forecast.ensemble import Ensemble, Start
from hump_advisor.forecast.intervals import middle
from hump_advisor.forecast.meeting import Ahead
from hump_advisor.forecast.stage_policy import StagePolicy
from hump_advisor.physics import rolling
from hump_advisor.physics.body import Floats
from hump_advisor.planning.braking import options
from hump_advisor.planning.braking.aim import Aim, best_aim
from hump_advisor.planning.braking.marked_tracks import MarkedTracks
from hump_advisor.planning.braking.obstacles import ahead_of
from hump_advisor.planning.braking.regimes import RouteRegime, route_regime
from hump_advisor.planning.plan import BrakingPlan, Situation
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import YardState
from hump_config.layout import Layout, Route
from hump_config.settings.advisor import AdvisorSettings

_START_SPEEDS_MPS = np.array([0.1, 0.5, 0.9, 1.3, 1.7, 2.2, 2.8, 3.6, 5.0])
_UNBRAKED_MPS = 30.0


def start_of(situation: Situation) -> Start:
    cut, plan = situation.cut, situation.plan
    if plan.waiting:
        return Start(max(plan.release_m, cut.position_m), plan.release.speed_mps, at_release=True)
    return Start(cut.position_m, cut.speed_mps, at_release=False)


class BrakingPlanner:
    def __init__(self, layout: Layout, settings: AdvisorSettings, policy: StagePolicy, seed: int) -> None:
        self._yard, self._settings, self._policy = layout.yard, settings, policy
        self._draws = draws.shared_draws(settings.planning.members, seed)
        self._option_draws = draws.shared_draws(options.MEMBERS, seed)
        self.skateman_of_track: Mapping[str, str] = {}
        self.marked_tracks = MarkedTracks()

    def ahead(self, situation: Situation) -> Ahead:
        return ahead_of(situation, self._draws.of_cut(situation.cut.makeup.key)[draws.OBSTACLE])

    def aim(self, situation: Situation, *, with_skates: bool = False) -> BrakingPlan:
        """The plan with what is known now. Its options stay as they were weighed."""
        state, cut, plan, _ = situation
        model, old, route = plan.model, plan.braking, cut.route
        assert model is not None
        if old is None or plan.waiting or plan.forecast is None:
            release_m, was = state.release_m(cut.makeup), old.regime if old else "normal"
            regime = route_regime(route, state, self._yard.humping, self._settings.planning.worn_below, was)
        else:
            release_m, regime = old.release_m, RouteRegime(old.regime, old.regime_reason)
        skateman = (
            self._on_duty(route) if with_skates or plan.skateman or not _has_park(route, state) else None
        )

        ahead = self.ahead(situation)
        obstacle_m = max(ahead.near_m, ahead.median_m - 10.0) - TUNING.short_of_obstacle_m
        ensemble = Ensemble(
            cut,
            state,
            model.brakes,
            self._policy,
            self._settings,
            use_skates=skateman is not None,
            obstacle_m=obstacle_m,
        )
        new = BrakingPlan(
            ensemble, ahead, self._aim(situation, ensemble, ahead), release_m, *regime, skateman
        )
        return new if old is None else BrakingPlan(*new[:7], *old[7:])

    def weigh(self, situation: Situation) -> BrakingPlan:
        """The plan with its options weighed anew. It must have been aimed."""
        state, cut, plan, _ = situation
        braking, start = plan.braking, start_of(situation)
        assert braking is not None
        fixed = plan.fixed_positions
        weighed = options.braking_options(
            braking.ensemble,
            start,
            braking.aim,
            braking.ahead,
            _exits_in_force(braking, fixed),
            fixed,
            self._option_draws.of_cut(cut.makeup.key),
            self._yard.limits.max_skate_entry_speed_mps,
            self._settings.planning,
            scarce=braking.slowest or braking.regime != "normal",
        )
        best = int(weighed.cost_s.argmin())
        above_risk = TUNING.skates_above_risk if braking.regime == "normal" else TUNING.worn_skates_above_risk
        may_add_skates = braking.skateman is None and not braking.skates_barred and self._on_duty(cut.route)
        if may_add_skates and weighed.overrun_risk[best] > above_risk:
            skated = self.aim(situation, with_skates=True)._replace(exit_mps={})
            return self.weigh(situation.with_braking(skated))
        braking = braking.choosing(weighed, 0 if braking.exit_mps and plan.hold is None else best)
        times_s = braking.start_times_s or (_start_times_s(braking.ensemble, start) if plan.waiting else None)
        return braking._replace(weighed_s=state.t, start_times_s=times_s)

    def with_other_last_brake(self, situation: Situation) -> BrakingPlan | None:
        """Weighed without skates if it has them, and else with them. None where there is no such choice."""
        state, cut, plan, _ = situation
        if plan.braking is None or not self._on_duty(cut.route) or not _has_park(cut.route, state):
            return None
        barred = plan.skateman is not None
        other = situation.with_braking(
            plan.braking._replace(skateman=None, skates_barred=barred, exit_mps={})
        )
        return self.weigh(other.with_braking(self.aim(other, with_skates=not barred)))

    def _on_duty(self, route: Route) -> str | None:
        return None if route.track.skate_thrower_m is None else self.skateman_of_track.get(route.track.id)

    def _aim(self, situation: Situation, ensemble: Ensemble, ahead: Ahead) -> Aim:
        _, cut, plan, earlier = situation
        planning, limit_mps = self._settings.planning, self._yard.limits.max_coupling_speed_mps
        careful = any(
            other.makeup.route is cut.route and other.makeup.listed.careful for other in (*earlier, plan)
        )
        if careful or cut.route.track.id in self.marked_tracks.careful_heads_m:
            limit_mps = min(limit_mps, planning.careful_coupling_speed_mps)
        if not ensemble.zones:
            return Aim(planning.min_exit_speed_mps, 0.0, limit_mps)
        zone = ensemble.zones[-1]
        before = plan.braking.aim if plan.braking and plan.braking.ensemble.cut.makeup is cut.makeup else None
        if before and (cut.position_m >= zone.to_m or zone.position in plan.fixed_positions):
            return before
        leaves_s = None
        if ahead.leader is not None and (motion := plan.motion) is not None:
            leaves_s = motion.origin_s + min(middle(motion.run.time_at(zone.to_m)), 1e3)
        before_mps = before.exit_mps if before and leaves_s is not None else None
        return best_aim(ensemble, ahead, leaves_s, limit_mps, planning, before_mps)


def _has_park(route: Route, state: YardState) -> bool:
    return any(r.is_park and state.retarders[r.id].available for r in route.retarders)


def _exits_in_force(braking: BrakingPlan, fixed: frozenset[int]) -> dict[int, float]:
    """The chosen exit speeds, the last moved so that the cut reaches its last brake as planned."""
    exit_mps, ensemble = dict(braking.exit_mps), braking.ensemble
    if braking.options is not None and len(ensemble.zones) > 1:
        zone = ensemble.zones[-2]
        if zone.position in exit_mps and zone.position not in fixed:
            learned = ensemble.resistance_n_per_kn - braking.options.resistance_n_per_kn
            exit_v2 = exit_mps[zone.position] ** 2 + ensemble.carry_v2(zone) * learned
            exit_mps[zone.position] = math.sqrt(max(exit_v2, 1.0))
    return exit_mps


def _start_times_s(ensemble: Ensemble, start: Start) -> tuple[Floats, Floats]:
    unbraked = {zone.position: _UNBRAKED_MPS for zone in ensemble.zones}
    members = ensemble.members(start, np.zeros((draws.ROWS, len(_START_SPEEDS_MPS))), unbraked, 0.0)
    members[rolling.START_V2] = _START_SPEEDS_MPS**2
    run = ensemble.roll(members, start.position_m, start.position_m + TUNING.start_tells_for_m)
    return _START_SPEEDS_MPS, np.minimum(run.time_s[-1], 300.0).astype(np.float64)

"""One cut's `CutForecast`: what will come of its braking plan, and whether it may be let roll."""

import math
from collections.abc import Sequence

import numpy as np

from hump_advisor.advice import Regime
from hump_advisor.forecast import draws
from hump_advisor.forecast.intervals import middle, quantiles, separations
from hump_advisor.forecast.meeting import Ahead, Forecast, Trail
from hump_advisor.planning.braking import options
from hump_advisor.planning.braking.obstacles import has_room
from hump_advisor.planning.braking.planner import start_of
from hump_advisor.planning.braking.stages import position_stages, skate_order, stages_by_retarder
from hump_advisor.planning.plan import BrakingPlan, CutForecast, CutPlan, HoldCode, Risks, Situation
from hump_advisor.planning.schedule.links import Link
from hump_advisor.planning.tuning import TUNING
from hump_config.layout import Layout, Route
from hump_config.settings.advisor import AdvisorSettings


class Forecaster:
    def __init__(self, layout: Layout, settings: AdvisorSettings, seed: int) -> None:
        self._limits, self._settings = layout.yard.limits, settings
        self._draws = draws.shared_draws(settings.planning.members, seed)

    def forecast(self, situation: Situation, links: Sequence[Link], *, caps_final: bool) -> CutForecast:
        """Raises FloatingPointError if a figure is not finite: such a plan cannot be trusted."""
        state, cut, plan, earlier = situation
        braking, old, planning, start = (
            plan.braking,
            plan.forecast,
            self._settings.planning,
            start_of(situation),
        )
        assert braking is not None and plan.model is not None
        ensemble, ahead, aim = braking.ensemble, braking.ahead, braking.aim
        targets = {**braking.exit_mps, **{zone.position: aim.exit_mps for zone in ensemble.zones[-1:]}}
        members = ensemble.members(start, self._draws.of_cut(cut.makeup.key), targets, aim.v2_per_n_per_kn)
        end = Ahead(np.full(planning.members, cut.route.end_m)) if ahead.open_track else ahead
        run = ensemble.roll(members, start.position_m, end.far_m)
        origin_s = plan.release.at_s if plan.waiting else state.t
        trail = plan.motion.trail if plan.motion else Trail()
        motion = Forecast(
            run,
            state.t if origin_s is None else origin_s,
            end.meet(run, origin_s),
            cut.body.length_m,
            cut.body.mass_t,
            trail if plan.waiting else trail.extended(cut.position_m, state.t),
        )
        risks, stages = (
            self._risks(braking, motion, end),
            position_stages(situation, motion, targets, self._settings),
        )
        leaders = [(earlier[-link.ahead], link) for link in links if origin_s is not None]
        forecast = CutForecast(
            cut.makeup,
            motion,
            None,
            risks,
            self._verdict(situation, risks, ahead, caps_final) if plan.waiting else None,
            [
                separation
                for leader, link in leaders
                if leader.motion is not None
                for separation in separations(
                    leader.makeup.id, leader.motion, motion, link.elements, planning
                )
            ],
            quantiles(motion.meeting.speed_mps),
            quantiles(motion.meeting.rest_m, 1),
            stages,
            plan.model.caps.stability(stages_by_retarder(plan.model, stages)),
            skate_order(cut, braking, motion, old.skates if old else None, self._settings),
            *_regime(braking, cut.route),
        )
        figures = [
            forecast.coupling_speed_mps["p95"],
            forecast.rest_m["p95"],
            *(s["risk"] for s in forecast.separations),
        ]
        if not math.isfinite(sum(figures)):
            raise FloatingPointError(f"the forecast for cut {cut.id} is not finite")
        return forecast

    def is_too_fast(self, plan: CutPlan, risks: Risks) -> bool:
        """A hold does not last for the sake of one member, which says little."""
        planning, sound = self._settings.planning, plan.braking is None or plan.braking.regime == "normal"
        risk = planning.hold_risk if sound else planning.worn_hold_risk
        return risks.too_fast > max(_hold_above(plan, risk), min(risk, 1 / planning.members))

    def _risks(self, braking: BrakingPlan, motion: Forecast, end: Ahead) -> Risks:
        planning, meeting = self._settings.planning, motion.meeting
        limits = options.entry_limits(braking.ensemble, self._limits.max_skate_entry_speed_mps)
        too_fast = [
            np.count_nonzero(motion.run.v2_at(at_m) > mps**2) for _, at_m, mps in limits if at_m < end.far_m
        ]
        stalls = (meeting.rest_m < options.clear_m(braking.ensemble, braking.ahead)) & (meeting.gap_m > 0)
        crashes = meeting.closing_v2 > planning.crash_speed_mps**2
        counts = (np.count_nonzero(stalls), np.count_nonzero(crashes), max(too_fast, default=0))
        return Risks(*(int(count) / planning.members for count in counts))

    def _verdict(self, situation: Situation, risks: Risks, ahead: Ahead, caps_final: bool) -> HoldCode | None:
        _, cut, plan, _ = situation
        if not has_room(cut.route, cut.body.length_m, ahead.median_m):
            return "track_full"
        if not caps_final and (plan.forecast or plan.way_m(cut.position_m) > TUNING.urgent_way_m):
            return plan.forecast.unsafe if plan.forecast else None  # quick caps would hold many a good cut
        if self.is_too_fast(plan, risks):
            return "cannot_brake"
        return "would_stall" if risks.stall > _hold_above(plan, self._settings.planning.hold_risk) else None


def coasts_as_forecast(situation: Situation, ahead: Ahead) -> bool:
    """Neither the cut nor what it will meet has strayed from its last forecast."""
    _, cut, plan, _ = situation
    if plan.motion is None or plan.braking is None or plan.braking.ensemble.cut.makeup is not cut.makeup:
        return False
    was = plan.braking.ahead
    same_ahead = ahead.leader is was.leader and abs(ahead.median_m - was.median_m) < TUNING.strayed_m
    return (
        same_ahead
        and abs(middle(plan.motion.run.speed_at(cut.position_m)) - cut.speed_mps) < TUNING.strayed_mps
    )


def _hold_above(plan: CutPlan, risk: float) -> float:
    """A verdict stands until the risk has halved, so that the train does not stop and start."""
    return risk / 2 if plan.forecast and plan.forecast.unsafe else risk


def _regime(braking: BrakingPlan, route: Route) -> tuple[Regime, str]:
    if braking.skateman is None:
        return braking.regime, braking.regime_reason
    by_design = not any(retarder.is_park for retarder in route.retarders)
    need = "the track has no park retarder" if by_design else "the retarders alone cannot reach its target"
    regime: Regime = "normal" if by_design and braking.regime == "normal" else "skates"
    return regime, "; ".join(filter(None, (braking.regime_reason, need)))

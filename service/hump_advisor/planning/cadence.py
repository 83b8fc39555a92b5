"""How soon each job on a cut is due again. None is never."""

from hump_advisor.forecast.brakes import Zone
from hump_advisor.forecast.ensemble import Ensemble
from hump_advisor.forecast.stage_policy import StagePolicy
from hump_advisor.physics.retarder import speed_factor
from hump_advisor.planning.plan import CutPlan
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import TrackedCut, YardState


def has_brakes_ahead(cut: TrackedCut) -> bool:
    return any(cut.position_m - cut.body.length_m < retarder.to_m for retarder in cut.route.retarders)


def is_in_its_track(cut: TrackedCut) -> bool:
    track = cut.route.track
    return cut.position_m - cut.body.length_m > max(track.fill_from_m, track.skate_thrower_m or 0.0)


def is_coasting(cut: TrackedCut, plan: CutPlan) -> bool:
    """Well past its last brake, where little more is learned."""
    last = _last_zone(plan)
    return last is not None and cut.position_m > last.to_m + TUNING.settled_m


def is_surprised(state: YardState, cut: TrackedCut, planned: Ensemble) -> bool:
    """A retarder that the cut is in, or the next one, bites much less than its plan counts on."""
    retarders, at_speed = cut.route.retarders, speed_factor(state.bite_slope, cut.speed_mps)
    inside = [place for place, retarder in enumerate(retarders) if retarder.id in cut.rolling.bites]
    if not inside or planned.cut.makeup is not cut.makeup:
        return False
    return any(
        at_speed * state.bite(cut, retarders[place].id).mean
        < TUNING.surprise_share * planned.bites.item(place)
        for place in range(inside[0], min(inside[-1] + 2, len(retarders)))
        if cut.position_m - cut.body.length_m < retarders[place].to_m
    )


def weigh_after_s(plan: CutPlan, *, is_next: bool) -> float:
    if plan.waiting:
        return TUNING.next_cut_every_s if is_next else TUNING.later_cut_every_s
    has_choice = plan.options is not None and len(plan.options.cost_s) > 1
    return TUNING.choice_every_s if has_choice else TUNING.timings_every_s


def forecast_after_s(cut: TrackedCut, plan: CutPlan, policy: StagePolicy, *, is_next: bool) -> float:
    if plan.waiting:
        return weigh_after_s(plan, is_next=is_next)
    if (last := _last_zone(plan)) is None:
        return policy.forecast_every_s
    if cut.position_m >= last.to_m:
        return TUNING.coasting_every_s
    if plan.forecast is not None and plan.forecast.risks.crash > TUNING.trouble_risk:
        return TUNING.trouble_every_s
    has_choice = plan.options is not None and len(plan.options.cost_s) > 1
    between = not has_choice and cut.position_m < last.from_m - TUNING.between_brakes_m
    return policy.forecast_every_s * (1 + between)


def aim_after_s(cut: TrackedCut, plan: CutPlan) -> float | None:
    """The last radar tells much of the resistance, so the aim is renewed between forecasts."""
    last = _last_zone(plan)
    near = last and not plan.waiting and last.from_m - TUNING.near_last_brake_m < cut.position_m < last.to_m
    return TUNING.aim_every_s if near else None


def _last_zone(plan: CutPlan) -> Zone | None:
    return plan.braking.ensemble.zones[-1] if plan.braking and plan.braking.ensemble.zones else None

"""From a cut's forecast to one stage and one exit speed for each position, and to its skates."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Literal

import numpy as np

from hump_advisor.advice import Braking, SkateOrder
from hump_advisor.forecast.brakes import SKATES, Zone
from hump_advisor.forecast.intervals import middle, quantiles
from hump_advisor.forecast.meeting import Forecast
from hump_advisor.forecast.skatemen import zone_head_m
from hump_advisor.physics import rolling
from hump_advisor.planning.plan import BrakingPlan, CutModel, Situation
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import TrackedCut
from hump_config.settings.advisor import AdvisorSettings


def position_stages(
    situation: Situation, motion: Forecast, targets_mps: Mapping[int, float], settings: AdvisorSettings
) -> list[Braking]:
    _, cut, plan, _ = situation
    assert plan.braking is not None and plan.model is not None
    before = {entry["position"]: entry for entry in plan.forecast.stages} if plan.forecast else {}
    stages: list[Braking] = []
    for zone in plan.braking.ensemble.zones:
        kept, ahead = before.get(zone.position), zone.position in targets_mps and cut.position_m < zone.to_m
        if kept is not None and (kept.get("fixed") or cut.position_m >= zone.from_m):
            if ahead and not kept.get("fixed"):
                kept = {**kept, "exit_speed_mps": round(middle(motion.run.speed_at(zone.to_m)), 2)}
            elif ahead and zone.position != SKATES:
                kept = _raised_if_need_be(situation, zone, kept, targets_mps[zone.position])
            stages += _by_position(cut, plan.model, zone, kept)
        elif ahead and zone.position != SKATES:
            entry = _for_zone(situation, motion, zone, targets_mps[zone.position], kept, settings)
            stages += _by_position(cut, plan.model, zone, entry)
    return stages


def stages_by_retarder(model: CutModel, stages: list[Braking]) -> list[int]:
    stage_at = {entry["position"]: entry["stage"] for entry in stages}
    return [stage_at.get(retarder.position, 0) for retarder in model.makeup.route.retarders]


def _raised_if_need_be(situation: Situation, zone: Zone, fixed: Braking, target_mps: float) -> Braking:
    """Advice that a person acts on changes only upwards, and only when it has come to fall short."""
    _, cut, plan, _ = situation
    assert plan.braking is not None
    ensemble, places = plan.braking.ensemble, list(zone.retarders)
    late_m = cut.speed_mps * (ensemble.policy.reaction_s + cut.route.retarders[places[-1]].type.apply_s)
    left_v2 = ensemble.brakes.left_between_v2(places, cut.position_m, zone.end_cell)
    power_v2 = (ensemble.bites[places] @ left_v2)[: fixed["max_stage"] + 1].tolist()
    excess_v2 = cut.speed_mps**2 + ensemble.free_gain_v2(cut, zone.to_m, target_mps) - target_mps**2
    short_v2 = excess_v2 - power_v2[min(fixed["stage"], len(power_v2) - 1)]
    if short_v2 < 2 * target_mps * TUNING.surprise_mps or cut.position_m + late_m > zone.to_m:
        return fixed
    stage = ensemble.policy.lowest_stage(power_v2, excess_v2, at_least=fixed["stage"])
    exit_mps = fixed["exit_speed_mps"] if fixed["stage"] else round(target_mps, 2)
    return {**fixed, "stage": stage, "exit_speed_mps": exit_mps}


def _by_position(cut: TrackedCut, model: CutModel, zone: Zone, entry: Braking) -> Iterator[Braking]:
    """A zone's advice for each of its positions that the cut has not yet left."""
    brakes, caps, retarders = model.brakes, model.caps, cut.route.retarders
    for position, group in groupby(zone.retarders, lambda place: retarders[place].position):
        places, cap = list(group), brakes.position_cap[position]
        if cut.position_m - cut.body.axle_offset_m[-1] <= retarders[places[-1]].to_m + 1.0:
            weakest = min(places, key=brakes.whole_cut_cap.__getitem__)
            yield {
                **entry,
                "position": position,
                "stage": min(entry["stage"], cap),
                "max_stage": cap,
                "retarders": [retarders[place].id for place in places],
                "limit": caps.limit(weakest, int(caps.stage[weakest].argmin())),
            }


def _for_zone(
    situation: Situation,
    motion: Forecast,
    zone: Zone,
    target_mps: float,
    before: Braking | None,
    settings: AdvisorSettings,
) -> Braking:
    state, cut, plan, _ = situation
    assert plan.braking is not None
    braking, ensemble = plan.braking, plan.braking.ensemble
    places, span, policy = list(zone.retarders), slice(zone.first_cell, zone.end_cell), ensemble.policy
    retarders = [cut.route.retarders[place] for place in places]
    cap = max(ensemble.brakes.position_cap[retarder.position] for retarder in retarders)
    shared = retarders[0].position != zone.position

    entry_mps, gain_v2 = quantiles(motion.run.speed_at(zone.from_m)), ensemble.cells[rolling.GAIN, span]
    free_v2, target_v2 = entry_mps["p50"] ** 2 + float(gain_v2[0]), target_mps**2
    taken_v2 = np.einsum(
        "r,rlk->lk", ensemble.bites[places], ensemble.brakes.by_level[places, : cap + 1, span]
    )
    needed_v2 = (free_v2 - target_v2) * (TUNING.shared_margin if shared else 1.0)
    stage = policy.planned_stage(taken_v2.sum(axis=1).tolist(), needed_v2, before["stage"] if before else 0)
    exit_v2 = min(free_v2, target_v2)
    if stage:
        ends_m = ensemble.course.position_m[zone.first_cell + 1 : zone.end_cell + 1]
        exit_v2 = policy.release_v2(
            retarders[-1].type, ends_m, taken_v2[stage].cumsum(), gain_v2, free_v2 - target_v2, target_v2
        )
        exit_v2 = max(
            exit_v2, target_v2 if shared else min(target_v2, settings.planning.min_descent_speed_mps**2)
        )
    # No less than the stage gives. But a person lets go at this speed, and a higher one would waste braking.
    if not (stage and policy.by_hand):
        exit_v2 = max(exit_v2, free_v2 - float(taken_v2[stage].sum()))
    purpose: Literal["separation", "entry_speed", "coupling"] = "coupling"
    if zone is not ensemble.zones[-1]:
        costly = braking.options is not None and braking.options.cost_s[braking.option] > 0.3
        purpose = "separation" if costly else "entry_speed"
    entry: Braking = {
        "position": zone.position,
        "stage": stage,
        "max_stage": cap,
        "exit_speed_mps": round(math.sqrt(max(exit_v2, 0.0)), 2),
        "entry_speed_mps": entry_mps,
        "purpose": purpose if stage else "none",
    }
    if policy.fixes_within_s is not None:
        enters_in_s = motion.origin_s + float(motion.run.time_at(zone.from_m).min()) - state.t
        entry["fixed"] = not plan.waiting and enters_in_s < policy.fixes_within_s
    return entry


def skate_order(
    cut: TrackedCut,
    braking: BrakingPlan,
    motion: Forecast,
    before: SkateOrder | None,
    settings: AdvisorSettings,
) -> SkateOrder | None:
    ensemble, track, skateman = braking.ensemble, cut.route.track, braking.skateman
    if skateman is None or not ensemble.zones or (zone := ensemble.zones[-1]).position != SKATES:
        return None
    thrower_m, brakes = track.skate_thrower_m or 0.0, ensemble.brakes
    free_m = zone_head_m(cut.body, thrower_m, settings.skates)[2]
    if cut.position_m > free_m:
        return None
    if cut.position_m > zone.from_m and before is not None:
        return before

    target_v2, span, wagons = (
        braking.aim.exit_mps**2,
        slice(zone.first_cell, zone.end_cell),
        len(cut.body.shapes),
    )
    gain_v2 = ensemble.cells[rolling.GAIN, span]
    excess_v2 = float(motion.run.v2_at(zone.from_m).max() + gain_v2[0]) - target_v2
    enough = (
        n for n in range(1, wagons) if brakes.skates_v2(n)[span].sum() >= TUNING.skate_margin * excess_v2
    )
    count = next(enough, wagons) if excess_v2 > 0 else 0
    if before is not None and cut.phase == "rolling":
        count = max(count, before["count"])  # he gets his skates ready on the way
    if excess_v2 > -TUNING.spare_skate_v2:
        count = max(count, 1)  # a cut that may yet need one has it from the start
    last_off = ensemble.course.cell_at(thrower_m + brakes.first_axle_m[max(count, 1) - 1]) - zone.first_cell
    exit_v2 = target_v2 - float(gain_v2[min(max(last_off, 0), len(gain_v2) - 1)])

    def passes_s(head_m: float, share: float) -> float:
        ranked_s = np.sort(motion.run.time_at(head_m))
        return round(motion.origin_s + min(ranked_s.item(int(share * len(ranked_s))), 600.0), 1)

    enter_m = thrower_m - settings.skates.zone_m
    return {
        "skateman": skateman,
        "cut": cut.id,
        "track": track.id,
        "at": before["at"] if before and cut.position_m > enter_m else passes_s(enter_m, 0.02),
        "count": count,
        "exit_speed_mps": round(math.sqrt(max(exit_v2, ensemble.least_exit_mps**2)), 2),
        "free_at": passes_s(free_m, 0.5),
    }

"""A cut's forecast in the words of the advice."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Literal

import numpy as np

from hump_advisor.advice import Braking, CutAdvice, SkateOrder, SpeedBand, WagonAdvice
from hump_advisor.forecast.brakes import SKATES, Zone
from hump_advisor.forecast.intervals import quantiles
from hump_advisor.forecast.meeting import Forecast
from hump_advisor.forecast.skatemen import zone_head_m
from hump_advisor.physics import rolling
from hump_advisor.physics.body import Floats
from hump_advisor.physics.rolling import Singles
from hump_advisor.planning.cut_plan import CutPlan, Survey
from hump_advisor.tracking.state import POSITION, RESISTANCE, TrackedCut
from hump_config.settings.advisor import AdvisorSettings

_WORTH_BRAKING_V2 = 0.8
_STAGE_MARGIN = 1.15  # a stage is advised if it has this much of what is needed,
_STAGE_KEPT_MARGINS = (1.0, 1.6)  # and kept while the margin stays between these
_SHARED_MARGIN = 1.25  # of two positions, the first is idle until the cut has gained its exit speed
_SKATE_MARGIN = 1.25
_BAND_POINTS = 40
_LIGHT_AXLE_LOAD_T = 10.0


def bare_advice(cut: TrackedCut) -> CutAdvice:
    """What can be said of a cut without a forecast."""
    return {
        "id": cut.id,
        "track": cut.route.track.id,
        "state": "stalled" if cut.phase == "stalled" else "waiting" if cut.phase == "waiting" else "rolling",
        "position_m": round(cut.position_m, 2),
        "speed_mps": round(cut.speed_mps, 3),
        "braking": [],
        "coupling_speed_mps": None,
        "separation": [],
        "stability": None,
        "train": cut.train_id,
        "length_m": round(cut.body.length_m, 2),
        "mass_t": round(cut.body.mass_t, 1),
        "position_sd_m": round(math.sqrt(max(cut.covariance[POSITION, POSITION], 0.0)), 2),
        "resistance_n_per_kn": round(float(cut.mean[RESISTANCE]), 2),
        "no_hump": cut.listed.must_not_roll,
        "careful": cut.listed.careful,
    }


def describe(
    plan: CutPlan, survey: Survey, targets_mps: Mapping[int, float], settings: AdvisorSettings, now_s: float
) -> None:
    assert plan.forecast is not None and plan.model is not None
    forecast, zones = plan.forecast, survey.outlook.zones
    before = {entry["position"]: entry for entry in plan.described["braking"]} if plan.described else {}
    braking = [
        part
        for zone in zones
        if zone.position != SKATES
        and (entry := _braking(plan, survey, zone, targets_mps, before.get(zone.position), settings, now_s))
        for part in _by_position(plan, zone, entry)
    ]
    plan.skates = _skate_order(plan, survey, settings) if zones and zones[-1].position == SKATES else None
    advice = bare_advice(plan.cut)
    advice["braking"] = braking
    advice["coupling_speed_mps"] = quantiles(forecast.meeting.speed_mps)
    advice["separation"] = plan.separations
    advice["stability"] = plan.model.caps.stability(_stages(plan, braking))
    advice["stall_risk"] = round(plan.risks.stall, 3)
    advice["rest_m"] = quantiles(forecast.meeting.rest_m, 1)
    advice["regime"], advice["regime_reason"] = plan.regime, plan.regime_reason
    if plan.skateman is not None:
        by_design = all(retarder.position < 3 for retarder in plan.cut.route.retarders)
        need = (
            "the track has no park retarder" if by_design else "the retarders alone cannot reach its target"
        )
        advice["regime"] = plan.regime if by_design and plan.regime == "normal" else "skates"
        advice["regime_reason"] = "; ".join(filter(None, (plan.regime_reason, need)))
    plan.described = advice


def keep_within_caps(plan: CutPlan) -> None:
    """Advice that was given under higher caps must not outlive them."""
    if plan.described is None or plan.model is None:
        return
    braking: list[Braking] = []
    for entry in plan.described["braking"]:
        cap = min(plan.model.brakes.position_cap.get(entry["position"], 0), entry["max_stage"])
        braking.append({**entry, "stage": min(entry["stage"], cap), "max_stage": cap})
    plan.described = {**plan.described, "braking": braking}


def _stages(plan: CutPlan, braking: list[Braking]) -> list[int]:
    stage_at = {entry["position"]: entry["stage"] for entry in braking}
    return [stage_at.get(retarder.position, 0) for retarder in plan.cut.route.retarders]


def _by_position(plan: CutPlan, zone: Zone, entry: Braking) -> Iterator[Braking]:
    """A zone's advice for each of its positions that the cut has not yet left."""
    assert plan.model is not None
    cut, brakes, caps = plan.cut, plan.model.brakes, plan.model.caps
    retarders = cut.route.retarders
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


def _braking(
    plan: CutPlan,
    survey: Survey,
    zone: Zone,
    targets_mps: Mapping[int, float],
    before: Braking | None,
    settings: AdvisorSettings,
    now_s: float,
) -> Braking | None:
    assert plan.forecast is not None and plan.model is not None
    cut, outlook, run, brakes = plan.cut, survey.outlook, plan.forecast.run, plan.model.brakes
    retarders = [cut.route.retarders[place] for place in zone.retarders]
    cap = max(brakes.position_cap[retarder.position] for retarder in retarders)
    shared = retarders[0].position != zone.position
    if before is not None and (zone.position in plan.fixed or cut.position_m >= zone.from_m):
        kept = plan.fixed.get(zone.position, before)
        if zone.position in targets_mps and zone.position not in plan.fixed and cut.position_m < zone.to_m:
            kept = {**kept, "exit_speed_mps": round(float(np.median(run.speed_at(zone.to_m))), 2)}
        return kept
    if cut.position_m >= zone.to_m or zone.position not in targets_mps:
        return None

    entry_mps = quantiles(run.speed_at(zone.from_m))
    target_mps = targets_mps[zone.position]
    gain_v2 = outlook.cells[rolling.GAIN, zone.first_cell : zone.end_cell]
    free_v2 = entry_mps["p50"] ** 2 + float(gain_v2[0])
    excess_v2 = free_v2 - target_mps**2
    places = list(zone.retarders)
    by_level = brakes.by_level[places, : cap + 1, zone.first_cell : zone.end_cell]
    taken_v2 = np.einsum("r,rlk->lk", outlook.bites[places], by_level).cumsum(axis=1)
    needed_v2 = excess_v2 * (_SHARED_MARGIN if shared else 1.0)
    stage = _steady_stage(taken_v2[:, -1].tolist(), needed_v2, before["stage"] if before else 0)
    exit_v2 = target_mps**2 if stage else min(free_v2, target_mps**2)

    planning = settings.planning
    by_person = planning.follower_reaction_s > 0
    if by_person and stage:
        kind = retarders[-1].type
        late_s = planning.follower_reaction_s + (kind.dead_s + kind.release_s) / 2
        ends_m = outlook.course.position_m[zone.first_cell + 1 : zone.end_cell + 1]
        exit_v2 = _release_v2(ends_m, taken_v2[stage], gain_v2, excess_v2, target_mps, late_s)
        exit_v2 = max(
            exit_v2, (target_mps if shared else min(target_mps, planning.min_descent_speed_mps)) ** 2
        )
    last = zone is outlook.zones[-1]
    purpose: Literal["none", "separation", "entry_speed", "coupling"] = "coupling" if last else "entry_speed"
    if not last and plan.options is not None and plan.options.cost_s[plan.option] > 0.3:
        purpose = "separation"
    entry: Braking = {
        "position": zone.position,
        "stage": stage,
        "max_stage": cap,
        "exit_speed_mps": round(math.sqrt(max(exit_v2, 0.0)), 2),
        "entry_speed_mps": entry_mps,
        "purpose": purpose if stage else "none",
    }
    if by_person:
        enters_s = plan.forecast.origin_s + float(run.time_at(zone.from_m).min())
        entry["fixed"] = not plan.waiting and enters_s - now_s < planning.fix_ahead_s + 1.0
        if entry["fixed"]:
            plan.fixed[zone.position] = entry
    return entry


def _release_v2(
    ends_m: Floats, taken_v2: Floats, gain_v2: Singles, excess_v2: float, target_mps: float, late_s: float
) -> float:
    """When a person must let go: the retarder brakes on for `late_s`, and then the cut gains speed again."""
    at_m = done_m = float(np.interp(min(excess_v2, 0.98 * taken_v2[-1]), taken_v2, ends_m))
    done_v2 = v2 = target_mps**2 - float(np.interp(done_m, ends_m, gain_v2))
    for _ in range(3):
        at_m = done_m - late_s * (math.sqrt(max(v2, 0.0)) + math.sqrt(max(done_v2, 0.0))) / 2
        to_take_v2 = float(np.interp(done_m, ends_m, taken_v2) - np.interp(at_m, ends_m, taken_v2, left=0.0))
        v2 = target_mps**2 - float(np.interp(at_m, ends_m, gain_v2)) + to_take_v2
    return v2


def _steady_stage(power_v2: list[float], excess_v2: float, before: int) -> int:
    """The lowest stage that suffices; `power_v2` is by stage, up to the cap."""
    if excess_v2 < _WORTH_BRAKING_V2 * (0.5 if before else 1.0):
        return 0
    low, high = _STAGE_KEPT_MARGINS
    if 0 < before < len(power_v2) and power_v2[before] >= low * excess_v2 > power_v2[before - 1] * low / high:
        return before
    return next((s for s, v2 in enumerate(power_v2) if v2 >= _STAGE_MARGIN * excess_v2), len(power_v2) - 1)


def _skate_order(plan: CutPlan, survey: Survey, settings: AdvisorSettings) -> SkateOrder | None:
    assert plan.forecast is not None and plan.model is not None and plan.skateman is not None
    cut, outlook, forecast, brakes = plan.cut, survey.outlook, plan.forecast, plan.model.brakes
    zone, track = outlook.zones[-1], cut.route.track
    thrower_m = track.skate_thrower_m or 0.0
    free_m = zone_head_m(cut.body, thrower_m, settings.skates)[2]
    if cut.position_m > free_m:
        return None
    if cut.position_m > zone.from_m and plan.skates is not None:
        return plan.skates

    target_v2 = survey.aim.exit_mps**2
    gain_v2 = outlook.cells[rolling.GAIN, zone.first_cell : zone.end_cell]
    excess_v2 = float(forecast.run.v2_at(zone.from_m).max() + gain_v2[0]) - target_v2
    wagons = len(cut.body.shapes)
    span = slice(zone.first_cell, zone.end_cell)
    enough = (n for n in range(1, wagons) if brakes.skates_v2(n)[span].sum() >= _SKATE_MARGIN * excess_v2)
    count = next(enough, wagons) if excess_v2 > 0 else 0
    last_off = outlook.course.cell_at(thrower_m + brakes.first_axle_m[max(count, 1) - 1]) - zone.first_cell
    exit_v2 = target_v2 - float(gain_v2[min(max(last_off, 0), len(gain_v2) - 1)])

    def passes_s(head_m: float, share: float) -> float:
        ranked_s = np.sort(forecast.run.time_at(head_m))
        return round(forecast.origin_s + min(ranked_s.item(int(share * len(ranked_s))), 600.0), 1)

    enter_m = thrower_m - settings.skates.zone_m
    return {
        "skateman": plan.skateman,
        "cut": cut.id,
        "track": track.id,
        "at": plan.skates["at"] if plan.skates and cut.position_m > enter_m else passes_s(enter_m, 0.02),
        "count": count,
        "exit_speed_mps": round(math.sqrt(max(exit_v2, outlook.least_exit_mps**2)), 2),
        "free_at": passes_s(free_m, 0.5),
    }


def speed_band(forecast: Forecast) -> SpeedBand:
    run = forecast.run
    end = max(int(run.position_m.searchsorted(forecast.meeting.rest_m.max())), 1)
    rows = np.unique(np.linspace(0, min(end, len(run.position_m) - 1), _BAND_POINTS).astype(int))
    ranked_mps = np.sqrt(np.maximum(np.sort(run.v2[rows], axis=1), 0.0)).astype(np.float64).round(2)
    low, middle, high = (ranked_mps[:, int(share * run.v2.shape[1])].tolist() for share in (0.05, 0.5, 0.95))
    return {"position_m": run.position_m[rows].round(1).tolist(), "p05": low, "p50": middle, "p95": high}


def wagon_advice(plan: CutPlan) -> list[WagonAdvice]:
    cut = plan.cut
    wagons: list[WagonAdvice] = [
        {
            "number": label,
            "type": wagon.type,
            "mass_t": round(float(mass_t), 1),
            "light": bool(light_t / len(shape.axle_offsets_m) < _LIGHT_AXLE_LOAD_T),
        }
        for label, wagon, shape, mass_t, light_t in zip(
            plan.labels,
            cut.listed.wagons,
            cut.body.shapes,
            cut.body.wagon_mass_t,
            cut.light_mass_t,
            strict=True,
        )
    ]
    if plan.model is not None and plan.described is not None and plan.revision == cut.revision:
        stabilities = plan.model.caps.wagon_stability(_stages(plan, plan.described["braking"]))
        for wagon, stability in zip(wagons, stabilities, strict=True):
            wagon["stability"] = stability
    return wagons

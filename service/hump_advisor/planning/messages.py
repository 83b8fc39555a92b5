"""The planner's state as the parts of the advice and of the plan."""

from collections.abc import Sequence

from hump_advisor.advice import CutAdvice, HumpingAdvice, Pause, SkateOrder, Why
from hump_advisor.planning.cut_plan import CutPlan
from hump_advisor.planning.describe import bare_advice, speed_band, wagon_advice
from hump_advisor.planning.orders import next_to_plan
from hump_advisor.planning.planner import Planner


def cut_advice(plan: CutPlan, now_s: float) -> CutAdvice:
    cut = plan.cut
    current = plan.described is not None and plan.revision == cut.revision and plan.model is not None
    advice = plan.described.copy() if plan.described is not None and current else bare_advice(cut)
    advice["position_m"], advice["speed_mps"] = round(cut.position_m, 2), round(cut.speed_mps, 3)
    if cut.phase == "stalled":
        advice["state"], advice["coupling_speed_mps"], advice["separation"] = "stalled", None, []
        advice["braking"] = []
    elif not plan.waiting:
        advice["state"] = "rolling"
    elif plan.hold is not None:
        advice["state"], advice["coupling_speed_mps"], advice["separation"] = "held", None, []
        if plan.hold != "route_blocked" and plan.why is not None:
            advice["regime"], advice["regime_reason"] = "locomotive", plan.why["text"]
    elif plan.release_s is not None:
        advice["humping_speed_mps"] = round(plan.speed_mps, 2)
        advice["release_in_s"] = round(max(plan.release_s - now_s, 0.0), 1)
    if plan.waiting and plan.why is not None:
        advice["why"] = plan.why
    return advice


def planned_cut(plan: CutPlan, now_s: float) -> CutAdvice:
    advice = cut_advice(plan, now_s)
    advice["wagons"] = wagon_advice(plan)
    if plan.band is None and plan.forecast is not None:
        plan.band = speed_band(plan.forecast)
    if plan.band is not None and plan.hold is None:
        advice["speed_band_mps"] = plan.band
    return advice


def pause_before(plan: CutPlan, now_s: float, held_for_s: float | None = None) -> Pause | None:
    """`held_for_s` is the duration to give a hold, which really lasts until someone acts."""
    if not plan.waiting or (plan.hold is None and plan.stand_s is None):
        return None
    pause: Pause = {"before_cut": plan.cut.id, "duration_s": held_for_s, "reason": plan.stop_reason}
    starts_s = plan.release_s
    if plan.hold is None and plan.stand_s is not None:
        pause["duration_s"], starts_s = round(plan.stand_s, 1), plan.stands_from_s
    if starts_s is not None:
        pause["starts_in_s"] = round(max(starts_s - now_s, 0.0), 1)
    if plan.why is not None:
        pause["why"] = plan.why
    if plan.other_track is not None:
        pause["other_track"] = plan.other_track
    return pause


def skate_orders(plans: Sequence[CutPlan]) -> list[SkateOrder]:
    orders = [
        plan.skates
        for plan in plans
        if plan.skates is not None and plan.hold is None and (plan.release_s is not None or not plan.waiting)
    ]
    return sorted(orders, key=lambda order: order["at"])


def humping_advice(planner: Planner, speed_mps: float, now_s: float) -> HumpingAdvice:
    waiting, locomotive = planner.plans[planner.released :], planner.locomotive
    pause = next((pause for plan in waiting if (pause := pause_before(plan, now_s))), None)
    advice: HumpingAdvice = {"speed_mps": speed_mps, "pause": pause}
    if not waiting:
        return advice
    committed = locomotive.committed() if locomotive.must_stand else None
    first = (committed and next_to_plan(waiting, committed)) or waiting[0]
    if committed is not None and first.hold is None:
        # A stop is seen through to its least length, even if its cause has gone.
        ends_s = max(committed.at_s, (first.release_s or now_s) - first.run_up_s if first.stand_s else now_s)
        reason, why = planner.stop_cause
        pause = {"before_cut": first.cut.id, "duration_s": round(ends_s - now_s, 1), "reason": reason}
        advice["pause"], pause["starts_in_s"] = pause, 0.0
        if why is not None:
            advice["why"] = pause["why"] = why
        return advice
    if pause is not None and speed_mps == 0 and pause["before_cut"] == first.cut.id:
        pause["starts_in_s"] = 0.0
        if first.hold is None and first.release_s is not None:
            pause["duration_s"] = round(max(first.release_s - first.run_up_s - now_s, 0.0), 1)
    if first.why is not None:
        advice["why"] = first.why
    return advice


def alarm_pause(planner: Planner, why: Why) -> Pause:
    waiting = planner.plans[planner.released : planner.released + 1]
    before_cut = waiting[0].cut.id if waiting else None
    return {"before_cut": before_cut, "duration_s": None, "reason": "alarm", "starts_in_s": 0.0, "why": why}

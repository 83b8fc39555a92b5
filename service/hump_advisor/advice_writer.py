"""The advice and the plan as messages. They are written last, and nothing inside reads them.

A part that has not changed is the same object as in the last message, so that it need not be encoded again.
"""

import math
from typing import NamedTuple

from hump_advisor.advice import (
    ADVICE_FORMAT,
    VALID_FOR_S,
    Advice,
    Alert,
    Braking,
    CutAdvice,
    HumpingAdvice,
    Mode,
    Pause,
    PauseReason,
    Pin,
    Plan,
    SpeedBand,
    WagonAdvice,
    Why,
)
from hump_advisor.control.controller import advised_stages
from hump_advisor.control.orders import Orders, Stand
from hump_advisor.forecast.meeting import speed_band
from hump_advisor.planning.braking.stages import stages_by_retarder
from hump_advisor.planning.models import wagon_labels
from hump_advisor.planning.plan import CutPlan, TrainPlan
from hump_advisor.planning.schedule.reasons import MIN_PAUSE
from hump_advisor.planning.tuning import TUNING
from hump_advisor.safety.alerts import Causes
from hump_advisor.tracking.state import TrackedCut, YardState

CUTS_TO_COME = 4  # waiting cuts in each advice
_NO_STAGES: list[Braking] = []


class _Written(NamedTuple):
    plan: CutPlan | None
    stages: list[Braking]
    cut: TrackedCut
    message: CutAdvice


class _Details(NamedTuple):
    plan: CutPlan
    wagons: list[WagonAdvice]
    band: SpeedBand | None


class AdviceWriter:
    def __init__(self, yard_name: str, seq: int) -> None:
        self._yard_name, self.seq = yard_name, seq
        self._written: dict[int, _Written] = {}
        self._planned: dict[int, _Details] = {}

    def advice(
        self,
        now: float,
        state: YardState | None,
        plan: TrainPlan | None,
        orders: Orders,
        causes: Causes,
        alerts: list[Alert],
    ) -> Advice:
        """There is no state while the tracker fails, and no plan while it or the planner does."""
        cuts = self._cuts(state, plan, orders) if state else []
        stopped = causes.stop is not None or orders.forced_stop
        mode: Mode = "stopped" if stopped else "degraded" if causes.troubled else "normal" if cuts else "idle"
        self.seq += 1
        advice: Advice = {
            "format": ADVICE_FORMAT,
            "yard": self._yard_name,
            "seq": self.seq,
            "t": now,
            "valid_until": now + VALID_FOR_S,
            "mode": mode,
            "humping": _alarm(state, causes.stop)
            if stopped or not (state and plan)
            else _humping(state, plan, orders, causes),
            "retarders": orders.retarders,
            "cuts": cuts,
            "uncoupling": _pins(state, plan) if state and plan else [],
            "skates": sorted(orders.skates.values(), key=lambda order: order["at"]) if orders.skates else [],
            "alerts": alerts,
        }
        if state and state.train_id is not None:
            advice["train"] = state.train_id
        return advice

    def plan(self, now: float, state: YardState | None, plan: TrainPlan | None, held_for_s: float) -> Plan:
        """`held_for_s` is the duration to give a hold, which really lasts until someone acts."""
        plans, cuts = plan.cuts if state and plan else (), list[CutAdvice]()
        self._planned = {each.makeup.key: self._details(each) for each in plans}
        for place, each in enumerate(plans):
            assert state is not None
            cut, written = state.cut(place), self._written.get(each.makeup.key)
            stages = written.stages if written and written.plan is each else advised_stages(each)
            cuts.append(advice := _moved(_cut_advice(cut, each, stages), cut, each, now))
            _, advice["wagons"], band = self._planned[each.makeup.key]
            if band and not each.hold:
                advice["speed_band_mps"] = band
        releases_s = [each.release.at_s for each in plans if each.waiting and each.release.at_s is not None]
        return {
            "format": ADVICE_FORMAT,
            "yard": self._yard_name,
            "t": now,
            "train": state.train_id if state else None,
            "cuts": cuts,
            "duration_s": round(max([now, *releases_s]) - now, 1),
            "pauses": [
                pause for each in plans if each.waiting and (pause := _pause_before(each, now, held_for_s))
            ],
        }

    def _cuts(self, state: YardState, plan: TrainPlan | None, orders: Orders) -> list[CutAdvice]:
        before, messages, now = self._written, [], state.t
        self._written = written = {}
        for place, cut in enumerate(state.near_cuts[: state.released + CUTS_TO_COME * (plan is not None)]):
            key, own = cut.makeup.key, plan.cuts[place] if plan else None
            last, stages = before.get(key), orders.braking.get(key) or _NO_STAGES
            if last is None or last.plan is not own or last.stages is not stages or own is None:
                last = _Written(own, stages, cut, _moved(_cut_advice(cut, own, stages), cut, own, now))
            elif last.cut is not cut:
                last = _Written(own, stages, cut, _moved(last.message.copy(), cut, own, now))
            written[key] = last
            if math.isfinite(cut.position_m + cut.speed_mps):
                messages.append(last.message)
        return messages

    def _details(self, plan: CutPlan) -> _Details:
        known = self._planned.get(plan.makeup.key)
        was = known.plan if known else plan
        if known and was.makeup is plan.makeup and was.model is plan.model and was.forecast is plan.forecast:
            return known
        band = speed_band(plan.motion) if plan.motion else plan.forecast.band if plan.forecast else None
        return _Details(plan, _wagons(plan), band)


def _cut_advice(cut: TrackedCut, plan: CutPlan | None, stages: list[Braking]) -> CutAdvice:
    makeup, hold = cut.makeup, plan.hold if plan else None
    advice: CutAdvice = {
        "id": makeup.id,
        "track": makeup.route.track.id,
        "state": "held" if hold else cut.phase if cut.phase in ("waiting", "stalled") else "rolling",
        "position_m": 0.0,
        "speed_mps": 0.0,
        "braking": stages,
        "coupling_speed_mps": None,
        "separation": [],
        "stability": None,
        "train": makeup.train_id,
        "length_m": round(makeup.body.length_m, 2),
        "mass_t": round(makeup.body.mass_t, 1),
        "position_sd_m": round(cut.position_sd_m, 2),
        "resistance_n_per_kn": round(cut.rolling.resistance.mean, 2),
        "no_hump": makeup.listed.must_not_roll,
        "careful": makeup.listed.careful,
    }
    if remarks := makeup.listed.remarks:
        advice["remarks"] = remarks
    if unknown_marks := makeup.listed.unknown_marks:
        advice["unknown_marks"] = unknown_marks
    if not all(shape.assessed for shape in makeup.body.shapes):
        advice["not_assessed"] = True
    if plan is None:
        return advice
    if (forecast := plan.forecast) is not None and forecast.makeup is makeup:
        advice["stability"], advice["rest_m"] = forecast.stability, forecast.rest_m
        advice["stall_risk"] = round(forecast.risks.stall, 3)
        advice["regime"], advice["regime_reason"] = forecast.regime, forecast.regime_reason
        if hold is None:
            advice["coupling_speed_mps"], advice["separation"] = (
                forecast.coupling_speed_mps,
                forecast.separations,
            )
    if hold is not None and hold.code != "route_blocked":
        advice["regime"], advice["regime_reason"] = "locomotive", hold.why["text"]
    if hold is not None and hold.remedies:
        advice["remedies"] = hold.remedies
    if plan.waiting and plan.why is not None:
        advice["why"] = plan.why
    return advice


def _moved(advice: CutAdvice, cut: TrackedCut, plan: CutPlan | None, now: float) -> CutAdvice:
    """Fill in what changes from step to step."""
    advice["position_m"], advice["speed_mps"] = round(cut.position_m, 2), round(cut.speed_mps, 3)
    if cut.phase == "waiting" and plan and plan.hold is None and (release_s := plan.release.at_s) is not None:
        advice["humping_speed_mps"] = round(plan.release.speed_mps, 2)
        advice["release_in_s"] = round(max(release_s - now, 0.0), 1)
    return advice


def _wagons(plan: CutPlan) -> list[WagonAdvice]:
    cut, model = plan.makeup, plan.model
    masses_t = zip(cut.body.wagon_mass_t.tolist(), cut.light_mass_t.tolist(), strict=True)
    wagons: list[WagonAdvice] = [
        {
            "number": label,
            "type": wagon.type,
            "mass_t": round(mass_t, 1),
            "light": light_t / len(shape.axle_offsets_m) < TUNING.light_axle_load_t,
            "listed": wagon.model_dump(exclude_defaults=True),
        }
        for label, wagon, shape, (mass_t, light_t) in zip(
            wagon_labels(cut), cut.listed.wagons, cut.body.shapes, masses_t, strict=True
        )
    ]
    if model is not None and plan.forecast is not None:
        stabilities = model.caps.wagon_stability(stages_by_retarder(model, advised_stages(plan)))
        for each, stability in zip(wagons, stabilities, strict=True):
            each["stability"] = stability
    return wagons


def _pause_before(plan: CutPlan, now: float, held_for_s: float | None = None) -> Pause | None:
    """Its countdown runs to the order to stop, which comes some seconds before the standstill."""
    release = plan.release
    pause: Pause = {"before_cut": plan.makeup.id, "duration_s": held_for_s, "reason": plan.stop_reason}
    if plan.hold is None:
        if release.stand_s is None:
            return None
        pause["duration_s"] = round(release.stand_s, 1)
    elif plan.hold.other_track is not None:
        pause["other_track"] = plan.hold.other_track
    if plan.hold is not None and plan.hold.remedies:
        pause["remedies"] = plan.hold.remedies
    if release.stop_order_s is not None:
        pause["starts_in_s"] = round(max(release.stop_order_s - now, 0.0), 1)
    if plan.why is not None:
        pause["why"] = plan.why
    return pause


def _humping(state: YardState, plan: TrainPlan, orders: Orders, causes: Causes) -> HumpingAdvice:
    """While the train stands, the pause counts down to the order to start."""
    now, stand = state.t, orders.stand
    pause = _pause_before(plan.first_paused, now) if plan.first_paused else None
    advice: HumpingAdvice = {"speed_mps": orders.speed_mps, "pause": pause}
    if state.released == len(plan.cuts):
        return advice
    first = plan.cuts[stand.before_place if stand else state.released]
    go_s, why = max(first.release.go_order_s or now, now), first.why
    if stand is not None and first.hold is None:
        go_s, (reason, why) = max(stand.until_s - plan.pace.reaction_s, go_s), _stand_cause(stand, first)
        pause = {"before_cut": first.makeup.id, "duration_s": round(go_s - now, 1), "reason": reason}
        advice["pause"], pause["starts_in_s"] = pause, 0.0
        if why is not None:
            pause["why"] = why
    elif pause is not None and orders.speed_mps == 0 and first is plan.first_paused:
        pause["starts_in_s"] = 0.0
        if first.hold is None:
            pause["duration_s"] = round(go_s - now, 1)
    if why := causes.slow if causes.slow and orders.speed_mps == plan.pace.rates.max_mps else why:
        advice["why"] = why
    return advice


def _stand_cause(stand: Stand, first: CutPlan) -> tuple[PauseReason, Why | None]:
    """Before a cut that may roll. A hold or an alarm that began the stand has then gone."""
    if stand.reason not in ("locomotive", "route_blocked", "alarm"):
        return stand.reason, stand.why
    # The reason `locomotive` calls for one, and it would take this cut away.
    return first.stop_reason if stand.reason == "locomotive" else stand.reason, MIN_PAUSE


def _pins(state: YardState, plan: TrainPlan) -> list[Pin]:
    """A cut that is not yet scheduled is timed at the speed that it is planned for."""
    pins: list[Pin] = []
    for place in range(state.released, len(state.near_cuts)):
        if (own := plan.cuts[place]).hold is None and len(pins) < CUTS_TO_COME:
            listed, at_s = own.makeup.listed, own.release.at_s
            in_s = (
                own.way_m(state.near_cuts[place].position_m) / own.release.speed_mps
                if at_s is None
                else at_s - state.t
            )
            in_s = round(max(in_s, pins[-1]["in_s"] if pins else 0.0), 1)
            pins.append(
                {
                    "cut": listed.id,
                    "wagons": len(listed.wagons),
                    "last_wagon": listed.wagons[-1].number,
                    "in_s": in_s,
                }
            )
    return pins


def _alarm(state: YardState | None, why: Why | None) -> HumpingAdvice:
    before_cut = state.waiting.makeups[0].id if state and state.waiting.makeups else None
    pause: Pause = {"before_cut": before_cut, "duration_s": None, "reason": "alarm", "starts_in_s": 0.0}
    if why is None:
        return {"speed_mps": 0.0, "pause": pause}
    return {"speed_mps": 0.0, "pause": {**pause, "why": why}, "why": why}

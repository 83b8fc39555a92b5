"""The one step function. It has no clock, socket, file or unseeded randomness, so replays are exact."""

import logging
import math
from collections.abc import Iterable, Sequence
from typing import Any, cast

from hump_advisor.advice import (
    ADVICE_FORMAT,
    VALID_FOR_S,
    Advice,
    CommandResult,
    CutAdvice,
    Health,
    HumpingAdvice,
    Mode,
    Plan,
    RetarderAdvice,
    SkateOrder,
    Why,
)
from hump_advisor.findings import Finding
from hump_advisor.intake import Intake
from hump_advisor.planning import messages
from hump_advisor.planning.describe import bare_advice
from hump_advisor.planning.orders import warm_up as warm_up_orders
from hump_advisor.planning.planner import Planner, Restrictions
from hump_advisor.planning.steering import Steering
from hump_advisor.safety.alerts import AlertBoard, RaisedAlert, alert_table
from hump_advisor.safety.guard import Guard
from hump_advisor.safety.hazards import Hazards
from hump_advisor.safety.monitors import Monitors
from hump_advisor.safety.radar_braking import RadarBraking
from hump_advisor.safety.streams import STREAMS
from hump_advisor.saved_state import SavedState, parse_state
from hump_advisor.tracking.handover import TRUSTED_FOR_S, restored_finding, saved_finding
from hump_advisor.tracking.state import TrackedCut
from hump_advisor.tracking.tracker import Tracker
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import Cut, Wagon
from hump_config.yard import Yard
from hump_hwio import events as ev

CUTS_TO_COME = 4  # waiting cuts in each advice
_SLOW_SHARE = 0.7  # of the nominal speed, under an alert that asks for slow humping
_HAZARDS_EVERY_S = 0.25
_PLAN_START_M = -45.0
_NO_TRAINS: dict[str, Any] = {"train": None, "waiting_trains": [], "refused_train": None}


class Advisor:
    """Field events in, advice out."""

    def __init__(
        self,
        yard: Yard,
        settings: AdvisorSettings | None = None,
        *,
        state: dict[str, Any] | None = None,
        seed: int = 0,
    ) -> None:
        """`state` is what `export_state` of an earlier advisor gave. Its `t` is read on this one's clock."""
        self._settings = settings = settings or AdvisorSettings()
        self._layout = layout = Layout(yard)
        saved = parse_state(state)
        self.tracker = Tracker(layout, settings, saved.tracker)
        self._planner = Planner(layout, settings, self.tracker, seed)
        self._planner.surveyor.careful_tracks = {
            t: m for t, m in saved.careful_tracks.items() if t in layout.routes
        }
        self._steering = Steering(self.tracker, settings.planning)
        self._hazards = Hazards(layout)
        self._guard = Guard(layout, settings)
        self._monitors, self._board = Monitors(layout, settings), AlertBoard()
        release_mps = settings.stability.fallback_release_mps
        self._radar_braking = RadarBraking(layout, release_mps, self._guard.empty_caps)
        self._intake = Intake(layout, self.tracker, self._planner, self._board, self._monitors.pusher, saved)
        self._order_mps, self._stages = 0.0, dict[str, RetarderAdvice]()  # as last advised
        self._tracks = True
        self._failures: dict[str, Finding] = {}  # of this step
        self._seq, self._now_s, self._hazards_due_s = saved.seq, -math.inf, -math.inf
        self._inherited: SavedState | None = saved  # until the first step tells how old it is
        self.took_up_cuts = False  # the state was fresh enough to tell where they are
        self._foreseen: list[Finding] = []
        self._late_findings: list[Finding] = []  # found after the alerts of the last step were settled
        self.rejected: list[str] = []  # why events of the last step were skipped
        self.counters = dict.fromkeys(
            ("events", "rejected_events", "guard_overrides", "planner_failures", "tracker_failures"), 0
        )

    @property
    def idle(self) -> bool:
        """No cut waits or rolls, and no alert waits for an operator."""
        return not self.tracker.cuts and not any(raised.kind.latching for raised in self._board.raised())

    @property
    def plan_revision(self) -> int:
        return self._planner.revision

    @property
    def _cuts(self) -> Sequence[TrackedCut]:
        return self.tracker.cuts if self._tracks else ()

    def step(self, now: float, events: Iterable[ev.Event]) -> Advice:
        """Take all that has happened up to `now`, and advise."""
        self._seq += 1
        now = max(now, self._now_s)
        self._failures = {}
        if self._inherited:
            self._take_up(self._inherited, now)
        results = self._take(now, events)
        self._now_s = now
        seen = self._monitors.step(now, self._order_mps, self._stages, self._cuts)
        fresh = self._monitors.arrivals.link_is_up
        seen += self._track(now, fresh)
        self._board.update(now, [*seen, *self._failures.values()])
        raised = self._board.raised()
        try:
            advice = self._planned(raised) if "tracker_failed" not in self._failures else None
        except Exception as error:
            self._fail("planner_failed", "planner_failures", error)
            self._board.update(now, [*seen, *self._failures.values()])
            advice = None
        advice = advice or self._unplanned()
        if results:
            advice["command_results"] = results
        must_stop = any(alert.kind.consequence == "stop" for alert in raised)
        if must_stop:
            advice["retarders"] = advice["retarders"] | self._radar_braking.stages(now, self._cuts)
        advice, overrides = self._guard.check(advice, self._cuts, inputs_fresh=fresh, must_stop=must_stop)
        self._late_findings += overrides
        self.counters["guard_overrides"] = self._guard.overrides
        self._order_mps, self._stages = advice["humping"]["speed_mps"], advice["retarders"]
        return advice

    def plan(self) -> Plan:
        """Every cut of the train that is not yet at rest, as planned now."""
        plans, now_s = self._planner.plans, max(self._now_s, 0.0) if math.isinf(self._now_s) else self._now_s
        held_for_s = self._settings.planning.locomotive_s
        last_s = max(
            (plan.release_s for plan in plans if plan.waiting and plan.release_s is not None), default=now_s
        )
        return {
            "format": ADVICE_FORMAT,
            "yard": self._layout.yard.name,
            "t": now_s,
            "train": self.tracker.train_id,
            "cuts": [messages.planned_cut(plan, now_s) for plan in plans],
            "duration_s": round(max(last_s - now_s, 0.0), 1),
            "pauses": [pause for plan in plans if (pause := messages.pause_before(plan, now_s, held_for_s))],
        }

    def health(self) -> Health:
        tracker, closed, weather = self.tracker, self._intake.closed_tracks, self.tracker.weather
        unknown = self._monitors.arrivals.unknown() | (
            {"pusher": {""}} if self._monitors.pusher.unreliable else {}
        )
        return {
            "format": ADVICE_FORMAT,
            "yard": self._layout.yard.name,
            "t": self._now_s if math.isfinite(self._now_s) else 0.0,
            "retarders": {
                name: {
                    "bite": round((bite := tracker.retarder_bite(name)).mean, 3),
                    "bite_sd": round(bite.sd, 3),
                    "available": state.available,
                    "stage": state.stage,
                }
                for name, state in tracker.retarders.items()
            },
            "tracks": {
                name: {
                    "occupied_from_m": track.occupied_from_m,
                    "closed": name in closed,
                    "bias_n_per_kn": round(tracker.track_bias(name), 3),
                }
                for name, track in tracker.tracks.items()
            },
            "switches": dict(tracker.switches),
            "occupied_circuits": sorted(tracker.occupied),
            "suspect_sensors": sorted(tracker.suspect_sensors),
            "crew": self._intake.crew,
            "weather": {
                "temperature_c": round(weather.temperature_c, 1),
                "wind_mps": round(weather.wind_mps, 1),
                "wind_from_deg": round(weather.wind_from_deg),
            },
            "pusher_speed_mps": round(tracker.pusher_speed_mps, 2),
            "counters": dict(self.counters),
            "unknown": {
                stream: sorted(devices)
                for stream in STREAMS
                if (devices := {*unknown.get(stream, ()), *tracker.unknown.get(stream, ())})
            },
        }

    def export_state(self) -> dict[str, Any]:
        """Ready for JSON."""
        intake, tracker = self._intake, self.tracker
        waiting = tuple(cut.listed for cut in tracker.cuts if cut.phase == "waiting")
        inherited, order_mps = self._inherited, self._planner.locomotive.order_mps
        latched = [saved_finding(alert.finding) for alert in self._board.raised() if alert.kind.latching]
        unreported = self._monitors.arrivals.unreported
        return SavedState(
            seq=self._seq,
            closed_tracks=sorted(intake.closed_by_operator),
            field_closed_tracks=sorted(intake.closed_in_field),
            retarders_out=sorted(intake.retarders_out),
            crew=intake.chosen_crew,
            careful_tracks=self._planner.surveyor.careful_tracks,
            train=ev.ListedTrain.model_construct(id=tracker.train_id or "", cuts=waiting)
            if waiting
            else None,
            waiting_trains=tracker.turns.queue,
            refused_train=tracker.turns.refused,
            tracker=tracker.export_state(),
            t=inherited.t if inherited else self._now_s,
            hump=inherited.hump if inherited else tracker.handover.export(self._now_s, order_mps),
            unreported=inherited.unreported
            if inherited
            else {k: sorted(v) for k, v in unreported.items() if v},
            fills_m=inherited.fills_m
            if inherited
            else {
                name: track.occupied_from_m
                for name, track in tracker.tracks.items()
                if name not in unreported["track"]
            },
            latched=inherited.latched if inherited else latched,
        ).model_dump(mode="json")

    def _take_up(self, saved: SavedState, now: float) -> None:
        """Go on where an earlier advisor left off. In mid-train that needs an operator's word."""
        self._inherited, handover, hump = None, self.tracker.handover, saved.hump
        stops = [restored_finding(finding) for finding in saved.latched if finding.code in alert_table()]
        age_s = math.inf if saved.t is None else now - saved.t
        if saved.unreported is not None and 0 <= age_s <= TRUSTED_FOR_S:
            self._monitors.arrivals.take_up(saved.unreported)
            for track in sorted(
                saved.fills_m.keys() & self._layout.routes.keys() - (hump.tracks if hump else {}).keys()
            ):
                self.tracker.apply(
                    ev.TrackEvent(t=now - age_s, id=track, occupied_from_m=saved.fills_m[track])
                )
        if hump and handover.fits(hump):
            self.took_up_cuts = handover.take_up(hump, age_s, now)
            if self.took_up_cuts and (hump.waiting or hump.runs):
                stops.append(Finding("restarted"))
                self._planner.locomotive.observe(now, self.tracker.pusher_speed_mps)
                self._planner.locomotive.order(hump.order_mps)  # so that the stop is seen through
        self._board.update(now, stops)

    def _take(self, now: float, events: Iterable[ev.Event]) -> list[CommandResult]:
        self.rejected, results = [], list[CommandResult]()
        for event in events:
            self.counters["events"] += 1
            try:
                if isinstance(event, ev.CommandEvent):
                    outcome = self._intake.obey(event, now)
                    results.append(cast(CommandResult, {"id": event.id, "ok": True, **outcome}))
                else:
                    self._hand_on(self._intake.admit(event, self._now_s, now))
            except InputError as error:
                if isinstance(event, ev.CommandEvent):
                    results.append({"id": event.id, "ok": False, "error": str(error)})
                else:
                    self.rejected.append(f"{event.type}: {error}")
                    self.counters["rejected_events"] += 1
            except Exception as error:
                self._fail("tracker_failed", "tracker_failures", error)
                if isinstance(event, ev.CommandEvent):
                    results.append({"id": event.id, "ok": False, "error": "the advisor failed on it"})
        self._hand_on(self._intake.debouncer.settled(now))
        return results

    def _hand_on(self, events: Iterable[ev.FieldEvent]) -> None:
        for event in events:
            self._monitors.hear(event)
            if event.type == "radar" or event.type == "circuit":
                self._radar_braking.hear(event)
            try:
                self._intake.take(event)
            except InputError:
                raise
            except Exception as error:
                self._fail("tracker_failed", "tracker_failures", error)

    def _track(self, now: float, fresh: bool) -> list[Finding]:
        tracker, pusher = self.tracker, self._monitors.pusher
        late, self._late_findings, found = self._late_findings, [], []
        by_person = self._settings.planning.follower_reaction_s > 0
        try:
            for event in pusher.believed:
                (tracker.reckon_train if pusher.reckoning else tracker.apply)(event)
            tracker.valves.advised = None if by_person else {k: v["stage"] for k, v in self._stages.items()}
            tracker.advance(now, link_is_up=fresh, gap_s=self._monitors.arrivals.gap_s)
            found = tracker.findings() + ([Finding("restarted")] if tracker.handover.reckoning else [])
        except Exception as error:
            self._fail("tracker_failed", "tracker_failures", error)
        self._tracks = not self._failures
        return [*found, *self._intake.notices.values(), *self._foreseen, *late]

    def _fail(self, code: str, counter: str, error: Exception) -> None:
        failure = Finding(code, "", {"detail": type(error).__name__})
        if code not in self._failures and not any(alert.finding == failure for alert in self._board.raised()):
            logging.getLogger(__name__).exception(code)
        self._failures[code] = failure
        self.counters[counter] += 1

    def _planned(self, raised: Sequence[RaisedAlert]) -> Advice:
        planner, now_s, humping = self._planner, self._now_s, self._layout.yard.humping
        stops = next((alert for alert in raised if alert.kind.consequence == "stop"), None)
        slows = next((alert for alert in raised if alert.kind.consequence == "slow"), None)
        blocked = [alert.finding.tracks for alert in raised if alert.kind.consequence == "hold_routes"]
        top_mps = round(max(_SLOW_SHARE * humping.nominal_speed_mps, humping.min_speed_mps), 1)
        restrictions = Restrictions(
            self._intake.closed_tracks,
            frozenset().union(*blocked),
            top_mps if slows else math.inf,
            bool(stops),
            all(a.finding.code == "field_silent" for a in raised if a.kind.consequence == "stop")
            and bool(stops),
            self._monitors.pusher.disobeys,
        )
        order = messages.humping_advice(planner, planner.step(now_s, restrictions), now_s)
        if stops is not None:
            why = _why(stops)
            planner.stop_cause = ("alarm", why)
            order = {"speed_mps": 0.0, "pause": messages.alarm_pause(planner, why), "why": why}
        elif slows is not None and order["speed_mps"] == top_mps:
            order["why"] = _why(slows)

        shown = planner.plans[: planner.released + CUTS_TO_COME]
        retarders = self._steering.stages(planner.plans[: planner.released + 1], now_s)
        if now_s >= self._hazards_due_s:
            self._hazards_due_s = now_s + _HAZARDS_EVERY_S
            self._foreseen = self._hazards.foreseen(
                planner.plans, planner.released, restrictions.closed, now_s
            )
        troubled = any(alert.kind.severity != "info" or alert.kind.consequence != "none" for alert in raised)
        mode: Mode = "stopped" if stops else "degraded" if troubled else "normal" if shown else "idle"
        cuts = [messages.cut_advice(plan, now_s) for plan in shown]
        return self._advice(mode, order, retarders, cuts, messages.skate_orders(planner.window))

    def _unplanned(self) -> Advice:
        """Stop pushing, and keep steering by the guard's simple rule."""
        self._planner.forget()
        self._planner.locomotive.order(0.0)
        self._foreseen = []
        self._late_findings += [each for code, each in self._failures.items() if code == "planner_failed"]
        humping: HumpingAdvice = {
            "speed_mps": 0.0,
            "pause": {"before_cut": None, "duration_s": None, "reason": "alarm"},
        }
        cuts = [bare_advice(cut) for cut in self._cuts if cut.phase in ("rolling", "stalled")]
        return self._advice("stopped", humping, self._guard.fallback(self._cuts), cuts, [])

    def _advice(
        self,
        mode: Mode,
        humping: HumpingAdvice,
        retarders: dict[str, RetarderAdvice],
        cuts: list[CutAdvice],
        skates: list[SkateOrder],
    ) -> Advice:
        advice: Advice = {
            "format": ADVICE_FORMAT,
            "yard": self._layout.yard.name,
            "seq": self._seq,
            "t": self._now_s,
            "valid_until": self._now_s + VALID_FOR_S,
            "mode": mode,
            "humping": humping,
            "retarders": retarders,
            "cuts": cuts,
            "skates": skates,
            "alerts": self._board.messages(),
        }
        if self.tracker.train_id is not None:
            advice["train"] = self.tracker.train_id
        if queue := self.tracker.turns.queue:
            advice["waiting_trains"] = [train.id for train in queue]
        return advice


def _why(alert: RaisedAlert) -> Why:
    message = alert.message()
    return {
        "code": message["code"],
        "text": message["text"],
        "cuts": [],
        "element": message["subject"],
        "margin_s": None,
    }


def plan_train(
    yard: Yard,
    cuts: Sequence[Cut],
    settings: AdvisorSettings | None = None,
    *,
    conditions: Iterable[ev.Event] = (),
    state: dict[str, Any] | None = None,
) -> Plan:
    """The plan for a train that stands before the crest. `conditions` are events at time 0."""
    advisor = Advisor(yard, settings, state=state and {**state, **_NO_TRAINS})
    advisor._take(0.0, [*conditions, ev.TrainEvent(t=0.0, id="plan", head_m=_PLAN_START_M, cuts=tuple(cuts))])
    if advisor.rejected:
        raise InputError(advisor.rejected[0])
    advisor.tracker.advance(0.0)
    advisor._planner.plan_train(0.0, Restrictions(advisor._intake.closed_tracks))
    return advisor.plan()


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no step has to."""
    from hump_advisor.tracking import tracker
    from hump_config.yard_file import load_yard

    tracker.warm_up()
    wagons = (Wagon(type="gondola", mass_t=80), Wagon(type="gondola", mass_t=24))
    cuts = tuple(Cut(id=str(k), track="1", wagons=wagons[: 2 - k]) for k in range(2))
    advisor = Advisor(load_yard("skates-16"))
    advisor.step(0.0, [ev.TrainEvent(t=0.0, id="warm-up", head_m=-30.0, cuts=cuts), ev.TickEvent(t=0.0)])
    advisor._planner.plan_train(0.0, Restrictions())
    warm_up_orders(advisor._planner.rates)

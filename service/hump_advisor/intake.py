"""Events on their way in: checked against the yard, then handed to whom they concern."""

from collections.abc import Callable, Container, Iterable

from hump_advisor.advice import CommandResult
from hump_advisor.failures import Failures
from hump_advisor.findings import Finding
from hump_advisor.planning.planner import Planner
from hump_advisor.safety.alerts import AlertBoard, alert_table
from hump_advisor.safety.debounce import Debouncer
from hump_advisor.safety.monitors import Monitors
from hump_advisor.safety.streams import tracks_served
from hump_advisor.saved_state import SavedState
from hump_advisor.shunting import Shunting
from hump_advisor.tracking.tracker import Tracker
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_hwio import events as ev

MAX_LATE_S = 2.0  # transport delays reorder events by less than this

Answering = Callable[[ev.Command, float], CommandResult]


def require(kind: str, name: str | None, known: Container[str]) -> str:
    if name is None or name not in known:
        raise InputError(f"the yard has no {kind} {name!r}")
    return name


class Intake:
    def __init__(
        self,
        layout: Layout,
        tracker: Tracker,
        planner: Planner,
        board: AlertBoard,
        monitors: Monitors,
        failures: Failures,
        saved: SavedState,
    ) -> None:
        """What was saved for devices that the yard no longer has is dropped."""
        self._layout, self.tracker, self._planner, self.board = layout, tracker, planner, board
        self._known = tracks_served(layout)
        self.monitors, self._failures, self._debouncer = monitors, failures, Debouncer()
        self.rejected: list[str] = []  # why events of the last step were skipped
        self.notices: dict[tuple[str, str], Finding] = {}
        self.closed_by_operator = set(saved.closed_tracks) & set(layout.routes)
        self.closed_in_field = set(saved.field_closed_tracks) & set(layout.routes)
        self.retarders_out = set(saved.retarders_out) & set(layout.retarders)
        self._reported: dict[str, ev.RetarderEvent] = {}
        self.chosen_crew = saved.crew
        self.crew: dict[str, list[str]] = {}
        own_crew = {man.id: list(man.tracks) for man in layout.yard.skatemen}
        crew = own_crew if saved.crew is None else saved.crew
        self._set_crew({man: [t for t in tracks if t in layout.routes] for man, tracks in crew.items()})
        for name in sorted(self.retarders_out):
            self._pass_retarder(ev.RetarderEvent(t=-1e11, id=name, stage=0))
        if saved.train is not None and all(cut.track in layout.routes for cut in saved.train.cuts):
            tracker.correct_train(saved.train.id, saved.train.cuts, None)
        tracker.turns.restore(saved.waiting_trains, saved.refused_train, saved.edited_cuts)
        self.shunting = Shunting(layout, tracker, monitors.pusher, saved.shunting_tracks)

    @property
    def closed_tracks(self) -> frozenset[str]:
        return frozenset(self.closed_by_operator | self.closed_in_field)

    def take_all(
        self, events: Iterable[ev.Event], since_s: float, now_s: float, answer: Answering
    ) -> list[CommandResult]:
        """`since_s` is the time of the step before. No event, however bad, costs the rest of the batch."""
        self.rejected, results = [], []
        for event in events:
            self._failures.counters["events"] += 1
            if event.type == "command":
                results.append(answer(event, now_s))
                continue
            try:
                self._sift(self._admit(event, since_s, now_s))
            except InputError as error:
                self._reject(event.type, error)
        self._sift(self._debouncer.settled(now_s))
        self.hand_on(self.shunting.outcome(now_s))
        return results

    def _sift(self, events: Iterable[ev.FieldEvent]) -> None:
        for event in events:
            if event.type == "cut":
                parts = self.tracker.turns.editing.ids_of(event.id)
                rolling = {cut.id for cut in self.tracker.cuts if cut.phase in ("rolling", "standing")}
                self.hand_on(
                    event.model_copy(update={"id": p}) for p in parts if p == event.id or p not in rolling
                )
            elif sifted := self.shunting.sift(event):
                self.hand_on((sifted,))

    def hand_on(self, events: Iterable[ev.FieldEvent]) -> None:
        for event in events:
            self.monitors.hear(event)
            try:
                self._take(event)
            except InputError as error:
                self._reject(event.type, error)
            except Exception as error:
                self._failures.note("tracker_failed", error)

    def _reject(self, kind: str, error: InputError) -> None:
        self.rejected.append(f"{kind}: {error}")
        self._failures.counters["rejected_events"] += 1

    def _admit(
        self, event: ev.FieldEvent | ev.NoticeEvent, since_s: float, now_s: float
    ) -> list[ev.FieldEvent]:
        """The events to act on. Raises InputError for a bad one."""
        if isinstance(event, ev.NoticeEvent):
            key = (require("alert", event.code, alert_table()), event.subject)
            self.notices.pop(key, None)
            if event.active:
                self.notices[key] = Finding(*key, {"detail": event.detail})
            return []
        if isinstance(event, ev.RefusedListEvent):
            self._note_refusal(event, event.reason)
            return []
        if not since_s - MAX_LATE_S <= event.t <= now_s + MAX_LATE_S:
            late = event.t < since_s
            reason = (
                f"time goes back by {since_s - event.t:.1f} s"
                if late
                else f"time is {event.t - now_s:.1f} s ahead"
            )
            if isinstance(event, ev.TrainEvent) and not self.tracker.turns.has_taken(event):
                self._note_refusal(event, reason)
            raise InputError(reason)
        if (known := self._known.get(event.type)) is not None:
            require(event.type, getattr(event, "id", None), known)
        if event.type == "retarder" and event.stage > self._layout.retarders[event.id].type.top_stage:
            raise InputError(f"retarder {event.id!r} has no stage {event.stage}")
        return self._debouncer.take(event)

    def _take(self, event: ev.FieldEvent) -> None:
        """Raises InputError for a list or a crew that cannot be used."""
        if event.type == "retarder":
            self._reported[event.id] = event
            self._pass_retarder(event)
        elif event.type == "crew":
            self.choose_crew(event.skatemen)
        elif event.type not in ("tick", "pusher"):  # the pusher's speed comes by way of its monitor
            if event.type == "track":
                (self.closed_in_field.add if event.closed else self.closed_in_field.discard)(event.id)
            self.tracker.apply(event)

    def _note_refusal(self, event: ev.RefusedListEvent | ev.TrainEvent, reason: str) -> None:
        turns, announced = self.tracker.turns, event.type == "train" or event.announced
        if not (announced and event.id and turns.is_stale(event.t, event.id)):
            turns.refuse(event.id, reason, event.head_m, announced=announced)

    def take_retarder_out(self, name: str, out: bool, now_s: float) -> None:
        (self.retarders_out.add if out else self.retarders_out.discard)(name)
        reported = self._reported.get(name) or ev.RetarderEvent(t=now_s, id=name, stage=0)
        self._pass_retarder(reported.model_copy(update={"t": max(reported.t, now_s - 0.05)}))

    def is_out_in_field(self, retarder_id: str) -> bool:
        return retarder_id in self._reported and not self._reported[retarder_id].available

    def _pass_retarder(self, event: ev.RetarderEvent) -> None:
        was_available = self.tracker.retarders[event.id].available
        taken_out = event.id in self.retarders_out
        self.tracker.apply(event.model_copy(update={"available": False}) if taken_out else event)
        if self.tracker.retarders[event.id].available != was_available:
            self._planner.reconsider()

    def choose_crew(self, skatemen: ev.Crew) -> None:
        served: dict[str, str] = {}
        for man in skatemen:
            for track in man.tracks:
                if served.setdefault(require("track", track, self._layout.routes), man.id) != man.id:
                    raise InputError(f"track {track!r} is given to both {served[track]!r} and {man.id!r}")
        self.chosen_crew = {man.id: [t for t, name in served.items() if name == man.id] for man in skatemen}
        self._set_crew(self.chosen_crew)

    def _set_crew(self, crew: dict[str, list[str]]) -> None:
        self.crew = crew
        members = tuple(ev.CrewMember(id=man, tracks=tuple(tracks)) for man, tracks in crew.items())
        self.tracker.apply(ev.CrewEvent(t=0.0, skatemen=members))
        self._planner.set_crew(crew)

"""Trains take the hump in turn, and none is humped on a list that a refused one was meant to replace."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from hump_advisor.advice import ListChanges, ListOutcome
from hump_advisor.findings import Finding
from hump_advisor.tracking.consist.announced import AnnouncedTrain
from hump_advisor.tracking.consist.correction import correct, edits_after
from hump_advisor.tracking.consist.editing import Editing
from hump_advisor.tracking.consist.edits import EditedCut, Edits, with_edited_wagons
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.tuning import TUNING
from hump_config.errors import InputError
from hump_config.trains import Cut
from hump_hwio.events import TrainEvent

MAX_WAITING_TRAINS = 16
UNNAMED = "?"

Load = Callable[[float, str, Sequence[Cut], float | None], None]


class Turns:
    def __init__(self, hump: KnownHump, train: Train, released: ReleasedCuts, load: Load) -> None:
        self._hump, self._train, self._released, self._load = hump, train, released, load
        self.queue: list[AnnouncedTrain] = []
        self.refused: AnnouncedTrain | None = None  # the train whose turn it is, while it has no good list
        self._events: deque[TrainEvent] = deque(maxlen=2 * MAX_WAITING_TRAINS)
        self._departed: deque[tuple[str | None, set[object]]] = deque(maxlen=MAX_WAITING_TRAINS)
        self._ended = False
        self.editing = Editing(train, lambda: self.queue, self._weigh_again)
        routes = hump.layout.routes.values()
        ahead = [[w.at_m for w in route.weighers if w.at_m < 0] for route in routes]
        self._weigher_m = min(max(places_m, default=-math.inf) for places_m in ahead)

    @property
    def edits(self) -> Edits:
        """Of the present train."""
        return self._train.edits

    def is_short_of_crest(self, after_travel_m: float) -> bool:
        """Would its front cut still be held by the train?"""
        front = self._train.front
        return front is not None and front.position_m + after_travel_m < self._train.release_m(front)

    def shunted(self, now: float, by_m: float) -> None:
        """The train has moved so far with no cut let go."""
        train = self._train
        train.odometer.place(now, train.odometer.origin_m(now) + by_m)
        train.left_first_head = True
        train.advance(now)

    def _weigh_again(self, now: float) -> None:
        """A correction that names no cut does that. But it mends no list that was given up."""
        given_up = self._hump.notes.lasting("list_unusable", "list_reversed")
        self._load(now, self._train.id or "", (), None)
        for finding in given_up:
            self._hump.notes.keep(finding)

    def findings(self) -> list[Finding]:
        if not (self.refused or self.queue):
            return []
        marked = [("list_refused", self.refused), *(("next_list_refused", each) for each in self.queue)]
        return [
            Finding(code, train.id, {"detail": train.refusal})
            for code, train in marked
            if train and train.refusal
        ]

    def is_stale(self, t: float, train_id: str) -> bool:
        """Has a later list come, for this train or, if it is not known, for any?"""
        known = self.knows(train_id)
        return any(event.t > t and (event.id == train_id or not known) for event in self._events)

    def has_taken(self, event: TrainEvent) -> bool:
        return event in self._events

    def knows(self, train_id: str) -> bool:
        return (train_id == self._train.id and bool(self._train.waiting)) or bool(self._queued(train_id))

    def announce(self, event: TrainEvent) -> None:
        if not self.has_taken(event) and not self.is_stale(event.t, event.id):
            self.offer(event.t, event.id, event.cuts, event.head_m, announced=True)
            self._events.append(event)

    def offer(
        self, t: float, train_id: str, cuts: Sequence[Cut], head_m: float | None, *, announced: bool = False
    ) -> ListOutcome:
        """Load, correct or queue a list. Raises InputError for one that is refused."""
        if self._has_gone(t, train_id, cuts, head_m):
            raise InputError(f"train {train_id!r} has gone; a new train needs another id")
        try:
            for cut in cuts:
                if cut.track not in self._hump.layout.routes:
                    raise InputError(f"cut {cut.id!r}: the yard has no track {cut.track!r}")
            return self._take(t, AnnouncedTrain(id=train_id, cuts=tuple(cuts), head_m=head_m))
        except InputError as error:
            self.refuse(train_id, str(error), head_m, announced=announced)
            raise

    def refuse(self, train_id: str | None, reason: str, head_m: float | None, *, announced: bool) -> None:
        """A train that the field has `announced` is there, whether or not its list can be used."""
        train = self._train
        train_id = train_id or (train.id if train.waiting else None) or UNNAMED
        if not (announced or self.knows(train_id)):
            return
        older = self._queued(train_id) or AnnouncedTrain(id=train_id, head_m=head_m)
        marked = older.model_copy(update={"refusal": reason[:500] or UNNAMED})
        if (self.refused and self.refused.id == train_id) or (train_id == train.id and train.waiting):
            self.refused = marked
        elif older in self.queue:
            self.queue[self.queue.index(older)] = marked
        elif not self._must_wait(marked):
            self.refused = marked
        elif len(self.queue) < MAX_WAITING_TRAINS:
            self.queue.append(marked)

    def advance(self, now: float) -> None:
        """The next train's turn comes when the last one's locomotive stands, and its cuts are as thought."""
        train = self._train
        if not self.queue or train.waiting or self.refused or train.odometer.speed_mps:
            return
        unmeasured = any(
            run.cut is train.last_released and not run.length.confirmed for run in self._released.runs
        )
        if not unmeasured or now > train.last_release_t + TUNING.train_settled_after_s:
            self._call_next(now)

    def end(self, now: float, train_id: str) -> list[str]:
        """Drop a train's waiting cuts, and tell which they were."""
        train, queued = self._train, self._queued(train_id)
        was_refused = self.refused is not None and self.refused.id == train_id
        if not (self.knows(train_id) or was_refused):
            raise InputError(f"train {train_id!r} has no cuts that wait")
        dropped = [cut.id for cut in queued.cuts] if queued else []
        if queued in self.queue:
            self.queue.remove(queued)
            return dropped
        if was_refused:
            self.refused = None
        if train_id == train.id and train.waiting:
            dropped, self._ended = [cut.id for cut in train.waiting], bool(train.gone)
            train.drop_waiting(now)
            self._load(now, train_id, (), None)
        if self.queue:
            # Its wagons may still stand in the way of the next.
            self._hump.notes.put("train_ended", train_id, for_s=TUNING.train_ended_shown_s)
        return dropped

    def drop_queued_cut(self, train_id: str, cut_id: str) -> bool:
        for place, each in enumerate(self.queue):
            if each.id == train_id and any(cut.id == cut_id for cut in each.cuts):
                cuts = tuple(cut for cut in each.cuts if cut.id != cut_id)
                head_m = None if each.cuts[0].id == cut_id else each.head_m
                self.queue[place] = each.model_copy(update={"cuts": cuts, "head_m": head_m})
                return True
        return False

    def restore(
        self,
        queue: Sequence[AnnouncedTrain],
        refused: AnnouncedTrain | None,
        edits: Mapping[str, Sequence[EditedCut]],
    ) -> None:
        self._train.edits = tuple(edits.get(self._train.id or "", ()))

        def checked(train: AnnouncedTrain) -> AnnouncedTrain:
            lost = next((cut for cut in train.cuts if cut.track not in self._hump.layout.routes), None)
            if lost is None:
                return train
            return AnnouncedTrain(id=train.id, refusal=f"the yard no longer has track {lost.track!r}")

        self.queue, self.refused = [checked(train) for train in queue], refused and checked(refused)

    def _queued(self, train_id: str) -> AnnouncedTrain | None:
        """Its list, if that is not yet loaded."""
        trains = [*self.queue, *([self.refused] if self.refused and self.refused.cuts else [])]
        return next((train for train in trains if train.id == train_id), None)

    def _take(self, t: float, listed: AnnouncedTrain) -> ListOutcome:
        train, outcome = self._train, ListOutcome()
        if listed.id == train.id and not train.is_new(t, listed.id, listed.head_m):
            self._load(t, listed.id, listed.cuts, listed.head_m)
            if self.refused and self.refused.id in (listed.id, UNNAMED):
                self.refused = None
            if train.changes is None:
                return {}
            self._tell(listed.id, train.changes)
            return {"changes": train.changes}
        older, head_is_news = self._queued(listed.id), listed.head_m is not None
        if older and older.cuts:
            correction = correct(
                (), older.cuts, with_edited_wagons(older.edits, listed.cuts, {}), {}, older.edits
            )
            edits = edits_after(older.edits, correction, listed.cuts, ())
            outcome["changes"], cuts = correction.changes, tuple(each.cut for each in correction.cuts)
            head_is_news &= listed.head_m != older.head_m
            listed = listed.model_copy(update={"cuts": cuts, "edits": edits})
        its_turn = self.refused is not None and self.refused.id == listed.id
        its_turn |= not (train.waiting or self.refused) and self.queue[:1] == [older]
        if not its_turn and ((older and not head_is_news) or self._must_wait(listed)):
            self._enqueue(listed, older)
            return {**outcome, "waits": True}
        if train.waiting and train.id:
            outcome["replaced"] = train.id
        head_m = self._usable_hint(older) if older and listed.head_m is None else listed.head_m
        self._begin(t, listed, head_m)
        self.queue = [each for each in self.queue if each.id != listed.id]
        return outcome

    def _tell(self, train_id: str, changes: ListChanges) -> None:
        """An event has no answer, so the operator is told."""
        counts = {
            "changed": len(changes["changed"]),
            "added": len(changes["added"]),
            "dropped": len(changes["dropped"]),
            "kept": len(changes["kept"]),
            "renamed": len(changes["listed_as"]),
        }
        if any(counts.values()):
            values = {name: str(count) for name, count in counts.items()}
            self._hump.notes.put(
                "list_corrected", train_id, for_s=TUNING.list_corrected_shown_s, tracks=(), **values
            )

    def _must_wait(self, listed: AnnouncedTrain) -> bool:
        train = self._train
        if not train.waiting:
            return bool(self.queue)
        return train.begun or listed.head_m is None or listed.head_m <= train.tail_m

    def _enqueue(self, listed: AnnouncedTrain, older: AnnouncedTrain | None) -> None:
        if older in self.queue:
            head_m = older.head_m if listed.head_m is None else listed.head_m
            self.queue[self.queue.index(older)] = listed.model_copy(update={"head_m": head_m})
        elif len(self.queue) < MAX_WAITING_TRAINS:
            self.queue.append(listed)
        else:
            raise InputError(f"{MAX_WAITING_TRAINS} trains wait already: send this list again later")

    def _call_next(self, now: float) -> None:
        listed = self.queue.pop(0)
        if listed.refusal:
            self.refused = listed
        else:
            self._begin(now, listed, self._usable_hint(listed))
            if self._train.search:
                self._train.search.aged = True

    def _usable_hint(self, listed: AnnouncedTrain) -> float | None:
        """A train may have moved up while it waited. Only a weigher would show that before a cut rolls."""
        return listed.head_m if listed.head_m is not None and listed.head_m <= self._weigher_m else None

    def _begin(self, t: float, listed: AnnouncedTrain, head_m: float | None) -> None:
        if self._train.gone:
            self._departed.append((self._train.id, _marks(self._train.gone_cuts)))
        self._load(t, listed.id, listed.cuts, head_m)
        self.refused, self._ended, self._train.edits = None, False, listed.edits

    def _has_gone(self, t: float, train_id: str, cuts: Sequence[Cut], head_m: float | None) -> bool:
        """A late list must not bring a humped train back, behind or in place of the present one."""
        train = self._train
        if train_id == train.id:
            return self._ended and not train.is_new(t, train_id, head_m)
        marks = _marks(cuts)
        return bool(train.waiting) and any(
            name == train_id and 2 * len(marks & gone) > min(len(marks), len(gone))
            for name, gone in self._departed
        )


def _marks(cuts: Sequence[Cut]) -> set[object]:
    return {w.number or (cut.id, w.type, w.mass_t) for cut in cuts for w in cut.wagons}

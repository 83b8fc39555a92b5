"""Where the train really is: its axles at the circuits before the crest, against the odometer."""

import math
from collections.abc import Callable

from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.run_notes import crossing
from hump_advisor.tracking.sensors.head_search import HeadSearch
from hump_advisor.tracking.tuning import TUNING
from hump_config.yard import Circuit


class Placing:
    def __init__(self, hump: KnownHump, train: Train) -> None:
        self._hump, self._train = hump, train
        routes, humping = list(hump.layout.routes.values()), hump.layout.yard.humping
        before = [c for c in routes[0].circuits if c.from_m < 0 and all(c in r.circuits for r in routes)]
        self._crest = max(before, key=lambda circuit: circuit.from_m, default=None)
        self._weighed_first = any(w.at_m < c.from_m for w in routes[0].weighers for c in before)
        self._slowing_m = humping.max_speed_mps * humping.reaction_s + (
            humping.max_speed_mps**2 - humping.min_speed_mps**2
        ) / (2 * humping.deceleration_mps2)

    def watch(self, now: float, reads_occupied: Callable[[str], bool | None]) -> None:
        """Look for axles that should have come by now."""
        train, notes, code = self._train, self._hump.notes, None
        notes.withdraw_all("train_approaching", "train_overdue")
        if not train.waiting:
            notes.withdraw_all("position_unknown", "list_unusable", "list_reversed")
            return
        if train.left_first_head and not train.placed:  # it is lost, and cuts may have left unseen
            train.search, train.due_at_crest = None, False
        occupied = reads_occupied(self._crest.id) if self._crest else None
        if search := train.search:
            notes.withdraw_all("position_unknown")
            search.awaited = occupied is False
            if occupied is False:
                code = self._await_head(now, search)
            elif not occupied or now > train.last_release_t + TUNING.head_clears_in_s or train.gone:
                code = self._take_hint(now, search, occupied=bool(occupied))
            else:
                code = "train_approaching" if train.placed else "position_unknown"
        elif train.due_at_crest:
            train.due_at_crest = occupied is False
            if train.due_at_crest and self._past_m(now) > TUNING.head_slack_m + train.odometer.gate_m():
                code = "train_overdue"
        if code:
            notes.put(code, train.id or "")
        train.advance(now)

    def _past_m(self, t: float) -> float:
        """How far the first axle is thought to be into the circuit before the crest."""
        front = self._train.waiting[0]
        axle_m = self._train.odometer.origin_m(t) - front.behind_m - float(front.body.axle_offset_m[0])
        return axle_m - (self._crest.from_m if self._crest else 0.0)

    def _await_head(self, now: float, search: HeadSearch) -> str | None:
        """The head is short of a circuit that reads clear, wherever the list puts it."""
        train, past_m = self._train, self._past_m(now) - TUNING.head_slack_m
        no_hump = train.waiting[0].listed.must_not_roll
        if search.vouched and past_m > 0:
            train.search = None
            return None
        if not train.placed:
            search.guessed = True
            search.held_m = (search.hint_m or 0.0) - train.waiting[0].position_m + past_m
            train.move(now, -past_m)
        elif past_m > 0:
            search.guessed |= (
                not search.held_m and abs(train.waiting[0].position_m - (search.hint_m or 0)) < 1
            )
            # A cut that must not roll stops where its hint says, in case it is the circuit that is wrong.
            if search.guessed or not no_hump:
                search.held_m += past_m
                train.move(now, -past_m)
        if search.guessed:
            overdue = search.held_m - (search.hint_m or 0.0) > TUNING.head_longest_approach_m
            return "train_overdue" if overdue else "train_approaching"
        if search.held_m > TUNING.head_most_hint_error_m:
            return "train_overdue"
        may_be_near = past_m > -TUNING.head_hint_error_m - self._slowing_m
        return "train_approaching" if search.held_m or (no_hump and may_be_near) else None

    def _take_hint(self, now: float, search: HeadSearch, *, occupied: bool) -> str | None:
        """No edge will show the first axle, so only a hint that fits what is known can place the train."""
        train, front = self._train, self._train.waiting[0]
        possible = front.position_m + search.held_m < train.release_m(front) or not search.held_m
        if not train.placed or search.hint_m is None or not possible or (search.guessed and not occupied):
            return "position_unknown"
        if occupied and not search.vouched and self._past_m(now) + search.held_m < -TUNING.head_slack_m:
            return "position_unknown"
        if search.held_m:
            train.move(now, search.held_m)
        search.held_m, search.guessed = 0.0, False
        if occupied or front.position_m > 0:
            train.search = None
        return None

    def _first_axle(self, circuit: Circuit, t: float, search: HeadSearch) -> bool:
        """Tells whether the edge has shown that the circuit before the crest missed the train."""
        train, front = self._train, self._train.waiting[0]
        if circuit is self._crest:
            miss_m = -self._past_m(t)
            # A hint and a silent weigher together outweigh the circuit.
            if search.allows(miss_m) or search.axle_weighed or not self._weighed_first:
                train.found(t, miss_m, train.odometer.gate_m())
            return False
        following = next((c for c in front.route.circuits if c.from_m > 0), None)
        left = not search.guessed and front.position_m + search.held_m > train.release_m(front)
        if circuit is following and left:
            train.move(t, search.held_m)
            train.search = None
        return train.search is None

    def pushed_over(self, circuit: Circuit, t: float) -> bool:
        """An edge of the train itself places it, if it is the first axle after a gap."""
        train, odometer = self._train, self._train.odometer
        search = train.search if train.front else None
        if search and search.awaited:
            if odometer.speed_mps > 0 and self._first_axle(circuit, t, search):
                return True
            if odometer.speed_mps <= 0 and circuit is self._crest:
                self._take_hint(t, search, occupied=True)  # the report was late
                train.advance(t)
        at_m = odometer.origin_m(t) - circuit.from_m
        near = [c for c in train.waiting[:40] if -20 < at_m - c.behind_m < c.body.length_m + 30]
        if not (near and train.placed and circuit in near[0].route.circuits):
            return False
        offsets_m: list[float] = [
            cut.behind_m + offset for cut in near for offset in cut.body.axle_offset_m.tolist()
        ]
        entries_m = [on_m - circuit.from_m for on_m in crossing(circuit, offsets_m).on_m]
        entries_m = entries_m if near[0] is train.waiting[0] else entries_m[1:]
        miss_m = min((entry_m - at_m for entry_m in entries_m), key=abs, default=math.inf)
        loose = near[0] is train.front and at_m < near[0].behind_m + near[0].body.length_m
        if not odometer.speed_mps or (loose and near[0].position_m > TUNING.surely_pushed_m):
            pass  # the axle may have been in the span for long, or have left the train
        elif abs(miss_m) < odometer.gate_m():
            odometer.correct(miss_m, 0.06 + abs(odometer.speed_mps) * self._hump.settings.tracking.edge_sd_s)
        return at_m > offsets_m[0] - odometer.gate_m()

"""Movements that are no humping: a locomotive at work in the yard, and the train off on an errand.

The tracker and the monitors know only cuts that are pushed or roll. So the events of such a movement are kept
from them while it lasts, its routes are held, and they are told the outcome when it is over.
"""

import math
from collections.abc import Iterable

from hump_advisor.findings import Finding
from hump_advisor.planning.plan import TrainPlan
from hump_advisor.safety.monitors.pusher import PusherMonitor
from hump_advisor.tracking.state import YardState
from hump_advisor.tracking.tracker import Tracker
from hump_config.layout import Layout
from hump_hwio import events as ev

# All assumed.
_STANDS_BELOW_MPS = 0.05
_STARTS_BELOW_MPS = 1.0  # a first reading above this is a spike, not a start
_OVER_AFTER_S = 3.0  # of standing
_CUT_NEAR_M = 15.0
_LOOSE_BY_MPS = 2.0  # wagons that are so much faster than the locomotive have left it
_LOOSE_SAMPLES = 5  # fewer are spikes


class Shunting:
    def __init__(
        self, layout: Layout, tracker: Tracker, pusher: PusherMonitor, tracks: Iterable[str]
    ) -> None:
        self._layout, self._tracker, self._pusher = layout, tracker, pusher
        self.tracks = set(tracks) & layout.routes.keys()
        self.train_away = False  # it moves, or has moved, with no cut being let go
        self._tracks_over: dict[tuple[str, str], set[str]] = {}
        self._ends_m: dict[tuple[str, str], float] = {}
        for track, route in layout.routes.items():
            spans = [(("circuit", each.id), each.to_m) for each in route.circuits]
            for device, to_m in spans + [(("radar", each.id), each.to_m) for each in route.radars]:
                self._tracks_over.setdefault(device, set()).add(track)
                self._ends_m[device] = to_m
        self._passed: dict[str, bool] = {}  # the state of each circuit, as last handed on
        self._circuits: dict[str, ev.CircuitEvent] = {}  # those that now read otherwise
        self._fills: dict[str, ev.TrackEvent] = {}  # kept back
        self._filled: set[str] = set()  # the tracks that have reported
        self._state: YardState | None = None
        self._reading: ev.PusherEvent | None = None
        self._train_id: str | None = None
        self._order_mps = self._travel_m = self._weighed_ahead_m = 0.0
        self._moved_t, self._loose_samples = -math.inf, 0
        self._front_waits = self._has_read_forward = self._lost_wagons = False

    def set_active(self, tracks: Iterable[str], active: bool) -> bool:
        """Tells whether that changed anything."""
        before = self.tracks
        self.tracks = before.union(tracks) if active else before.difference(tracks)
        self._lost_wagons &= bool(self.tracks)
        return self.tracks != before

    def observe(self, state: YardState | None, plan: TrainPlan | None, order_mps: float, held: bool) -> None:
        """What the last step knew and advised."""
        self._state, self._order_mps = state, order_mps
        if self.tracks:
            front = plan.cuts[state.released : state.released + 1] if state and plan else None
            self._front_waits = held or (front is not None and all(each.hold for each in front))

    def findings(self) -> list[Finding]:
        found = [Finding("train_shunting")] if self.train_away else []
        if self.tracks:
            occupied = (name for name, event in self._circuits.items() if event.occupied)
            routes = self.tracks.union(*(self._tracks_over["circuit", name] for name in occupied))
            names = ", ".join(track for track in self._layout.routes if track in self.tracks)
            found.append(Finding("shunting", "", {"tracks": names}, frozenset(routes)))
        return found

    def sift(self, event: ev.FieldEvent) -> ev.FieldEvent | None:
        """What the tracker and the monitors are to hear of it."""
        if event.type == "pusher":
            return self._read(event)
        if event.type == "radar" and (self.tracks or self.train_away) and self._is_shunted("radar", event.id):
            if not (self.train_away and self._is_loose(event)):
                return None
        elif event.type == "weigher" and (self.train_away or self._weighed_ahead_m > 0):
            return None
        elif event.type == "circuit":
            return self._sift_circuit(event)
        elif event.type == "track":
            return self._sift_fill(event)
        return event

    def outcome(self, now: float) -> list[ev.FieldEvent]:
        """The states that were kept back, once the movement that made them is over."""
        if (
            self.train_away
            and now > self._moved_t + _OVER_AFTER_S
            and (not self.tracks or self._tracker.turns.is_short_of_crest(self._travel_m))
        ):
            self._come_back(now)
        events: list[ev.FieldEvent] = []
        for name, circuit in list(self._circuits.items()):
            if not (self.train_away or self.tracks & self._tracks_over["circuit", name]) or self._lost_wagons:
                self._passed[name] = self._circuits.pop(name).occupied
                events.append(circuit)
        for name in sorted(self._fills.keys() - self.tracks):
            # Only the reading of a closed track is believed however far it jumps.
            fill = self._fills.pop(name)
            events += [fill.model_copy(update={"closed": True}), fill]
        return events

    def _read(self, event: ev.PusherEvent) -> ev.PusherEvent:
        last, speed_mps = self._reading, event.speed_mps
        if last is None or event.t > last.t:
            self._reading = event
            if last is not None:
                self._follow(last, event)
        self._has_read_forward |= speed_mps > _STANDS_BELOW_MPS
        return event.model_copy(update={"speed_mps": 0.0}) if self.train_away else event

    def _follow(self, last: ev.PusherEvent, event: ev.PusherEvent) -> None:
        speed_mps, moves = event.speed_mps, abs(event.speed_mps) > _STANDS_BELOW_MPS
        if self._tracker.train_id != self._train_id:
            self._train_id, self._weighed_ahead_m, self._travel_m = self._tracker.train_id, 0.0, 0.0
        if self.train_away and not self.tracks and speed_mps > _STANDS_BELOW_MPS:
            self._come_back(last.t)  # only shunting excuses a move forward
        if moves and not self.train_away and self._sets_off(last.speed_mps, speed_mps):
            self.train_away, self._travel_m = True, 0.0
        step_m = (last.speed_mps + speed_mps) / 2 * (event.t - last.t) if moves else 0.0
        if self.train_away:
            self._travel_m += step_m
            self._moved_t = event.t if moves else self._moved_t
        else:
            self._weighed_ahead_m = max(self._weighed_ahead_m - max(step_m, 0.0), 0.0)

    def _sets_off(self, last_mps: float, speed_mps: float) -> bool:
        if abs(speed_mps) > _STARTS_BELOW_MPS or self._lost_wagons:
            return False
        if speed_mps < 0:
            # A sensor with its sign reversed never reads forward. It is left to the pusher's monitor.
            backs = abs(last_mps) < _STARTS_BELOW_MPS / 2 and last_mps >= -_STANDS_BELOW_MPS
            return backs and (self._has_read_forward or not self._order_mps or bool(self.tracks))
        stood = abs(last_mps) <= _STANDS_BELOW_MPS
        return stood and bool(self.tracks) and self._front_waits and not self._order_mps

    def _end_errand(self) -> None:
        self.train_away = self._has_read_forward = False
        if self._reading and abs(self._reading.speed_mps) > _STANDS_BELOW_MPS and not self._pusher.unreliable:
            self._pusher.trust_again()  # to its monitor, the reading jumps from nothing

    def _come_back(self, now: float) -> None:
        self._end_errand()
        if self._tracker.train_id != self._train_id:
            return
        if self._tracker.turns.is_short_of_crest(self._travel_m):
            self._tracker.turns.shunted(now, self._travel_m)
            self._weighed_ahead_m = max(self._weighed_ahead_m - self._travel_m, 0.0)
        else:
            self._tracker.lose_train()

    def _is_loose(self, radar: ev.RadarEvent) -> bool:
        """Then it was no errand, and all that happens is heard again until the shunting is ended."""
        reading = self._reading
        if reading and self._travel_m > 0 and radar.speed_mps > abs(reading.speed_mps) + _LOOSE_BY_MPS:
            self._loose_samples += 1
        else:
            self._loose_samples = 0
        if self._loose_samples >= _LOOSE_SAMPLES:
            self._lost_wagons = bool(self.tracks)
            self._end_errand()
            self._tracker.lose_train()
        return not self.train_away

    def _is_shunted(self, kind: str, name: str) -> bool:
        """Nothing is kept back that a cut may have caused."""
        tracks, state = self._tracks_over.get((kind, name), set()), self._state
        if state is None or self._lost_wagons or not (self.train_away or tracks & self.tracks):
            return False
        own = tracks <= self.tracks  # no cut is sent there
        for cut in state.near_cuts[: state.released]:
            to_come = cut.position_m - cut.body.length_m < self._ends_m.get((kind, name), 0.0) + _CUT_NEAR_M
            if (
                cut.phase == "rolling"
                and to_come
                and (cut.route.track.id in tracks or not (own or self.train_away))
            ):
                return False
        return own or self.train_away or not (self._order_mps or state.pusher_speed_mps)

    def _sift_circuit(self, event: ev.CircuitEvent) -> ev.CircuitEvent | None:
        passed = self._passed.get(event.id)
        if event.id in self._circuits:
            self._circuits[event.id] = event
            if event.occupied == passed:
                del self._circuits[event.id]
            return None
        # A clearing is kept back only if the train may return: a stalled cut that is fetched does not.
        news = passed is not None and event.occupied != passed and (event.occupied or self.train_away)
        if news and (self.tracks or self.train_away) and self._is_shunted("circuit", event.id):
            self._circuits[event.id] = event
            return None
        self._passed[event.id] = event.occupied
        return event

    def _sift_fill(self, event: ev.TrackEvent) -> ev.TrackEvent:
        state, known = self._state, event.id in self._filled
        self._filled.add(event.id)
        self._fills.pop(event.id, None)
        if not (known and state and event.id in self.tracks):
            return event
        released = state.near_cuts[: state.released]
        if any(cut.phase == "rolling" and cut.route.track.id == event.id for cut in released):
            return event
        self._fills[event.id] = event
        return event.model_copy(update={"occupied_from_m": self._tracker.tracks[event.id].occupied_from_m})

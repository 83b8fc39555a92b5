"""Shunting: the train takes a no-hump cut down or pulls back, and a locomotive trims a track."""

import math
from collections.abc import Iterator, Sequence

from hump_hwio.sim.body import Body
from hump_hwio.sim.clock import TICK_S
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.field import Field
from hump_hwio.sim.motion import FIXED, PUSHED, ROLLING
from hump_hwio.sim.passages import Passages
from hump_hwio.sim.pusher import Pusher
from hump_hwio.sim.referee import Referee

Errand = Iterator[None]  # one step a tick

_SHUNTING_MPS = 2.5
_CRAWL_MPS = 0.1
_CLEAR_BY_M = 5.0  # of the fouling point
_TRIMMING_MPS = 2.0
_TRIMMED_BY_M = 150.0
_SHORT_OF_END_M = 60.0


class Errands:
    def __init__(
        self, field: Field, consist: Consist, pusher: Pusher, passages: Passages, referee: Referee
    ) -> None:
        self._field, self._consist, self._pusher = field, consist, pusher
        self._passages, self._referee = passages, referee
        self.running: list[Errand] = []
        self.train_is_away = False  # no pin is pulled

    def step(self) -> None:
        self.running = [errand for errand in self.running if next(errand, True) is None]

    def shunt(self, tracks: Sequence[str]) -> None:
        """The next cut's track is where the train takes it, if it must not roll. Any other is trimmed."""
        front = next(iter(self._pushed()), None)
        for track in tracks:
            taken_down = front is not None and front.cut.no_hump and front.cut.track == track
            self.running.append(self._take_down(front) if front and taken_down else self._trim(track))

    def pull_back(self, by_m: float) -> None:
        self.running.append(self._pull_back(by_m))

    def _pushed(self) -> list[Body]:
        return [body for body in self._consist.bodies if body.state == PUSHED]

    def _pull_back(self, by_m: float) -> Errand:
        self.train_is_away, self._pusher.errand_mps = True, 0.0
        while self._pusher.speed_mps:
            yield
        yield from self._drive(-by_m)
        self.train_is_away, self._pusher.errand_mps = False, None

    def _take_down(self, cut: Body) -> Errand:
        while self._pusher.speed_mps or self._pusher.ordered_mps or self._rolls_short_of_its_track():
            yield
        if cut.state != PUSHED or self.train_is_away:
            return
        self.train_is_away, rest = True, self._pushed()[1:]
        for body in rest:
            self._passages.reroute(body, cut.cut.track)
        way_m = cut.route.fouling_m + _CLEAR_BY_M - cut.tail_m
        yield from self._drive(way_m)
        if cut.state == PUSHED:
            self._referee.remove(cut)
        yield from self._drive(-way_m)
        for body in self._pushed():
            self._passages.reroute(body, body.cut.track)
            for passed in (
                body.entered_t,
                body.left_t,
                body.outcome.entry_speed_mps,
                body.outcome.exit_speed_mps,
            ):
                passed.clear()
            body.outcome.braked_t = None
        self.train_is_away, self._pusher.errand_mps = False, None

    def _rolls_short_of_its_track(self) -> bool:
        rolling = (body for body in self._consist.bodies if body.state == ROLLING)
        return any(body.tail_m < body.route.track.fill_from_m for body in rolling)

    def _drive(self, way_m: float) -> Errand:
        humping, left_m = self._field.layout.yard.humping, abs(way_m)
        rate_mps2 = min(humping.acceleration_mps2, humping.deceleration_mps2)
        while left_m > 0:
            speed_mps = min(max(math.sqrt(1.8 * rate_mps2 * left_m), _CRAWL_MPS), _SHUNTING_MPS)
            self._pusher.errand_mps = math.copysign(speed_mps, way_m)
            yield
            left_m -= abs(self._pusher.speed_mps) * TICK_S
        self._pusher.errand_mps = 0.0
        while self._pusher.speed_mps:
            yield

    def _trim(self, track: str) -> Errand:
        """The locomotive stands on the track's last circuit, closes the gaps and pushes the wagons on."""
        consist, clock, route = self._consist, self._field.clock, self._field.layout.routes[track]
        bodies = [body for body in consist.bodies if body.route is route]
        while any(body.state == ROLLING and body.outcome.outcome != "stalled" for body in bodies):
            yield
        circuits = [circuit.id for circuit in route.circuits[-1:]]
        for circuit in circuits:
            self._field.circuits.change(circuit, True, clock.now)
        tails_m, standing = consist.train.standing_from_m, [body for body in bodies if body.state == FIXED]
        for _ in range(round(_TRIMMED_BY_M / _TRIMMING_MPS / TICK_S)):
            step_m, ahead_m = _TRIMMING_MPS * TICK_S, route.end_m
            if (tail_m := tails_m[track]) is not None:
                ahead_m = tails_m[track] = max(min(tail_m + step_m, route.end_m - _SHORT_OF_END_M), tail_m)
            for body in standing:
                body.record["head_m"] = max(min(body.head_m + step_m, ahead_m), body.head_m)
                self._passages.catch_up(body)
                ahead_m = body.tail_m
            yield
        for body in consist.bodies:
            if body.route is route:
                body.record["standing_m"] = tails_m[track] or route.end_m
        for circuit in circuits:
            self._field.circuits.change(circuit, False, clock.now)

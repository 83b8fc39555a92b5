"""The sorting tracks' fill readings and closures."""

import math

from hump_config.layout import Layout
from hump_hwio.events import FieldEvent, TrackEvent
from hump_hwio.sim.clock import Clock
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.motion import GONE


class Tracks:
    def __init__(self, layout: Layout, clock: Clock) -> None:
        self._clock = clock
        self._step_m = layout.yard.sensors.fill_resolution_m
        self._fill_from_m = {track: route.track.fill_from_m for track, route in layout.routes.items()}
        self._tail_m: dict[str, float | None] = dict.fromkeys(layout.routes)
        self._reading_m: dict[str, float | None] = dict.fromkeys(layout.routes)
        self.closed: set[str] = set()

    def states(self) -> list[FieldEvent]:
        return [self._event(track) for track in self._reading_m]

    def set_closed(self, track: str, closed: bool) -> None:
        (self.closed.add if closed else self.closed.discard)(track)
        self._clock.events.append(self._event(track))

    def measure(self, consist: Consist) -> None:
        tails_m = dict(consist.train.standing_from_m)
        states = consist.rows["state"].tolist()
        for body, head_m, state in zip(consist.bodies, consist.heads_m.tolist(), states, strict=True):
            track = body.route.track.id
            if head_m >= self._fill_from_m[track] and state != GONE:
                tails_m[track] = head_m - body.cut.length_m
        for track, tail_m in tails_m.items():
            if tail_m != self._tail_m[track]:
                self._read(track, tail_m)

    def _read(self, track: str, tail_m: float | None) -> None:
        self._tail_m[track] = reading_m = tail_m
        if tail_m is not None:
            from_m = self._fill_from_m[track]
            reading_m = from_m + self._step_m * max(math.floor((tail_m - from_m) / self._step_m), 0)
        if reading_m != self._reading_m[track]:
            self._reading_m[track] = reading_m
            self._clock.events.append(self._event(track))

    def _event(self, track: str) -> TrackEvent:
        return TrackEvent(
            t=self._clock.now, id=track, occupied_from_m=self._reading_m[track], closed=track in self.closed
        )

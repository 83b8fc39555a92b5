"""Track circuits, radars and weighers, with their delays, noise and injected faults."""

from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import count

from hump_config.layout import Layout
from hump_hwio.events import CircuitEvent, FieldEvent, RadarEvent, WeigherEvent
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.clock import TICK_S, Clock
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.motion import ROLLING, Records
from hump_hwio.sim.scenario import Hidden

_DELAY_SPREAD = 0.15
_SCAN_S = 0.025
_RADAR_FLOOR_MPS = 0.3
_RADAR_DROPOUTS = 0.01
_LARGEST_SPIKE = 0.5
_WEIGHER_SPREAD = 0.03


class Circuits:
    def __init__(self, layout: Layout, clock: Clock, noise: float, chance: Chance) -> None:
        self._sensors, self._clock, self._noise, self._chance = layout.yard.sensors, clock, noise, chance
        self._circuits = layout.circuits
        self.on_report: Callable[[str], None] = lambda circuit: None
        self.reported = dict.fromkeys(layout.circuits, False)
        self._cuts_in = dict.fromkeys(layout.circuits, 0)
        self._stuck: dict[str, bool] = {}
        self._newest_edge = dict.fromkeys(layout.circuits, -1)
        self._edges = count()

    def states(self) -> list[FieldEvent]:
        return [CircuitEvent(t=self._clock.now, id=id_, occupied=on) for id_, on in self.reported.items()]

    def senses(self, circuit: str) -> bool:
        return self._stuck.get(circuit, self._cuts_in[circuit] > 0)

    def change(self, circuit: str, entering: bool, t: float) -> None:
        before = self.senses(circuit)
        self._cuts_in[circuit] += 1 if entering else -1
        self._edge(circuit, before, t)

    def stick(self, circuit: str, occupied: bool | None) -> None:
        before = self.senses(circuit)
        self._stuck.pop(circuit, None)
        if occupied is not None:
            self._stuck[circuit] = occupied
        self._edge(circuit, before, self._clock.now)

    def _edge(self, circuit: str, before: bool, t: float) -> None:
        occupied = self.senses(circuit)
        if occupied != before:
            delay_s = self._sensors.delay_s(self._circuits[circuit], occupied=occupied)
            jitter_s = delay_s * _DELAY_SPREAD * self._chance.uniform(-1, 1) + _SCAN_S * self._chance.random()
            due_t = round(max(t + delay_s + self._noise * jitter_s, self._clock.now - TICK_S + 0.001), 3)
            self._clock.at(due_t, partial(self._report, circuit, occupied, due_t, next(self._edges)))

    def _report(self, circuit: str, occupied: bool, t: float, edge: int) -> None:
        # A slow "clear" that a quick "occupied" has overtaken is never seen.
        if edge > self._newest_edge[circuit]:
            self._newest_edge[circuit] = edge
            if occupied != self.reported[circuit]:
                self.reported[circuit] = occupied
                self._clock.earlier_events.append(CircuitEvent(t=t, id=circuit, occupied=occupied))
                self.on_report(circuit)


class Radars:
    def __init__(self, layout: Layout, clock: Clock, hidden: Hidden, chance: Chance) -> None:
        self._clock, self._chance, noise = clock, chance, hidden.sensor_noise
        self._spikes = hidden.radar_spikes
        self._past_mps: deque[Records] = deque(maxlen=round(hidden.radar_delay_s / TICK_S) + 1)
        self._consist: Consist | None = None
        self._sd_mps = noise * layout.yard.sensors.radar_sd_mps
        self._dropouts = noise * _RADAR_DROPOUTS
        self._targets: dict[str, list[int]] = {}  # the furthest down first
        self._stuck_mps: dict[str, float] = {}
        self._modes: dict[str, str] = {}

    def set_mode(self, radar: str, mode: str | None) -> None:
        self._modes.pop(radar, None)
        self._stuck_mps.pop(radar, None)
        if mode:
            self._modes[radar] = mode

    def change(self, radar: str, body_index: int, entering: bool) -> None:
        targets = set(self._targets.pop(radar, ()))
        if entering:
            targets.add(body_index)
        else:
            targets.discard(body_index)
        if targets:
            self._targets[radar] = sorted(targets)

    def sample(self, consist: Consist) -> None:
        chance = self._chance
        if consist is not self._consist:
            self._consist = consist
            self._past_mps.clear()
        self._past_mps.append(consist.speeds_mps.copy())
        for radar, mode in self._modes.items():
            if mode == "zero_when_idle" and radar not in self._targets:
                self._clock.events.append(RadarEvent(t=self._clock.now, id=radar, speed_mps=0.0))
        for radar, targets in self._targets.items():
            speed_mps = self._past_mps[0].item(targets[0])
            reading_mps = speed_mps + chance.gauss(0.0, self._sd_mps)
            if self._spikes and chance.random() < self._spikes:
                reading_mps *= 1 + chance.uniform(-_LARGEST_SPIKE, _LARGEST_SPIKE)
            if radar in self._modes:
                reading_mps = speed_mps = self._faulty_mps(radar, reading_mps, consist, targets[0])
            if speed_mps >= _RADAR_FLOOR_MPS and chance.random() >= self._dropouts:
                reading_mps = min(round(reading_mps * 100) / 100, 30.0)
                self._clock.events.append(RadarEvent(t=self._clock.now, id=radar, speed_mps=reading_mps))

    def _faulty_mps(self, radar: str, reading_mps: float, consist: Consist, target: int) -> float:
        mode = self._modes[radar]
        if mode == "stuck":
            return self._stuck_mps.setdefault(radar, reading_mps)
        if mode == "wrong_cut":
            others = [b for b in consist.bodies if b.state == ROLLING and b.index != target]
            if not others:
                return reading_mps
            nearest = min(others, key=lambda body: abs(body.head_m - consist.bodies[target].head_m))
            return reading_mps + nearest.speed_mps - consist.bodies[target].speed_mps
        return 0.0 if mode == "dead" else reading_mps


def weighing(t: float, weigher: str, axle_load_t: float, noise: float, chance: Chance) -> WeigherEvent:
    reading_t = round(axle_load_t * chance.factor(noise * _WEIGHER_SPREAD), 2)
    return WeigherEvent(t=t, id=weigher, axle_load_t=min(reading_t, 60.0))

"""Which circuits are occupied, and whether anything known explains that."""

import math
from collections import Counter

from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.fill import Fill
from hump_advisor.tracking.sensors.trust import Trust
from hump_advisor.tracking.tuning import TUNING
from hump_config.yard import Circuit
from hump_hwio.events import CircuitEvent


class Occupancy:
    def __init__(self, hump: KnownHump, train: Train, released: ReleasedCuts, fill: Fill) -> None:
        self._hump, self._train, self._released, self._fill = hump, train, released, fill
        self.occupied: set[str] = set()  # as read, and where a known cut is on one that reads clear
        self._reads_occupied: set[str] = set()
        self._read_at: dict[str, float] = {}
        self._unexplained_since: dict[str, float] = {}
        self._started_t: float | None = None
        self.trust = Trust(hump, "circuit", ("circuit_blind", "circuit_mistimed"))
        self._strikes: Counter[str] = Counter()
        self._missed: dict[str, str] = {}  # passed in a radar's sight, with no edge from any circuit since
        self._tracks: dict[str, list[str]] = {circuit_id: [] for circuit_id in hump.layout.circuits}
        for track, route in hump.layout.routes.items():
            for circuit in route.circuits:
                self._tracks[circuit.id].append(track)

    def repaired(self) -> None:
        self.trust.repaired()
        self._strikes.clear()
        self._missed.clear()

    def take(self, event: CircuitEvent) -> bool:
        """Tells whether the event is an edge, and not a first report, a repeat or an overtaken one."""
        read_at = self._read_at.get(event.id)
        if read_at is not None and (
            event.t < read_at or event.occupied == (event.id in self._reads_occupied)
        ):
            return False
        self._read_at[event.id] = event.t
        self._missed.clear()
        if event.occupied:
            self._reads_occupied.add(event.id)
        else:
            self._reads_occupied.discard(event.id)
            self._explained(event.id)
        return read_at is not None

    def reading(self, circuit_id: str) -> bool | None:
        """None for a circuit whose silence means nothing."""
        if circuit_id not in self._read_at or circuit_id in self._hump.suspect_sensors:
            return None
        return circuit_id in self._reads_occupied

    @property
    def mute(self) -> bool:
        """All circuits may be dead, so an edge that does not come says nothing of a cut."""
        return bool(self._missed) or self.trust.stream_bad

    def missed(self, circuit_id: str, cut_id: str) -> None:
        self._missed[circuit_id] = cut_id
        self.trust.blame_together("circuit_blind", self._missed)

    def works(self, circuit_id: str) -> None:
        self.trust.clear(circuit_id, "circuit_blind")
        if circuit_id not in self.trust.wrong:
            self._hump.suspect_sensors.discard(circuit_id)

    def blind(self, circuit_id: str, cut_id: str) -> None:
        self.trust.blame(circuit_id, "circuit_blind", cut=cut_id)

    def on_time(self, circuit_id: str) -> None:
        self._strikes[circuit_id] = max(self._strikes[circuit_id] - 1, 0)
        if not (self._strikes[circuit_id] or self.trust.stream_bad):  # circuits that are all late agree
            self.trust.clear(circuit_id, "circuit_mistimed")

    def mistimed(self, circuit_id: str) -> None:
        self._strikes[circuit_id] = min(self._strikes[circuit_id] + 1, TUNING.circuit_most_strikes)
        if self._strikes[circuit_id] >= TUNING.circuit_strikes_to_blame:
            self._strikes[circuit_id] = TUNING.circuit_most_strikes
            self.trust.blame(circuit_id, "circuit_mistimed")

    def dropped_out(self, circuit_id: str, cut_id: str) -> None:
        self._hump.notes.put("circuit_dropout", circuit_id, for_s=120.0, cut=cut_id)

    def taken_over(self, circuit: Circuit, leader: CutRun) -> bool:
        """Has another cut come onto the circuit, so that it will not clear behind this one?"""
        others = (run for run in self._released.runs if run is not leader)
        return any(self._on(run, circuit.id, 0.5) for run in others) or self._train_on(circuit, 0.5)

    def refresh(self) -> None:
        self.occupied.clear()
        self.occupied.update(self._reads_occupied)
        for run in self._released.runs:
            if run.x < run.last_device_m:
                position_m = run.cut.position_m
                for circuit_id, way in run.edges.crossings.items():
                    if way.entered and not way.left and position_m < way.off_m[-1]:
                        self.occupied.add(circuit_id)

    def watch(self, now: float) -> None:
        notes, circuits = self._hump.notes, self._hump.layout.circuits
        if self._started_t is None:
            self._started_t = now
        starting = now < self._started_t + TUNING.circuit_start_s
        if starting and self._train.id is None and abs(self._train.odometer.speed_mps) > 0.2:
            notes.put("yard_unknown", "", for_s=TUNING.unknown_vehicle_s)
        for circuit_id in sorted(self._reads_occupied):
            circuit = circuits[circuit_id]
            if circuit.from_m < 0 or self._has_cause(circuit):
                if circuit_id not in self._hump.suspect_sensors:
                    self._explained(circuit_id)
                continue
            since = self._unexplained_since.setdefault(circuit_id, now)
            if since == now and (starting or notes.has("yard_unknown", "")):
                notes.put("yard_unknown", "", for_s=TUNING.unknown_vehicle_s)
            if now >= since + TUNING.circuit_unexplained_after_s and not self.trust.stream_bad:
                self._hump.suspect_sensors.add(circuit_id)
                self.unexplained(circuit_id, self._tracks[circuit_id], math.inf)

    def unexplained(self, sensor_id: str, tracks: list[str], for_s: float) -> None:
        notes = self._hump.notes
        humping = self._train.waiting or any(run.x < run.last_device_m for run in self._released.runs)
        if humping and not notes.has("yard_unknown", ""):
            notes.withdraw("yard_occupied", sensor_id)
            notes.put("movement_unexplained", sensor_id, for_s=for_s, tracks=tracks)
        elif not notes.has("movement_unexplained", sensor_id):
            notes.put("yard_occupied", sensor_id, for_s=for_s, tracks=tracks)

    def _explained(self, circuit_id: str) -> None:
        if self._unexplained_since.pop(circuit_id, None) is not None:
            self._hump.suspect_sensors -= {circuit_id} - self.trust.wrong.keys()
            for code in ("movement_unexplained", "yard_occupied"):
                self._hump.notes.withdraw(code, circuit_id, after_s=TUNING.unknown_vehicle_s)

    def _has_cause(self, circuit: Circuit) -> bool:
        for run in reversed(self._released.runs):  # the latest are the likeliest
            way = run.edges.crossings.get(circuit.id)
            if (
                run.switches.stray_circuit is circuit
                and run.x - run.cut.body.length_m < circuit.to_m + 2 * run.v
            ):
                return True
            if way and ((way.entered and not way.left) or self._on(run, circuit.id, 2 + abs(run.v))):
                return True
        tracks = self._tracks[circuit.id]
        return self._train_on(circuit, 3.0) or any(self._fill.may_stand_on(t, circuit) for t in tracks)

    def _on(self, run: CutRun, circuit_id: str, margin_m: float) -> bool:
        way = run.edges.crossings.get(circuit_id)
        return way is not None and way.on_m[0] - margin_m < run.cut.position_m < way.off_m[-1] + margin_m

    def _train_on(self, circuit: Circuit, margin_m: float) -> bool:
        front = self._train.waiting[0] if self._train.waiting else None
        if front is None or front.position_m - front.body.axle_offset_m[0] + margin_m < circuit.from_m:
            return False
        return circuit in front.route.circuits

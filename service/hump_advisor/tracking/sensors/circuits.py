"""Track circuits: whose edge each is, and what it means when one comes out of turn."""

import math

import numpy as np

from hump_advisor.physics.tables import DROP
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.makeup import MakeupFaults
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.uncoupling import Uncoupling
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.run_notes import Crossing, Dispute
from hump_advisor.tracking.sensors.missed_edges import MissedEdges
from hump_advisor.tracking.sensors.occupancy import Occupancy
from hump_advisor.tracking.sensors.placing import Placing
from hump_advisor.tracking.sensors.radars import RadarSamples
from hump_advisor.tracking.sensors.switches import SwitchReports
from hump_advisor.tracking.state import Estimate
from hump_advisor.tracking.tuning import TUNING
from hump_config.yard import Circuit
from hump_hwio.events import CircuitEvent


class CircuitEdges:
    def __init__(
        self,
        hump: KnownHump,
        train: Train,
        released: ReleasedCuts,
        radars: RadarSamples,
        occupancy: Occupancy,
        placing: Placing,
        switches: SwitchReports,
    ) -> None:
        self._hump, self._train, self._released = hump, train, released
        self._radars, self._occupancy, self._placing = radars, occupancy, placing
        self._uncoupling = Uncoupling(hump, train, released)
        self._makeup = MakeupFaults(hump, train, released, self._uncoupling)
        self._sensors = hump.layout.yard.sensors
        self._switches = switches
        self.missed = MissedEdges(hump, occupancy, switches, self._makeup, self._uncoupling)

    def repaired(self) -> None:
        self._occupancy.repaired()
        self._radars.forget_late_circuits()

    def take_edge(self, event: CircuitEvent, now: float) -> None:
        circuit = self._hump.layout.circuits[event.id]
        t = event.t - self._sensors.delay_s(circuit, occupied=event.occupied)
        if event.occupied and circuit.from_m > 0:
            self._time_uncoupling(circuit, t, now)
        ways = [(run, way) for run in self._released.runs if (way := run.edges.crossings.get(event.id))]
        if event.occupied:
            if not self._match(ways, t, rising=True):
                self._stray_rise(circuit, ways, t, now)
        elif not self._match(ways, t, rising=False):
            self._stray_fall(circuit, ways, t)

    def _time_uncoupling(self, circuit: Circuit, t: float, now: float) -> None:
        """The edge may be the first sign of the next cut that is to come onto this circuit."""
        for run in self._released.runs:
            way = run.edges.crossings.get(circuit.id)
            if way and not way.left:
                if not way.entered and run.untimed and run.radar.steering is None:
                    self._uncoupling.by_edge(run.cut, t, way.on_m[0], now)
                if not way.entered or run.x < way.off_m[-1]:
                    return
        if front := self._train.front:
            head_m = circuit.from_m + float(front.body.axle_offset_m[0])
            if circuit in front.route.circuits and front.position_m < head_m + 2:
                self._uncoupling.by_edge(front, t, head_m, now)

    def _match(self, ways: list[tuple[CutRun, Crossing]], t: float, *, rising: bool) -> bool:
        best: tuple[float, CutRun, Crossing, float] | None = None
        for run, way in ways:
            if way.left or run.v < 0:
                continue
            gate_m, (position_m, window_m) = run.gate_m(t), run.edge_window(t, way.circuit.id)
            edges_m = way.on_m if rising else way.off_m
            for edge_m in edges_m:
                outer = edge_m == edges_m[0 if rising else -1]
                if outer and rising and way.entered and (way.timed or gate_m > TUNING.circuit_sharp_gate_m):
                    continue
                if abs(edge_m - position_m) < window_m and (outer or gate_m < TUNING.circuit_sharp_gate_m):
                    cost = 10 * ((edge_m - position_m) / window_m) ** 2 + math.log(window_m)
                    if best is None or cost < best[0]:
                        best = cost, run, way, edge_m
        if best:
            _, run, way, edge_m = best
            if edge_m == way.off_m[-1] and run.gate_m(t) < TUNING.least_wagon_m and not run.length.confirmed:
                if run.length.guessed and self._makeup.may_change(run):
                    return False
                run.length.confirm()
            if run.gate_m(t) < TUNING.circuit_sharp_gate_m:
                self._occupancy.on_time(way.circuit.id)
            for dispute in run.edges.disputed:
                if dispute.circuit_id != way.circuit.id:
                    self._occupancy.mistimed(dispute.circuit_id)
            if self._hump.notes.has("circuit_mistimed", way.circuit.id):
                run.publish()
            else:
                run.take_edge(t, edge_m, way.circuit.id)
            self._passed(run, way, edge_m, rising=rising)
        return best is not None

    def _passed(self, run: CutRun, way: Crossing, edge_m: float, *, rising: bool) -> None:
        """An edge on time shows up the circuits before it that gave none."""
        way.entered = way.timed = True
        self._switches.edge_passed(run, way.circuit)
        way.left = not rising and edge_m >= way.off_m[-1]
        self._occupancy.works(way.circuit.id)
        for earlier in run.edges.crossings.values():
            reading = self._occupancy.reading(earlier.circuit.id)
            if not earlier.entered and earlier.on_m[0] < edge_m - TUNING.circuit_sharp_gate_m:
                earlier.entered = True
                if reading is False:
                    self._occupancy.blind(earlier.circuit.id, run.cut.id)
            elif way.left and not earlier.left and earlier.off_m[-1] < edge_m - TUNING.circuit_sharp_gate_m:
                earlier.left = True

    def _stray_rise(
        self, circuit: Circuit, ways: list[tuple[CutRun, Crossing]], t: float, now: float
    ) -> None:
        for run, way in ways:
            on_it = run.cut.position_m < way.off_m[-1] + run.gate_m(t) + abs(run.v) * (now - t)
            if way.entered and not way.left and on_it:
                if way.cleared_early_m is not None:
                    way.cleared_early_m, run.edges.seems_shorter = None, False
                    self._occupancy.dropped_out(circuit.id, run.cut.id)
                return
        if self._placing.pushed_over(circuit, t) or self._went_astray(circuit, t):
            return
        coming = next(((run, way) for run, way in ways if not way.entered), None)
        if coming and self._arrives(*coming, t):
            return
        if self._came_back(circuit, ways, t):
            return
        front = self._train.front
        if not coming and front and front.position_m > TUNING.surely_pushed_m:
            first = next((c for c in front.route.circuits if c.from_m > front.position_m), None)
            if first is circuit:
                self._front_has_left(circuit, t, now)

    def _went_astray(self, circuit: Circuit, t: float) -> bool:
        run = self._switches.went_astray(circuit, t)
        if run and (way := run.edges.crossings.get(circuit.id)):
            run.take_edge(t, way.on_m[0], circuit.id)
            self._passed(run, way, way.on_m[0], rising=True)
        return run is not None

    def _arrives(self, run: CutRun, way: Crossing, t: float) -> bool:
        """The next cut for this circuit is late, or a little early."""
        on_m = way.on_m[0]
        miss_m = on_m - run.position_at(t)
        first = run.untimed
        radar = self._hump.layout.radars.get(run.radar.steering or "")
        if radar and not first and run.seen_t > t - 1 and radar.from_m > way.circuit.to_m:
            return False  # it is in the sight of a radar further down, so the edge is another cut's
        skipped = any(not w.entered and w.on_m[0] < on_m - 20 for w in run.edges.crossings.values())
        if first and not skipped and self._makeup.may_change(run):
            odd = abs(miss_m) > TUNING.other_makeup_m and run.radar.steering is None
            if odd and self._makeup.explain_arrival(run, t, way.circuit.from_m):
                run.take_edge(t, on_m)
                self._passed(run, run.edges.crossings[way.circuit.id], on_m, rising=True)
                return True
            run.edges.came_late = miss_m < 0
        if run.tie is None and not skipped:
            in_reach = on_m - run.edges.head_m < (abs(run.seen_mps) + 3.0) * (t - run.edges.t) + 2
        else:
            in_reach = miss_m < 0.3 * (on_m - run.edges.head_m) + 2 and (not skipped or abs(miss_m) < 5)
        if not in_reach:
            return False
        self._found_at(run, way, t, on_m)
        self._passed(run, way, on_m, rising=True)
        return True

    def _settles(self, run: CutRun, edge: Dispute, t: float) -> bool:
        """An edge against a well-seen cut waits for the next circuit. False if it is to be believed."""
        drag_m = TUNING.circuit_likely_drag_mps2 * (t - run.seen_t) ** 2 / 2
        if run.untimed or run.radar.overruled_model or run.skating:
            return False
        if not drag_m < abs(edge.miss_m) < TUNING.circuit_most_mistimed_s * run.v:
            return False
        all_late = run.radar.misplaced and self._radars.circuits_late and edge.miss_m < 0
        if all_late:
            self._radars.found_late(edge.circuit_id, run)
        if all_late or not run.edges.disputed or run.edges.disputed[0].circuit_id == edge.circuit_id:
            run.edges.disputed.append(edge)
            run.publish()
            return True
        first = run.edges.disputed[0]
        grown_m = (edge.miss_m - first.miss_m) * math.copysign(1.0, first.miss_m)
        if grown_m > TUNING.radar_scale_error * (edge.head_m - first.head_m) + 0.3:
            return False
        # Two circuits miss alike: the speed was right, and the place was not.
        run.distrust()
        run.set_prior(kf.X, Estimate(run.x + edge.miss_m, 0.5))
        run.take_edge(t, edge.head_m)
        return True

    def _found_at(self, run: CutRun, way: Crossing, t: float, head_m: float) -> None:
        miss_m = head_m - run.position_at(t)
        if self._settles(run, Dispute(way.circuit.id, head_m, miss_m), t):
            return
        # A radar tells no position, so before the first edge a miss may date from the crest.
        slack_m = TUNING.other_makeup_m if run.untimed else TUNING.radar_blame_m
        if self._occupancy.trust.stream_bad and run.radar.steering:
            run.set_prior(kf.X, Estimate(run.x + miss_m, abs(miss_m) / 2))
        elif run.radar.steering and abs(miss_m) > slack_m and run.seen_t > t - 1:
            self._radars.reject(run.radar.steering)
            speed = Estimate(max(run.v + 1.5 * miss_m / max(t - run.edges.t, 1.0), 0.3), 0.6)
            run.forget_rolling()
            run.restart_at(t, head_m, speed)
        elif miss_m > 5 and t - run.edges.t < 30:
            run.forget_rolling()
            run.restart_at(t, head_m, Estimate((head_m - run.edges.head_m) / max(t - run.edges.t, 0.5), 0.7))
        elif run.cut.phase == "stalled" or run.cut.speed_mps <= 0:
            resistance = Estimate(float(run.cut.mean[kf.W]), float(run.cut.covariance[kf.W, kf.W]) ** 0.5 + 1)
            mean_speed_mps = (head_m - run.seen_m) / max(t - run.seen_t, 1.0)
            run.restart_at(
                t, head_m, Estimate(max(mean_speed_mps / 2, TUNING.creeping_mps / 2), TUNING.creeping_mps)
            )
            run.set_prior(kf.W, resistance)
        else:
            if abs(miss_m) < slack_m and run.seen_t > t - 1:
                run.widen(kf.X, miss_m**2)
            elif -slack_m < miss_m < 0 and run.untimed:
                # The cut may drag, or the circuit be late: the radar will tell.
                run.widen(kf.X, miss_m**2)
                run.allow_other_resistance(t, miss_m / 6)
            else:
                run.allow_other_resistance(t, miss_m)
            run.take_edge(t, head_m, way.circuit.id)

    def _came_back(self, circuit: Circuit, ways: list[tuple[CutRun, Crossing]], t: float) -> bool:
        """A slow cut that had left this circuit, and no later one, has rolled back onto it."""
        for run, way in reversed(ways):
            later = (w for w in run.edges.crossings.values() if w.off_m[-1] > way.off_m[-1] + 1)
            slow = run.cut.speed_mps < TUNING.creeping_mps or run.cut.phase == "stalled"
            if way.left and slow and not any(w.left for w in later):
                self._roll_back(run, t, way.off_m[-1])
                return True
        return False

    def _roll_back(self, run: CutRun, t: float, head_m: float) -> None:
        speed = Estimate(run.v, 0.3) if run.v < -0.1 else Estimate(-TUNING.creeping_mps, 0.4)
        if run.v >= -0.1:
            run.set_prior(kf.W, Estimate(0.5, 1.0))
        run.restart_at(t, head_m, speed)
        run.edges.rolled_back = True
        for way in run.edges.crossings.values():
            way.left = way.left and head_m > way.off_m[-1] + 0.1
            way.entered = way.timed = way.entered and head_m > way.on_m[0] + 0.1

    def _front_has_left(self, circuit: Circuit, t: float, now: float) -> None:
        """Part of the front cut has broken away, or all of it has crept off the crest."""
        run = self._released.release(now)
        cut, on_m = run.cut, run.edges.crossings[circuit.id].on_m[0]
        if abs(run.position_at(t) - on_m) < run.gate_m(t) or self._makeup.explain_arrival(
            run, t, circuit.from_m
        ):
            run.take_edge(t, on_m)
        elif run.x > self._train.rolls_from_m(cut, -TUNING.balance_n_per_kn):
            tables = cut.makeup.tables
            start_mm, end_mm = np.interp([run.x, on_m], tables.position_m, tables.integrals[DROP])
            gain = 2 * cut.body.gravity_mps2 * (end_mm - start_mm - run.mean[kf.W] * (on_m - run.x)) / 1000
            run.restart_at(t, on_m, Estimate(math.sqrt(max(run.v**2 + gain, 0.1)), 0.3))
        else:
            self._released.recall([run], now)
            return
        self._passed(run, run.edges.crossings[circuit.id], on_m, rising=True)

    def _stray_fall(self, circuit: Circuit, ways: list[tuple[CutRun, Crossing]], t: float) -> None:
        on_it = [(run, way) for run, way in ways if way.entered and not way.left]
        if not on_it:
            return
        run, way = on_it[-1]
        position_m = run.position_at(t)
        late_m = position_m - way.off_m[-1]
        slow = run.cut.speed_mps < TUNING.creeping_mps and run.v < TUNING.creeping_mps
        gap_m = min(way.off_m[:-1], key=lambda off_m: abs(off_m - position_m), default=math.inf)
        if run.untimed and abs(gap_m - position_m) < TUNING.other_makeup_m:
            self._found_at(run, way, t, gap_m)  # a long wagon straddles the circuit
        elif slow and (run.v < 0 or run.edges.rolled_back or position_m - way.on_m[0] < -late_m):
            if run.v <= 0:
                self._roll_back(run, t, way.on_m[0])
        elif self._makeup.may_change(run) and self._measures(run, way, position_m, late_m):
            self._makeup.measure(run, position_m - circuit.to_m)
            way = run.edges.crossings[circuit.id]
            if abs(position_m - way.off_m[-1]) < run.gate_m(t):
                run.take_edge(t, way.off_m[-1])
            self._passed(run, way, way.off_m[-1], rising=False)
        elif late_m > 0 and run.seen_m > way.off_m[-1] + TUNING.least_wagon_m and not run.radar.steering:
            way.left = True  # the circuit stuck for a while
        elif late_m > 0 or run.cut.phase == "stalled":
            self._found_at(run, way, t, way.off_m[-1])
            self._passed(run, way, way.off_m[-1], rising=False)
        elif abs(gap_m - position_m) > min(run.gate_m(t), TUNING.other_makeup_m):  # else a wagon straddles it
            way.cleared_early_m = position_m
            run.edges.seems_shorter = (
                not run.length.confirmed and self._makeup.count_for(run, position_m - circuit.to_m)[1] < 1.0
            )

    def _measures(self, run: CutRun, way: Crossing, position_m: float, late_m: float) -> bool:
        """Is this edge the end of a cut of another length? A circuit that drops out looks the same, once."""
        if run.length.guessed or abs(late_m) < TUNING.least_wagon_m:
            return run.length.guessed
        if late_m > 0:
            return not (run.overdue and run.edges.came_late)
        count, misfit_m = self._makeup.count_for(run, position_m - way.circuit.to_m)
        earlier = (w for w in run.edges.crossings.values() if w.cleared_early_m is not None and w is not way)
        if misfit_m < 1.0 and run.tie is None:
            return True  # it has not rolled as listed either
        return misfit_m < 1.5 and any(
            self._makeup.count_for(run, (w.cleared_early_m or 0.0) - w.circuit.to_m)[0] == count
            for w in earlier
        )

"""Edges that do not come: the cut has stopped or is longer than listed, or the circuit is blind."""

import math

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.makeup import MakeupFaults
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.uncoupling import Uncoupling
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.occupancy import Occupancy
from hump_advisor.tracking.sensors.switches import SwitchReports
from hump_advisor.tracking.state import Estimate
from hump_advisor.tracking.tuning import TUNING


class MissedEdges:
    def __init__(
        self,
        hump: KnownHump,
        occupancy: Occupancy,
        switches: SwitchReports,
        makeup: MakeupFaults,
        uncoupling: Uncoupling,
    ) -> None:
        self._sensors, self._occupancy, self._switches = hump.layout.yard.sensors, occupancy, switches
        self._makeup, self._uncoupling = makeup, uncoupling

    def _unconfirmed(self, run: CutRun, head_m: float) -> bool:
        in_doubt = self._occupancy.mute or run.switches.stray_circuit
        return not in_doubt and run.seen_m < head_m + 1 and run.may_stop_short_of(head_m)

    def watch(self, run: CutRun, now: float) -> bool:
        """Hold a cut back from edges that it has not made. False if it has not left the train after all."""
        bound_m, overstays = math.inf, 0
        gate_m = run.gate_m(now)
        for way in run.edges.crossings.values():
            if way.left:
                if (
                    run.v < 0
                    and run.x < way.off_m[-1] - 1
                    and self._occupancy.reading(way.circuit.id) is False
                ):
                    # It has not rolled back as far as this circuit.
                    run.set_prior(kf.X, Estimate(way.off_m[-1] + 1, 4.0))
                    run.set_prior(kf.V, Estimate(min(run.v / 2, -0.1), 0.4))
                continue
            if min(run.x, bound_m) < way.on_m[0]:
                break
            reading = self._occupancy.reading(way.circuit.id)
            if not way.entered and reading is False:
                late_m = (
                    run.position_at(
                        now - self._sensors.delay_s(way.circuit, occupied=True) - TUNING.circuit_latency_s
                    )
                    - way.on_m[0]
                )
                if late_m > gate_m and self._unconfirmed(run, way.on_m[0]):
                    bound_m = min(bound_m, way.on_m[0] - 0.1)
                elif (
                    late_m > gate_m and run.radar.steering and run.seen_m > way.on_m[0] + TUNING.least_wagon_m
                ):
                    self._occupancy.missed(way.circuit.id, run.cut.id)
                continue
            way.entered = True
            late_m = (
                run.position_at(
                    now - self._sensors.delay_s(way.circuit, occupied=False) - TUNING.circuit_latency_s
                )
                - way.off_m[-1]
            )
            if late_m <= 0 or bound_m < way.off_m[-1]:
                continue
            if not reading or self._occupancy.taken_over(way.circuit, run):
                way.left = True
            elif late_m > gate_m and self._unconfirmed(run, way.off_m[-1]):
                bound_m = min(bound_m, way.off_m[-1] - 0.1)
            elif run.length.confirmed and run.seen_m > way.off_m[-1] + gate_m + TUNING.least_wagon_m:
                way.left = True  # it is seen further on, so something else holds the circuit
            elif late_m > max(gate_m, 2.0) and not self._occupancy.mute:
                overstays += 1
        if overstays >= (1 if run.edges.came_late or run.length.guessed else 2) and self._makeup.may_change(
            run
        ):
            self._makeup.absorb_next(run)
        if bound_m < math.inf:
            if run.x > bound_m + TUNING.other_makeup_m and self._uncoupling.take_back(run, now):
                return False
            run.hold_back(bound_m)
            self._switches.pass_unseen(run)
        elif run.overdue:
            run.publish()
        return True

"""Where the train really is: its axles at the circuits before the crest, against the odometer."""

import math
from collections.abc import Callable

from hump_advisor.tracking.run import crossing
from hump_advisor.tracking.surroundings import Surroundings
from hump_advisor.tracking.train import Train
from hump_config.yard import Circuit

SURELY_PUSHED_M = 3.0  # of the head, past the crest


class Placing:
    def __init__(self, around: Surroundings, train: Train) -> None:
        self._around, self._train = around, train

    def watch(self, now: float, reads_occupied: Callable[[str], bool | None]) -> None:
        """Look for axles that should have come by now."""

    def pushed_over(self, circuit: Circuit, t: float) -> bool:
        """An edge of the train itself places it, if it is the first axle after a gap."""
        train, odometer = self._train, self._train.odometer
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
        if not odometer.speed_mps or (loose and near[0].position_m > SURELY_PUSHED_M):
            pass  # the axle may have been in the span for long, or have left the train
        elif abs(miss_m) < odometer.gate_m():
            odometer.correct(
                miss_m, 0.06 + abs(odometer.speed_mps) * self._around.settings.tracking.edge_sd_s
            )
        elif (
            not train.gone and circuit.to_m <= 0 and abs(offsets_m[0] - at_m) < 15 and not odometer.corrected
        ):
            odometer.place(t, circuit.from_m + offsets_m[0])  # the list gave the head wrongly
            return True
        return at_m > offsets_m[0] - odometer.gate_m()

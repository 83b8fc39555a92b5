"""What crosses the crest, against what is supposed to."""

import math
from collections.abc import Callable, Sequence

from hump_advisor.findings import Finding
from hump_advisor.safety.tuning import TUNING
from hump_advisor.tracking.state import CutMakeup, TrackedCut
from hump_config.layout import Layout
from hump_hwio.events import CircuitEvent


class CrestMonitor:
    def __init__(self, layout: Layout, on_approach: Callable[[float], None]) -> None:
        """`on_approach` is told when wagons come onto a circuit before the crest."""
        self._on_approach = on_approach
        routes = layout.routes.values()
        self._before = {c.id for c in layout.circuits.values() if c.from_m <= 0}
        firsts = (next((c for c in route.circuits if c.from_m > 0), None) for route in routes)
        self._firsts = {circuit.id: circuit for circuit in firsts if circuit}
        self._occupied: dict[str, bool] = {}
        self._left_crest_t = self._crossed_t = -math.inf
        self._released: list[CutMakeup] = []
        self._rolling: list[Finding] = []  # of those, the ones that must not
        self._entered_t: dict[str, float] = {}

    def hear(self, event: CircuitEvent) -> None:
        was_occupied, self._occupied[event.id] = self._occupied.get(event.id), event.occupied
        if event.id in self._before and was_occupied and not event.occupied:
            self._left_crest_t = event.t
        elif event.id in self._firsts and was_occupied is False and event.occupied:
            at_crest = any(self._occupied.get(name) for name in self._before)
            # Alone, the edge may be the circuit's own fault, or a vehicle that came up from below.
            if at_crest or not self._before or event.t < self._left_crest_t + TUNING.from_crest_s:
                self._entered_t[event.id] = event.t
        if event.id in self._before and was_occupied is False and event.occupied:
            self._on_approach(event.t)

    def step(self, now: float, cuts: Sequence[TrackedCut]) -> list[Finding]:
        released = [cut.makeup for cut in cuts if cut.phase != "waiting"]
        if released != self._released:
            no_hump = (cut for cut in released if cut.listed.must_not_roll)
            self._released = released
            self._rolling = [
                Finding("no_hump_cut_rolling", c.id, {"track": c.route.track.id}) for c in no_hump
            ]
        found = self._rolling
        for name, t in list(self._entered_t.items()):
            from_m, to_m = (
                self._firsts[name].from_m - TUNING.explained_within_m,
                self._firsts[name].to_m + TUNING.explained_within_m,
            )
            if not self._occupied[name] or any(from_m < c.position_m < to_m + c.body.length_m for c in cuts):
                del self._entered_t[name]
            elif now > t + TUNING.explained_within_s:
                self._crossed_t = self._entered_t.pop(name)
        return [*found, Finding("wagons_unexpected")] if now < self._crossed_t + TUNING.descent_s else found

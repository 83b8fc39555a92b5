"""What crosses the crest, against what is supposed to."""

import math
from collections.abc import Sequence

from hump_advisor.findings import Finding
from hump_advisor.tracking.state import TrackedCut
from hump_config.layout import Layout
from hump_hwio.events import CircuitEvent

# All assumed.
_EXPLAINED_WITHIN_S = 0.6  # the tracker may yet find that a cut has parted, or has left early
_NEAR_M = 15.0
_FROM_CREST_S = 40.0  # the slowest cut reaches the first circuit in this time
_DESCENT_S = 120.0  # and its track in this


class CrestMonitor:
    def __init__(self, layout: Layout) -> None:
        routes = layout.routes.values()
        self._before = {c.id for c in layout.circuits.values() if c.from_m <= 0}
        firsts = (next((c for c in route.circuits if c.from_m > 0), None) for route in routes)
        self._firsts = {circuit.id: circuit for circuit in firsts if circuit}
        self._occupied: dict[str, bool] = {}
        self._left_crest_t = self._crossed_t = -math.inf
        self._entered_t: dict[str, float] = {}

    def hear(self, event: CircuitEvent) -> bool:
        """Tells whether the event shows wagons coming up to the crest."""
        was_occupied, self._occupied[event.id] = self._occupied.get(event.id), event.occupied
        if event.id in self._before and was_occupied and not event.occupied:
            self._left_crest_t = event.t
        elif event.id in self._firsts and was_occupied is False and event.occupied:
            at_crest = any(self._occupied.get(name) for name in self._before)
            # Alone, the edge may be the circuit's own fault, or a vehicle that came up from below.
            if at_crest or not self._before or event.t < self._left_crest_t + _FROM_CREST_S:
                self._entered_t[event.id] = event.t
        return event.id in self._before and was_occupied is False and event.occupied

    def step(self, now: float, cuts: Sequence[TrackedCut]) -> list[Finding]:
        found = []
        for cut in cuts:
            if cut.phase == "waiting":
                break
            if cut.listed.must_not_roll and cut.phase != "standing":
                found.append(Finding("no_hump_cut_rolling", cut.id, {"track": cut.route.track.id}))
        for name, t in list(self._entered_t.items()):
            from_m, to_m = self._firsts[name].from_m - _NEAR_M, self._firsts[name].to_m + _NEAR_M
            if not self._occupied[name] or any(from_m < c.position_m < to_m + c.body.length_m for c in cuts):
                del self._entered_t[name]
            elif now > t + _EXPLAINED_WITHIN_S:
                self._crossed_t = self._entered_t.pop(name)
        return [*found, Finding("wagons_unexpected")] if now < self._crossed_t + _DESCENT_S else found

"""The yard's own switch automation."""

from collections import defaultdict
from functools import partial

from hump_config.layout import Layout, Route, Side
from hump_hwio.events import FieldEvent, SwitchEvent
from hump_hwio.sim.body import Body
from hump_hwio.sim.clock import Clock
from hump_hwio.sim.sensors import Circuits


class Switches:
    """Each switch is set for the next cut that is routed over it, once its circuit is clear."""

    def __init__(self, layout: Layout, clock: Clock, circuits: Circuits) -> None:
        self._layout, self._clock, self._circuits = layout, clock, circuits
        self.side: dict[str, Side] = dict.fromkeys(layout.switches, "left")  # the old one while it moves
        self.moving: set[str] = set()
        self.bodies: list[Body] = []
        self._stuck: dict[str, Side] = {}
        self._on_circuit: defaultdict[str, list[str]] = defaultdict(list)
        for switch in layout.switches.values():
            self._on_circuit[switch.circuit].append(switch.id)
        circuits.on_report = self._circuit_changed

    def states(self) -> list[FieldEvent]:
        return [self._event(switch) for switch in self.side]

    def stick(self, switch: str, side: Side | None) -> None:
        self._stuck.pop(switch, None)
        if side:
            self._stuck[switch] = side
        self.reconsider(switch)

    def reconsider(self, switch: str) -> None:
        wanted = self._stuck.get(switch) or self._wanted(switch)
        if wanted and wanted != self.side[switch] and switch not in self.moving:
            self.moving.add(switch)
            self._clock.events.append(self._event(switch))
            due_t = self._clock.now + self._layout.switches[switch].throw_s
            self._clock.at(due_t, partial(self._arrive, switch, wanted))

    def route_beyond(self, segment_id: str) -> Route:
        """Where the switches, as they lie, lead from this segment."""
        segment = self._layout.segments[segment_id]
        while switch := segment.switch:
            segment = self._layout.segments[getattr(switch, self.side[switch.id])]
        assert segment.track
        return self._layout.routes[segment.track.id]

    def _wanted(self, switch: str) -> Side | None:
        circuit = self._layout.switches[switch].circuit
        if self._circuits.reported[circuit] or self._circuits.senses(circuit):
            return None
        # It counts axles too, so a circuit that a wagon straddles does not fool it.
        if any(switch in body.on_switches for body in self.bodies):
            return None
        return next((b.switches_ahead[switch] for b in self.bodies if switch in b.switches_ahead), None)

    def _circuit_changed(self, circuit: str) -> None:
        for switch in self._on_circuit.get(circuit, ()):
            self.reconsider(switch)

    def _arrive(self, switch: str, side: Side) -> None:
        self.moving.discard(switch)
        self.side[switch] = side
        self._clock.events.append(self._event(switch))
        self.reconsider(switch)

    def _event(self, switch: str) -> SwitchEvent:
        position = "moving" if switch in self.moving else self.side[switch]
        return SwitchEvent.model_validate({"t": self._clock.now, "id": switch, "position": position})

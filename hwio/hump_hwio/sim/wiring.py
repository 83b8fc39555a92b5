"""The way from the sensors to the advisor, and what a fault on it does to the events."""

from collections.abc import Callable, Iterator
from typing import Any

from hump_hwio.devices import DEVICE_KINDS
from hump_hwio.events import FieldEvent
from hump_hwio.sim.fault_kinds import SignalFault

# The field that a fault spoils, what it reads when dead, and the least and most that it can carry.
_READINGS: dict[str, tuple[str, Any, float, float]] = {
    "pusher": ("speed_mps", 0.0, -30, 30),
    "radar": ("speed_mps", 0.0, -30, 30),
    "weigher": ("axle_load_t", 0.01, 0.01, 60),
    "weather": ("wind_mps", 0.0, 0, 80),
    "train": ("head_m", 0.0, -2000, 2000),
    "track": ("occupied_from_m", None, 0, 20_000),
    "retarder": ("stage", 0, 0, 16),
    "circuit": ("occupied", False, 0, 0),
    "switch": ("position", "left", 0, 0),
}
_STATES = tuple(name for name, kind in DEVICE_KINDS.items() if kind.cadence == "on_change")
_BOUNCES_S = (0.01, 0.03)
_SPIKE_EVERY = 7  # samples


class Wiring:
    def __init__(self, states: Callable[[], list[FieldEvent]]) -> None:
        self._states = states
        self._faults: list[SignalFault] = []
        self._sent: dict[tuple[str, str], FieldEvent] = {}
        self._late: list[FieldEvent] = []
        self._to_report: set[str] = set()
        self._samples = 0

    def set_fault(self, fault: SignalFault, on: bool) -> None:
        """The states are read again, as the fault or its end may change them."""
        (self._faults.append if on else self._faults.remove)(fault)
        if self._sent and not (on and fault.mode in ("silent", "stuck", "bounces")):
            self._to_report.update(_STATES if fault.stream == "tick" else [fault.stream])

    def carry(self, events: list[FieldEvent], now: float) -> list[FieldEvent]:
        if self._to_report:
            events = [*(e for e in self._states() if e.type in self._to_report), *events]
            self._to_report.clear()
        for fault in self._faults:
            events = [spoiled for event in events for spoiled in self._spoil(fault, event)]
        if self._faults or self._late:
            events = sorted([*self._late, *events], key=lambda event: (event.type == "tick", event.t))
            self._late = [event for event in events if event.t > now]
            events = [event for event in events if event.t <= now]
        for event in events:
            self._sent[event.type, getattr(event, "id", "")] = event
        return events

    def _spoil(self, fault: SignalFault, event: FieldEvent) -> Iterator[FieldEvent]:
        device = getattr(event, "id", "")
        if fault.stream == "tick":
            return  # the whole link is down
        if event.type != fault.stream or (fault.devices and device not in fault.devices):
            yield event
            return
        name, dead, least, most = _READINGS[event.type]
        value, last = getattr(event, name), self._sent.get((event.type, device))
        before = getattr(last, name, value)
        match fault.mode:
            case "swapped":
                yield event.model_copy(update={"id": fault.devices[device == fault.devices[0]]})
            case "stuck" | "zero":
                reading = before if fault.mode == "stuck" else dead
                if event.type not in _STATES or last is None or reading != before:
                    yield event.model_copy(update={name: reading})
            case "offset" if least == most:
                yield event.model_copy(update={"t": round(event.t + fault.amount * (last is not None), 3)})
            case "scaled" | "offset":
                if value is not None:
                    reading = value * fault.amount if fault.mode == "scaled" else value + fault.amount
                    value = type(value)(round(min(max(reading, least), most), 2))
                yield event.model_copy(update={name: value})
            case "bounces" if event.type in (*_STATES, "weigher"):
                yield event
                for after_s, reading in zip(_BOUNCES_S, (before, value), strict=True) if last else ():
                    yield event.model_copy(update={"t": round(event.t + after_s, 3), name: reading})
            case "bounces":
                self._samples += 1
                yield event if self._samples % _SPIKE_EVERY else event.model_copy(update={name: dead})

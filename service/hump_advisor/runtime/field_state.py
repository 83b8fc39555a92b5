"""The field's last word on each device, for an advisor that was not there to hear it."""

import math
from collections.abc import Iterable

from hump_config.layout import Layout
from hump_hwio.devices import DEVICE_KINDS
from hump_hwio.events import Event


class FieldState:
    def __init__(self, layout: Layout) -> None:
        self.circuit_changed_t = -math.inf
        self.tick_t = -math.inf
        kinds = [
            kind
            for cadence in ("on_change", "periodic")
            for kind in DEVICE_KINDS.values()
            if kind.cadence == cadence
        ]
        self._latest: dict[tuple[str, str], Event | None] = {
            (kind.name, device): None for kind in kinds for device in kind.ids(layout)
        }

    def note(self, events: Iterable[Event]) -> None:
        for event in events:
            key = (event.type, getattr(event, "id", ""))
            if event.type == "tick":
                self.tick_t = event.t
            elif key in self._latest and ((known := self._latest[key]) is None or known.t <= event.t):
                self._latest[key] = event
                if event.type == "circuit" and event.occupied != getattr(known, "occupied", None):
                    self.circuit_changed_t = event.t

    def events(self, now: float) -> list[Event]:
        return [event.model_copy(update={"t": now}) for event in self._latest.values() if event]

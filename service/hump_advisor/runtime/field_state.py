"""The field's last word on each device, for an advisor that was not there to hear it."""

import math
from collections.abc import Iterable

from hump_config.layout import Layout
from hump_hwio.events import Event


class FieldState:
    def __init__(self, layout: Layout) -> None:
        self.circuit_changed_t = -math.inf
        self.tick_t = -math.inf
        devices: dict[str, Iterable[str]] = {
            "circuit": layout.circuits,
            "switch": layout.switches,
            "retarder": layout.retarders,
            "track": layout.routes,
            "weather": [""],
            "pusher": [""],
        }
        self._latest: dict[tuple[str, str], Event | None] = {
            (kind, device): None for kind, ids in devices.items() for device in ids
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

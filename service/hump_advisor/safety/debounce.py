"""Contacts bounce. A change is passed on at once; what follows closely waits until the signal settles."""

import math

from hump_advisor.safety.streams import STREAMS
from hump_hwio.events import FieldEvent

_SETTLES_S = {name: stream.settles_s for name, stream in STREAMS.items() if stream.settles_s}


class Debouncer:
    def __init__(self) -> None:
        self._heard_t: dict[tuple[str, str], float] = {}
        self._passed: dict[tuple[str, str], FieldEvent] = {}
        self._held: dict[tuple[str, str], FieldEvent] = {}

    def take(self, event: FieldEvent) -> list[FieldEvent]:
        """The events that are now known to be no bounce."""
        if (settles_s := _SETTLES_S.get(event.type)) is None:
            return [event]
        key = event.type, getattr(event, "id", "")
        since_s, self._heard_t[key] = event.t - self._heard_t.get(key, -math.inf), event.t
        if 0 < since_s < settles_s:
            if STREAMS[event.type].cadence == "on_change":
                self._held[key] = event
            return []
        settled, self._passed[key] = self._release(key), event
        return [*settled, event]

    def settled(self, now: float) -> list[FieldEvent]:
        due = [key for key, event in self._held.items() if now - event.t >= _SETTLES_S[event.type]]
        return [event for key in due for event in self._release(key)]

    def _release(self, key: tuple[str, str]) -> list[FieldEvent]:
        held = self._held.pop(key, None)
        if held is None or held == self._passed[key].model_copy(update={"t": held.t}):
            return []
        self._passed[key] = held
        return [held]

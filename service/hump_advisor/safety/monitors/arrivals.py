"""Which streams and devices have not been heard, by the table of streams."""

import math
from collections.abc import Collection, Mapping

from hump_advisor.findings import Finding
from hump_advisor.safety.streams import STREAMS, tracks_served
from hump_advisor.safety.tuning import TUNING
from hump_config.layout import Layout
from hump_hwio import events as ev

_DEVICES_NAMED = 4


class ArrivalMonitor:
    def __init__(self, layout: Layout, silence_s: float) -> None:
        self._switches, self._served = layout.switches, tracks_served(layout)
        self._missed_after_s = {name: each.missed_after_s or silence_s for name, each in STREAMS.items()}
        self._heard_t = {
            name: -math.inf
            for name, each in STREAMS.items()
            if each.cadence == "periodic" and layout.reports(name)
        }
        self._expected = {
            name: frozenset(device for device in self._served[name] if layout.reports(name, device))
            for name, each in STREAMS.items()
            if each.cadence == "on_change"
        }
        self.unreported = {name: set(devices) for name, devices in self._expected.items()}
        self._moving_since_t: dict[str, float] = {}
        self._listens_since_t = self._now = -math.inf
        self.link_is_up = False
        self.gap_s = self._new_gap_s = 0.0  # between two ticks, if events may have been lost before this step

    def hear(self, event: ev.FieldEvent) -> None:
        stream = event.type
        if (
            stream == "tick"
            and self._missed_after_s["tick"] < event.t - self._heard_t["tick"] + 1e-3 < math.inf
        ):
            self._new_gap_s = event.t - self._heard_t["tick"]
        if stream in self._heard_t:
            self._heard_t[stream] = max(self._heard_t[stream], event.t)
        elif devices := self.unreported.get(stream):
            devices.discard(getattr(event, "id", ""))
        if event.type == "switch" and event.position == "moving":
            self._moving_since_t.setdefault(event.id, event.t)
        elif event.type == "switch":
            self._moving_since_t.pop(event.id, None)

    def fill_stated(self, track_id: str) -> None:
        """That stands in for one track's reading, but not for a whole signal that has never come."""
        if self.unreported["track"] != self._expected["track"]:
            self.unreported["track"].discard(track_id)

    def take_up(self, unreported: Mapping[str, Collection[str]]) -> None:
        """States are sent only on change, so what the last advisor heard moments ago counts as heard."""
        for stream, devices in self.unreported.items():
            devices.intersection_update(unreported.get(stream, ()))

    def unknown(self) -> dict[str, set[str]]:
        silent = {name: {""} for name in self._heard_t if name != "tick" and self._is_silent(name)}
        return {**self.unreported, **silent, "switch": self.unreported["switch"] | self._undetected()}

    def step(self, now: float) -> None:
        self._now, self.link_is_up = now, now - self._heard_t["tick"] <= self._missed_after_s["tick"]
        self.gap_s, self._new_gap_s = self._new_gap_s, 0.0
        if self.gap_s:  # that silence was the link's
            self._heard_t = {name: min(t + self.gap_s, now) for name, t in self._heard_t.items()}
        if self.link_is_up and self._listens_since_t == -math.inf:
            self._listens_since_t = now

    def findings(self, *, humping: bool) -> list[Finding]:
        """While no cut waits or rolls, only the link and the switches are missed."""
        if not self.link_is_up:
            return [Finding(STREAMS["tick"].when_missing)]
        undetected = sorted(self._undetected()) if self._moving_since_t else ()
        found = [
            Finding("switch_undetected", s, tracks=frozenset(self._served["switch"][s])) for s in undetected
        ]
        missing = [name for name in self._heard_t if self._is_silent(name)]
        missing += [name for name, devices in self.unreported.items() if devices]
        return found + [each for name in missing if (each := self._missing(name))] if humping else found

    def _is_silent(self, stream: str) -> bool:
        return self._now - self._heard_t[stream] > self._missed_after_s[stream]

    def _undetected(self) -> set[str]:
        return {
            switch
            for switch, since_t in self._moving_since_t.items()
            if self._now - since_t
            > max(TUNING.throw_times * self._switches[switch].throw_s, TUNING.least_throw_s)
        }

    def _missing(self, name: str) -> Finding | None:
        stream, served = STREAMS[name], self._served.get(name, {})
        if self._now - self._listens_since_t < self._missed_after_s[name]:
            return Finding("signals_awaited") if stream.needed else None
        if stream.cadence == "periodic":
            return Finding(stream.when_missing)
        if (devices := self.unreported[name]) == self._expected[name]:
            return Finding(stream.when_missing, name)
        named = ", ".join(sorted(devices)[:_DEVICES_NAMED]) + " …" * (len(devices) > _DEVICES_NAMED)
        tracks = frozenset(track for device in devices for track in served[device])
        return Finding("device_missing", name, {"devices": named}, tracks)

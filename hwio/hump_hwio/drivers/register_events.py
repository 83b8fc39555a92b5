"""Field events from the difference between one reading of a device and the last."""

import math
from collections.abc import Callable, Iterator
from typing import Any, cast

from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.register_map import Device, Number, RetarderPoints, TrackPoints
from hump_hwio.drivers.registers import Registers
from hump_hwio.events import FieldEvent, parse_event

RADAR_FLOOR_MPS = 0.3
_PERIOD_S = {"pusher": 0.19, "weather": 0.99}

_Reading = tuple[str, str, dict[str, Any]]  # type, id, fields


class RegisterEvents:
    def __init__(self, device: Device, layout: Layout, reject: Callable[[str], None]) -> None:
        self._device, self._layout, self._reject = device, layout, reject
        self._states: dict[tuple[str, str], dict[str, Any]] = {}
        self._counts: dict[tuple[str, str], float] = {}
        self._sampled_t = dict.fromkeys(_PERIOD_S, -math.inf)
        self._faulty: set[tuple[str, str]] = set()

    def read(self, registers: Registers, t: float, changed_t: float) -> list[FieldEvent]:
        """Samples are stamped `t`, and changes `changed_t`."""
        changes = []
        for kind, item, fields in self._present_states(registers):
            if self._states.get((kind, item)) != fields:
                self._states[kind, item] = fields
                changes.append((kind, item, fields))
        changes += self._axles(registers)
        stamped = [(changed_t, reading) for reading in changes] + [
            (t, s) for s in self._samples(registers, t)
        ]
        return [event for at, reading in stamped if (event := self._event(at, *reading))]

    def _event(self, t: float, kind: str, item: str, fields: dict[str, Any]) -> FieldEvent | None:
        try:
            event = parse_event({"t": t, "type": kind, "id": item, **fields})
        except InputError as error:
            self._note(kind, item, str(error))
            return None
        if kind not in ("retarder", "track"):
            self._note(kind, item, None)
        return cast(FieldEvent, event)

    def _note(self, kind: str, item: str, fault: str | None) -> None:
        """A fault is reported when it begins, not at every poll."""
        if fault is None:
            self._faulty.discard((kind, item))
        elif (kind, item) not in self._faulty:
            self._faulty.add((kind, item))
            self._reject(f"{self._device.id}: {f'{kind} {item}'.strip()}: {fault}")

    def _present_states(self, registers: Registers) -> Iterator[_Reading]:
        device = self._device
        for item, switch in device.switches.items():
            left, right = registers.flag(switch.left), registers.flag(switch.right)
            yield "switch", item, {"position": "moving" if left == right else "left" if left else "right"}
        for item, retarder in device.retarders.items():
            yield "retarder", item, self._retarder(item, retarder, registers)
        for item, circuit in device.circuits.items():
            yield "circuit", item, {"occupied": registers.flag(circuit)}
        for item, track in device.tracks.items():
            yield "track", item, self._track(item, track, registers)

    def _retarder(self, item: str, points: RetarderPoints, registers: Registers) -> dict[str, Any]:
        flagged = (number for number, flag in enumerate(points.stage_flags, 1) if registers.flag(flag))
        stage = registers.number(points.stage) if points.stage else max(flagged, default=0)
        if stage is None or stage not in range(self._layout.retarders[item].type.top_stage + 1):
            self._note("retarder", item, f"{stage} is not one of its stages; it is taken as unavailable")
            return {"stage": 0, "available": False}
        self._note("retarder", item, None)
        return {"stage": int(stage), "available": not points.available or registers.flag(points.available)}

    def _track(self, item: str, points: TrackPoints, registers: Registers) -> dict[str, Any]:
        route = self._layout.routes[item]
        step_m = self._layout.yard.sensors.fill_resolution_m
        from_m = registers.number(points.occupied_from_m)
        if from_m is not None and not route.track.fill_from_m - step_m <= from_m <= route.end_m + step_m:
            self._note("track", item, f"{from_m:g} m is not on the track; it is taken as full and closed")
            return {"occupied_from_m": route.track.fill_from_m, "closed": True}
        self._note("track", item, None)
        is_empty = from_m is None or from_m >= route.end_m
        return {
            "occupied_from_m": None if is_empty else max(from_m or 0, route.track.fill_from_m),
            "closed": bool(points.closed and registers.flag(points.closed)),
        }

    def _has_counted(self, key: tuple[str, str], counter: Number, registers: Registers) -> bool:
        count = registers.raw(counter)
        before, self._counts[key] = self._counts.get(key, count), count
        return count != before

    def _axles(self, registers: Registers) -> Iterator[_Reading]:
        for item, weigher in self._device.weighers.items():
            if self._has_counted(("weigher", item), weigher.counter, registers):
                yield "weigher", item, {"axle_load_t": registers.number(weigher.axle_load_t)}

    def _samples(self, registers: Registers, t: float) -> Iterator[_Reading]:
        device = self._device
        for item, radar in device.radars.items():
            is_new = not radar.counter or self._has_counted(("radar", item), radar.counter, registers)
            speed_mps = registers.number(radar.speed_mps)
            has_target = speed_mps is not None and not abs(speed_mps) < RADAR_FLOOR_MPS  # a NaN is reported
            if is_new and has_target and (not radar.valid or registers.flag(radar.valid)):
                yield "radar", item, {"speed_mps": speed_mps}
        if device.pusher_speed_mps and self._is_due("pusher", t):
            yield "pusher", "", {"speed_mps": registers.number(device.pusher_speed_mps)}
        if device.weather and self._is_due("weather", t):
            yield "weather", "", {key: registers.number(point) for key, point in device.weather}

    def _is_due(self, kind: str, t: float) -> bool:
        if t - self._sampled_t[kind] < _PERIOD_S[kind]:
            return False
        self._sampled_t[kind] = t
        return True

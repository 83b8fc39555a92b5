"""Field events from the difference between one reading of a device and the last."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.register_map import Device
from hump_hwio.devices import DEVICE_KINDS
from hump_hwio.devices.kind import DeviceKind, Fields, PolledDevice
from hump_hwio.events import FieldEvent, parse_event
from hump_hwio.registers import Registers


@dataclass
class _Mapped:
    kind: DeviceKind
    points: Any
    device: PolledDevice
    fields: Fields | None = None  # as last read
    read_t: float = -math.inf
    is_faulty: bool = False


class RegisterEvents:
    def __init__(self, device: Device, layout: Layout, reject: Callable[[str], None]) -> None:
        self._device, self._reject = device, reject
        self._mapped = [
            _Mapped(kind, points, PolledDevice(item, layout))
            for kind in sorted(DEVICE_KINDS.values(), key=lambda kind: kind.poll_rank)
            for item, points in kind.mapped_on(device).items()
        ]

    def read(self, registers: Registers, t: float, changed_t: float) -> list[FieldEvent]:
        """Samples are stamped `t`, and changes `changed_t`."""
        events = []
        for mapped in self._mapped:
            kind = mapped.kind
            if kind.poll_period_s and t - mapped.read_t < kind.poll_period_s:
                continue
            mapped.read_t, mapped.device.doubt = t, None
            before, fields = mapped.fields, kind.read(mapped.points, registers, mapped.device)
            mapped.fields = fields
            if fields is None:
                continue
            fault = mapped.device.doubt
            if kind.cadence != "on_change" or fields != before:
                stamp = {"t": t if kind.is_sample else changed_t, "type": kind.name, "id": mapped.device.id}
                try:
                    events.append(cast(FieldEvent, parse_event(stamp | fields)))
                except InputError as error:
                    fault = str(error)
            if fault and not mapped.is_faulty:  # reported when it begins, not at every poll
                self._reject(f"{self._device.id}: {f'{kind.name} {mapped.device.id}'.strip()}: {fault}")
            mapped.is_faulty = fault is not None
        return events

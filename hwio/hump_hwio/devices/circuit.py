"""Track circuits."""

from hump_config.register_map import Flag
from hump_hwio.devices.kind import DeviceKind, Fields, PolledDevice
from hump_hwio.events import CircuitEvent
from hump_hwio.registers import Registers


def _read(points: Flag, registers: Registers, device: PolledDevice) -> Fields:
    return {"occupied": registers.flag(points)}


KIND = DeviceKind(
    event=CircuitEvent,
    cadence="on_change",
    value_field="occupied",
    in_layout=lambda layout: layout.circuits,
    on_route=lambda route: (circuit.id for circuit in route.circuits),
    map_key="circuits",
    read=_read,
    poll_rank=3,
    needs_live_link=True,
    first_points=lambda new: new.flag(),
    map_note="Set while occupied. For a relay that drops when occupied, add `invert = true`.",
)

"""Weighers, which report each axle."""

from hump_config.register_map import WeigherPoints
from hump_hwio.devices.kind import DeviceKind, Fields, PolledDevice
from hump_hwio.events import WeigherEvent
from hump_hwio.registers import Registers


def _read(points: WeigherPoints, registers: Registers, device: PolledDevice) -> Fields | None:
    is_new = device.has_counted(points.counter, registers)
    return {"axle_load_t": registers.number(points.axle_load_t)} if is_new else None


KIND = DeviceKind(
    event=WeigherEvent,
    cadence="per_wagon",
    value_field="axle_load_t",
    in_layout=lambda layout: layout.weighers,
    on_route=lambda route: (weigher.id for weigher in route.weighers),
    map_key="weighers",
    read=_read,
    poll_rank=5,
    first_points=lambda new: {"axle_load_t": new.number(scale=0.01), "counter": new.number()},
    map_note="The counter changes with each axle.",
)

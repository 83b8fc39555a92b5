"""Speed radars."""

from hump_config.register_map import RadarPoints
from hump_hwio.devices.kind import DeviceKind, Fields, PolledDevice
from hump_hwio.events import RadarEvent
from hump_hwio.registers import Registers

RADAR_FLOOR_MPS = 0.3


def _read(points: RadarPoints, registers: Registers, device: PolledDevice) -> Fields | None:
    is_new = not points.counter or device.has_counted(points.counter, registers)
    speed_mps = registers.number(points.speed_mps)
    has_target = speed_mps is not None and not abs(speed_mps) < RADAR_FLOOR_MPS  # a NaN is reported
    is_valid = not points.valid or registers.flag(points.valid)
    return {"speed_mps": speed_mps} if is_new and has_target and is_valid else None


KIND = DeviceKind(
    event=RadarEvent,
    cadence="per_wagon",
    is_sample=True,
    value_field="speed_mps",
    in_layout=lambda layout: layout.radars,
    on_route=lambda route: (radar.id for radar in route.radars),
    map_key="radars",
    read=_read,
    poll_rank=6,
    first_points=lambda new: {"speed_mps": new.number(type="int16", scale=0.01), "counter": new.number()},
    map_note="The counter changes with each new sample.",
)

"""The speed of the pushing locomotive."""

from hump_config.register_map import Number
from hump_hwio.devices.kind import DeviceKind, Fields, PolledDevice
from hump_hwio.events import PusherEvent
from hump_hwio.registers import Registers


def _read(points: Number, registers: Registers, device: PolledDevice) -> Fields:
    return {"speed_mps": registers.number(points)}


KIND = DeviceKind(
    event=PusherEvent,
    cadence="periodic",
    is_sample=True,
    value_field="speed_mps",
    map_key="pusher_speed_mps",
    read=_read,
    poll_rank=7,
    poll_period_s=0.19,
    needs_live_link=True,
    first_points=lambda new: new.number(type="int16", scale=0.01),
)

"""The detection of switches."""

from hump_config.register_map import SwitchPoints
from hump_hwio.devices.kind import DeviceKind, Fields, PolledDevice
from hump_hwio.events import SwitchEvent
from hump_hwio.registers import Registers


def _read(points: SwitchPoints, registers: Registers, device: PolledDevice) -> Fields:
    left, right = registers.flag(points.left), registers.flag(points.right)
    return {"position": "moving" if left == right else "left" if left else "right"}


KIND = DeviceKind(
    event=SwitchEvent,
    cadence="on_change",
    value_field="position",
    in_layout=lambda layout: layout.switches,
    on_route=lambda route: (turnout.switch.id for turnout in route.turnouts),
    map_key="switches",
    read=_read,
    poll_rank=1,
    needs_live_link=True,
    first_points=lambda new: {"left": new.flag(), "right": new.flag()},
    map_note="Each is set while the points are detected on that side.",
)

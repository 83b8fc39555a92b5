"""The stage that a retarder reports, and whether it can be used."""

from hump_config.register_map import RetarderPoints
from hump_hwio.devices.kind import DeviceKind, Fields, PolledDevice
from hump_hwio.events import RetarderEvent
from hump_hwio.registers import Registers


def _read(points: RetarderPoints, registers: Registers, device: PolledDevice) -> Fields:
    flagged = (number for number, flag in enumerate(points.stage_flags, 1) if registers.flag(flag))
    stage = registers.number(points.stage) if points.stage else max(flagged, default=0)
    if stage is None or stage not in range(device.layout.retarders[device.id].type.top_stage + 1):
        device.doubt = f"{stage} is not one of its stages; it is taken as unavailable"
        return {"stage": 0, "available": False}
    return {"stage": int(stage), "available": not points.available or registers.flag(points.available)}


KIND = DeviceKind(
    event=RetarderEvent,
    cadence="on_change",
    value_field="stage",
    in_layout=lambda layout: layout.retarders,
    on_route=lambda route: (retarder.id for retarder in route.retarders),
    map_key="retarders",
    read=_read,
    poll_rank=2,
    needs_live_link=True,
    first_points=lambda new: {"stage": new.number(), "available": new.flag()},
    map_note="The stage selected at the valve; 0 is released. With a contact for each, use stage_flags.",
)

"""The fill of sorting tracks, and whether they are closed."""

from hump_config.register_map import TrackPoints
from hump_hwio.devices.kind import DeviceKind, Fields, PolledDevice
from hump_hwio.events import TrackEvent
from hump_hwio.registers import Registers


def _read(points: TrackPoints, registers: Registers, device: PolledDevice) -> Fields:
    layout = device.layout
    fill_from_m, end_m = layout.tracks[device.id].fill_from_m, layout.track_end_m[device.id]
    step_m = layout.yard.sensors.fill_resolution_m
    from_m = registers.number(points.occupied_from_m)
    if from_m is not None and not fill_from_m - step_m <= from_m <= end_m + step_m:
        device.doubt = f"{from_m:g} m is not on the track; it is taken as full and closed"
        return {"occupied_from_m": fill_from_m, "closed": True}
    return {
        "occupied_from_m": None if from_m is None or from_m >= end_m else max(from_m, fill_from_m),
        "closed": bool(points.closed and registers.flag(points.closed)),
    }


KIND = DeviceKind(
    event=TrackEvent,
    cadence="on_change",
    value_field="occupied_from_m",
    in_layout=lambda layout: layout.tracks,
    on_route=lambda route: (route.track.id,),
    map_key="tracks",
    read=_read,
    poll_rank=4,
    needs_live_link=True,
    first_points=lambda new: {"occupied_from_m": new.number(scale=0.1, no_value=65535), "closed": new.flag()},
    map_note="The tail of the rearmost wagon, in metres from the crest; no_value means an empty track.",
)

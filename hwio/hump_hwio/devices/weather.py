"""The weather station."""

from hump_config.register_map import WeatherPoints
from hump_hwio.devices.kind import DeviceKind, Fields, PolledDevice
from hump_hwio.events import WeatherEvent
from hump_hwio.registers import Registers


def _read(points: WeatherPoints, registers: Registers, device: PolledDevice) -> Fields:
    return {key: registers.number(point) for key, point in points}


KIND = DeviceKind(
    event=WeatherEvent,
    cadence="periodic",
    is_sample=True,
    map_key="weather",
    read=_read,
    poll_rank=8,
    poll_period_s=0.99,
    first_points=lambda new: {
        "temperature_c": new.number(type="int16", scale=0.1),
        "wind_mps": new.number(scale=0.1),
        "wind_from_deg": new.number(),
    },
    map_note="The wind's direction is where it blows from, by the compass.",
)

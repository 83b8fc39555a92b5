"""The input streams: how often each must come, and what it means when one does not."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Literal, NamedTuple

from hump_config.layout import Layout, Route
from hump_hwio.devices import DEVICE_KINDS

Cadence = Literal["periodic", "on_change", "per_wagon", "per_train"]


class Stream(NamedTuple):
    cadence: Cadence
    needed: bool  # nothing is pushed before it has come
    # Without a sample if it is periodic; without a first report if it is sent on change. None: by the setting
    # `tracking.sensor_silence_s`. What comes with wagons is missed when other sensors show them.
    missed_after_s: float | None
    when_missing: str  # the alert
    settles_s: float = 0.0  # a change this soon after another may be a bounce
    on_route: Callable[[Route], Iterable[str]] | None = None  # its devices; None if it has one source


def _of_devices(
    name: str, needed: bool, missed_after_s: float | None, when_missing: str, settles_s: float = 0.0
) -> dict[str, Stream]:
    kind = DEVICE_KINDS[name]
    return {name: Stream(kind.cadence, needed, missed_after_s, when_missing, settles_s, kind.on_route)}


# The times are assumed.
STREAMS: Mapping[str, Stream] = {
    "tick": Stream("periodic", True, 0.4, "field_silent"),
    **_of_devices("pusher", True, None, "pusher_silent"),
    **_of_devices("weather", False, 30.0, "weather_unknown"),
    "train": Stream("per_train", True, math.inf, "wagons_unexpected"),
    **_of_devices("circuit", True, 3.0, "signal_missing", 0.08),
    **_of_devices("switch", True, 3.0, "signal_missing", 0.04),
    **_of_devices("retarder", True, 3.0, "signal_missing", 0.04),
    **_of_devices("track", True, 3.0, "signal_missing", 0.04),
    **_of_devices("radar", False, None, "radar_silent"),
    **_of_devices("weigher", False, math.inf, "weigher_silent", 0.08),
}


def tracks_served(layout: Layout) -> dict[str, dict[str, Collection[str]]]:
    """By stream and device, the tracks whose routes need it."""
    served: dict[str, dict[str, Collection[str]]] = {}
    for name, stream in STREAMS.items():
        if stream.on_route:
            tracks: dict[str, dict[str, None]] = {}  # in order, and each once however many leads reach it
            for route in layout.all_routes.values():
                for device in stream.on_route(route):
                    tracks.setdefault(device, {})[route.track.id] = None
            served[name] = {device: tuple(names) for device, names in tracks.items()}
    return served

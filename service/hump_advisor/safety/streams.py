"""The input streams: how often each must come, and what it means when one does not."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Literal, NamedTuple

from hump_config.layout import Layout, Route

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


# The times are assumed.
STREAMS: Mapping[str, Stream] = {
    "tick": Stream("periodic", True, 0.4, "field_silent"),
    "pusher": Stream("periodic", True, None, "pusher_silent"),
    "weather": Stream("periodic", False, 30.0, "weather_unknown"),
    "train": Stream("per_train", True, math.inf, "wagons_unexpected"),
    "circuit": Stream("on_change", True, 3.0, "signal_missing", 0.08, lambda r: (c.id for c in r.circuits)),
    "switch": Stream(
        "on_change", True, 3.0, "signal_missing", 0.04, lambda r: (t.switch.id for t in r.turnouts)
    ),
    "retarder": Stream("on_change", True, 3.0, "signal_missing", 0.04, lambda r: (b.id for b in r.retarders)),
    "track": Stream("on_change", True, 3.0, "signal_missing", 0.04, lambda r: (r.track.id,)),
    "radar": Stream("per_wagon", False, None, "radar_silent", 0.0, lambda r: (v.id for v in r.radars)),
    "weigher": Stream(
        "per_wagon", False, math.inf, "weigher_silent", 0.08, lambda r: (w.id for w in r.weighers)
    ),
}


def tracks_served(layout: Layout) -> dict[str, dict[str, Collection[str]]]:
    """By stream and device, the tracks whose routes need it."""
    served: dict[str, dict[str, Collection[str]]] = {}
    for name, stream in STREAMS.items():
        if stream.on_route:
            devices = served[name] = {}
            for track, route in layout.routes.items():
                for device in stream.on_route(route):
                    devices[device] = (*devices.get(device, ()), track)
    return served

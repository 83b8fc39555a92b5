"""The input streams: how often each must come, and what it means when one does not."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Literal, NamedTuple

from hump_config.layout import Layout, Route

Cadence = Literal["periodic", "on_change", "per_wagon", "per_train"]


class Stream(NamedTuple):
    cadence: Cadence
    missed_after_s: float  # without a sample if periodic; without a first report if sent on change
    when_missing: str  # the alert; the monitors and the tracker miss what comes with wagons
    on_route: Callable[[Route], Iterable[str]] | None = None  # its devices; None if it has one source


# The times are assumed: eight ticks, ten pusher samples, thirty weather readings, a slow poll of the field.
STREAMS: Mapping[str, Stream] = {
    "tick": Stream("periodic", 0.4, "field_silent"),
    "pusher": Stream("periodic", 2.0, "pusher_silent"),
    "weather": Stream("periodic", 30.0, "weather_unknown"),
    "train": Stream("per_train", math.inf, "wagons_unexpected"),
    "circuit": Stream("on_change", 3.0, "signal_missing", lambda r: (c.id for c in r.circuits)),
    "switch": Stream("on_change", 3.0, "signal_missing", lambda r: (t.switch.id for t in r.turnouts)),
    "retarder": Stream("on_change", 3.0, "signal_missing", lambda r: (each.id for each in r.retarders)),
    "track": Stream("on_change", 3.0, "signal_missing", lambda r: (r.track.id,)),
    "radar": Stream("per_wagon", math.inf, "radar_silent", lambda r: (each.id for each in r.radars)),
    "weigher": Stream("per_wagon", math.inf, "weigher_silent", lambda r: (each.id for each in r.weighers)),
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

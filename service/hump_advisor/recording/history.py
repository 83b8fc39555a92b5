"""What the field reported, by device and in order of time, for looking back over a whole run."""

import bisect
from array import array
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import Floats
from hump_advisor.physics.retarder import force_shares
from hump_config.yard import RetarderType
from hump_hwio.events import Event


class Series:
    """Values that hold from their time until the next."""

    def __init__(self) -> None:
        self.t = array("d")
        self.value = array("d")

    def add(self, t: float, value: float) -> None:
        place = len(self.t) if not self.t or t >= self.t[-1] else bisect.bisect_right(self.t, t)
        self.t.insert(place, t)
        self.value.insert(place, value)

    def change(self, t: float, value: float) -> None:
        if self.at(t, None) != value:
            self.add(t, value)

    def at(self, t: float, default: float | None = 0.0) -> float | None:
        place = bisect.bisect_right(self.t, t)
        return self.value[place - 1] if place else default

    def between(self, from_t: float, to_t: float) -> tuple[Floats, Floats]:
        part = slice(bisect.bisect_left(self.t, from_t), bisect.bisect_right(self.t, to_t))
        return np.array(self.t[part]), np.array(self.value[part])

    def spans(self, from_t: float, to_t: float, default: float = 0.0) -> list[tuple[float, float, float]]:
        """(from, to, value) for each stretch of the window."""
        times, values = self.between(from_t, to_t)
        first = self.at(from_t, None)
        edges = [from_t, *times.tolist(), to_t]
        held = [default if first is None else first, *values.tolist()]
        return [(a, b, value) for a, b, value in zip(edges, edges[1:], held, strict=False) if b > a]


class FieldHistory:
    def __init__(self) -> None:
        self.radar: defaultdict[str, Series] = defaultdict(Series)
        self.occupied: defaultdict[str, Series] = defaultdict(Series)
        self.stage: defaultdict[str, Series] = defaultdict(Series)  # 0 while unavailable
        self.unavailable: defaultdict[str, Series] = defaultdict(Series)
        self.fill_m: defaultdict[str, Series] = defaultdict(Series)  # infinite while empty
        self.pusher_mps = Series()
        self.temperature_c, self.wind_north_mps, self.wind_east_mps = Series(), Series(), Series()

    def note(self, events: Iterable[Event]) -> None:
        for event in events:
            if event.type == "radar":
                self.radar[event.id].add(event.t, event.speed_mps)
            elif event.type == "circuit":
                self.occupied[event.id].change(event.t, event.occupied)
            elif event.type == "retarder":
                self.stage[event.id].change(event.t, event.stage if event.available else 0)
                self.unavailable[event.id].change(event.t, not event.available)
            elif event.type == "track":
                fill_m = np.inf if event.occupied_from_m is None else event.occupied_from_m
                self.fill_m[event.id].change(event.t, fill_m)
            elif event.type == "pusher":
                self.pusher_mps.change(event.t, event.speed_mps)
            elif event.type == "weather":
                angle = np.radians(event.wind_from_deg)
                self.temperature_c.add(event.t, event.temperature_c)
                self.wind_north_mps.add(event.t, event.wind_mps * np.cos(angle))
                self.wind_east_mps.add(event.t, event.wind_mps * np.sin(angle))

    def weather(self, from_t: float, to_t: float) -> Weather | None:
        """The mean over a window; None if the field had reported none by its end."""
        if self.temperature_c.at(to_t, None) is None:
            return None
        temperature_c, north, east = (
            _mean(series, from_t, to_t)
            for series in (self.temperature_c, self.wind_north_mps, self.wind_east_mps)
        )
        return Weather(
            temperature_c, float(np.hypot(north, east)), float(np.degrees(np.arctan2(east, north)) % 360)
        )


def _mean(series: Series, from_t: float, to_t: float) -> float:
    values = series.between(from_t, to_t)[1]
    return float(values.mean()) if values.size else series.at(to_t) or 0.0


def force_share(stages: Series, retarder: RetarderType, t: Floats, lag_scale: float = 1.0) -> Floats:
    """The shoe force at rising times `t`, as a share of the top stage's."""
    from_t = t[0] - 3 * lag_scale * max(retarder.apply_s, retarder.release_s) - 1.0
    commands = [(command_t, int(stage)) for command_t, _, stage in stages.spans(from_t, t[-1] + 1.0)]
    return force_shares(retarder, commands, t, lag_scale)

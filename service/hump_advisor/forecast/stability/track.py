"""What track and weather do to the stability of any wagon, metre by metre along a route."""

import math
from functools import lru_cache

import numpy as np

from hump_advisor.forecast.tuning import TUNING
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import GRAVITY_MPS2, Floats
from hump_advisor.physics.coupled import Slope, slope_of
from hump_advisor.physics.wheel_loads import LEFT, RIGHT, ROUGHNESS, SIDE_WIND
from hump_config.layout import Route
from hump_config.settings.stability import StabilitySettings

_STATES = ("good", "degree_3", "degree_4")


def caps_weather(weather: Weather, gust_sd_mps: float, previous: Weather | None = None) -> Weather:
    """The weather to compute caps for: the gusts, rounded up to a step.

    Given its last result as `previous`, it rises at once but falls only when the gusts are well below the
    step, and keeps its direction while the wind veers a little. Side wind is always taken as cold air.
    """
    gust_mps = weather.wind_mps + TUNING.gust_sds * gust_sd_mps
    steps = math.ceil(max(gust_mps - TUNING.ordinary_wind_mps, 0.0) / TUNING.wind_step_mps)
    wind_mps, from_deg = (
        TUNING.ordinary_wind_mps + steps * TUNING.wind_step_mps,
        round(weather.wind_from_deg, -1) % 360,
    )
    if previous is not None and previous.wind_mps > TUNING.ordinary_wind_mps:
        if gust_mps > previous.wind_mps - 2.5 * TUNING.wind_step_mps:
            wind_mps = max(wind_mps, previous.wind_mps)
        if (
            abs((weather.wind_from_deg - previous.wind_from_deg + 180) % 360 - 180)
            <= TUNING.kept_direction_deg
        ):
            from_deg = previous.wind_from_deg
    return Weather(wind_mps=wind_mps, wind_from_deg=from_deg if wind_mps > TUNING.ordinary_wind_mps else 0.0)


route_slope = lru_cache(maxsize=512)(slope_of)


@lru_cache(maxsize=512)
def _calm_track(route: Route, dynamic_share: tuple[float, float, float]) -> tuple[Floats, Floats]:
    """A track table without wind, and the degrees turned so far, either way."""
    cell_m = route.start_m + np.arange(len(route_slope(route).drop_m))
    track, turned_deg = np.zeros((4, len(cell_m))), np.zeros(len(cell_m))
    track[ROUGHNESS] = dynamic_share[0]
    for curve in route.curves:
        span_m = curve.to_m - curve.from_m
        cells = (cell_m + 1 > curve.from_m) & (cell_m < curve.to_m)
        curvature = math.radians(curve.angle_deg) / span_m
        # Curves that overlap add up; those that only meet within a cell do not.
        others = sum(
            math.radians(c.angle_deg) / (c.to_m - c.from_m) * ((cell_m >= c.from_m) & (cell_m + 1 <= c.to_m))
            for c in route.curves
            if c is not curve and c.turn == curve.turn and c.from_m < curve.to_m and c.to_m > curve.from_m
        )
        row = LEFT if curve.turn == "left" else RIGHT
        track[row] = np.maximum(track[row], cells * (curvature + others))
        turned_deg += curve.angle_deg * np.clip((cell_m + 1 - curve.from_m) / span_m, 0.0, 1.0)
    for span in route.conditions:
        cells = (cell_m + 1 > span.from_m) & (cell_m < span.to_m)
        track[ROUGHNESS] = np.maximum(track[ROUGHNESS], cells * dynamic_share[_STATES.index(span.state)])
    return track, turned_deg


def track_table(route: Route, weather: Weather, azimuth_deg: float, settings: StabilitySettings) -> Floats:
    """Curvature, roughness and side wind, with a column a metre from the route's start."""
    calm, turned_deg = _calm_track(route, settings.dynamic_share)
    off_track_deg = abs((weather.wind_from_deg - azimuth_deg + 90) % 180 - 90)
    side_mps = weather.wind_mps * np.sin(
        np.radians(np.minimum(off_track_deg + TUNING.veer_deg + turned_deg, 90.0))
    )
    track = calm.copy()
    track[SIDE_WIND] = np.maximum(side_mps, min(weather.wind_mps, TUNING.ordinary_wind_mps))
    return track


def free_speed_mps(slope: Slope, head_m: Floats, length_m: float, top_speed_mps: float) -> Floats:
    """The speed of a cut that loses nothing on its way: no real one shakes or leans more."""
    area_m2, cells = np.cumsum(slope.drop_m), np.arange(len(slope.drop_m))
    head = head_m - slope.start_m
    drop_m = (np.interp(head, cells, area_m2) - np.interp(head - length_m, cells, area_m2)) / length_m
    fallen_m = drop_m - np.minimum.accumulate(drop_m)
    speed_mps: Floats = np.sqrt(TUNING.release_speed_mps**2 + 2 * GRAVITY_MPS2 * fallen_m)
    return np.minimum(speed_mps, top_speed_mps)

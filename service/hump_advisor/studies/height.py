"""Is the hump high enough? The bad runner, in bad weather, must reach the design point of every track."""

from dataclasses import dataclass

import numpy as np

from hump_advisor.physics import tables
from hump_advisor.physics.air import Weather, air_n_per_kn
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.runners import HEIGHT_RUNNER, Runner, Site, SpeedCurve, design_winter, humping_speed
from hump_config.layout import Layout, Route
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard

_EXTRA_HEIGHTS_M = np.linspace(0, 10, 501)


@dataclass(frozen=True)
class TrackHeight:
    track: str
    design_point_m: float
    drop_m: float  # from the crest to the design point
    work_m: float  # of all resistances, as energy height
    work_by_cause_m: dict[str, float]
    reaches: bool
    speed_mps: float | None
    stop_m: float | None
    stops_foul: bool  # its tail is short of the last fouling point


@dataclass(frozen=True)
class HeightStudy:
    yard: str
    runner: str
    weather: Weather
    humping_speed_mps: float
    hardest_track: str
    design_point_m: float
    reaches: bool  # on the hardest track, as are the next four
    speed_mps: float | None
    stop_m: float | None
    height_lacking_m: float | None  # at the crest; None if 10 m more would not do
    trace: SpeedCurve
    profile: list[tuple[float, float]]  # position and height against the crest
    tracks: list[TrackHeight]  # hardest first


def study_height(
    yard: Yard,
    *,
    wagons: str = HEIGHT_RUNNER,
    speed_mps: float | None = None,
    weather: Weather | None = None,
    assumed: Assumptions | None = None,
    settings: AdvisorSettings | None = None,
) -> HeightStudy:
    """Roll an unbraked runner to every track; the hardest is the one with the greatest work of resistance.

    By default the runner is the published one, in the design winter, humped at the yard's nominal speed.
    """
    site = Site(Layout(yard), settings or AdvisorSettings(), weather or design_winter(yard))
    speed_mps = humping_speed(speed_mps, yard.humping.nominal_speed_mps)
    tracks = _hardest_first(site, wagons, speed_mps, assumed or Assumptions())
    hardest = tracks[0]
    runner = site.runner(wagons, hardest.track)
    trace = runner.roll(speed_mps).trace(hardest.design_point_m)
    profile_m = np.linspace(0, hardest.design_point_m, 200).tolist()
    return HeightStudy(
        yard=yard.name,
        runner=wagons,
        weather=site.weather,
        humping_speed_mps=speed_mps,
        hardest_track=hardest.track,
        design_point_m=hardest.design_point_m,
        reaches=hardest.reaches,
        speed_mps=hardest.speed_mps,
        stop_m=hardest.stop_m,
        height_lacking_m=_height_lacking_m(runner, speed_mps, hardest.design_point_m),
        trace=trace,
        profile=[(x, runner.route.height_m(x)) for x in profile_m],
        tracks=tracks,
    )


def hardest_track(layout: Layout, settings: AdvisorSettings) -> str:
    """Under the published conditions."""
    site = Site(layout, settings, design_winter(layout.yard))
    return _hardest_first(site, HEIGHT_RUNNER, layout.yard.humping.nominal_speed_mps, Assumptions())[0].track


def design_point_m(route: Route, assumed: Assumptions) -> float:
    """Counted from the end of the park position; without one, from the skate thrower or the track's start."""
    park_m = [r.to_m for r in route.park_retarders]
    last_braking_m = max(park_m, default=route.track.skate_thrower_m or route.track.fill_from_m)
    return min(last_braking_m + assumed.design_point_m, route.end_m)


def _hardest_first(site: Site, wagons: str, speed_mps: float, assumed: Assumptions) -> list[TrackHeight]:
    body = site.body(wagons)
    tracks = [_track(site.runner(body, track), speed_mps, assumed) for track in site.layout.routes]
    # Mirror-image tracks differ only by rounding: the first in the file stands for them.
    return sorted(tracks, key=lambda track: -round(track.work_m, 4))


def _track(runner: Runner, speed_mps: float, assumed: Assumptions) -> TrackHeight:
    route = runner.route
    point_m = design_point_m(route, assumed)
    run = runner.roll(speed_mps).run
    stop_m = float(run.stop_m()[0])
    reaches = stop_m > point_m
    head_m = np.linspace(min(runner.release_m, point_m), point_m, 801)
    v2 = np.maximum(np.interp((head_m[1:] + head_m[:-1]) / 2, run.position_m, run.v2[:, 0]), 0.0)
    work_m = _work_m(runner, head_m, v2)
    return TrackHeight(
        track=route.track.id,
        design_point_m=point_m,
        drop_m=-route.height_m(point_m),
        work_m=sum(work_m.values()),
        work_by_cause_m=work_m,
        reaches=reaches,
        speed_mps=float(run.speed_at(point_m)[0]) if reaches else None,
        stop_m=None if reaches else stop_m,
        stops_foul=stop_m - runner.body.length_m < route.fouling_m,
    )


def _work_m(runner: Runner, head_m: np.ndarray, v2: np.ndarray) -> dict[str, float]:
    """Past a stop the resistances are taken at rest, so that tracks compare over their whole length."""
    site, body, table = runner.site, runner.body, runner.given.tables
    turn, snow = (
        np.diff(np.interp(head_m, table.position_m, table.integrals[row]))
        for row in (tables.TURN, tables.SNOW)
    )
    azimuth_deg = site.layout.yard.azimuth_deg
    air = air_n_per_kn(body, np.sqrt(v2), site.weather, azimuth_deg, site.settings.rolling.air_factor)
    work_mm = {
        "basic": body.resistance_n_per_kn * (head_m[-1] - head_m[0]),
        "air": air @ np.diff(head_m),
        "switches_and_curves": turn @ v2,
        "snow": body.snow_n_per_kn(site.weather.temperature_c) * snow.sum(),
    }
    return {cause: float(work) / 1000 for cause, work in work_mm.items()}


def _height_lacking_m(runner: Runner, speed_mps: float, point_m: float) -> float | None:
    """More than the energy that is short at the end, since a faster cut also loses more on the way."""
    start_mps = np.sqrt(speed_mps**2 + 2 * runner.body.gravity_mps2 * _EXTRA_HEIGHTS_M)
    run = runner.given(runner.release_m, start_mps, runner.body.resistance_n_per_kn, to_m=point_m)
    reaches = run.v2_at(point_m) > 0
    return float(_EXTRA_HEIGHTS_M[reaches.argmax()]) if reaches.any() else None

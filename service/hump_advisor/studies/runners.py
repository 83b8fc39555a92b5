"""Design runners, and one cut on one route as the studies roll it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hump_advisor.forecast.given_roll import GivenRoll
from hump_advisor.forecast.run import Run
from hump_advisor.forecast.stability import caps_weather, full_caps
from hump_advisor.physics.air import Weather, air_n_per_kn
from hump_advisor.physics.body import CutBody, Floats, given_cut_body
from hump_config.errors import InputError
from hump_config.layout import Layout, PlacedRetarder, Route
from hump_config.model_errors import unknown
from hump_config.settings.advisor import AdvisorSettings
from hump_config.wagon_spec import parse_wagons
from hump_config.yard import Yard

# Published, as type:mass_t:basic resistance.
VERY_BAD = "gondola:22:4.5"
GOOD = "gondola:70:0.8"
VERY_GOOD = "gondola:85:0.5"
HEIGHT_RUNNER = "covered:22:4.5"
LARGE_HUMP_MPS = 1.7
AVERAGE = "gondola:50"

SLOWEST_HUMPING_MPS = 0.3
MAX_HUMPING_MPS = 5.0
_EXIT_STEP_MPS = 1.5

Progress = Callable[[str, int, int], None]  # what is being done, steps done, steps in all


def no_progress(task: str, done: int, total: int) -> None:
    """The default for a study's `progress`."""


def design_winter(yard: Yard) -> Weather:
    """Published: −25 °C, and 5 m/s from 30° off the direction of rolling."""
    return Weather(-25.0, 5.0, (yard.azimuth_deg + 30) % 360)


def good_runner(yard: Yard) -> str:
    return VERY_GOOD if yard.humping.nominal_speed_mps >= LARGE_HUMP_MPS else GOOD


def within(name: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(f"{name}: {value:g} is outside {low:g} to {high:g}")
    return value


def humping_speed(speed_mps: float | None, default_mps: float) -> float:
    return (
        default_mps if speed_mps is None else within("speed", speed_mps, SLOWEST_HUMPING_MPS, MAX_HUMPING_MPS)
    )


def power_by_retarder(layout: Layout, power: Mapping[str, float] | None) -> dict[str, float]:
    """Each retarder's share of its rating, from ids or patterns such as `R2-*`. The last match holds."""
    shares = dict.fromkeys(layout.retarders, 1.0)
    for pattern, share in (power or {}).items():
        matches = [pattern] if pattern in shares else [r for r in shares if fnmatchcase(r, pattern)]
        if not matches:
            raise InputError(f"power: {unknown('retarder', pattern, shares)}")
        shares.update(dict.fromkeys(matches, within(f"power of {pattern!r}", share, 0, 1.5)))
    return shares


def descent_positions(route: Route) -> list[int]:
    return sorted({r.position for r in route.descent_retarders})


@dataclass(frozen=True, eq=False)
class Site:
    """A yard in one weather and one state of repair."""

    layout: Layout
    settings: AdvisorSettings
    weather: Weather
    power: Mapping[str, float] = field(default_factory=dict)

    def route(self, track: str) -> Route:
        if track not in self.layout.routes:
            raise InputError(unknown("track", track, self.layout.routes))
        return self.layout.routes[track]

    def with_more_wind(self, more_mps: float) -> "Site":
        """A wind that falls below calm blows from the other side."""
        wind_mps = self.weather.wind_mps + more_mps
        from_deg = (self.weather.wind_from_deg + (180 if wind_mps < 0 else 0)) % 360
        return replace(self, weather=Weather(self.weather.temperature_c, abs(wind_mps), from_deg))

    def neighbour(self, track: str, switches_back: int = 0) -> str:
        """The nearest track that parts from this one at its last switch, or so many switches before it."""
        route = self.route(track)
        if not route.turnouts:
            return track
        turnout = route.turnouts[max(len(route.turnouts) - 1 - switches_back, 0)]
        others = [other.track for other in self.layout.routes.values() if route.parting(other) == turnout]
        return min(others, key=lambda other: abs(other.offset_m - route.track.offset_m)).id

    def body(self, wagons: str) -> CutBody:
        catalogue = self.layout.catalogue
        return given_cut_body(*parse_wagons(wagons, catalogue), catalogue, self.settings.rolling)

    def runner(self, cut: str | CutBody, track: str) -> "Runner":
        route = self.route(track)
        worn = replace(route, retarders=tuple(map(self._worn, route.retarders)))
        return Runner(self, self.body(cut) if isinstance(cut, str) else cut, worn)

    def _worn(self, retarder: PlacedRetarder) -> PlacedRetarder:
        if (share := self.power.get(retarder.id, 1.0)) == 1.0:
            return retarder
        height_m = retarder.type.rated_height_m * share
        return replace(retarder, type=retarder.type.model_copy(update={"rated_height_m": height_m}))


class Runner:
    """A cut on a route, pushed until the grade takes it."""

    def __init__(self, site: Site, body: CutBody, route: Route) -> None:
        self.site, self.body, self.route = site, body, route
        yard, rolling = site.layout.yard, site.settings.rolling
        self.given = GivenRoll(body, route, site.weather, yard.azimuth_deg, rolling)
        pushed_mps = np.array([yard.humping.nominal_speed_mps])
        air = float(air_n_per_kn(body, pushed_mps, site.weather, yard.azimuth_deg, rolling.air_factor)[0])
        self.release_m = self.given.tables.release_m(body.resistance_n_per_kn + air)
        self.first_axle_m, self.last_axle_m = float(body.axle_offset_m[0]), float(body.axle_offset_m[-1])
        self.top_stages = {r.id: r.type.top_stage for r in route.retarders}

    @cached_property
    def capped_stages(self) -> dict[str, int]:
        """The highest stage of each retarder at which every wagon stays stable."""
        site, yard = self.site, self.site.layout.yard
        rated = site.route(self.route.track.id)  # a worn retarder may still bite well now and then
        labels = [f"#{k + 1}" for k in range(len(self.body.shapes))]
        weather = caps_weather(site.weather, 0.0)
        masses_t, catalogue = self.body.wagon_mass_t, site.layout.catalogue
        caps = full_caps(
            self.body, masses_t, rated, weather, yard.azimuth_deg, site.settings, labels, catalogue
        )
        return {r.id: int(stages.min()) for r, stages in zip(rated.retarders, caps.stage, strict=True)}

    def entry_m(self, position: int) -> float:
        """Where the head is as the first axle enters a position."""
        return min(r.from_m for r in self.route.retarders if r.position == position) + self.first_axle_m

    def exit_m(self, position: int) -> float:
        return max(r.to_m for r in self.route.retarders if r.position == position) + self.last_axle_m

    def roll(
        self,
        humping_mps: float,
        exit_mps: Mapping[int, ArrayLike] | None = None,
        *,
        stages: Mapping[str, int] | None = None,
        bite: ArrayLike = 1.0,
        to_m: float | None = None,
    ) -> "RunnerPassage":
        """Each position in `exit_mps` brakes while the cut is faster than that; the others are released."""
        targets = exit_mps or {}
        allowed = (self.capped_stages if stages is None else stages) if targets else {}
        run = self.given(
            self.release_m,
            humping_mps,
            self.body.resistance_n_per_kn,
            stages={r.id: allowed[r.id] for r in self.route.retarders if r.position in targets},
            exit_speed_mps=targets,
            bite=bite,
            to_m=to_m,
        )
        return RunnerPassage(self, humping_mps, run, frozenset(targets))

    def aimed(self, humping_mps: float, at_m: float, arrival_mps: float) -> "RunnerPassage":
        """Braked to pass a point as near to a speed as it can, each position leaving it a step slower.

        It serves for timing, which hardly depends on the stage, so the stability caps are not worked out.
        """
        positions = sorted({r.position for r in self.route.retarders}, reverse=True)

        def braked(last_mps: Floats) -> RunnerPassage:
            exit_mps = {position: last_mps + k * _EXIT_STEP_MPS for k, position in enumerate(positions)}
            return self.roll(
                humping_mps, exit_mps, stages=self.top_stages, to_m=at_m + self.body.length_m + 50
            )

        if not positions:
            return braked(np.zeros(1))
        tried_mps = np.linspace(0.5, 10, 96)
        return braked(np.interp([arrival_mps], braked(tried_mps).speed_at(at_m), tried_mps))


@dataclass(frozen=True, eq=False)
class RunnerPassage:
    """A runner's members on their way. Times count from the head's passing the crest."""

    runner: Runner
    humping_mps: float
    run: Run
    braking_positions: frozenset[int]

    def time_at(self, head_m: float) -> Floats:
        """Infinite for a member that stops short."""
        pushed_m = min(head_m, self.runner.release_m)
        return pushed_m / self.humping_mps + self.run.time_at(head_m)

    def speed_at(self, head_m: float) -> Floats:
        return self.run.speed_at(head_m).astype(np.float64)

    def trace(self, to_m: float, step_m: float = 2.0) -> "SpeedCurve":
        """The first member's way, to a position or to its stop."""
        end_m = min(to_m, float(self.run.stop_m()[0]) - 0.01)
        head_m = [*np.arange(0.0, end_m, step_m).tolist(), end_m]
        speeds = [float(self.speed_at(x)[0]) for x in head_m]
        return SpeedCurve(head_m, speeds, [float(self.time_at(x)[0]) for x in head_m])


@dataclass(frozen=True)
class SpeedCurve:
    position_m: list[float]
    speed_mps: list[float]
    time_s: list[float]

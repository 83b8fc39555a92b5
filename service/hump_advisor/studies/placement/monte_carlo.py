"""A layout's constraints tried on random winds and bites, along whole routes of the yard that it makes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hump_advisor.forecast.run import Run
from hump_advisor.physics.air import air_polynomial
from hump_advisor.physics.body import Floats
from hump_advisor.physics.rolling import Singles
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.runners import VERY_BAD, Runner, RunnerPassage, Site
from hump_advisor.studies.separation import elements, interval_s

WINDS, BITES_PER_WIND = 50, 40
REQUIRED_PROBABILITY = 0.95


@dataclass(frozen=True)
class LayoutCheck:
    samples: int
    least_probability: float  # that any one constraint holds
    weakest: str
    holds: bool  # it is 0.95 or more, to within two standard errors
    all_hold_probability: float  # on the worst route


def try_layout(
    site: Site, runner: str, stages: dict[str, int], speed_mps: float, assumed: Assumptions, seed: int
) -> LayoutCheck:
    """`site` has the layout's retarders, and `stages` the good runner's stage in those of the descent."""
    rng = np.random.default_rng(seed)
    winds_mps = assumed.wind_sd_mps * _stratified_normal(WINDS, rng)
    bites = np.maximum(1 + assumed.bite_sd * _stratified_normal(WINDS * BITES_PER_WIND, rng), 0).reshape(
        WINDS, -1
    )
    yard = site.layout.yard
    bodies = (site.body(runner), site.body(VERY_BAD))
    weathers = [site.with_more_wind(wind_mps).weather for wind_mps in winds_mps.tolist()]
    airs = [
        [air_polynomial(b, w, yard.azimuth_deg, site.settings.rolling.air_factor) for w in weathers]
        for b in bodies
    ]
    least, all_hold = (1.0, "none"), 1.0
    for track in site.layout.routes:
        good = _in_each_wind(site.runner(bodies[0], track), airs[0], stages, speed_mps, bites)
        bad = _in_each_wind(site.runner(bodies[1], track), airs[1], {}, speed_mps, bites)
        holds = _constraints(good, bad)
        least = min(
            [least, *((float(held.mean()), f"{name}, track {track}") for name, held in holds.items())],
            key=lambda each: each[0],
        )
        all_hold = min(all_hold, float(np.all(list(holds.values()), axis=0).mean()))
    error = (REQUIRED_PROBABILITY * (1 - REQUIRED_PROBABILITY) / bites.size) ** 0.5
    return LayoutCheck(bites.size, *least, least[0] >= REQUIRED_PROBABILITY - 2 * error, all_hold)


def _stratified_normal(count: int, rng: np.random.Generator) -> Floats:
    """One draw from each of so many equally likely slices, shuffled."""
    from scipy.special import ndtri

    return np.asarray(ndtri((rng.permutation(count) + rng.uniform(0.001, 0.999, count)) / count))


def _in_each_wind(
    runner: Runner, airs: list[Singles], stages: dict[str, int], speed_mps: float, bites: Floats
) -> RunnerPassage:
    to_m = runner.route.track.fill_from_m + runner.body.length_m
    runs = []
    for air, bite in zip(airs, bites, strict=True):
        runner.given.air = air
        runs.append(
            runner.given(
                runner.release_m,
                speed_mps,
                runner.body.resistance_n_per_kn,
                stages=stages,
                bite=bite,
                to_m=to_m,
            )
        )
    run = Run(runs[0].position_m, np.hstack([r.v2 for r in runs]), np.hstack([r.time_s for r in runs]))
    return RunnerPassage(runner, speed_mps, run, frozenset())


def _constraints(good: RunnerPassage, bad: RunnerPassage) -> dict[str, NDArray[np.bool_]]:
    route, least_s = good.runner.route, good.runner.site.layout.yard.limits.min_interval_s
    holds = {}
    for retarder in route.retarders:
        speed_mps = good.speed_at(retarder.from_m + good.runner.first_axle_m)
        holds[f"entry speed to {retarder.id}"] = (speed_mps > 0) & (
            speed_mps <= retarder.type.max_entry_speed_mps
        )
    descent = replace(route, retarders=route.descent_retarders)
    for element in elements(descent, descent, every_switch=True):
        if element.kind != "fouling point":
            holds[f"interval behind the bad runner at {element.id}"] = (
                interval_s(element, bad, good) >= least_s
            )
            holds[f"interval ahead of the bad runner at {element.id}"] = (
                interval_s(element, good, bad) >= least_s
            )
    return holds

"""The highest safe stage for each wagon of a cut, at each retarder of its route.

The trial runs depend on neither wind, curves, track condition nor the wagons' least masses, and each of those
can only lower a coefficient. So worse conditions can never raise a cap.
"""

from collections.abc import Generator, Iterator, Mapping, Sequence

import numpy as np

from hump_advisor.forecast.stability.caps import CapSearch, CutCaps
from hump_advisor.forecast.stability.quick import quick_caps
from hump_advisor.forecast.stability.track import caps_weather
from hump_advisor.forecast.stability.trial import Stages, Trial, static_stages
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.physics.wheel_loads import AMPLE, SHOE
from hump_config.layout import Route
from hump_config.settings.advisor import AdvisorSettings
from hump_config.wagons import WagonType, bundled_wagon_types

__all__ = ["CutCaps", "caps_weather", "compute_caps", "full_caps", "quick_caps"]


def _lower_caps(search: CapSearch, trial: Trial, ceiling: Stages) -> Iterator[None]:
    selected = trial.selected(ceiling)
    for places in trial.slices(braked_only=True):
        inside, felt = trial.inside(places), trial.felt(ceiling, selected, places)
        gentle = np.where(inside, np.minimum(ceiling, 1)[:, None], 0)
        for stage in range(1, trial.top_stage + 1):
            # Loads come first, as they need the braking: they only have to leave others the first stage.
            if stage == 1 or trial.count > 1:
                values = trial.assess(places, gentle, stage, stage)
                if stage == 1:  # a wagon that cannot bear even that is left unbraked, rather than the loads
                    search.forbid(stage, inside, values.min(axis=0), 0)
                    values[:, SHOE] = AMPLE
                search.forbid(stage, felt >= stage, values[0], 1)
                search.forbid(stage, felt >= stage, values[1], -1)
                yield
            if stage > 1:
                own = np.where(inside, np.minimum(ceiling, stage)[:, None], 0)
                values = trial.assess(places, own, trial.top_stage, trial.top_stage).min(axis=0)
                search.forbid(stage, inside, values, 0)
                yield


def compute_caps(
    body: CutBody,
    light_mass_t: Floats,
    route: Route,
    weather: Weather,
    azimuth_deg: float,
    settings: AdvisorSettings,
    labels: Sequence[str],
    catalogue: Mapping[str, WagonType] | None = None,
) -> Generator[None, None, CutCaps]:
    """Caps from the coupled model. Yields between slices of work, which are bounded by counts."""
    trial = Trial(
        body, light_mass_t, route, weather, azimuth_deg, settings, catalogue or bundled_wagon_types()
    )
    search = CapSearch(body, light_mass_t, route, settings)
    ceiling = static_stages(body, np.maximum(body.wagon_mass_t, light_mass_t), route, settings.stability)
    yield
    yield from trial.run(ceiling)
    yield from _lower_caps(search, trial, ceiling)

    free = np.full((3, trial.count), AMPLE)
    braked = np.full((len(ceiling), trial.top_stage + 1, 3, trial.count), AMPLE)
    for places in trial.slices(braked_only=False):
        released = np.zeros((0, len(places), trial.count), dtype=np.int64)
        free = np.minimum(free, trial.assess(places, released, 0, 0).min(axis=(0, 2)))
        yield
    for stage in range(1, trial.top_stage + 1):
        stages = np.minimum(search.stage, stage)
        selected = trial.selected(stages)
        yield
        for places in trial.slices(braked_only=True):
            values, inside = trial.braked(stages, selected, places), trial.inside(places)
            for retarder in range(len(stages)):
                here = values[:, trial.passing(retarder, places)].min(axis=1, initial=AMPLE)
                here[SHOE] = values[SHOE].min(axis=0, where=inside[retarder], initial=AMPLE)
                braked[retarder, stage] = np.minimum(braked[retarder, stage], here)
            yield
    return search.result(labels, free, braked)


def full_caps(
    body: CutBody,
    light_mass_t: Floats,
    route: Route,
    weather: Weather,
    azimuth_deg: float,
    settings: AdvisorSettings,
    labels: Sequence[str],
    catalogue: Mapping[str, WagonType] | None = None,
) -> CutCaps:
    """`compute_caps` in one go."""
    work = compute_caps(body, light_mass_t, route, weather, azimuth_deg, settings, labels, catalogue)
    while True:
        try:
            next(work)
        except StopIteration as done:
            caps: CutCaps = done.value
            return caps

"""The highest safe stage for each wagon of a cut, at each retarder of its route.

The trial runs depend on neither wind, curves, track condition nor the wagons' least masses, and each of those
can only lower a coefficient. So worse conditions can never raise a cap.
"""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hump_advisor.advice import CapReason, Cause, Stability
from hump_advisor.forecast.stability_track import caps_weather, route_slope, track_table
from hump_advisor.forecast.stability_trial import Stages, Trial, stage_forces_kn, static_stages
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.physics.wheel_loads import AMPLE, SHOE, coefficients, contact, wagons_of
from hump_config.layout import Route
from hump_config.settings.advisor import AdvisorSettings
from hump_config.wagons import WagonType, bundled_wagon_types

__all__ = ["CutCaps", "caps_weather", "compute_caps", "full_caps", "quick_caps"]

CAUSES: tuple[Cause, ...] = ("rail", "shoe", "squeeze", "guard", "none")
_GUARD, _NONE = 3, 4
RUN_IN_FACTOR = 2.5  # the quick estimate of a run-in's force, as a multiple of the steady one


@dataclass(frozen=True, eq=False)
class CutCaps:
    stage: Stages  # [retarder, wagon]: the highest allowed while any wheel of the wagon is in the retarder
    labels: tuple[str, ...]
    limiting_wagon: Stages  # [retarder, wagon]: the wagon that a higher stage would endanger
    cause: Stages  # [retarder, wagon]: an index into CAUSES
    free: Floats  # [kind, wagon]: the least coefficients when nothing brakes
    braked: Floats  # [retarder, stage, kind, wagon]: the least while the cut passes that retarder
    permitted: Floats  # [kind]

    def limit(self, retarder_index: int, wagon: int) -> CapReason:
        return {
            "wagon": self.labels[self.limiting_wagon[retarder_index, wagon]],
            "cause": CAUSES[self.cause[retarder_index, wagon]],
        }

    def stability(self, stages: Sequence[int] | Stages) -> Stability:
        """The least coefficients at one stage for each retarder, lowered for the wagons that cap it."""
        least = self._least(stages)
        worst = int((least / self.permitted[:, None]).min(axis=0).argmin())
        return _message(least.min(axis=1).tolist(), self.labels[worst])

    def wagon_stability(self, stages: Sequence[int] | Stages) -> list[Stability]:
        return list(map(_message, self._least(stages).T.tolist(), self.labels))

    def _least(self, stages: Sequence[int] | Stages) -> Floats:
        chosen = self.braked[np.arange(len(self.braked)), np.asarray(stages, dtype=np.int64)]
        least: Floats = np.minimum(self.free, chosen.min(axis=0, initial=AMPLE))
        return least


def _message(least: list[float], wagon: str) -> Stability:
    rail, shoe, squeeze = (round(value, 2) for value in least)
    return {"rail": rail, "shoe": shoe, "squeeze": squeeze, "wagon": wagon}


class _Search:
    """Caps that start at the static bound and only ever fall."""

    def __init__(self, body: CutBody, light_mass_t: Floats, route: Route, settings: AdvisorSettings) -> None:
        limits = settings.stability
        self.permitted = np.array([limits.permitted_rail, limits.permitted_shoe, limits.permitted_squeeze])
        self.stage = static_stages(body, light_mass_t, route, limits)
        top = np.array([r.type.top_stage for r in route.retarders]).reshape(-1, 1)
        self.cause = np.where(self.stage < top, _GUARD, _NONE)
        self.wagon = np.zeros_like(self.stage) + np.arange(len(body.shapes))

    def forbid(self, stage: int, blamed: np.ndarray, values: Floats, side: int) -> None:
        """Forbid a stage to the `blamed` [retarder, place, wagon] where `values` [kind, place, wagon] are low.

        Braking endangers the wagon itself (`side` 0), and also those behind it (1) or those ahead (-1).
        """
        margins = values / self.permitted[:, None, None]
        own = np.nan_to_num(margins.min(axis=0))
        if own.min(initial=1.0) >= 1:
            return
        borne = np.minimum.accumulate(own[:, ::-side], axis=1)[:, ::-side] if side else own
        caused = np.where(blamed, borne, np.inf)
        retarder, wagon = np.nonzero((caused.min(axis=1) < 1) & (self.stage >= stage))
        place = caused[retarder, :, wagon].argmin(axis=1)
        behind = np.arange(own.shape[1]) - wagon[:, None]
        victim = np.where((behind == 0) | (behind * side > 0), own[place], np.inf).argmin(axis=1)
        self.stage[retarder, wagon] = stage - 1
        self.wagon[retarder, wagon] = victim
        self.cause[retarder, wagon] = margins[:, place, victim].argmin(axis=0)

    def result(self, labels: Sequence[str], free: Floats, braked: Floats) -> CutCaps:
        free, braked = np.nan_to_num(free), np.nan_to_num(braked)
        return CutCaps(self.stage, tuple(labels), self.wagon, self.cause, free, braked, self.permitted)


def _lower_caps(search: _Search, trial: Trial, ceiling: Stages) -> Iterator[None]:
    selected = trial.selected(ceiling)
    for places in trial.slices(braked_only=True):
        inside, felt = trial.inside(places), trial.felt(ceiling, selected, places)
        gentle = inside * np.minimum(ceiling, 1)[:, None]
        for stage in range(1, trial.top_stage + 1):
            # Loads come first, as they need the braking: they only have to leave the others their first stage.
            if stage == 1 or trial.count > 1:
                pushed, pulled = trial.assess(places, gentle, stage, stage)
                search.forbid(stage, felt >= stage, pushed, 1)
                search.forbid(stage, felt >= stage, pulled, -1)
                yield
            if stage > 1:
                own = inside * np.minimum(ceiling, stage)[:, None]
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
    search = _Search(body, light_mass_t, route, settings)
    ceiling = static_stages(body, np.maximum(body.wagon_mass_t, light_mass_t), route, settings.stability)
    yield
    yield from trial.run(ceiling)
    yield from _lower_caps(search, trial, ceiling)

    free = np.full((3, trial.count), AMPLE)
    braked = np.full((len(ceiling), trial.top_stage + 1, 3, trial.count), AMPLE)
    for places in trial.slices(braked_only=False):
        released = np.zeros((0, len(places), trial.count), dtype=np.int64)
        free = np.minimum(free, trial.assess(places, released, 0, 0)[0].min(axis=1))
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


def _run_in_kn(body: CutBody, route: Route, wheel_kn: Floats) -> Floats:
    """[stage, wagon]: the push on each wagon if as many wheels ahead of it are braked as can be at once."""
    slope, axles_m = route_slope(route), body.axle_offset_m
    lengths_m, from_m = slope.retarder_to_m - slope.retarder_from_m, slope.retarder_from_m
    most = (np.searchsorted(axles_m, axles_m + lengths_m[:, None]) - np.arange(len(axles_m))).max(axis=1)
    spanned = (from_m >= from_m[:, None]) & (from_m <= slope.retarder_to_m[:, None] + body.length_m)
    ahead = np.minimum(np.cumsum(np.bincount(body.axle_wagon)), (spanned @ most).max(initial=0))
    behind = 1 - np.cumsum(body.wagon_mass_t) / body.mass_t
    # A run-in is a blow between a few wagons, so it does not vanish where little mass follows.
    wheels = 2 * ahead[:-1] * np.sqrt(np.maximum(behind[:-1], 0.0))
    padded = np.concatenate(([0.0], wheels, [0.0]))
    return RUN_IN_FACTOR * np.outer(wheel_kn, np.maximum(padded[:-1], padded[1:]))


def quick_caps(
    body: CutBody,
    light_mass_t: Floats,
    route: Route,
    weather: Weather,
    azimuth_deg: float,
    settings: AdvisorSettings,
    labels: Sequence[str],
    catalogue: Mapping[str, WagonType] | None = None,
) -> CutCaps:
    """Cautious caps without a simulation: the worst of the route at one spot, and a rule for the run-in."""
    limits, count = settings.stability, len(body.shapes)
    search = _Search(body, light_mass_t, route, settings)
    wagons = wagons_of(body, light_mass_t, limits, catalogue or bundled_wagon_types())
    worst_spot = track_table(route, weather, azimuth_deg, limits).max(axis=1, keepdims=True)
    wheel_kn, climb_kn = stage_forces_kn(route, limits).max(axis=1, initial=0.0)
    push_kn, stages = _run_in_kn(body, route, wheel_kn), np.arange(len(wheel_kn))

    def assess(own: Stages, pushed: Stages) -> Floats:
        """[kind, stage, wagon], for the stages [stage, wagon] on the wagon's wheels and on those ahead."""
        speed_mps, force_kn = np.full(len(own), limits.top_speed_mps), push_kn[pushed, np.arange(count)]
        return coefficients(
            wagons,
            contact(limits),
            worst_spot,
            0 * speed_mps,
            speed_mps,
            force_kn,
            force_kn,
            wheel_kn[own],
            climb_kn[own],
        )

    def allowed() -> tuple[Stages, Stages]:
        own = np.minimum(stages[:, None], search.stage.max(axis=0, initial=0))
        return own, np.maximum.accumulate(own, axis=1)

    everywhere = np.ones((len(route.retarders), 1, count), dtype=np.bool_)
    own, pushed = allowed()
    gentle, hard = assess(np.minimum(own, 1), pushed), assess(own, pushed[np.full_like(stages, -1)])
    # The estimate is too rough to leave a cut without brakes: only the wagon's own state forbids the first stage.
    gentle[:, 1:2] = assess(own[1:2], 0 * pushed[1:2])
    for stage in stages[1:]:
        search.forbid(stage, everywhere, gentle[:, stage, None], 1 if stage > 1 else 0)
        if stage > 1:
            search.forbid(stage, everywhere, hard[:, stage, None], 0)
    least = assess(*allowed()).transpose(1, 0, 2)
    return search.result(labels, least[0], np.broadcast_to(least, (len(route.retarders), *least.shape)))

"""One cut on one route: trial runs of the coupled model, and the coefficients that their forces give."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hump_advisor.forecast.stability.track import free_speed_mps, route_slope, track_table
from hump_advisor.forecast.tuning import TUNING
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import GRAVITY_MPS2, CutBody, Floats
from hump_advisor.physics.coupled import (
    JOLT,
    PULL,
    PUSH,
    Chain,
    chain_of,
    keep_greatest,
    roll_chain,
    stretched,
)
from hump_advisor.physics.wheel_loads import coefficients, contact, hardest_bite_kn, wagons_of
from hump_config.layout import Route
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.stability import StabilitySettings
from hump_config.wagons import WagonType

Stages = NDArray[np.int64]


@lru_cache(maxsize=512)
def stage_forces_kn(route: Route, settings: StabilitySettings) -> Floats:
    """The two `shoe_forces_kn` at the hardest bite, as [force, retarder, stage]."""
    top = max((r.type.top_stage for r in route.retarders), default=0)
    forces_kn = np.zeros((2, len(route.retarders), top + 1))
    for index, retarder in enumerate(route.retarders):
        shoe_kn = retarder.type.shoe_force_kn
        padded_kn = [0.0, *shoe_kn, *shoe_kn[-1:] * (top - len(shoe_kn))]
        forces_kn[:, index] = np.outer(hardest_bite_kn(retarder.type, settings), padded_kn)
    forces_kn.flags.writeable = False
    return forces_kn


def static_stages(body: CutBody, mass_t: Floats, route: Route, settings: StabilitySettings) -> Stages:
    """The stages [retarder, wagon] that the reduced static load allows. They are within the guard's bound."""
    share = settings.guard_load_share_longer if len(body.shapes) > 1 else settings.guard_load_share_single
    load_kn = (share - 1e-9) * mass_t * GRAVITY_MPS2 / (2 * np.bincount(body.axle_wagon))
    needed_kn = settings.permitted_shoe * stage_forces_kn(route, settings)[1, :, 1:, None]
    top = np.array([r.type.top_stage for r in route.retarders], dtype=np.int64)
    stages: Stages = np.minimum((needed_kn <= load_kn).sum(axis=1), top[:, None])
    return stages


class Trial:
    """Places are positions of the cut's head, a metre apart. Stages are [retarder, wagon]."""

    def __init__(
        self,
        body: CutBody,
        light_mass_t: Floats,
        route: Route,
        weather: Weather,
        azimuth_deg: float,
        settings: AdvisorSettings,
        catalogue: Mapping[str, WagonType],
    ) -> None:
        self._body, self._settings = body, settings
        self._slope = slope = route_slope(route)
        self._wagons = wagons_of(body, light_mass_t, settings.stability, catalogue)
        self._contact = contact(settings.stability)
        self._track = track_table(route, weather, azimuth_deg, settings.stability)
        self._stage_kn = stage_forces_kn(route, settings.stability)
        self._ramp_s = min((r.type.apply_s - r.type.dead_s for r in route.retarders), default=0.0)
        self._slice_steps = 0
        self.top_stage = self._stage_kn.shape[2] - 1
        self.count = len(body.shapes)
        self._aftermath = (
            round(TUNING.aftermath_m + TUNING.aftermath_m_per_wagon * self.count) if self.count > 1 else 0
        )

        first_m = math.floor(slope.retarder_from_m.min(initial=0.0))
        last_m = slope.retarder_to_m.max(initial=route.track.fill_from_m) + body.length_m + self._aftermath
        self.head_m = np.arange(first_m, last_m + 3, dtype=np.float64)
        self._speed_mps = free_speed_mps(slope, self.head_m, body.length_m, settings.stability.top_speed_mps)
        axles = np.bincount(body.axle_wagon)
        ends = np.cumsum(axles)
        # The first place at which each wagon is in each retarder, and the first at which it has left.
        self._enters = np.floor(slope.retarder_from_m[:, None] + body.axle_offset_m[ends - axles] - first_m)
        self._leaves = np.ceil(slope.retarder_to_m[:, None] + body.axle_offset_m[ends - 1] - first_m) + 1
        self._enters, self._leaves = self._enters.astype(np.int64), self._leaves.astype(np.int64)
        # [stage, kind, place, wagon]: the greatest forces in any run at that stage or a lower one.
        self._forces_kn = np.zeros((self.top_stage + 1, 3, len(self.head_m), self.count), dtype=np.float32)

    def selected(self, stages: Stages) -> Stages:
        """[retarder, place]: the stage that the wagons inside allow between them; 0 with none inside."""
        free = self.top_stage + 1
        selected = np.full((len(stages), len(self.head_m)), free, dtype=np.int64)
        for row, allowed, enters, leaves in zip(selected, stages, self._enters, self._leaves, strict=True):
            for w in np.argsort(-allowed):
                row[enters[w] : leaves[w]] = allowed[w]
        selected[selected == free] = 0
        return selected

    def run(self, ceiling: Stages) -> Iterator[None]:
        """Find the forces of rolling freely and at each stage up to `ceiling`. Yields between slices.

        A coupler is pushed hardest when every retarder ahead of it brakes and none behind it does. So each
        retarder has runs of its own, in which those further down brake too.
        """
        if self.count == 1:
            return
        chain, selected = chain_of(self._body, self._settings), self.selected(ceiling)
        yield from self._run(chain, selected, 0, range(len(self.head_m) - 1), onset=False)
        for stage in range(1, self.top_stage + 1):
            self._forces_kn[stage] = self._forces_kn[stage - 1]
            for first, (start, left) in enumerate(zip(self._enters[:, 0], self._leaves[:, -1], strict=True)):
                if selected[first:, start:left].max() < stage:
                    continue
                onwards, end = selected * (np.arange(len(selected)) >= first)[:, None], left + self._aftermath
                yield from self._run(chain, onwards, stage, range(start, end), onset=False)
                for place in range(start + TUNING.onset_every_m // 2, left, TUNING.onset_every_m):
                    way = range(place, min(place + TUNING.onset_lasts_m, end))
                    if onwards[:, way.start : way.stop].max() >= stage:
                        yield from self._run(chain, onwards, stage, way, onset=True)

    def _run(self, chain: Chain, selected: Stages, stage: int, way: range, *, onset: bool) -> Iterator[None]:
        """The forces of an onset also count for the places up to the next, where it may as well have been."""
        speed_mps, beside = (
            (TUNING.onset_mps, TUNING.onset_every_m // 2 + 1) if onset else (TUNING.held_mps, 1)
        )
        motion = stretched(chain, self.head_m[way.start], speed_mps)
        blocks = int(len(way) / (speed_mps * chain.block_s))
        steps_per_block = self.count * (chain.steps + 15)
        per_slice = max(TUNING.wagon_steps_per_slice // steps_per_block, 1)
        retarders = np.arange(len(selected))
        for block in range(0, blocks, per_slice):
            time_s = chain.block_s * np.arange(block, min(block + per_slice, blocks))
            places = (way.start + 0.5 + speed_mps * time_s).astype(np.int64)
            brake_kn = self._stage_kn[0, retarders, np.minimum(selected[:, places].T, stage)]
            if onset:
                brake_kn *= np.minimum(time_s / max(self._ramp_s, chain.block_s), 1)[:, None]
            forces_kn = roll_chain(
                chain,
                self._slope,
                motion.head_m,
                motion.speed_mps,
                motion.coupler_kn,
                np.ascontiguousarray(brake_kn),
                True,
            )
            keep_greatest(self._forces_kn[stage], forces_kn, places, beside)
            self._slice_steps += len(places) * steps_per_block + TUNING.wagon_steps_per_run
            if self._slice_steps >= TUNING.wagon_steps_per_slice // 2:
                self._slice_steps = 0
                yield

    def slices(self, braked_only: bool) -> Iterator[Stages]:
        """The places, a few at a time: all, or those at which braking can be felt."""
        wanted = np.full(len(self.head_m), not braked_only)
        for start, end in zip(self._enters[:, 0], self._leaves[:, -1], strict=True):
            wanted[start : end + self._aftermath] = True
        places, size = np.flatnonzero(wanted), max(TUNING.wagon_places_per_slice // self.count, 1)
        return (places[start : start + size] for start in range(0, len(places), size))

    def inside(self, places: Stages) -> NDArray[np.bool_]:
        """[retarder, place, wagon]: whether the wagon has a wheel in the retarder."""
        at = places[:, None]
        inside: NDArray[np.bool_] = (at >= self._enters[:, None]) & (at < self._leaves[:, None])
        return inside

    def passing(self, retarder: int, places: Stages) -> NDArray[np.bool_]:
        """The places at which braking in a retarder can be felt."""
        start, end = int(self._enters[retarder, 0]), int(self._leaves[retarder, -1]) + self._aftermath
        return (places >= start) & (places < end)

    def felt(self, stages: Stages, selected: Stages, places: Stages) -> Stages:
        """[retarder, place, wagon]: the highest stage that the wagon has there, or has just had."""
        at = places[:, None]
        lately = selected[:, np.maximum(at - np.arange(self._aftermath + 1), 0)].max(axis=2)
        near = (at >= self._enters[:, None]) & (at < self._leaves[:, None] + self._aftermath)
        felt: Stages = np.minimum(lately[:, :, None], stages[:, None, :]) * near
        return felt

    def assess(self, places: Stages, own: Stages, pushed: Stages | int, pulled: Stages | int) -> Floats:
        """The coefficients [push or pull, kind, place, wagon].

        `own` [retarder, place, wagon] is the stage on each wagon's wheels; `pushed` and `pulled` are the
        stages whose coupler forces it bears.
        """
        retarders = np.arange(len(own))[:, None, None]
        brake_kn, climb_kn = (kn[retarders, own].max(axis=0, initial=0.0) for kn in self._stage_kn)
        cells, speed_mps = self.head_m[places] - self._slope.start_m, self._speed_mps[places]
        at, wagons = places[:, None], np.arange(self.count)
        result = np.empty((2, 3, len(places), self.count))
        for side, (stage, kind, sign) in enumerate(((pushed, PUSH, 1.0), (pulled, PULL, -1.0))):
            coupler_kn = sign * self._forces_kn[stage, kind, at, wagons].astype(np.float64)
            jolt_kn = self._forces_kn[stage, JOLT, at, wagons].astype(np.float64)
            result[side] = coefficients(
                self._wagons,
                self._contact,
                self._track,
                cells,
                speed_mps,
                coupler_kn,
                jolt_kn,
                brake_kn,
                climb_kn,
            )
        return result

    def braked(self, stages: Stages, selected: Stages, places: Stages) -> Floats:
        """The coefficients [kind, place, wagon] when the cut is braked at `stages`."""
        felt = self.felt(stages, selected, places).max(axis=0, initial=0)
        pushed = np.maximum.accumulate(felt, axis=1)
        pulled = np.maximum.accumulate(felt[:, ::-1], axis=1)[:, ::-1]
        own = self.inside(places) * selected[:, places, None]
        least: Floats = self.assess(places, own, pushed, pulled).min(axis=0)
        return least

    def push_kn(self, stage: int) -> Floats:
        """[place, wagon]: the greatest sustained push in the runs up to a stage."""
        return np.asarray(self._forces_kn[stage, PUSH], dtype=np.float64)

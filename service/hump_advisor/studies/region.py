"""The exit speeds from two braking positions that a cut may be given, and what bounds them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import Floats
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.height import hardest_track
from hump_advisor.studies.runners import (
    AVERAGE,
    VERY_GOOD,
    Runner,
    RunnerPassage,
    Site,
    humping_speed,
    power_by_retarder,
)
from hump_advisor.studies.separation import elements, least_coupler_gap_s, least_interval_s
from hump_advisor.studies.skate_visits import one_skateman, skateman_spare_s, skating_m
from hump_config.errors import InputError
from hump_config.layout import PARK_POSITION, Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard

STEP_MPS = 0.05
_SLOWEST_EXIT_MPS = 0.5
Margins = Iterator[tuple[str, Floats]]  # a boundary's name, and each member's margin: negative outside


@dataclass(frozen=True)
class Boundary:
    name: str
    binds: bool  # it forms part of the region's edge
    excludes_share: float  # of the speeds tried
    margin: Floats = field(repr=False)  # [first speed, second speed], in m/s or s


@dataclass(frozen=True)
class RegionRow:
    """An unbroken range of the last position's exit speeds. A bound is None where the speeds tried end."""

    first_exit_mps: float | None  # None on a route with one position
    from_mps: float
    to_mps: float
    below: str | None
    above: str | None


@dataclass(frozen=True)
class RegionStudy:
    yard: str
    runners: tuple[str, str, str]
    tracks: tuple[str, str, str]
    weather: Weather
    humping_speed_mps: float
    with_skates: bool
    positions: list[int]  # the axes
    stage_caps: dict[str, int]
    empty: bool
    centre_mps: list[float] | None  # the exit speeds furthest from every boundary
    boundaries: list[Boundary]
    rows: list[RegionRow]
    speeds_mps: Floats = field(repr=False)  # tried on each axis
    allowed: NDArray[np.bool_] = field(repr=False)


def study_region(
    yard: Yard,
    *,
    wagons: str = VERY_GOOD,
    track: str | None = None,
    leader: str = AVERAGE,
    leader_track: str | None = None,
    follower: str = AVERAGE,
    follower_track: str | None = None,
    speed_mps: float | None = None,
    skates: bool = True,
    weather: Weather | None = None,
    power: dict[str, float] | None = None,
    assumed: Assumptions | None = None,
    settings: AdvisorSettings | None = None,
) -> RegionStudy:
    """Try every pair of exit speeds from the route's first two positions, between a leader and a follower.

    The leader rolls fast and the follower slow, by default to nearby tracks at the least humping speed.
    With `skates`, a skateman finishes the braking on a track that has a thrower.
    """
    layout, settings, assumed = Layout(yard), settings or AdvisorSettings(), assumed or Assumptions()
    site = Site(layout, settings, weather or Weather(), power_by_retarder(layout, power))
    speed_mps = humping_speed(speed_mps, yard.humping.min_speed_mps)
    track = track or hardest_track(layout, settings)
    cut = site.runner(wagons, track)
    ahead = site.runner(leader, leader_track or site.neighbour(track, switches_back=1))
    behind = site.runner(follower, follower_track or site.neighbour(track))
    positions = sorted({r.position for r in cut.route.retarders})[:2]
    if not positions:
        raise InputError(
            f"yard {yard.name!r}: the route to track {track!r} has no retarder, so no exit speeds"
        )
    with_skates = skates and cut.route.track.skate_thrower_m is not None

    fastest_mps = float(np.sqrt(cut.roll(speed_mps).run.v2.max()))
    speeds_mps = np.round(np.arange(_SLOWEST_EXIT_MPS, max(fastest_mps, 1) + 0.5, STEP_MPS), 2)
    grids = np.meshgrid(*[speeds_mps] * len(positions), indexing="ij")
    asked_mps = {position: grid.ravel() for position, grid in zip(positions, grids, strict=True)}
    park_mps = assumed.skate_entry_mps if with_skates else yard.limits.max_coupling_speed_mps
    passage = cut.roll(
        speed_mps, {PARK_POSITION: park_mps, **asked_mps}, to_m=skating_m(cut)[2] + cut.body.length_m
    )
    fast = ahead.aimed(speed_mps, skating_m(ahead)[1], yard.limits.max_skate_entry_speed_mps)
    slow = behind.aimed(speed_mps, skating_m(behind)[1], yard.limits.max_coupling_speed_mps)
    margins = {
        name: margin.reshape(-1, len(speeds_mps))
        for name, margin in (
            *_braking_margins(cut, speed_mps, asked_mps),
            *_speed_margins(passage, with_skates, assumed),
            *_separation_margins("ahead", fast, passage, with_skates, assumed),
            *_separation_margins("behind", passage, slow, with_skates, assumed),
        )
    }
    allowed = np.all([margin >= 0 for margin in margins.values()], axis=0)
    return RegionStudy(
        yard=yard.name,
        runners=(leader, wagons, follower),
        tracks=(ahead.route.track.id, track, behind.route.track.id),
        weather=site.weather,
        humping_speed_mps=speed_mps,
        with_skates=with_skates,
        positions=positions,
        stage_caps=cut.capped_stages,
        empty=not allowed.any(),
        centre_mps=_centre_mps(allowed, speeds_mps),
        boundaries=_boundaries(margins, allowed),
        rows=list(_rows(margins, allowed, speeds_mps)),
        speeds_mps=speeds_mps,
        allowed=allowed,
    )


def _braking_margins(cut: Runner, speed_mps: float, asked_mps: dict[int, Floats]) -> Margins:
    """What each position can do at all: from released, through the stable stages, to the top one."""
    for position, wanted_mps in asked_mps.items():
        earlier = {k: v for k, v in asked_mps.items() if k < position}
        exit_m = cut.exit_m(position)
        top = {r.id: r.type.top_stage for r in cut.route.retarders if r.position == position}
        free_mps, stable_mps, least_mps = (
            cut.roll(speed_mps, targets, stages={**cut.capped_stages, **stages}, to_m=exit_m).speed_at(exit_m)
            for targets, stages in (
                (earlier, {}),
                ({**earlier, position: np.zeros(1)}, {}),
                ({**earlier, position: np.zeros(1)}, top),
            )
        )
        yield f"position {position} released", free_mps - wanted_mps
        yield f"power of position {position}", wanted_mps - least_mps
        # Where no cap acts, the boundary is the power's and not stability's.
        yield (
            f"stability in position {position}",
            wanted_mps - np.where(stable_mps > least_mps, stable_mps, 0),
        )


def _speed_margins(passage: RunnerPassage, with_skates: bool, assumed: Assumptions) -> Margins:
    cut = passage.runner
    limits = cut.site.layout.yard.limits
    for position in sorted({r.position for r in cut.route.retarders}):
        spare_mps = [
            r.type.max_entry_speed_mps - passage.speed_at(r.from_m + cut.first_axle_m)
            for r in cut.route.retarders
            if r.position == position
        ]
        yield f"entry speed to position {position}", np.min(spare_mps, axis=0)
    if with_skates:
        yield (
            "entry speed to the skate",
            limits.max_skate_entry_speed_mps - passage.speed_at(skating_m(cut)[1]),
        )
        yield "clearing the skate position", passage.run.v2_at(skating_m(cut)[2]).astype(np.float64)
        return
    has_park = bool(cut.route.park_retarders)
    aimed_m = cut.exit_m(PARK_POSITION) if has_park else cut.route.track.fill_from_m
    # A cut held at exactly the coupling speed has met it.
    yield "coupling speed", limits.max_coupling_speed_mps + 0.01 - passage.speed_at(aimed_m)
    clear_m = cut.route.fouling_m + cut.body.length_m
    yield "clearing the fouling point", passage.run.v2_at(clear_m).astype(np.float64)


def _separation_margins(
    side: str, leader: RunnerPassage, follower: RunnerPassage, with_skates: bool, assumed: Assumptions
) -> Margins:
    yard = leader.runner.site.layout.yard
    first, second = leader.runner.route, follower.runner.route
    places = elements(first, second)
    for name, at_retarders in (("retarders", True), ("the switch", False)):
        if some := [e for e in places if (e.kind == "retarder") == at_retarders]:
            spare_s = least_interval_s(some, leader, follower) - yard.limits.min_interval_s
            yield f"separation at {name}, cut {side}", spare_s
    yield f"gap between couplers, cut {side}", least_coupler_gap_s(leader, follower)
    if with_skates and (not yard.skatemen or one_skateman(yard, first.track.id, second.track.id)):
        yield f"separation at the skate, cut {side}", skateman_spare_s(leader, follower, assumed)


def _boundaries(margins: dict[str, Floats], allowed: NDArray[np.bool_]) -> list[Boundary]:
    from scipy.ndimage import binary_dilation

    rim = binary_dilation(allowed) & ~allowed
    return [
        Boundary(name, bool((margin[rim] < 0).any()), float((margin < 0).mean()), margin)
        for name, margin in margins.items()
    ]


def _centre_mps(allowed: NDArray[np.bool_], speeds_mps: Floats) -> list[float] | None:
    from scipy.ndimage import distance_transform_edt

    if not allowed.any():
        return None
    depth = distance_transform_edt(np.pad(allowed.squeeze(), 1))
    return [float(speeds_mps[k - 1]) for k in np.unravel_index(depth.argmax(), depth.shape)]


def _rows(margins: dict[str, Floats], allowed: NDArray[np.bool_], speeds_mps: Floats) -> Iterator[RegionRow]:
    def broken(row: int, column: int) -> str | None:
        if not 0 <= column < len(speeds_mps):
            return None
        return next(name for name, margin in margins.items() if margin[row, column] < 0)

    for row, flags in enumerate(allowed):
        edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
        for first, end in edges.tolist():
            first_exit_mps = float(speeds_mps[row]) if len(allowed) > 1 else None
            low_mps, high_mps = float(speeds_mps[first]), float(speeds_mps[end - 1])
            yield RegionRow(first_exit_mps, low_mps, high_mps, broken(row, first - 1), broken(row, end))

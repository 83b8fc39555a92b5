"""How fast can the hump part the design group?"""

from dataclasses import dataclass

import numpy as np

from hump_advisor.physics.air import Weather
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.design_group import DesignGroup, GroupBraking
from hump_advisor.studies.height import hardest_track
from hump_advisor.studies.runners import (
    SLOWEST_HUMPING_MPS,
    VERY_BAD,
    Progress,
    Site,
    SpeedCurve,
    design_winter,
    good_runner,
    humping_speed,
    no_progress,
    power_by_retarder,
)
from hump_advisor.studies.separation import headway_s, interval_s, shown_s
from hump_advisor.studies.skate_visits import one_skateman, skateman_spare_s
from hump_config.layout import PARK_POSITION, Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard

Pair = tuple[float | None, float | None]  # first to middle, middle to last; None where a cut stops short
_CURVE_POINTS = 12


@dataclass(frozen=True)
class ElementIntervals:
    id: str
    kind: str
    from_m: float
    intervals_s: Pair


@dataclass(frozen=True)
class PositionBraking:
    position: int
    stages: dict[str, int]
    entry_speed_mps: float
    exit_speed_mps: float
    height_m: float  # energy height taken


@dataclass(frozen=True)
class GroupAtSpeed:
    humping_speed_mps: float
    separates: bool
    entry_speeds_hold: bool
    crest_intervals_s: Pair
    least_intervals_s: Pair  # over all elements
    equalised_intervals_s: Pair  # the least past the last retarder of the descent
    limiting_element: str | None
    skateman_spare_s: Pair | None  # if one skateman of the yard's crew has both tracks
    elements: list[ElementIntervals]
    braking: list[PositionBraking]


@dataclass(frozen=True)
class SpeedPoint:
    humping_speed_mps: float
    least_intervals_s: Pair
    equalised_intervals_s: Pair


@dataclass(frozen=True)
class IntervalsStudy:
    yard: str
    runners: tuple[str, str, str]
    tracks: tuple[str, str, str]
    weather: Weather
    min_interval_s: float
    max_humping_speed_mps: float | None  # None if no speed separates the group
    at_speed: GroupAtSpeed
    at_max_speed: GroupAtSpeed | None
    by_speed: list[SpeedPoint]
    traces: tuple[SpeedCurve, SpeedCurve]  # of an outer cut and the middle one, at the speed asked for


def study_intervals(
    yard: Yard,
    *,
    speed_mps: float | None = None,
    track: str | None = None,
    middle: str | None = None,
    outer: str = VERY_BAD,
    weather: Weather | None = None,
    power: dict[str, float] | None = None,
    assumed: Assumptions | None = None,
    settings: AdvisorSettings | None = None,
    progress: Progress = no_progress,
) -> IntervalsStudy:
    """The design group's intervals under the best braking, against humping speed, and the top speed.

    The `outer` cuts go to `track`, by default the hardest, and the `middle` one to its neighbour. `power`
    gives worn retarders' shares of their rating, by id or pattern.
    """
    layout, settings, assumed = Layout(yard), settings or AdvisorSettings(), assumed or Assumptions()
    site = Site(layout, settings, weather or design_winter(yard), power_by_retarder(layout, power))
    speed_mps = humping_speed(speed_mps, yard.humping.nominal_speed_mps)
    track, middle = track or hardest_track(layout, settings), middle or good_runner(yard)
    neighbour = site.neighbour(track)
    group = DesignGroup(site.runner(outer, track), site.runner(middle, neighbour))
    progress("Top speed", 0, _CURVE_POINTS)
    top_mps = group.top_speed_mps()
    slowest_mps = max(min(yard.humping.min_speed_mps, speed_mps), SLOWEST_HUMPING_MPS)
    fastest_mps = max(yard.humping.max_speed_mps, speed_mps, 1.1 * (top_mps or 0))
    by_speed = []
    for done, curve_mps in enumerate(np.linspace(slowest_mps, fastest_mps, _CURVE_POINTS).tolist(), start=1):
        braking = group.best_braking(curve_mps)
        by_speed.append(SpeedPoint(curve_mps, _pair(*braking.least_s), _pair(*braking.steered_s)))
        progress("Intervals against speed", done, _CURVE_POINTS)
    braking = group.best_braking(speed_mps)
    outer_passage, middle_passage = group.passages(braking)
    return IntervalsStudy(
        yard=yard.name,
        runners=(outer, middle, outer),
        tracks=(track, neighbour, track),
        weather=site.weather,
        min_interval_s=yard.limits.min_interval_s,
        max_humping_speed_mps=top_mps,
        at_speed=_described(group, braking, assumed),
        at_max_speed=_described(group, group.best_braking(top_mps), assumed) if top_mps else None,
        by_speed=by_speed,
        traces=(outer_passage.trace(group.to_m), middle_passage.trace(group.to_m)),
    )


def _pair(first_s: float, second_s: float) -> Pair:
    return shown_s(float(first_s)), shown_s(float(second_s))


def _described(group: DesignGroup, braking: GroupBraking, assumed: Assumptions) -> GroupAtSpeed:
    outer, middle = group.passages(braking)
    intervals = [(interval_s(e, outer, middle)[0], interval_s(e, middle, outer)[0]) for e in group.elements]
    limiting = group.elements[int(np.argmin(np.min(intervals, axis=1)))] if intervals else None
    spare_s = None
    if one_skateman(group.middle.site.layout.yard, group.outer.route.track.id, group.middle.route.track.id):
        spare_s = _pair(
            skateman_spare_s(outer, middle, assumed)[0], skateman_spare_s(middle, outer, assumed)[0]
        )
    return GroupAtSpeed(
        humping_speed_mps=braking.humping_mps,
        separates=group.margin_s(braking) >= 0,
        entry_speeds_hold=braking.entry_speeds_hold,
        crest_intervals_s=(headway_s(outer), headway_s(middle)),
        least_intervals_s=_pair(*braking.least_s),
        equalised_intervals_s=_pair(*braking.steered_s),
        limiting_element=f"{limiting.kind} {limiting.id}" if limiting else None,
        skateman_spare_s=spare_s,
        elements=[
            ElementIntervals(e.id, e.kind, e.from_m, _pair(*pair))
            for e, pair in zip(group.elements, intervals, strict=True)
        ],
        braking=_by_position(group, braking),
    )


def _by_position(group: DesignGroup, braking: GroupBraking) -> list[PositionBraking]:
    """A position's height is the energy that the cut would have in addition if it were released."""
    runner = group.middle
    exit_mps = {**braking.exit_mps, PARK_POSITION: group.limits.max_coupling_speed_mps}
    braked = runner.roll(braking.humping_mps, exit_mps)
    rows = []
    for position in sorted({r.position for r in runner.route.retarders}):
        released = runner.roll(braking.humping_mps, {k: v for k, v in exit_mps.items() if k != position})
        leaves_mps, free_mps = (float(p.speed_at(runner.exit_m(position))[0]) for p in (braked, released))
        rows.append(
            PositionBraking(
                position,
                {r.id: runner.capped_stages[r.id] for r in runner.route.retarders if r.position == position},
                float(braked.speed_at(runner.entry_m(position))[0]),
                leaves_mps,
                (free_mps**2 - leaves_mps**2) / (2 * runner.body.gravity_mps2),
            )
        )
    return rows

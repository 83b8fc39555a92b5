"""When a cut needs its skateman, and the crews that share a yard's tracks."""

import math
from dataclasses import dataclass

import numpy as np

from hump_advisor.forecast import skatemen
from hump_advisor.physics.body import Floats
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.runners import Runner, RunnerPassage
from hump_advisor.studies.separation import between_s, headway_s
from hump_config.layout import Layout
from hump_config.settings.skates import SkateSettings
from hump_config.yard import Yard

Crew = list[list[str]]  # each skateman's tracks

# Published: up to so many tracks, from so many skatemen to so many.
_NORM = ((6, 1, 2), (10, 2, 3), (16, 4, 5), (21, 5, 6), (27, 6, 7))
_TRACKS_EACH_PAST_NORM = 4


@dataclass(frozen=True, eq=False)
class Visit:
    """For each member; times count from the head's passing the crest, and are infinite after a stop."""

    enters_s: Floats  # the zone
    free_s: Floats  # the skateman
    clears_s: Floats  # the thrower, so that he can cross this track
    skate_mps: Floats  # where skating may start


def skating_m(runner: Runner) -> tuple[float, float, float]:
    """`zone_head_m` on this route. A track without a thrower is taken to have one at its start."""
    track = runner.route.track
    thrower_m = track.fill_from_m if track.skate_thrower_m is None else track.skate_thrower_m
    return skatemen.zone_head_m(runner.body, thrower_m, runner.site.settings.skates)


def visit(passage: RunnerPassage, assumed: Assumptions) -> Visit:
    runner = passage.runner
    skates = runner.site.settings.skates
    zone_m, skid_m, free_m = skating_m(runner)
    held_m = [
        r.to_m + runner.last_axle_m for r in runner.route.retarders if r.position in passage.braking_positions
    ]
    start_m = min(max([skid_m, *held_m]), free_m)
    enters_s, speed_mps = passage.time_at(zone_m), passage.speed_at(start_m)
    slow_enough = speed_mps <= runner.site.layout.yard.limits.max_coupling_speed_mps
    lead_in_s = np.where(speed_mps > 0, between_s(enters_s, passage.time_at(start_m)), 0.0)
    exit_mps = np.where(slow_enough, speed_mps, assumed.skate_exit_mps)
    span_m = skatemen.axle_span_m(runner.body)
    timing = (lead_in_s, speed_mps, exit_mps, span_m, skates)
    return Visit(
        enters_s,
        enters_s + skatemen.busy_s(0.0, *timing, retarder_holds_m=start_m - zone_m),
        enters_s + skatemen.braking_s(*timing, retarder_holds_m=start_m - zone_m),
        speed_mps,
    )


def skateman_spare_s(leader: RunnerPassage, follower: RunnerPassage, assumed: Assumptions) -> Floats:
    """How long one skateman, done with the leader, waits at the follower's track; negative if he is late."""
    ahead, behind = leader.runner, follower.runner
    walk_s = skatemen.walk_s(ahead.route.track, behind.route.track, ahead.site.settings.skates)
    return between_s(
        visit(leader, assumed).free_s + walk_s, headway_s(leader) + visit(follower, assumed).enters_s
    )


def one_skateman(yard: Yard, track: str, other: str) -> bool:
    return any(track in man.tracks and other in man.tracks for man in yard.skatemen)


def tracks_across(layout: Layout) -> list[str]:
    """From one side of the yard to the other."""
    return sorted(layout.tracks, key=lambda track: layout.tracks[track].offset_m)


def walks_s(layout: Layout, tracks: list[str], skates: SkateSettings) -> Floats:
    posts = [layout.tracks[track] for track in tracks]
    return np.array([[skatemen.walk_s(a, b, skates) for b in posts] for a in posts])


def staffing_norm(tracks: int) -> tuple[int, int] | None:
    """None past the end of the published table."""
    return next(((low, high) for most, low, high in _NORM if tracks <= most), None)


def usual_crew_size(tracks: int) -> int:
    norm = staffing_norm(tracks)
    return norm[0] if norm else math.ceil(tracks / _TRACKS_EACH_PAST_NORM)


def even_crew(layout: Layout, size: int) -> Crew:
    tracks = tracks_across(layout)
    return [tracks[k * len(tracks) // size : (k + 1) * len(tracks) // size] for k in range(size)]


def own_crew(layout: Layout) -> Crew | None:
    """The yard file's crew, if it covers every track."""
    crew = [list(man.tracks) for man in layout.yard.skatemen if man.tracks]
    return crew if {track for tracks in crew for track in tracks} == set(layout.tracks) else None

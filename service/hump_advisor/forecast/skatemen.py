"""What skates do to a cut, and how long a cut keeps its skateman. Speeds and times are floats or arrays.

The regulation zone is the stretch before the skate thrower; skates are laid in the last part of it, the skid.
A skateman must stand at the track before the first axle enters the zone, and is free when the last axle
passes the thrower.
"""

from typing import Any, TypeVar, cast

import numpy as np

from hump_advisor.physics.body import CutBody, Floats
from hump_config.settings.skates import SkateSettings
from hump_config.yard import Track

Values = TypeVar("Values", float, Floats)

# A cut that stops on its skates still frees the skateman: this keeps his time finite.
_SLOWEST_MEAN_MPS = 0.1


def walk_s(from_track: Track | None, to_track: Track, skates: SkateSettings) -> float:
    """From one skate thrower to another. A skateman starts the train at his first cut's track: None."""
    if from_track is None:
        return 0.0
    along_m = _post_m(to_track) - _post_m(from_track)
    return float(np.hypot(along_m, to_track.offset_m - from_track.offset_m)) / skates.walking_speed_mps


def _post_m(track: Track) -> float:
    return track.fill_from_m if track.skate_thrower_m is None else track.skate_thrower_m


def axle_span_m(body: CutBody) -> float:
    return float(body.axle_offset_m[-1] - body.axle_offset_m[0])


def zone_head_m(body: CutBody, thrower_m: float, skates: SkateSettings) -> tuple[float, float, float]:
    """Where the head is as the first axle enters the zone, then the skid, and as the last axle leaves."""
    first_m, last_m = float(body.axle_offset_m[0]), float(body.axle_offset_m[-1])
    return thrower_m - skates.zone_m + first_m, thrower_m - skates.max_skid_m + first_m, thrower_m + last_m


def braking_s(
    lead_in_s: Values,
    entry_mps: Values,
    exit_mps: Values | float,
    span_m: float,
    skates: SkateSettings,
    *,
    retarder_holds_m: float = 0.0,
) -> Values:
    """From the cut's entering the zone until the skateman is free: lead-in + 2 · distance / (v_in + v_out).

    Skating starts at the skid or, if later, where a retarder lets the last axle go, which is
    `retarder_holds_m` into the zone for the first. `lead_in_s` and `entry_mps` are taken at that start.
    The number of skates does not matter.
    """
    start_m = max(skates.zone_m - skates.max_skid_m, retarder_holds_m)
    distance_m = max(skates.zone_m + span_m - start_m, 0.0)
    time_s: Values = lead_in_s + distance_m / np.maximum((entry_mps + exit_mps) / 2, _SLOWEST_MEAN_MPS)
    return time_s


def busy_s(
    walking_s: float,
    lead_in_s: Values,
    entry_mps: Values,
    exit_mps: Values | float,
    span_m: float,
    skates: SkateSettings,
    *,
    retarder_holds_m: float = 0.0,
) -> Values:
    """The walk and then `braking_s`; or the walk and a look, for a cut that is slow enough as it is."""
    braking = braking_s(lead_in_s, entry_mps, exit_mps, span_m, skates, retarder_holds_m=retarder_holds_m)
    time_s: Any = walking_s + np.where(entry_mps > exit_mps, braking, skates.look_s)
    return cast(Values, time_s)


def rough_busy_s(wagons: Values) -> Values:
    """The published fit to timings in two yards: 0.06 + 0.2 · wagons minutes."""
    return 60.0 * (0.06 + 0.2 * wagons)


def skate_heights_m(body: CutBody, skates: SkateSettings, *, free_from_m: float = -np.inf) -> Floats:
    """The most energy height that 0, 1, 2 … skates take: one a wagon, under its first axle, from the front.

    A skate holds back `friction` of its axle's load, and is never laid while a retarder holds the cut.
    `free_from_m` is where the head is when the last retarder lets go, counted from the thrower.
    """
    first_axles = np.flatnonzero(np.diff(body.axle_wagon, prepend=-1))
    skid_m = np.clip(body.axle_offset_m[first_axles] - free_from_m, 0.0, skates.max_skid_m)
    each_m = skates.friction * body.axle_load_t[first_axles] / body.mass_t * skid_m
    return np.concatenate(([0.0], np.cumsum(each_m)))


def skated_speed_mps(unskated_mps: Values, height_m: Values | float, body: CutBody) -> Values:
    """The speed that is left after skates take an energy height; 0 if they stop the cut."""
    return cast(Values, np.sqrt(np.maximum(unskated_mps**2 - 2 * body.gravity_mps2 * height_m, 0.0)))


def skates_needed(unskated_mps: Values, exit_mps: Values | float, body: CutBody, heights_m: Floats) -> Values:
    """The fewest skates that bring the speed down to `exit_mps`; one more than the wagons if none do."""
    surplus_m = (unskated_mps**2 - exit_mps**2) / (2 * body.gravity_mps2)
    return cast(Values, np.searchsorted(heights_m, surplus_m, side="left"))

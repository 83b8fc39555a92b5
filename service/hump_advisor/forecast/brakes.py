"""What each brake of a route can take from one cut, and the zones in which the brakes are controlled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hump_advisor.forecast.course import Course
from hump_advisor.forecast.tuning import TUNING
from hump_advisor.physics.body import Floats
from hump_advisor.physics.retarder import stage_share
from hump_config.settings.skates import SkateSettings

SKATES = 4  # the position number of the skates, after the three of retarders


@dataclass(frozen=True, slots=True)
class Zone:
    """The cells in which braking serves one position's exit speed.

    A long cut lies in two positions at once; then all the retarders under it serve the later one.
    """

    position: int
    retarders: tuple[int, ...]  # as places in the route: the position's own, and any that share its speed
    first_cell: int
    end_cell: int
    from_m: float
    to_m: float
    inner_limits: tuple[tuple[float, float], ...] = ()  # head's place and entry speed, where one can bind


class Brakes:
    """Braking in (m/s)² at the rated bite, within the stability caps."""

    def __init__(
        self, course: Course, caps: NDArray[np.int64], skates: SkateSettings, *, one_stage: bool
    ) -> None:
        """`caps` is by retarder and wagon. With `one_stage` the lowest holds for a whole position."""
        self.course, self._skates, self._one_stage = course, skates, one_stage
        body, retarders = course.body, course.route.retarders
        wagons = np.arange(len(body.shapes))
        self.first_axle_m: Floats = body.axle_offset_m[body.axle_wagon.searchsorted(wagons)]
        self.last_axle_m: Floats = body.axle_offset_m[body.axle_wagon.searchsorted(wagons, "right") - 1]
        # Steering searches these at every step, and lists are quicker at that.
        self.end_axles_m: tuple[list[float], list[float]] = (
            self.first_axle_m.tolist(),
            self.last_axle_m.tolist(),
        )
        self.whole_cut_cap: list[int] = caps.min(axis=1).tolist()
        self.position_cap: dict[int, int] = {}
        for retarder, cap_stage in zip(retarders, self.whole_cut_cap, strict=True):
            position = retarder.position
            self.position_cap[position] = min(cap_stage, self.position_cap.get(position, cap_stage))
        self.caps = caps.copy()
        for place, retarder in enumerate(retarders if one_stage else ()):
            self.caps[place] = self.position_cap[retarder.position]
        self.wagon_caps: list[list[int]] = self.caps.tolist()
        self._entry_limits = {
            place: (r.from_m + float(body.axle_offset_m[0]), r.type.max_entry_speed_mps)
            for place, r in enumerate(retarders)
            if r.type.max_entry_speed_mps**2 < course.fall_v2(r.from_m) + TUNING.fastest_release_mps**2
        }
        self.top_level = max((retarder.type.top_stage for retarder in retarders), default=0)

        # [retarder, level, cell]: a level is the stage that is selected wherever the cap allows it.
        self.by_level = np.zeros((len(retarders), self.top_level + 1, len(course.length_m)))
        levels = np.arange(self.top_level + 1)[:, None]
        for place, retarder in enumerate(retarders):
            head_m = course.position_m[:-1, None] + course.length_m[:, None] / 2
            near = (head_m > retarder.from_m + self.first_axle_m - TUNING.cap_ahead_m) & (
                head_m < retarder.to_m + self.last_axle_m + TUNING.cap_behind_m
            )
            cap = np.where(near, self.caps[place], retarder.type.top_stage).min(axis=1)
            shares = np.array([stage_share(retarder.type, s) for s in range(retarder.type.top_stage + 1)])
            top_v2 = course.braking_v2(retarder, retarder.type.top_stage)
            self.by_level[place] = shares[np.minimum(levels, cap)] * top_v2
        places = np.arange(len(retarders))
        # The level that the whole cut can keep without a change, with something in hand.
        self.steady_level: list[int] = [
            max(round(TUNING.steady_share * cap), 1) for cap in self.whole_cut_cap
        ]
        self.most_v2: Floats = self.by_level[:, -1]
        self.steady_v2: Floats = self.by_level[places, self.steady_level]
        # [retarder, level, boundary]: what is left from there on.
        self.left_v2 = np.zeros((*self.by_level.shape[:2], len(course.position_m)))
        self.left_v2[:, :, :-1] = self.by_level[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]

    def left_between_v2(self, places: list[int], from_m: float, end_cell: int) -> Floats:
        """[retarder, level]: what these retarders can take from a place to the start of a cell."""
        course = self.course
        cell = min(course.cell_at(from_m), end_cell - 1)
        passed = min(max((from_m - course.position_m.item(cell)) / course.length_m.item(cell), 0.0), 1.0)
        left_v2: Floats = (
            self.left_v2[:, :, cell] - passed * self.by_level[:, :, cell] - self.left_v2[:, :, end_cell]
        )
        return left_v2[places]

    def skates_v2(self, count: int | None = None) -> Floats:
        """What skates take in each cell: one under the first axle of each wagon, front wagons first."""
        course, body = self.course, self.course.body
        thrower_m = course.route.track.skate_thrower_m or 0.0
        load_t = body.axle_load_t[body.axle_offset_m.searchsorted(self.first_axle_m)]
        n_per_kn = 1000 * self._skates.friction * load_t[:count] / body.mass_t
        skid = (thrower_m - self._skates.max_skid_m, thrower_m)
        return course.axles_within(*skid, self.first_axle_m[:count], n_per_kn) * course.v2_per_n_per_kn

    def zones(self, bites: Sequence[float], use_skates: bool, before_m: float) -> list[Zone]:
        """The zones of all the brakes in service, ending before an obstacle.

        One that seems to have no bite keeps its zone: else it would be released on a cut that is too fast.
        """
        course, offsets_m = self.course, self.course.body.axle_offset_m
        groups: dict[int, list[int]] = {}
        for place, retarder in enumerate(course.route.retarders):
            if bites[place] > 0 and self.left_v2[place, -1, 0] > 0:
                groups.setdefault(retarder.position, []).append(place)
        retarders = course.route.retarders
        spans = [
            (position, places, retarders[places[0]].from_m, retarders[places[-1]].to_m + offsets_m[-1])
            for position, places in groups.items()
        ]
        if use_skates and (thrower_m := course.route.track.skate_thrower_m) is not None:
            spans.append((SKATES, [], thrower_m - self._skates.max_skid_m, thrower_m + self.first_axle_m[-1]))
        if self._one_stage and len(spans) > 2 and spans[0][3] > spans[1][2] + TUNING.overlap_m:
            # Two people brake this cut at once, so they are given one exit speed.
            spans[:2] = [(spans[1][0], spans[0][1] + spans[1][1], spans[0][2], spans[1][3])]
        zones: list[Zone] = []
        limit = course.cell_at(before_m)
        for position, places, from_m, to_m in reversed(spans):
            first, end = course.cell_at(from_m + offsets_m[0]), min(course.cell_at(to_m) + 1, limit)
            if first < end:
                edges_m = float(course.position_m[first]), float(course.position_m[end])
                inner = tuple(self._entry_limits[k] for k in places[1:] if k in self._entry_limits)
                zones.insert(0, Zone(position, tuple(places), first, end, *edges_m, inner))
                limit = first
        return zones

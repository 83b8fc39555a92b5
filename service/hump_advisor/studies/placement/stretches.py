"""The yard as a tree of stretches, each begun by the choice for one slot, and the good runner's way down it.

Wind and bite are random. A constraint's mean ± 1.645 sd comes from five members: the mean one, and one at
± 1.645 sd of each. Their worst changes add in squares.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from hump_advisor.forecast.run import Run, new_members
from hump_advisor.physics import rolling
from hump_advisor.physics.body import Floats
from hump_advisor.physics.rolling import Singles
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.placement.slots import Slot, park_span_m, without_retarders
from hump_advisor.studies.runners import VERY_BAD, Runner, Site
from hump_config.layout import Layout, PlacedRetarder, Route
from hump_config.yard import RetarderType

Z_95 = 1.645
PARK_UNITS_IN_SECTION = 3  # assumed: with the runner's axles, the length over which the park position works
# The five members, in sd. Those of one wind lie together, as the kernel takes one wind a call.
_WIND = np.array([0, 1, -1]) * Z_95
_WIND_OF_MEMBER = [0, 0, 0, 1, 2]
_MEMBERS_OF_WIND = (slice(0, 3), slice(3, 4), slice(4, 5))
_BITE = np.array([0, 1, -1, 0, 0]) * Z_95
_NEVER_S = 1e6

Stages = NDArray[np.int8]


def least_likely(values: Floats | Singles) -> Floats:
    """The value that is passed with probability 0.95, from [member, state]."""
    by_bite = np.maximum(values[0] - np.minimum(values[1], values[2]), 0)
    by_wind = np.maximum(values[0] - np.minimum(values[3], values[4]), 0)
    return np.asarray(values[0] - np.hypot(by_bite, by_wind), np.float64)


@dataclass(frozen=True, eq=False)
class States:
    """The good runner at one place, after each of many choices upstream."""

    v2: Singles  # [member, state]
    time_s: Singles  # since its head passed the crest
    stages: Stages  # [slot of the route so far, state]; 0 where there is no retarder

    def __len__(self) -> int:
        return int(self.v2.shape[1])

    def __getitem__(self, which: NDArray[np.int64]) -> "States":
        return States(self.v2.take(which, 1), self.time_s.take(which, 1), self.stages.take(which, 1))


@dataclass(frozen=True, eq=False)
class Check:
    """A bound on the good runner's speed or time as its head passes a point."""

    head_m: float
    slot: int | None  # counted along the route: the bound holds only if this slot has a retarder
    top_mps: float = np.inf
    earliest_s: Floats | None = None  # [member, 1]
    latest_s: Floats | None = None


@dataclass(eq=False)
class Stretch:
    winds: list[Runner]  # the good runner in each wind, on a route through here
    first_cell: int
    end_cell: int
    slot: Slot | None
    braking_v2: Singles  # [slot of the route so far, cell of the whole course] at the top stage
    checks: list[Check]
    track: str | None = None  # if it ends at that track's park position
    following: list["Stretch"] = field(default_factory=list)


class Descent:
    def __init__(
        self,
        site: Site,
        slots: list[Slot],
        types: tuple[RetarderType, RetarderType],  # of the descent and of the park
        speed_mps: float,
        assumed: Assumptions,
        runner: str,
    ) -> None:
        self.site, self.slots, self.speed_mps, self.assumed = site, slots, speed_mps, assumed
        self.type, self.park_type = types
        self.stage_shares = np.array([0, *self.type.shoe_force_kn], np.float32) / np.float32(
            self.type.shoe_force_kn[-1]
        )
        self._bite = (1 + assumed.bite_sd * _BITE[:, None]).astype(np.float32)
        yard = site.layout.yard
        bare = Layout(without_retarders(yard))
        sites = [replace(site.with_more_wind(assumed.wind_sd_mps * z), layout=bare) for z in _WIND.tolist()]
        good, bad = site.body(runner), site.body(VERY_BAD)
        self._good = {track: [s.runner(good, track) for s in sites] for track in bare.routes}
        self._bad = {track: [s.runner(bad, track).roll(speed_mps) for s in sites] for track in bare.routes}
        first = next(iter(self._good.values()))[0]
        self._body = good
        self.root = self._segment(yard.segments[0].id, first.given.course.cell_at(first.release_m) + 1)

    def start(self) -> States:
        winds = self.root.winds
        passages = [winds[wind].roll(self.speed_mps) for wind in _WIND_OF_MEMBER]
        head_m = float(winds[0].given.course.position_m[self.root.first_cell])
        return States(
            np.array([p.speed_at(head_m) ** 2 for p in passages], np.float32),
            np.array([p.time_at(head_m) for p in passages], np.float32),
            np.zeros((0, 1), np.int8),
        )

    def _segment(self, name: str, first_cell: int) -> Stretch:
        layout = self.site.layout
        tracks = [track for track, route in layout.routes.items() if name in route.segment_ids]
        route, winds, switch = layout.routes[tracks[0]], self._good[tracks[0]], layout.segments[name].switch
        course, first_axle_m = winds[0].given.course, winds[0].first_axle_m
        passed = route.segment_ids[: route.segment_ids.index(name) + 1]
        slots = [slot for segment in passed for slot in self.slots if slot.segment == segment]
        own = [slot for slot in slots if slot.segment == name]
        end_m = (
            layout.segment_start_m[name] + layout.segments[name].length_m if switch else park_span_m(route)[0]
        )
        borders = [first_cell, *(course.cell_at(x + first_axle_m) for x in [*(s.from_m for s in own), end_m])]
        borders = np.maximum.accumulate(borders).tolist()
        braking = [course.braking_v2(self._placed(slot), self.type.top_stage) for slot in slots]
        braking_v2 = np.array(braking, np.float32).reshape(len(slots), len(course.length_m))
        checks = self._checks(route, len(passed), slots, tracks)
        stretches = []
        for k, slot in enumerate([None, *own]):
            from_m, to_m = course.position_m[borders[k]], course.position_m[borders[k + 1]]
            inside = [check for check in checks if from_m <= check.head_m < to_m]
            chosen = braking_v2[: len(slots) - len(own) + k]
            stretches.append(Stretch(winds, borders[k], borders[k + 1], slot, chosen, inside))
            if k:
                stretches[-2].following = [stretches[-1]]
        if switch:
            stretches[-1].following = [
                self._segment(side, borders[-1]) for side in (switch.left, switch.right)
            ]
        else:
            stretches[-1].track = route.track.id
        return stretches[0]

    def _placed(self, slot: Slot) -> PlacedRetarder:
        from_m = (slot.from_m + slot.to_m - self.type.length_m) / 2
        return PlacedRetarder(slot.id, 1, from_m, from_m + self.type.length_m, self.type, None)

    def _checks(self, route: Route, switches: int, slots: list[Slot], tracks: list[str]) -> list[Check]:
        """The bad runner goes ahead and behind on the same route: the worst of the tracks counts."""
        good, bad = self._good[tracks[0]][0], self._bad[tracks[0]][0].runner
        least_s = self.site.layout.yard.limits.min_interval_s

        def bad_s(head_m: float) -> Floats:  # [track, member, 1]
            by_wind = np.array([[p.time_at(head_m) for p in self._bad[track]] for track in tracks])
            return np.asarray(np.minimum(by_wind[:, _WIND_OF_MEMBER], _NEVER_S))

        spans: list[tuple[float, float, int | None]] = [(s.from_m, s.to_m, k) for k, s in enumerate(slots)]
        spans += [(t.circuit.from_m, t.circuit.to_m, None) for t in route.turnouts[:switches]]
        checks = [
            Check(self._placed(slot).from_m + good.first_axle_m, k, top_mps=self.type.max_entry_speed_mps)
            for k, slot in enumerate(slots)
        ]
        for from_m, to_m, k in spans:
            cleared_s = bad_s(to_m + bad.last_axle_m).max(axis=0) - bad.body.length_m / self.speed_mps
            coming_s = bad_s(from_m + bad.first_axle_m).min(axis=0) + good.body.length_m / self.speed_mps
            checks.append(Check(from_m + good.first_axle_m, k, earliest_s=cleared_s + least_s))
            checks.append(Check(to_m + good.last_axle_m, k, latest_s=coming_s - least_s))
        return checks

    def advance(self, stretch: Stretch, states: States) -> tuple[States, Floats]:
        """To the end of a stretch, with each state's least margin in s or m/s: negative if it fails."""
        course = stretch.winds[0].given.course
        cells = course.cells(self.site.weather.temperature_c)
        cells[rolling.SPREAD] = cells[rolling.BRAKE] = 1.0  # the members' BITE carries each one's braking
        cells[rolling.BRAKE, ~stretch.braking_v2.any(axis=0)] = 0.0
        v2, time_s, margin = states.v2, states.time_s, np.full(len(states), np.inf)
        acting = np.flatnonzero(stretch.braking_v2[:, stretch.first_cell : stretch.end_cell].any(axis=1))
        shares = self.stage_shares[states.stages[acting]]
        members = [new_members(len(states) * (rows.stop - rows.start), 1) for rows in _MEMBERS_OF_WIND]
        for some in members:
            some[rolling.RESISTANCE], some[rolling.TARGET_V2] = self._body.resistance_n_per_kn, -1.0
        for cell in range(stretch.first_cell, stretch.end_cell):
            braking_v2 = self._bite * (stretch.braking_v2[acting, cell] @ shares)
            this_cell, zone = cells[:, cell : cell + 1].copy(), np.zeros(1, np.int64)
            both_v2, both_s = np.empty((2, 2, *v2.shape), np.float32)
            for rows, some, runner in zip(_MEMBERS_OF_WIND, members, stretch.winds, strict=True):
                some[rolling.START_V2], some[rolling.START_S] = v2[rows].ravel(), time_s[rows].ravel()
                some[rolling.BITE] = braking_v2[rows].ravel()
                rolled = rolling.roll_members(
                    this_cell, zone, runner.given.air, self._body.gravity_mps2, some
                )
                both_v2[:, rows], both_s[:, rows] = (each.reshape(2, -1, len(states)) for each in rolled)
            run = Run(course.position_m[cell : cell + 2], both_v2.reshape(2, -1), both_s.reshape(2, -1))
            for check in stretch.checks:
                if run.position_m[0] <= check.head_m < run.position_m[1]:
                    applies = check.slot is None or states.stages[check.slot] > 0
                    np.minimum(margin, _margin(check, run), out=margin, where=applies)
            v2, time_s = both_v2[1], both_s[1]
        return States(v2, time_s, states.stages), np.where(least_likely(v2) > 0, margin, -np.inf)

    def park_units(self, stretch: Stretch, states: States) -> Floats:
        """((v_in² − v_out²) / 2g′ + length · (i − w) / 1000) / rated height, not yet rounded up.

        Infinite if the runner is too fast for park retarders, or if so many do not fit.
        """
        runner, kind = stretch.winds[0], self.park_type
        from_m, to_m = park_span_m(self.site.route(runner.route.track.id))
        length_m = runner.last_axle_m - runner.first_axle_m + PARK_UNITS_IN_SECTION * kind.length_m
        # length · (i − w) is what a free roll at a middling speed gains over the section.
        entry_m, middling_mps = from_m + runner.first_axle_m, 3.0
        free = runner.given(entry_m, middling_mps, self._body.resistance_n_per_kn, to_m=entry_m + length_m)
        gain_v2 = float(free.v2_at(entry_m + length_m)[0]) - middling_mps**2
        entry_v2 = -least_likely(-states.v2)
        height_m = (entry_v2 - self.assumed.park_exit_mps**2 + gain_v2) / (2 * self._body.gravity_mps2)
        units = np.maximum(height_m / kind.rated_height_m, 0.0)
        fits = (np.ceil(units) * kind.length_m <= max(to_m - from_m, 0.0)) & (
            entry_v2 <= kind.max_entry_speed_mps**2
        )
        return np.where(fits | (units == 0), units, np.inf)

    def outlook(self, stretch: Stretch, states: States) -> Floats:
        """[v² once the retarders that hold it have let go, time] of each state at the start of a stretch."""
        pending_v2 = stretch.braking_v2[: len(states.stages), stretch.first_cell :].sum(axis=1)
        acting = np.flatnonzero(pending_v2)
        v2 = states.v2[0] - pending_v2[acting] @ self.stage_shares[states.stages[acting]]
        return np.array([v2, states.time_s[0]], np.float64)


def _margin(check: Check, run: Run) -> Floats:
    members = len(_WIND_OF_MEMBER)
    if check.earliest_s is None and check.latest_s is None:
        return least_likely(check.top_mps - run.speed_at(check.head_m).reshape(members, -1))
    time_s = np.minimum(run.time_at(check.head_m), _NEVER_S / 2).reshape(members, -1)
    return least_likely(time_s - check.earliest_s if check.latest_s is None else check.latest_s - time_s)

"""Bad runner, good runner, bad runner: the braking of the middle cut that parts them best."""

from dataclasses import dataclass

import numpy as np

from hump_advisor.physics.body import Floats
from hump_advisor.physics.separation import SeparatingElement
from hump_advisor.studies.runners import (
    MAX_HUMPING_MPS,
    SLOWEST_HUMPING_MPS,
    Runner,
    RunnerPassage,
    descent_positions,
)
from hump_advisor.studies.separation import elements, least_coupler_gap_s, least_interval_s
from hump_config.layout import PARK_POSITION

_SLOWEST_EXIT_MPS = 0.5
_GRID = 17
_MAX_SPEED_TRIALS = 30


@dataclass(frozen=True)
class GroupBraking:
    humping_mps: float
    exit_mps: dict[int, float]  # asked of each position of the descent
    least_s: tuple[float, float]  # of the first and the second pair, over all elements
    steered_s: tuple[float, float]  # the same over the elements past the last braking
    entry_speeds_hold: bool


class DesignGroup:
    """`outer` rolls unbraked ahead of and behind `middle`. Each zoom makes exit speeds ten times finer."""

    def __init__(self, outer: Runner, middle: Runner, *, by_skates: bool = False, zooms: int = 3) -> None:
        self.outer, self.middle, self._zooms = outer, middle, zooms
        self.limits = middle.site.layout.yard.limits
        route = middle.route
        self.elements = elements(outer.route, route, every_switch=True)
        self.positions = descent_positions(route)
        braked_m = max((r.to_m for r in route.descent_retarders), default=route.start_m)
        self._past_braking = [e for e in self.elements if e.from_m >= braked_m]
        self._steered = self._past_braking or self.elements
        ends_m = [route.track.fill_from_m, route.track.skate_thrower_m or 0, *(e.to_m for e in self.elements)]
        self.to_m = max(ends_m) + max(outer.body.length_m, middle.body.length_m)
        self._entries = self._entry_limits(by_skates)

    def _entry_limits(self, by_skates: bool) -> list[tuple[float, float]]:
        """Where the middle cut's head is at each limit of its speed, and the limit."""
        middle, limits = self.middle, self.limits
        entries = [(r.from_m, r.type.max_entry_speed_mps) for r in middle.route.retarders]
        thrower_m = middle.route.track.skate_thrower_m
        if park := middle.route.park_retarders:
            taken_v2 = sum(middle.given.course.braking_v2(r, middle.capped_stages[r.id]).sum() for r in park)
            exit_mps = limits.max_skate_entry_speed_mps if by_skates else limits.max_coupling_speed_mps
            entries.append((park[0].from_m, float(np.sqrt(exit_mps**2 + taken_v2))))
        elif thrower_m is not None:
            entries.append(
                (thrower_m - middle.site.settings.skates.max_skid_m, limits.max_skate_entry_speed_mps)
            )
        return [(from_m + middle.first_axle_m, limit_mps) for from_m, limit_mps in entries]

    def passages(self, braking: GroupBraking) -> tuple[RunnerPassage, RunnerPassage]:
        """Of the outer cuts and of the middle one, which the park position brings to coupling speed."""
        exit_mps = {**braking.exit_mps, PARK_POSITION: self.limits.max_coupling_speed_mps}
        speed_mps = braking.humping_mps
        return self.outer.roll(speed_mps, to_m=self.to_m), self.middle.roll(
            speed_mps, exit_mps, to_m=self.to_m
        )

    def best_braking(self, humping_mps: float) -> GroupBraking:
        """The last position makes the pairs' intervals past it equal; the first makes the least greatest."""
        outer = self.outer.roll(humping_mps, to_m=self.to_m)
        fastest_mps = float(np.sqrt(self.middle.roll(humping_mps, to_m=self.to_m).run.v2.max()))
        low_mps, high_mps = _SLOWEST_EXIT_MPS, fastest_mps
        for _ in range(self._zooms if len(self.positions) > 1 else 1):
            first_mps = np.linspace(low_mps, high_mps, _GRID)
            last_mps = self._equalising_mps(outer, first_mps, fastest_mps)
            middle = self._roll(humping_mps, first_mps, last_mps)
            least_s = _pairs(self.elements, outer, middle)
            steered_s = _pairs(self._steered, outer, middle)
            excess_mps = self._excess_mps(middle, from_m=0.0)
            # An element before the retarders may limit every braking alike: the steered ones then decide.
            score = np.minimum(*least_s) + 0.01 * np.minimum(*steered_s) - 1e3 * excess_mps
            best = _GRID - 1 - int(score[::-1].argmax())  # of equal ones, the lightest braking
            low_mps, high_mps = first_mps[max(best - 1, 0)], first_mps[min(best + 1, _GRID - 1)]
        return GroupBraking(
            humping_mps,
            {position: float(v[best]) for position, v in self._targets(first_mps, last_mps).items()},
            (float(least_s[0][best]), float(least_s[1][best])),
            (float(steered_s[0][best]), float(steered_s[1][best])),
            bool(excess_mps[best] <= 0),
        )

    def margin_s(self, braking: GroupBraking) -> float:
        """Not negative if the group separates: every interval holds, and no cut touches another."""
        outer, middle = self.passages(braking)
        gap_s = min(least_coupler_gap_s(outer, middle)[0], least_coupler_gap_s(middle, outer)[0])
        margin_s = min(braking.least_s) - self.limits.min_interval_s
        return min(margin_s, float(gap_s)) if gap_s < 0 else margin_s

    def top_speed_mps(self, up_to_mps: float = MAX_HUMPING_MPS, within_s: float = 0.005) -> float | None:
        """The fastest humping at which the best braking separates the group; None if even a crawl does not.

        An interval grows with the headway, length / speed, nearly second for second: a search that steps by
        that rule needs three or four trials.
        """
        length_m = min(self.outer.body.length_m, self.middle.body.length_m)
        too_short_s, enough_s = length_m / up_to_mps, np.inf
        headway_s, longest_s = too_short_s, length_m / SLOWEST_HUMPING_MPS
        for _ in range(_MAX_SPEED_TRIALS):
            margin_s = self.margin_s(self.best_braking(length_m / headway_s))
            if margin_s >= 0:
                enough_s = headway_s
            else:
                too_short_s = headway_s
            if 0 <= margin_s <= within_s or enough_s - too_short_s <= within_s or too_short_s >= longest_s:
                break
            headway_s = min(headway_s - margin_s + within_s / 2, longest_s)
            if not too_short_s < headway_s < enough_s:
                headway_s = (too_short_s + enough_s) / 2
        return length_m / enough_s if np.isfinite(enough_s) else None

    def _targets(self, first_mps: Floats, last_mps: Floats) -> dict[int, Floats]:
        return dict(zip(self.positions, (first_mps, last_mps)[2 - len(self.positions) :], strict=True))

    def _roll(self, humping_mps: float, first_mps: Floats, last_mps: Floats) -> RunnerPassage:
        every_member = np.ones(len(last_mps))  # also where there is no retarder to tell them apart
        return self.middle.roll(
            humping_mps, self._targets(first_mps, last_mps), bite=every_member, to_m=self.to_m
        )

    def _excess_mps(self, middle: RunnerPassage, from_m: float) -> Floats:
        """By how much the speed limits past a point are broken."""
        excess_mps = np.zeros(middle.run.v2.shape[1])
        for head_m, limit_mps in self._entries:
            if head_m > from_m:
                excess_mps += np.maximum(middle.speed_at(head_m) - limit_mps, 0.0)
        return excess_mps

    def _equalising_mps(self, outer: RunnerPassage, first_mps: Floats, fastest_mps: float) -> Floats:
        """For each exit speed from the first position, the fastest from the last that is slow enough."""
        low_mps, high_mps = np.full_like(first_mps, _SLOWEST_EXIT_MPS), np.full_like(first_mps, fastest_mps)
        if not self.positions:
            return high_mps
        braked_m = max(r.to_m for r in self.middle.route.descent_retarders)
        rows = np.arange(len(first_mps))
        for _ in range(self._zooms):
            last_mps = np.linspace(low_mps, high_mps, _GRID, axis=1)
            middle = self._roll(outer.humping_mps, np.repeat(first_mps, _GRID), last_mps.ravel())
            ahead_s, behind_s = _pairs(self._past_braking, outer, middle)
            too_fast = (ahead_s < behind_s) | (self._excess_mps(middle, braked_m) > 0)
            slow = np.maximum(_GRID - 1 - too_fast.reshape(-1, _GRID).sum(axis=1), 0)
            low_mps, high_mps = last_mps[rows, slow], last_mps[rows, np.minimum(slow + 1, _GRID - 1)]
        return low_mps


def _pairs(
    places: list[SeparatingElement], outer: RunnerPassage, middle: RunnerPassage
) -> tuple[Floats, Floats]:
    return least_interval_s(places, outer, middle), least_interval_s(places, middle, outer)

"""The cheapest choices of slots and stages.

Every choice is rolled, stretch by stretch, and those that break a constraint are dropped. Branches are
independent once the runner's state at their switch is known, so their costs add. Where the choices are too
many, a first pass merges states that are nearly alike to estimate what each will go on to cost, and the
second pass follows only the promising ones. Its states are never merged, so what it finds is always feasible.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hump_advisor.physics.body import Floats
from hump_advisor.studies.placement.stretches import Descent, Stages, States, Stretch

Indices = NDArray[np.int64]

TIE = 1e-6  # costs this close are equal
STATES_IN_ALL = 3_000_000  # shared between the stretches
_MOST_STATES = 400_000
_ROOM_POWER = 2
_SOFT_MARGIN = 0.1  # s or m/s
_SOFT_UNITS = 0.03
_LEAST_SLACK_UNITS = 8


@dataclass(frozen=True, eq=False)
class Choices:
    """What was tried on one stretch: each choice carries on from a choice of the stretch before."""

    stretch: Stretch
    parent: Indices
    stage: Stages
    cost: Floats  # the least, from this choice to the park retarders of every track below
    least: Floats  # of each parent's choices
    park_units: Floats | None
    following: list["Choices"]


class _TooMany(Exception):
    pass


class _CostToCome:
    """The cost to come, on a grid over speed and time."""

    def __init__(self, outlook: Floats, cells: int) -> None:
        self._low = outlook.min(axis=1, keepdims=True)
        self._span = np.maximum(np.ptp(outlook, axis=1, keepdims=True), 1e-6)
        self._side = max(int(np.sqrt(cells)), 2)
        self._cost = np.zeros(self._side**2)

    def cell(self, outlook: Floats) -> Indices:
        row, column = np.clip((outlook - self._low) / self._span * self._side, 0, self._side - 1).astype(
            np.int64
        )
        return np.asarray(row * self._side + column)

    def learn(self, cells: Indices, costs: Floats) -> None:
        """A cell that no state reached is taken to be like the nearest that one did."""
        from scipy.ndimage import distance_transform_edt

        grid = np.full(self._side**2, np.nan)
        grid[cells] = costs
        square = grid.reshape(self._side, self._side)
        nearest = distance_transform_edt(np.isnan(square), return_distances=False, return_indices=True)
        self._cost = square[tuple(nearest)].ravel()

    def __call__(self, outlook: Floats) -> Floats:
        return self._cost[self.cell(outlook)]


def walk(stretch: Stretch) -> Iterator[Stretch]:
    yield stretch
    for following in stretch.following:
        yield from walk(following)


def _most_slots(stretch: Stretch) -> int:
    return (stretch.slot is not None) + max(map(_most_slots, stretch.following), default=0)


class Search:
    """A retarder of the descent costs 1, and one of the park `park_cost`."""

    def __init__(
        self,
        descent: Descent,
        park_cost: float,
        step: Callable[[str, int, int], None],
        states: int = STATES_IN_ALL,
    ) -> None:
        self._descent, self._park_cost, self._step = descent, park_cost, step
        self._stretches = {stretch: k for k, stretch in enumerate(walk(descent.root), start=1)}
        self._budget = max(min(states // len(self._stretches), _MOST_STATES), 16)
        self._unit = max(park_cost, 1.0)
        # A choice is followed if its estimate is this near the best: one may be wrong by a unit a track.
        self._slack = self._unit * max(len(descent.site.layout.tracks), _LEAST_SLACK_UNITS)
        self._depth = max(_most_slots(descent.root), 1)
        self._estimates: dict[Stretch, _CostToCome] = {}
        self._rng = np.random.default_rng(0)
        self.exhaustive = True

    def run(self) -> Choices:
        root, start = self._descent.root, self._descent.start()
        try:
            return self._choose(root, start, np.zeros(1))
        except _TooMany:
            self.exhaustive = False
        self._estimate(root, start)
        return self._choose(root, start, np.zeros(1))

    def _options(
        self, stretch: Stretch, states: States, least_margin: float
    ) -> tuple[Indices, Stages, States, Floats]:
        """Each state carried on with no retarder, and with one at each stage; less those that fail."""
        options = len(self._descent.stage_shares) if stretch.slot else 1
        parent = np.repeat(np.arange(len(states)), options)
        stage = np.tile(np.arange(options, dtype=np.int8), len(states))
        if stretch.slot:
            states = states[parent]
            states = States(states.v2, states.time_s, np.vstack([states.stages, stage]))
        if not len(states):
            return parent, stage, states, np.zeros(0)
        states, margin = self._descent.advance(stretch, states)
        kept = np.flatnonzero(margin >= least_margin)
        return parent[kept], stage[kept], states[kept], margin[kept]

    def _estimate(self, stretch: Stretch, states: States) -> Floats:
        self._step("Estimating costs", self._stretches[stretch], len(self._stretches))
        if not len(states):
            return np.zeros(0)
        outlook = self._descent.outlook(stretch, states)
        estimate = self._estimates[stretch] = _CostToCome(outlook, self._budget)
        cells, standing_in, cell_of = np.unique(
            estimate.cell(outlook), return_index=True, return_inverse=True
        )
        parent, stage, after, margin = self._options(stretch, states[standing_in], -4 * _SOFT_MARGIN)
        # A state stands for its neighbours, so a near miss costs a little rather than everything.
        cost = (stage > 0) + self._unit * np.maximum(0.2 - margin / _SOFT_MARGIN, 0)
        cost += sum(self._estimate(following, after) for following in stretch.following)
        if stretch.track:
            part, whole = np.modf(self._descent.park_units(stretch, after))
            cost += self._park_cost * (whole + np.minimum(part / _SOFT_UNITS, 1) + 0.01 * part)
        least = _least(parent, cost, len(cells))
        estimate.learn(cells, least)
        return least[cell_of]

    def _expected(self, stretch: Stretch, states: States) -> Floats:
        if stretch not in self._estimates:
            return np.zeros(len(states))
        return self._estimates[stretch](self._descent.outlook(stretch, states))

    def _choose(self, stretch: Stretch, states: States, elsewhere: Floats) -> Choices:
        """`elsewhere` is what each state costs outside this part of the tree, known or estimated."""
        self._step("Trying layouts", self._stretches[stretch], len(self._stretches))
        parent, stage, after, _ = self._options(stretch, states, 0.0)
        cost = (stage > 0).astype(np.float64)
        ahead = [self._expected(following, after) for following in stretch.following]
        if self.exhaustive and len(after) > self._budget:
            raise _TooMany
        if not self.exhaustive and ahead and len(after):
            kept = self._promising(parent, elsewhere[parent] + cost + sum(ahead), after)
            parent, stage, after, cost = parent[kept], stage[kept], after[kept], cost[kept]
            ahead = [expected[kept] for expected in ahead]
        following = []
        for k, branch in enumerate(stretch.following):
            following.append(self._choose(branch, after, elsewhere[parent] + cost + sum(ahead[k + 1 :])))
            cost = cost + following[-1].least
        units = np.ceil(self._descent.park_units(stretch, after)) if stretch.track else None
        if units is not None:
            cost = cost + self._park_cost * units
        return Choices(stretch, parent, stage, cost, _least(parent, cost, len(states)), units, following)

    def _promising(self, parent: Indices, total: Floats, states: States) -> Indices:
        """Each state keeps its best choice, as it must reach every track. Room is left for later slots."""
        close = np.flatnonzero(np.isfinite(total) & (total <= total.min() + self._slack))
        room = int(self._budget * (len(states.stages) / self._depth) ** _ROOM_POWER) + len(
            self._descent.stage_shares
        )
        if len(close) <= room:
            return close
        close = self._rng.permutation(close)
        close = close[np.argsort(total[close], kind="stable")]
        rank = np.full(len(close), 2)
        equipped = (1 << np.arange(len(states.stages))) @ (states.stages[:, close] > 0)
        # Next come layouts not yet among them, before more ways of braking on the same retarders.
        rank[np.unique(equipped, return_index=True)[1]] = 1
        rank[np.unique(parent[close], return_index=True)[1]] = 0
        order = np.argsort(
            np.where(rank == 0, -np.inf, total[close] + (rank - 1) * self._unit), kind="stable"
        )
        return np.sort(close[order[: max(room, int((rank == 0).sum()))]])


def _least(parent: Indices, cost: Floats, parents: int) -> Floats:
    least = np.full(parents, np.inf)
    np.minimum.at(least, parent, cost)
    return least

"""All the equally cheap layouts, counted and numbered without being listed.

Branches tie independently, so a large yard has millions of them. They are kept as a zero-suppressed decision
diagram: a node is a slot, the layouts without it and the layouts with it; equal nodes are shared.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hump_advisor.studies.placement.search import TIE, Choices, Indices, walk
from hump_advisor.studies.placement.slots import Slot

_NONE, _BARE = 0, 1  # no layout at all; the one layout with no retarder
_MAX_NODES = 400_000


@dataclass(frozen=True)
class SlotChoice:
    stages: dict[Slot, int]  # the good runner's, in the slots that get a retarder
    park_units: dict[str, int]


class CheapestLayouts:
    def __init__(self, root: Choices) -> None:
        self._root = root
        self._slots = [stretch.slot for stretch in walk(root.stretch) if stretch.slot]
        self._rank = {slot: k for k, slot in enumerate(self._slots)}
        self._nodes = [(len(self._slots), _NONE, _NONE), (len(self._slots), _BARE, _BARE)]
        self._counts = [0, 1]
        self._known: dict[tuple[int, int, int], int] = {}
        self._unions: dict[tuple[int, int], int] = {}
        self._products: dict[tuple[int, int], int] = {}
        self._cheapest: dict[Choices, Indices] = {}
        self.complete = True
        self._top = int(self._layouts(root, np.flatnonzero(np.isfinite(root.least)))[0])
        self.count = self._counts[self._top]

    def solution(self, index: int) -> SlotChoice:
        """The layout of that number, from 0, with one way of braking on it."""
        chosen, node = set(), self._top
        while node != _BARE:
            rank, without, having = self._nodes[node]
            if index < self._counts[having]:
                chosen.add(self._slots[rank])
                node = having
            else:
                index, node = index - self._counts[having], without
        usable: dict[Choices, Indices] = {}
        self._fitting(self._root, chosen, usable)
        solution = SlotChoice({}, {})
        self._follow(self._root, 0, usable, solution)
        return solution

    def shares(self) -> dict[Slot, float]:
        """The share of the layouts in which each slot has a retarder."""
        paths, having_slot = {self._top: 1}, dict.fromkeys(self._slots, 0)
        for node in range(self._top, _BARE, -1):  # a node is made after those below it
            if reached := paths.pop(node, 0):
                rank, without, having = self._nodes[node]
                having_slot[self._slots[rank]] += reached * self._counts[having]
                for below in (without, having):
                    paths[below] = paths.get(below, 0) + reached
        return {slot: count / max(self.count, 1) for slot, count in having_slot.items()}

    def _layouts(self, choices: Choices, parents: Indices) -> Indices:
        """For each of the given parents, the node of its cheapest layouts from here down."""
        tried = np.flatnonzero(np.isin(choices.parent, parents))
        cheapest = tried[choices.cost[tried] <= choices.least[choices.parent[tried]] + TIE]
        self._cheapest[choices] = cheapest
        below = [self._layouts(following, cheapest)[cheapest] for following in choices.following]
        rows = np.column_stack([choices.parent[cheapest], choices.stage[cheapest] > 0, *below])
        nodes = np.full(len(choices.least), _NONE)
        for parent, equipped, *branches in np.unique(rows, axis=0).tolist():
            node = self._product(*branches) if len(branches) == 2 else (branches or [_BARE])[0]
            if equipped and choices.stretch.slot:
                node = self._node(self._rank[choices.stretch.slot], _NONE, node)
            if nodes[parent] == _NONE or len(self._nodes) < _MAX_NODES:
                nodes[parent] = self._union(int(nodes[parent]), node)
            else:
                self.complete = False
        return nodes

    def _node(self, rank: int, without: int, having: int) -> int:
        if having == _NONE:
            return without
        if (key := (rank, without, having)) not in self._known:
            self._known[key] = len(self._nodes)
            self._nodes.append(key)
            self._counts.append(self._counts[without] + self._counts[having])
        return self._known[key]

    def _union(self, one: int, other: int) -> int:
        if one == other or _NONE in (one, other):
            return max(one, other)
        if (key := (min(one, other), max(one, other))) not in self._unions:
            rank = min(self._nodes[one][0], self._nodes[other][0])
            a, b = (self._nodes[n][1:] if self._nodes[n][0] == rank else (n, _NONE) for n in key)
            self._unions[key] = self._node(rank, self._union(a[0], b[0]), self._union(a[1], b[1]))
        return self._unions[key]

    def _product(self, left: int, right: int) -> int:
        """Every left layout with every right one; the left slots all rank first."""
        if left in (_NONE, _BARE):
            return right if left == _BARE else _NONE
        if (key := (left, right)) not in self._products:
            rank, without, having = self._nodes[left]
            self._products[key] = self._node(
                rank, self._product(without, right), self._product(having, right)
            )
        return self._products[key]

    def _fitting(
        self, choices: Choices, chosen: set[Slot], usable: dict[Choices, Indices]
    ) -> NDArray[np.bool_]:
        """Which parents have a cheapest way down that uses exactly the chosen slots."""
        ways = self._cheapest[choices]
        ways = ways[(choices.stage[ways] > 0) == (choices.stretch.slot in chosen)]
        for following in choices.following:
            ways = ways[self._fitting(following, chosen, usable)[ways]]
        usable[choices] = ways
        fits = np.zeros(len(choices.least), bool)
        fits[choices.parent[ways]] = True
        return fits

    def _follow(
        self, choices: Choices, parent: int, usable: dict[Choices, Indices], solution: SlotChoice
    ) -> None:
        ways = usable[choices]
        way = int(ways[choices.parent[ways] == parent][0])
        if choices.stretch.slot and choices.stage[way]:
            solution.stages[choices.stretch.slot] = int(choices.stage[way])
        if choices.stretch.track and choices.park_units is not None:
            solution.park_units[choices.stretch.track] = int(choices.park_units[way])
        for following in choices.following:
            self._follow(following, way, usable, solution)

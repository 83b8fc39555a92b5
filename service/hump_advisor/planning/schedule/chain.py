"""Dynamic programming over the chain of cuts: a braking option, a release speed and a release time for each.

A state is one cut's option and speed. It keeps its best path, so that headways to cuts further ahead than its
neighbour are honoured too. The aim is the last release time plus all costs, in seconds.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hump_advisor.physics.body import Floats
from hump_advisor.planning.schedule.pauses import least_pauses
from hump_hwio.jit import kernel

Indices = NDArray[np.int64]

REACH = 16  # a leader may be this many cuts ahead
_NODES_PER_SLICE = 12
_SHORTFALL_FOR_POLISH_S = 0.01


@dataclass(frozen=True, eq=False)
class Node:
    option_cost_s: Floats
    speed_cost_s: Floats
    shift_s: Floats  # by speed: from the release to the origin of the cut's timings
    legs: Floats  # see legs.leg_table
    anchor_s: float | None  # the legs start at this time and not at the cut before; they have one row then
    leaders: Sequence[tuple[int, Floats]]  # how many nodes ahead, and the headways to it
    shortfall_cost: tuple[float, float]  # per second of headway missed, and per second squared


class Choice(NamedTuple):
    option: int
    speed: int
    release_s: float
    pause_s: float  # the time in the leg beyond the least that a leg with a pause takes; below 0 for none


class Solution(NamedTuple):
    choices: list[Choice]
    total_s: float


@kernel
def _extend(
    value: Floats,
    speed_before: Indices,
    path_option: Indices,
    path_origin_s: Floats,
    option_cost_s: Floats,
    speed_cost_s: Floats,
    shift_s: Floats,
    legs: Floats,
    anchor_s: float,
    ahead: Indices,
    need_s: Floats,
    linear: float,
    square: float,
) -> tuple[Floats, Indices, Indices, Floats]:
    """`value` is [state, (cost, release time, pause)]. Returns the next cut's, with parents and paths."""
    options, speeds = len(option_cost_s), len(speed_cost_s)
    best = np.full(speeds * options, np.inf)
    after, parent = np.zeros((speeds * options, 3)), np.zeros(speeds * options, np.int64)
    earliest_s = np.empty(options)
    for state in range(len(value)):
        for o in range(options):
            earliest_s[o] = -np.inf
        for slot in range(len(ahead)):
            origin_s, row = (
                path_origin_s[state, ahead[slot] - 1],
                need_s[slot, path_option[state, ahead[slot] - 1]],
            )
            for o in range(options):
                earliest_s[o] = max(earliest_s[o], origin_s + row[o])
        anchored = not np.isnan(anchor_s)
        from_s, row_index = (anchor_s, 0) if anchored else (value[state, 1], speed_before[state])
        for v in range(speeds):
            first_s, last_s = from_s + legs[0, row_index, v], from_s + legs[1, row_index, v]
            paused_s = from_s + legs[2, row_index, v]
            carried_s = value[state, 0] + legs[3, row_index, v] + speed_cost_s[v]
            for o in range(options):
                lane = v * options + o
                if carried_s + first_s >= best[lane]:
                    continue
                wanted_s = earliest_s[o] - shift_s[v]
                release_s = min(max(wanted_s, first_s), last_s)
                short_s = max(wanted_s - release_s, 0.0)
                cost_s, pause_s = carried_s + short_s * (linear + square * short_s), -1.0
                if short_s > 0 and carried_s + max(wanted_s, paused_s) < cost_s + release_s:
                    release_s = max(wanted_s, paused_s)
                    cost_s, pause_s = carried_s, release_s - paused_s
                if cost_s + release_s < best[lane]:
                    best[lane], parent[lane] = cost_s + release_s, state
                    after[lane, 0], after[lane, 1], after[lane, 2] = (
                        cost_s + option_cost_s[o],
                        release_s,
                        pause_s,
                    )

    reach = path_option.shape[1]
    new_option, new_origin_s = np.empty((len(best), reach), np.int64), np.empty((len(best), reach))
    for lane in range(len(best)):
        new_option[lane, 0], new_origin_s[lane, 0] = lane % options, after[lane, 1] + shift_s[lane // options]
        for back in range(1, reach):
            new_option[lane, back] = path_option[parent[lane], back - 1]
            new_origin_s[lane, back] = path_origin_s[parent[lane], back - 1]
    return after, parent, new_option, new_origin_s


def _best_path(nodes: Sequence[Node]) -> Generator[None, None, Solution]:
    value, speed_before = np.zeros((1, 3)), np.zeros(1, np.int64)
    path_option, path_origin_s = np.zeros((1, REACH), np.int64), np.zeros((1, REACH))
    trail: list[tuple[Floats, Indices]] = []
    for number, node in enumerate(nodes, start=1):
        options = len(node.option_cost_s)
        need_s = np.zeros((len(node.leaders), max((len(n) for _, n in node.leaders), default=0), options))
        for slot, (_, headways_s) in enumerate(node.leaders):
            need_s[slot, : len(headways_s)] = headways_s
        value, parent, path_option, path_origin_s = _extend(
            value,
            speed_before,
            path_option,
            path_origin_s,
            node.option_cost_s,
            node.speed_cost_s,
            node.shift_s,
            node.legs,
            np.nan if node.anchor_s is None else node.anchor_s,
            np.array([ahead for ahead, _ in node.leaders], np.int64),
            need_s,
            *node.shortfall_cost,
        )
        speed_before = np.arange(len(value)) // options
        trail.append((value, parent))
        if number % _NODES_PER_SLICE == 0:
            yield

    totals_s = value[:, 0] + value[:, 1]
    state = int(totals_s.argmin())
    total_s = float(totals_s[state])
    choices: list[Choice] = []
    for node, (value, parent) in zip(reversed(nodes), reversed(trail), strict=True):
        speed, option = divmod(state, len(node.option_cost_s))
        choices.append(Choice(option, speed, value.item(state, 1), value.item(state, 2)))
        state = parent.item(state)
    return Solution(choices[::-1], total_s)


def _with_least_pauses(nodes: Sequence[Node], choices: list[Choice], min_pause_s: float) -> list[Node]:
    """The nodes again, with the pauses that an exact schedule would lengthen made that long.

    A path cannot see that a longer pause now would spare a second one later; the exact schedule can.
    """
    stood_s = np.cumsum([c.pause_s + min_pause_s if c.pause_s >= 0 else 0.0 for c in choices])
    origins_s = [c.release_s + float(s.shift_s[c.speed]) for s, c in zip(nodes, choices, strict=True)]
    needs = [
        (i - ahead, i, need_s.item(choices[i - ahead].option, choices[i].option) - _SHORTFALL_FOR_POLISH_S)
        for i, node in enumerate(nodes)
        for ahead, need_s in node.leaders
    ]
    # A need that the path did not meet is past helping, and must not ask for a pause.
    needs = [(j, i, seconds) for j, i, seconds in needs if origins_s[i] - origins_s[j] >= seconds]
    pauses_s = least_pauses((np.array(origins_s) - stood_s).tolist(), needs, min_pause_s)
    longer = list(nodes)
    for i, (choice, pause_s) in enumerate(zip(choices, pauses_s, strict=True)):
        if pause_s > (choice.pause_s + min_pause_s if choice.pause_s >= 0 else 0.0) + _SHORTFALL_FOR_POLISH_S:
            legs = nodes[i].legs.copy()
            legs[2] += pause_s - min_pause_s + _SHORTFALL_FOR_POLISH_S
            # With no leg to ride instead, the pause is taken even if no headway of this cut asks for it.
            legs[0] = legs[1] = np.where(np.isfinite(legs[2]), legs[2], legs[0] + 1e4)
            legs[1] = np.inf
            longer[i] = replace(nodes[i], legs=legs)
    return longer


def solve(nodes: Sequence[Node], min_pause_s: float) -> Generator[None, None, list[Choice]]:
    """The first node is anchored. Yields between slices of the work."""
    choices, total_s = yield from _best_path(nodes)
    if sum(choice.pause_s >= 0 for choice in choices) < 2:
        return choices
    yield
    longer = _with_least_pauses(nodes, choices, min_pause_s)
    if all(new is old for new, old in zip(longer, nodes, strict=True)):
        return choices
    polished, polished_s = yield from _best_path(longer)
    if polished_s >= total_s:
        return choices
    for i, (new, old) in enumerate(zip(longer, nodes, strict=True)):
        if new is not old:
            row, from_s = (0, old.anchor_s) if old.anchor_s is not None else polished[i - 1][1:3]
            leg_s = polished[i].release_s - from_s
            pause_s = max(leg_s - old.legs.item(2, int(row), polished[i].speed), 0.0)
            polished[i] = polished[i]._replace(pause_s=pause_s)
    return polished

import itertools

import numpy as np
import pytest

from hump_advisor.planning.schedule import chain, legs
from hump_advisor.planning.schedule.headways import Headways

RATES = legs.Rates(0.8, 2.5, 0.08, 0.2, 30.0)
SPEEDS_MPS = np.array([1.0, 1.7, 2.4])
OPTIONS = 2
NEVER_SHORT = (1e6, 0.0)


def solved(nodes):
    work = chain.solve(nodes, RATES.min_pause_s)
    try:
        while True:
            next(work)
    except StopIteration as done:
        return done.value


def node(first, way_m, leaders, random=None):
    table = legs.leg_table(
        np.array([1.7]) if first else SPEEDS_MPS, SPEEDS_MPS, way_m, 0.0, 0.0, SPEEDS_MPS, RATES
    )
    costs_s, shift_s = (random.uniform(0, 3, OPTIONS), -SPEEDS_MPS) if random else (np.zeros(OPTIONS), None)
    none = np.zeros(len(SPEEDS_MPS))
    return chain.Node(
        costs_s,
        none,
        none if shift_s is None else shift_s,
        table,
        0.0 if first else None,
        leaders,
        NEVER_SHORT,
    )


def total_s(nodes, picks):
    """The least release times for given options and speeds, worked out step by step."""
    release_s, cost_s, before = 0.0, 0.0, None
    for place, (current, (option, speed)) in enumerate(zip(nodes, picks, strict=True)):
        leg = current.legs[:, before[1] if before else 0, speed]
        wanted_s = -np.inf
        if before:
            origin_s = release_s + nodes[place - 1].shift_s[before[1]]
            wanted_s = origin_s + current.leaders[0][1][before[0], option] - current.shift_s[speed]
        pauses = wanted_s > release_s + leg[legs.SLOWEST_S]
        release_s = max(wanted_s, release_s + leg[legs.WITH_PAUSE_S if pauses else legs.FASTEST_S])
        cost_s += current.option_cost_s[option] + leg[legs.COST_S]
        before = (option, speed)
    return release_s + cost_s


@pytest.mark.parametrize("seed", range(12))
def test_the_schedule_equals_exhaustive_search(seed):
    random = np.random.default_rng(seed)
    nodes = [node(True, 30.0, [], random)]
    for _ in range(3):
        headways_s = random.uniform(5, 22, (OPTIONS, OPTIONS)) + random.choice([0, 0, 45])
        nodes.append(node(False, random.uniform(14, 45), [(1, headways_s)], random))
    every = itertools.product(itertools.product(range(OPTIONS), range(len(SPEEDS_MPS))), repeat=len(nodes))
    best_s = min(total_s(nodes, picks) for picks in every)
    assert total_s(nodes, [choice[:2] for choice in solved(nodes)]) == pytest.approx(best_s, abs=0.02)


def test_a_headway_to_a_cut_further_ahead_is_kept():
    far = np.full((OPTIONS, OPTIONS), 40.0)
    choices = solved([node(True, 30.0, []), node(False, 28.0, []), node(False, 28.0, [(2, far)])])
    assert choices[2].release_s - choices[0].release_s >= 40.0 - 1e-6


def test_a_short_wait_is_ridden_out_and_a_long_one_is_a_pause():
    for need_s, pauses in ((20.0, False), (80.0, True)):
        leaders = [(1, np.full((OPTIONS, OPTIONS), need_s))]
        first, second = solved([node(True, 30.0, []), node(False, 28.0, leaders)])
        assert second.release_s - first.release_s == pytest.approx(need_s)
        assert (second.pause_s >= 0) == pauses


@pytest.mark.parametrize(("far_allowance_s", "slowed"), [(11.0, False), (1.0, True)])
def test_a_rolling_cut_is_not_slowed_into_its_follower_for_a_vague_gain_far_ahead(far_allowance_s, slowed):
    def rolling(options, short_s=None, allowance_s=None):
        leaders = []
        if short_s:
            short_s = np.array(short_s)
            needed = Headways(short_s, np.full_like(short_s, allowance_s), np.zeros_like(short_s))
            leaders = [(1, needed.eased_s(0.0))]
        no_leg, zero = np.array([0.0, 0.0, np.inf, 0.0]).reshape(4, 1, 1), np.zeros(1)
        return chain.Node(np.zeros(options), zero, zero, no_leg, 0.0, leaders, (10.0, 30.0))

    # Its slow option gains 1.5 s on the cut ahead, and leaves the one behind 2.8 s short at a switch.
    nodes = [rolling(1), rolling(2, [[7.6, 6.1]], far_allowance_s), rolling(1, [[-0.5], [2.8]], 1.0)]
    assert solved(nodes)[1].option == slowed

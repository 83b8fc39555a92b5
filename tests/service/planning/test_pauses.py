import itertools
import random

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from hump_advisor.planning.schedule.pauses import least_pauses


def random_case(rng, cuts, reach, needs):
    release_s = list(itertools.accumulate(rng.uniform(5, 25) for _ in range(cuts)))
    starts = [rng.randrange(cuts - 1) for _ in range(needs)]
    pairs = [(j, min(j + rng.randint(1, reach), cuts - 1)) for j in starts]
    return release_s, [(j, i, release_s[i] - release_s[j] + rng.uniform(-20, 90)) for j, i in pairs]


def exhaustive_delay_s(release_s, needs, min_pause_s, first_free):
    """Try every set of places; given those, each pause is as short as the needs ending after it allow."""
    lacks = [(j, i, s - release_s[i] + release_s[j]) for j, i, s in needs if i >= first_free]
    best_s = np.inf
    for paused in itertools.product((0, 1), repeat=len(release_s) - first_free):
        group = list(itertools.accumulate([0] * first_free + list(paused)))
        if any(lack > 0 and group[j] == group[i] for j, i, lack in lacks):
            continue
        delay_s = [0.0]
        for g in range(1, group[-1] + 1):
            forced = [delay_s[group[j]] + lack for j, i, lack in lacks if group[j] < g == group[i]]
            delay_s.append(max([delay_s[-1] + min_pause_s, *forced]))
        best_s = min(best_s, delay_s[-1])
    return best_s


def assert_allowed(pauses_s, release_s, needs, min_pause_s, first_free=1):
    assert all(pause == 0 or pause >= min_pause_s for pause in pauses_s)
    assert not any(pauses_s[:first_free])
    delayed_s = np.add(release_s, np.cumsum(pauses_s))
    assert all(delayed_s[i] - delayed_s[j] >= s - 1e-6 for j, i, s in needs if i >= first_free)


def test_equals_exhaustive_search():
    rng = random.Random(1)
    for _ in range(400):
        release_s, needs = random_case(rng, rng.randint(3, 9), rng.randint(1, 6), rng.randint(0, 12))
        min_pause_s, first_free = rng.choice([0, 10, 30, 45]), rng.randint(1, 3)
        pauses_s = least_pauses(release_s, needs, min_pause_s, first_free)
        assert_allowed(pauses_s, release_s, needs, min_pause_s, first_free)
        assert sum(pauses_s) == pytest.approx(exhaustive_delay_s(release_s, needs, min_pause_s, first_free))


def test_equals_an_integer_program_on_a_whole_train():
    cuts = 40
    release_s, needs = random_case(random.Random(2), cuts, 7, 60)
    spans = np.array([[j < k <= i for k in range(cuts)] for j, i, _ in needs], dtype=float)
    lacks = [s - release_s[i] + release_s[j] for j, i, s in needs]
    semi_continuous = np.full(cuts, 2)
    solved = milp(
        np.ones(cuts),
        constraints=LinearConstraint(spans, lb=lacks),
        integrality=semi_continuous,
        bounds=Bounds(30, 200),
        options={"mip_rel_gap": 0},
    )
    assert sum(least_pauses(release_s, needs, 30)) == pytest.approx(solved.fun, abs=1e-3)


def test_one_pause_serves_two_needs():
    assert least_pauses([0, 10, 20, 30], [(0, 2, 25), (1, 3, 60)], 30) == [0, 0, 40, 0]


@pytest.mark.parametrize("reach", [6, 300])
def test_a_very_long_train_gets_every_need_met(reach):
    release_s, needs = random_case(random.Random(3), 300, reach, 600)
    assert_allowed(least_pauses(release_s, needs, 30), release_s, needs, 30)


@pytest.mark.parametrize("need", [(1, 1, 5), (0, 2, 5), (-1, 1, 5), (0, 1, np.nan), (0, 1, np.inf)])
def test_a_senseless_need_is_refused(need):
    with pytest.raises(ValueError, match="need"):
        least_pauses([0, 10], [need], 30)

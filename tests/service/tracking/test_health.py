"""Who is blamed for weak braking."""

import numpy as np
import pytest

from hump_advisor.tracking.learned import LearnedState
from hump_advisor.tracking.learning.brake_health import BrakeHealth
from hump_advisor.tracking.state import Estimate
from hump_config.settings.tracking import TrackingSettings

LEFT, RIGHT = ["R1-1a", "R1-1b", "R2-1a", "R2-1b"], ["R1-2a", "R1-2b", "R2-3a", "R2-3b"]


@pytest.fixture
def health(reference):
    return BrakeHealth(reference, TrackingSettings(), LearnedState())


def roll(health, key, route, bites):
    for count, (name, bite) in enumerate(zip(route, np.broadcast_to(bites, len(route)), strict=True), 1):
        health.observe(key, 1, name, Estimate(bite, 0.03))
        health.grease(key, route[:count])


def bites(health, names):
    return [health.bites.retarder(name).mean for name in names]


def test_a_cut_that_is_weak_everywhere_takes_the_blame(health):
    roll(health, 1, LEFT, 1.0)
    roll(health, 2, LEFT, 0.3)

    assert health.bites.cut(2).mean == pytest.approx(0.3, abs=0.05)
    assert min(bites(health, LEFT)) > 0.9
    assert (
        health.bites.expect(3, 1, "R1-1a").sd > 1.3 * health.bites.expect(3, 1, "R1-2a").sd
    )  # it may have left grease


def test_a_retarder_that_alone_is_weak_takes_the_blame(health):
    roll(health, 1, LEFT, [1.0, 1.0, 0.4, 1.0])

    assert bites(health, LEFT) == pytest.approx([1.0, 1.0, 0.4, 1.0], abs=0.07)


def test_weak_braking_on_both_halves_is_expected_of_untried_retarders_too(health):
    roll(health, 1, LEFT, 0.4)
    roll(health, 2, RIGHT, 0.4)

    assert health.bites.retarder("R3-12").mean == pytest.approx(0.4, abs=0.06)


def test_one_sound_passage_clears_the_untried_retarders_after_grease(health):
    roll(health, 1, LEFT, 0.3)
    roll(health, 2, LEFT, 0.3)
    roll(health, 3, RIGHT[:1], 1.0)

    assert health.bites.retarder("R3-12").mean > 0.9
    assert max(bites(health, LEFT)) < 0.5


def test_a_mended_retarder_is_trusted_again(health):
    health.declare("R1-1b", Estimate(0.4, 0.02))
    for key in (1, 2):
        roll(health, key, LEFT, 1.0)

    assert health.bites.retarder("R1-1b").mean == pytest.approx(1.0, abs=0.08)


def test_slow_fading_is_followed_through_the_scatter_of_wagons(health):
    chance, errors = np.random.default_rng(0), []
    for key in range(60):
        left = 1 - 0.01 * key
        roll(health, key, LEFT, chance.normal(1, 0.1) * np.array([1, 1, left, 1]))
        health.keep_cuts({key})
        errors.append(health.bites.retarder("R2-1a").mean - left)

    assert max(np.abs(errors)) < 0.12


def test_a_copy_learns_nothing_from_the_original(health):
    before = health.copy()
    roll(health, 1, LEFT, 0.3)
    roll(before, 1, RIGHT, 1.0)

    assert bites(before, LEFT) == pytest.approx([1.0] * 4, abs=0.01)

import numpy as np
import pytest

from hump_advisor.forecast import skatemen
from hump_advisor.physics.body import cut_body
from hump_config.settings.rolling import RollingSettings
from hump_config.settings.skates import SkateSettings
from hump_config.trains import Wagon
from hump_config.wagons import bundled_wagon_types, wagon_shape

SKATES = SkateSettings()


def gondolas(*masses_t):
    shapes = [wagon_shape(Wagon(type="gondola", mass_t=mass), bundled_wagon_types()) for mass in masses_t]
    return cut_body(shapes, masses_t, RollingSettings())


def test_walk_is_distance_over_speed(skates_yard):
    first, fourth = skates_yard.routes["1"].track, skates_yard.routes["4"].track
    assert skatemen.walk_s(first, fourth, SKATES) == pytest.approx(15.9 / 1.4)
    assert skatemen.walk_s(None, fourth, SKATES) == 0


def test_the_zone_is_entered_by_the_first_axle_and_left_by_the_last():
    assert skatemen.zone_head_m(gondolas(80), 286, SKATES) == pytest.approx((262.71, 267.71, 298.21))


def test_busy_time_in_its_three_cases():
    span_m = skatemen.axle_span_m(gondolas(85))
    assert span_m == pytest.approx(10.5)
    assert skatemen.busy_s(4, 1.5, 3.0, 1.0, span_m, SKATES) == pytest.approx(4 + 1.5 + 2 * 30.5 / 4)
    held = skatemen.busy_s(4, 4.0, 3.0, 1.0, span_m, SKATES, retarder_holds_m=12)
    assert held == pytest.approx(4 + 4 + 2 * (25 + 10.5 - 12) / 4)
    assert skatemen.busy_s(4, 1.5, np.array([0.9, 3.0]), 1.0, span_m, SKATES) == pytest.approx([7, 20.75])


def test_a_cut_that_stops_keeps_him_a_finite_time():
    assert np.isfinite(skatemen.braking_s(1.0, 0.0, 0.0, 10.5, SKATES))


def test_a_skate_brakes_by_the_load_of_its_own_axle():
    heights_m = skatemen.skate_heights_m(gondolas(20, 80), SKATES)
    assert heights_m == pytest.approx([0, 0.17 * 20 * 5 / 100, 0.17 * 20 / 4])


def test_no_skate_is_laid_while_a_retarder_holds_the_cut():
    heights_m = skatemen.skate_heights_m(gondolas(80, 80), SKATES, free_from_m=5.63)
    assert heights_m == pytest.approx([0, 0, 0.17 * 10 / 8])


def test_skates_needed_and_the_speed_they_leave():
    body = gondolas(80, 80)
    heights_m = skatemen.skate_heights_m(body, SKATES)
    speeds_mps = np.array([0.8, 2.5, 3.5, 5.0])
    assert list(skatemen.skates_needed(speeds_mps, 1.0, body, heights_m)) == [0, 1, 2, 3]
    assert skatemen.skated_speed_mps(speeds_mps, heights_m[1], body) == pytest.approx(
        [0, 0, 2.02, 4.10], abs=0.01
    )

from dataclasses import replace

import numpy as np
import pytest

from hump_advisor.forecast import draws
from hump_advisor.forecast.elements import Element, Elements
from hump_advisor.forecast.given_roll import GivenRoll
from hump_advisor.forecast.intervals import separations
from hump_advisor.forecast.meeting import Ahead, Forecast, Trail
from hump_advisor.forecast.run import Run
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import given_cut_body
from hump_config.settings.planning import PlanningSettings
from hump_config.settings.rolling import RollingSettings
from hump_config.trains import Wagon

EXACT = PlanningSettings(interval_sd_s=0, interval_sd_per_s2=0)


def uniform_run(speeds_mps, deceleration_mps2=0.0):
    position_m, start = np.arange(0.0, 301.0, 2.0), np.array(speeds_mps)
    v2 = start**2 - 2 * deceleration_mps2 * position_m[:, None]
    time_s = 2 * position_m[:, None] / (start + np.sqrt(np.maximum(v2, 0)))
    return Run(position_m, v2.astype(np.float32), time_s.astype(np.float32))


def forecast_of(run, origin_s, length_m=14.0):
    return Forecast(
        run, origin_s, Ahead(np.full(run.v2.shape[1], 300.0)).meet(run, None), length_m, 80.0, Trail()
    )


@pytest.fixture(scope="module")
def loaded_gondola(reference):
    settings = RollingSettings(switch_loss=0, curve_loss=0, air_factor=0)
    body = given_cut_body([Wagon(type="gondola", mass_t=92)], [None], reference.catalogue, settings)
    return body, GivenRoll(body, reference.routes["1"], Weather(), 0.0, settings)


def test_a_retarder_takes_its_rated_height_from_92_t(loaded_gondola):
    body, roll = loaded_gondola
    free, braked = (roll(10, 1.7, 1.0, stages=stages).v2_at(120) for stages in (None, {"R1-1a": 4}))
    assert (free - braked)[0] / (2 * body.gravity_mps2) == pytest.approx(1.4, rel=1e-3)


def test_each_member_is_braked_to_its_own_target_or_as_far_as_its_bite_goes(loaded_gondola):
    _, roll = loaded_gondola
    run = roll(10, 1.7, 1.5, stages={"R3-1": 4}, exit_speed_mps={3: [7.0, 7.5, 7.0]}, bite=[1, 1, 0.1])
    free_mps = roll(10, 1.7, 1.5).speed_at(341)[0]
    assert run.speed_at(341)[:2] == pytest.approx([7.0, 7.5], abs=0.02)
    assert 7.5 < run.speed_at(341)[2] < free_mps


def test_members_couple_or_stop_short_by_their_own_speed():
    meeting = Ahead(np.full(2, 200.0)).meet(uniform_run([3.0, 1.5], 0.01), None)
    assert meeting.speed_mps == pytest.approx([5**0.5, 0], abs=1e-3)
    assert meeting.gap_m == pytest.approx([0, 200 - 112.5], abs=0.01)


def test_a_cut_that_catches_a_rolling_one_couples_at_the_difference():
    leader = forecast_of(uniform_run([1.0]), 0.0)
    assert Ahead.behind(leader).meet(uniform_run([1.5]), 50.0).speed_mps == pytest.approx([0.5], abs=1e-3)
    assert Ahead.behind(leader).meet(uniform_run([1.5]), 500.0).speed_mps == pytest.approx([1.5], abs=1e-3)


def test_an_interval_and_its_risk_are_counted_member_by_member():
    element = Element("switch", "S", 100.0, leader_m=120.0, follower_m=100.0, least_s=1.0)
    elements = Elements((element,), np.array([[120.0, 100.0, 1.0, 3.0]]))
    clears_s = np.linspace(21.0, 31.0, 100, endpoint=False) + 0.05
    leader, follower = forecast_of(uniform_run(120 / clears_s), 0), forecast_of(uniform_run([5.0] * 100), 10)
    (found,) = separations("1", leader, follower, elements, EXACT)
    assert list(found["interval_s"].values()) == pytest.approx([-0.45, 4.05, 8.55], abs=0.01)
    assert found["risk"] == pytest.approx(0.2)


def test_a_leader_that_has_passed_counts_from_when_it_really_did():
    element = Element("switch", "S", 100.0, leader_m=-20.0, follower_m=100.0, least_s=1.0)
    elements = Elements((element,), np.array([[-20.0, 100.0, 1.0, 3.0]]))
    leader, follower = forecast_of(uniform_run([1.0]), 0), forecast_of(uniform_run([5.0]), 0)
    leader = replace(leader, trail=leader.trail.extended(-30.0, -6.0))
    leader = replace(leader, trail=leader.trail.extended(0.0, 0.0))
    assert separations("1", leader, follower, elements, EXACT)[0]["interval_s"]["p50"] == pytest.approx(24.0)


def test_draws_are_standard_and_uncorrelated():
    table = draws.Draws(256, seed=0).of_cut(3)
    assert table.mean(axis=1) == pytest.approx(0, abs=1e-9)
    assert np.cov(table, bias=True) == pytest.approx(np.eye(draws.ROWS), abs=0.03)

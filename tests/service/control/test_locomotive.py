import numpy as np
import pytest

from hump_advisor.control.locomotive import Locomotive
from hump_advisor.planning.schedule import legs
from hump_hwio.sim.pusher import Pusher

TICK_S = 0.05


def pushed(humping, orders, until_s):
    """The planner's model and the simulated locomotive under the same orders, given by tick."""
    model, pusher, travel_m = Locomotive(humping, 0.0), Pusher(humping), 0.0
    for tick in range(round(until_s / TICK_S)):
        model.observe(tick * TICK_S, pusher.speed_mps)
        wanted_mps = orders[max(at_s for at_s in orders if at_s <= tick * TICK_S)]
        pusher.order(model.order(wanted_mps), tick * TICK_S)
        travel_m += pusher.advance(tick * TICK_S) * TICK_S
    model.observe(until_s, pusher.speed_mps)
    return model, pusher, travel_m


def test_the_committed_way_is_what_the_locomotive_then_goes(reference):
    humping, orders = reference.yard.humping, {0: 2.5, 20: 1.0}
    model, _, before_m = pushed(humping, orders, 20.5)
    _, pusher, after_m = pushed(humping, orders, 20.5 + humping.reaction_s)
    assert model.committed().travel_m == pytest.approx(after_m - before_m, abs=0.03)
    assert model.committed().speed_mps == pytest.approx(pusher.speed_mps, abs=0.02)


def test_a_stop_is_seen_through_to_its_least_length(reference):
    orders = {0: 1.0, 20: 0.0, 21: 1.0}
    assert pushed(reference.yard.humping, orders, 50)[0].order_mps == 0
    assert pushed(reference.yard.humping, orders, 58)[0].order_mps == 1.0


def test_no_pause_is_planned_just_after_a_release():
    rates, speeds_mps = legs.Rates(0.8, 2.5, 0.08, 0.2, 30.0), np.array([0.8, 1.9])
    table = legs.leg_table(np.array([0.8]), speeds_mps, 25.0, legs.STOP_PAST_M, 0.0, speeds_mps, rates)
    # A run-up to 1.9 m/s takes 22.6 m of the 25.
    assert np.isfinite(table[legs.WITH_PAUSE_S, 0]).tolist() == [True, False]


def test_leg_times_in_closed_form():
    rates = legs.Rates(0.8, 2.5, 0.08, 0.2, 30.0)
    assert legs.leg_s(1.4, 1.4, 1.4, 13.92, rates) == pytest.approx(9.94, abs=0.005)
    # 12.5 s and 18.75 m up to 2 m/s, 5 s and 7.5 m down again, and the rest at 2 m/s.
    assert legs.leg_s(1.0, 2.0, 1.0, 40.0, rates) == pytest.approx(12.5 + 5 + 13.75 / 2)
    steps_mps = np.array([1.0, 2.0])
    assert legs.quickest(1.0, 1.0, 40.0, steps_mps, rates) == pytest.approx((24.375, 2.0))
    assert legs.quickest(1.0, 1.0, 20.0, steps_mps, rates) == pytest.approx(
        (20.0, 1.0)
    )  # too short to cruise

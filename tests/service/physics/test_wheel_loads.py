import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hump_advisor.physics.body import wheel_brake_kn
from hump_advisor.physics.wheel_loads import (
    AMPLE,
    LEFT,
    RAIL,
    RIGHT,
    ROUGHNESS,
    SHOE,
    SIDE_WIND,
    SQUEEZE,
    coefficients,
    contact,
    hardest_bite_kn,
    rail_factor,
    shoe_forces_kn,
    wagons_of,
)
from hump_config.wagons import bundled_wagon_types
from tests.support.stability import SETTINGS, body_of

CURVE = 1 / 200


def at_one_spot(letters, track=(), speed_mps=5.0, coupler_kn=0.0, climb_kn=0.0, settings=SETTINGS):
    """[kind, wagon], with the same track under every wagon and the same forces on each."""
    body, table = body_of(letters), np.zeros((4, 1))
    for row, value in dict(track).items():
        table[row] = value
    wagons = wagons_of(body, body.wagon_mass_t, settings.stability, bundled_wagon_types())
    forces = (np.full((1, len(letters)), float(kn)) for kn in (coupler_kn, 0, 0, climb_kn))
    speed = np.array([speed_mps])
    return coefficients(wagons, contact(settings.stability), table, np.zeros(1), speed, *forces)[:, 0]


def test_worked_values(reference):
    assert rail_factor(60, 0.25) == pytest.approx(1.0342, abs=5e-5)
    brake_kn, climb_kn = shoe_forces_kn(108, 0.12, 0.475, 0.405, 0.09)
    assert brake_kn == pytest.approx(12.62, abs=0.005)
    assert 26.98 / climb_kn == pytest.approx(1.183, abs=5e-4)
    assert at_one_spot("E", climb_kn=climb_kn)[SHOE, 0] == pytest.approx(1.183, abs=5e-4)
    assert wheel_brake_kn(reference.retarders["R1-1a"].type, 4) == pytest.approx(12.66, abs=0.005)


@given(
    force=st.floats(5, 300),
    friction=st.floats(0.03, 0.5),
    outer=st.floats(0.35, 0.6),
    rim=st.floats(0.02, 0.09),
    y=st.floats(0.05, 0.2),
)
def test_the_published_form_of_k_shoe_is_the_balance_of_moments(force, friction, outer, rim, y):
    inner = outer - rim
    above = outer * math.sqrt((inner + outer) ** 2 - 4 * (outer - y) ** 2)
    below = 2 * friction * (outer - y) * math.sqrt((inner + outer) ** 2 - 4 * outer * (outer - 2 * y))
    assert 1 / shoe_forces_kn(force, friction, outer, inner, y)[1] == pytest.approx(above / below / force)


def test_high_friction_is_used_against_climbing(reference):
    kind = reference.retarders["R1-1a"].type
    assert 108 * hardest_bite_kn(kind, SETTINGS.stability)[0] == pytest.approx(1.3 * wheel_brake_kn(kind, 4))


def test_squeeze_out_by_hand():
    push_kn, half_base_m, pivot_m, coupler_m = 500.0, 8.65 / 2, 13.92 / 2 - 0.9, 0.9
    side_kn = push_kn * (13.92 / 2 * CURVE + 0.04 * pivot_m / half_base_m**2 * (1 + pivot_m / coupler_m))
    bogie_kn = 22 * 9.81 / 2 - push_kn * 0.1 / (2 * coupler_m)
    squeeze = at_one_spot("HEH", {LEFT: CURVE}, coupler_kn=push_kn)[SQUEEZE, 1]
    assert squeeze == pytest.approx(1.0342 * (bogie_kn / 2) / side_kn, rel=1e-3)


@pytest.mark.parametrize(
    "track", [{LEFT: CURVE}, {RIGHT: CURVE}, {ROUGHNESS: 0.2}, {SIDE_WIND: 15.0}], ids=str
)
def test_track_and_wind_lower_the_coefficients(track):
    calm, worse = (at_one_spot("HEH", t, coupler_kn=200, climb_kn=10)[:, 1] for t in ({}, track))
    assert (worse[[RAIL, SHOE]] < calm[[RAIL, SHOE]]).all()


def test_an_s_curve_and_unlike_lengths_add_to_the_squeeze():
    def squeeze(letters, track):
        return at_one_spot(letters, track, coupler_kn=300)[SQUEEZE, 1]

    plain = squeeze("HEH", {LEFT: CURVE})
    assert squeeze("HEH", {LEFT: CURVE, RIGHT: CURVE}) < plain
    assert squeeze("FEH", {LEFT: CURVE}) < plain
    assert squeeze("EEE", {LEFT: CURVE}) > plain  # like loads have couplers at like heights


def test_a_lifted_wheel_has_no_stability_and_an_unbraked_one_cannot_climb_the_shoe():
    assert at_one_spot("HEH", coupler_kn=3000, climb_kn=1)[:, 1].tolist() == [0, 0, 0]
    assert at_one_spot("E")[SHOE, 0] == AMPLE


def test_an_unknown_type_is_at_least_as_bad_as_each_known_one():
    track = {LEFT: CURVE, SIDE_WIND: 15.0}
    unknown, *known = (at_one_spot(f"H{c}H", track, coupler_kn=150, climb_kn=5)[:, 1] for c in "?ECF")
    assert (unknown <= np.min(known, axis=0)).all()

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hump_advisor.forecast.stability import caps_weather, compute_caps, full_caps, quick_caps
from hump_advisor.forecast.stability.caps import CapSearch
from hump_advisor.forecast.stability.trial import Trial, stage_forces_kn, static_stages
from hump_advisor.physics.air import Weather
from hump_advisor.physics.coupled import PUSH, chain_of, roll_chain, slope_of, stretched
from hump_advisor.physics.wheel_loads import RAIL, SHOE
from hump_config.trains import Wagon
from hump_config.wagons import bundled_wagon_types
from hump_config.yard import Curve
from tests.benchmarks.stability_findings import free_rolling, least, paper_case
from tests.support.stability import (
    LETTERS,
    PAPER_CUT,
    SETTINGS,
    body_of,
    caps_arguments,
    caps_of,
    in_state,
)

CUTS = st.text("HH" + "".join(LETTERS), min_size=1, max_size=5)
TRACKS = st.sampled_from(["1", "9", "16", "27"])
WINDS = st.floats(0, 30)
MASSES = st.floats(18, 70)
STATES = ("good", "degree_3", "degree_4")
both_ways = pytest.mark.parametrize("method", [full_caps, quick_caps])
few = settings(max_examples=15)


def stages(method, letters, route, **options):
    return method(*caps_arguments(body_of(letters), route, **options)).stage


@both_ways
@few
@given(letters=CUTS, track=TRACKS, wind_mps=WINDS, more_mps=st.floats(0, 15))
def test_more_wind_never_raises_a_cap(reference, method, letters, track, wind_mps, more_mps):
    route = reference.routes[track]
    before, after = (stages(method, letters, route, wind_mps=w) for w in (wind_mps, wind_mps + more_mps))
    assert (after <= before).all()


@both_ways
@few
@given(letters=CUTS, track=TRACKS, wind_mps=WINDS, factor=st.floats(1, 3))
def test_sharper_curves_never_raise_a_cap(reference, method, letters, track, wind_mps, factor):
    route = reference.routes[track]
    curves = tuple(curve.model_copy(update={"angle_deg": curve.angle_deg * factor}) for curve in route.curves)
    before, after = (
        stages(method, letters, r, wind_mps=wind_mps) for r in (route, replace(route, curves=curves))
    )
    assert (after <= before).all()


@both_ways
@few
@given(letters=CUTS, track=TRACKS, wind_mps=WINDS)
@example(letters="MH", track="1", wind_mps=0.0)
def test_worse_track_never_raises_a_cap(reference, method, letters, track, wind_mps):
    caps = [stages(method, letters, in_state(reference.routes[track], s), wind_mps=wind_mps) for s in STATES]
    assert (np.diff(caps, axis=0) <= 0).all()


@both_ways
@few
@given(letters=CUTS, track=TRACKS, wind_mps=WINDS, place=st.integers(0, 4), share=st.floats(0, 1))
def test_a_wagon_that_may_be_lighter_never_raises_a_cap(
    reference, method, letters, track, wind_mps, place, share
):
    route, light_t = reference.routes[track], body_of(letters).wagon_mass_t.copy()
    light_t[place % len(letters)] -= share * (light_t[place % len(letters)] - 20)
    before, after = (
        stages(method, letters, route, wind_mps=wind_mps, light_mass_t=t) for t in (None, light_t)
    )
    assert (after <= before).all()


@both_ways
@few
@given(kind=st.sampled_from(list(bundled_wagon_types())), wind_mps=WINDS, masses_t=st.tuples(MASSES, MASSES))
def test_a_lighter_single_wagon_never_has_a_higher_cap(reference, method, kind, wind_mps, masses_t):
    light, heavy = (
        stages(method, [Wagon(type=kind, mass_t=mass_t)], reference.routes["1"], wind_mps=wind_mps)
        for mass_t in sorted(masses_t)
    )
    assert (light <= heavy).all()


def test_each_condition_can_lower_a_cap(reference):
    """So that the properties above do not hold by default."""
    route = reference.routes["1"]
    first = route.retarders[0]
    bend = Curve(from_m=first.from_m - 15, to_m=first.from_m, angle_deg=8, turn="left")
    cuts = ("C", "HEH", "HHEHH", "HMH", PAPER_CUT)
    usual = sum(caps_of(cut, route).stage.sum() for cut in cuts)
    assert sum(caps_of(cut, route, wind_mps=22.0).stage.sum() for cut in cuts) < usual
    assert sum(caps_of(cut, in_state(route, "degree_4")).stage.sum() for cut in cuts) < usual
    assert sum(caps_of(cut, replace(route, curves=(*route.curves, bend))).stage.sum() for cut in cuts) < usual


def test_a_mixed_cut_is_braked_hard_on_its_loads_and_gently_on_its_empty(reference):
    caps = caps_of("HEH", reference.routes["1"])
    assert (caps.stage[:, 1] >= 1).all()
    assert (caps.stage[:, 2] == 4).all()
    # Braking the front load runs the rear one into the empty, which the curve at the first position forbids.
    assert (caps.stage[2:, 0] > caps.stage[2:, 1]).all()
    assert caps.limit(0, 1)["wagon"] == "#2"


def test_a_load_is_capped_for_the_sake_of_the_empty_behind_it(reference):
    route = reference.routes["1"]
    assert (caps_of("H" * 10, route).stage == 4).all()
    caps = caps_of(PAPER_CUT, route)
    assert caps.stage[2, 0] < 4
    assert caps.limit(2, 0) == {"wagon": "#2", "cause": "rail"}


def test_the_trials_know_the_run_in_of_braking_that_begins_anywhere(reference):
    body, route = body_of("EHHHCHHHHE"), reference.routes["30"]
    trial = Trial(body, body.wagon_mass_t, route, Weather(), 0.0, SETTINGS, bundled_wagon_types())
    ceiling = static_stages(body, body.wagon_mass_t, route, SETTINGS.stability)
    list(trial.run(ceiling))
    chain, speed_mps = chain_of(body, SETTINGS), 3.0
    time_s = np.arange(0, 2.5, chain.block_s)
    rated_kn = stage_forces_kn(route, SETTINGS.stability)[0] / SETTINGS.stability.high_friction_factor
    for start in range(75, 125):  # through the first position
        places = (start + speed_mps * time_s).astype(int)
        brake_kn = rated_kn[np.arange(5), trial.selected(ceiling)[:, places].T]
        brake_kn = np.ascontiguousarray(brake_kn * np.minimum(time_s / 0.6, 1)[:, None])
        motion = vars(stretched(chain, trial.head_m[start], speed_mps)).values()
        push_kn = roll_chain(chain, slope_of(route), *motion, brake_kn, True)[PUSH, :, 4]
        known_kn = trial.push_kn(4)[places[push_kn.argmax()], 4]
        assert push_kn.max() <= SETTINGS.stability.permitted_squeeze * known_kn, start


def test_a_load_whose_mass_is_in_doubt_counts_as_empty(reference):
    route = reference.routes["1"]
    assert (caps_of("H", route, light_mass_t=[22.0]).stage == caps_of("E", route).stage).all()


@few
@given(letters=CUTS, track=TRACKS)
def test_the_coefficients_at_the_caps_are_permitted(reference, letters, track):
    route, body = reference.routes[track], body_of(letters)
    caps = caps_of(letters, route)
    assert (caps.stage <= static_stages(body, body.wagon_mass_t, route, SETTINGS.stability)).all()
    at_caps, at_first = (caps.stability([stage] * len(route.retarders)) for stage in (4, 1))
    for kind, permitted in zip(("rail", "shoe", "squeeze"), caps.permitted, strict=True):
        assert at_caps[kind] >= min(permitted, at_first[kind])


@few
@given(letters=CUTS, track=TRACKS)
def test_quick_caps_are_the_more_cautious_above_the_first_stage(reference, letters, track):
    route = reference.routes[track]
    assert (stages(quick_caps, letters, route) <= np.maximum(stages(full_caps, letters, route), 1)).all()


def test_a_coefficient_that_is_not_a_number_forbids_the_stage(reference):
    body, route = body_of("H"), reference.routes["1"]
    search = CapSearch(body, body.wagon_mass_t, route, SETTINGS)
    search.forbid(3, np.ones((len(route.retarders), 1, 1), dtype=bool), np.full((3, 1, 1), np.nan), 0)
    assert (search.stage == 2).all()


def test_a_longer_cut_is_worked_in_more_slices(reference):
    short, long = (
        len(list(compute_caps(*caps_arguments(body_of("HE" * pairs), reference.routes["1"]))))
        for pairs in (1, 12)
    )
    assert long > 3 * short


def test_the_wind_for_caps_rises_at_once_and_falls_late():
    calm = caps_weather(Weather(wind_mps=2.0, wind_from_deg=70.0), 1.0)
    assert calm == caps_weather(Weather(), 0.0)
    strong = caps_weather(Weather(wind_mps=14.0, wind_from_deg=70.0), 2.0, calm)
    assert 20.0 <= strong.wind_mps <= 23.0
    assert caps_weather(Weather(wind_mps=11.0, wind_from_deg=85.0), 2.0, strong) == strong
    assert caps_weather(Weather(wind_mps=2.0), 1.0, strong) == calm


def test_free_rolling_never_loses_stability(reference):
    assert free_rolling(reference) > 1


def test_only_a_light_wagon_among_others_climbs_the_rail(reference):
    for letters in ("E", "H", "H" * 10):
        assert least(reference, letters, bad=True)[0][RAIL].min() > 1
    assert least(reference, "E" * 10, bad=False)[0][RAIL].min() > 1.3
    assert least(reference, "E" * 10, bad=True)[0][RAIL].min() < 1  # stricter than the paper
    assert np.flatnonzero(least(reference, PAPER_CUT, bad=True)[0][RAIL] < 1).tolist() == [1]
    assert paper_case(reference, bad=True)[0] < 1


def test_an_empty_wagon_climbs_the_shoe_at_the_top_stage(reference):
    assert least(reference, "E", bad=False, ceiling=np.full((5, 1), 4))[0][SHOE, 0] < 1

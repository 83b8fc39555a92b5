"""The survey, against the simulator's truth and on lessons made by hand."""

import json

import numpy as np
import pytest

from hump_advisor.physics.body import given_cut_body
from hump_advisor.physics.levels import level_weights
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.learned import LearnedSurvey, parse_learned
from hump_advisor.tracking.learning.scatter import Scatter
from hump_advisor.tracking.learning.survey import RunningSurvey
from hump_config.layout import Layout
from hump_config.settings.rolling import RollingSettings
from hump_config.trains import Wagon
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import load_scenario
from tests.support.watched_hump import Watcher, rms

SHARED, IN_TRACK = 4, 35  # knots: at 62.5 m, and far down a track


def measure(survey, route, knot, level_m):
    """As a cut that finds one level to 5 mm."""
    mean, covariance = np.zeros(kf.PASSES), np.zeros((kf.PASSES, kf.PASSES))
    tie, entry = survey.enrol(route, mean, covariance), kf.LEVELS + knot
    kf.correct(mean, covariance, 0.0, 0.0, 1.0, level_m - mean[entry], 0.005**2, entry)
    survey.judge(tie, fits=survey.learn(tie, mean, covariance))


def level_m(survey, route, knot):
    return survey.levels(route).mean_m[knot]


def test_a_few_cuts_find_the_descent_and_the_radars_delay(reference):
    train = [{"track": str(track), "wagons": "gondola:80"} for track in (1, 5, 2, 6, 3, 7)]
    hump = SimulatedHump(reference.yard, load_scenario("as-built").with_changes({"train": train}), seed=1)
    saved = json.dumps(Watcher(hump).run().tracker.export_state())
    survey = RunningSurvey(reference, parse_learned(json.loads(saved)).survey)
    stated, true = reference.routes["5"], hump.field.layout.routes["5"]
    knots_m, found_m, _ = survey.levels(stated)
    off_m = np.array([true.height_m(m) - stated.height_m(m) for m in knots_m])
    mean = np.zeros(kf.PASSES)
    survey.enrol(stated, mean, np.zeros((kf.PASSES, kf.PASSES)))

    shared = knots_m < 180
    assert rms((found_m - off_m)[shared]) < 0.6 * rms(off_m[shared])
    assert mean[kf.RADAR_DELAY] == pytest.approx(0.15, abs=0.03)


def test_routes_share_what_is_found_as_far_as_they_share_track(reference):
    survey, routes = RunningSurvey(reference, LearnedSurvey()), reference.routes
    measure(survey, routes["1"], SHARED, -0.04)
    measure(survey, routes["1"], IN_TRACK, 0.05)

    assert level_m(survey, routes["16"], SHARED) == pytest.approx(-0.04, abs=0.003)
    assert level_m(survey, routes["1"], IN_TRACK) == pytest.approx(0.05, abs=0.003)
    assert level_m(survey, routes["2"], IN_TRACK) == pytest.approx(0.0, abs=0.003)


def test_a_true_descent_makes_untried_tracks_surer(reference):
    survey, routes = RunningSurvey(reference, LearnedSurvey()), reference.routes
    before = survey.levels(routes["32"]).covariance[IN_TRACK, IN_TRACK]
    for knot in range(25):
        measure(survey, routes["1"], knot, 0.0)

    assert before == pytest.approx(0.04**2, rel=0.05)
    assert survey.levels(routes["32"]).covariance[IN_TRACK, IN_TRACK] < before / 4


def test_a_repair_is_followed_within_a_few_cuts_and_one_odd_cut_is_not(reference):
    survey, route = RunningSurvey(reference, LearnedSurvey()), reference.routes["1"]
    for _ in range(30):
        measure(survey, route, SHARED, -0.06)
    measure(survey, route, SHARED, 0.0)
    assert level_m(survey, route, SHARED) == pytest.approx(-0.06, abs=0.003)

    for _ in range(6):
        measure(survey, route, SHARED, 0.0)
    assert level_m(survey, route, SHARED) == pytest.approx(0.0, abs=0.005)


def test_a_restart_keeps_all_but_what_has_been_redrawn(reference):
    survey, route = RunningSurvey(reference, LearnedSurvey()), reference.routes["1"]
    measure(survey, route, SHARED, -0.04)
    measure(survey, route, IN_TRACK, 0.05)
    segments = tuple(
        s.model_copy(update={"profile": ((s.length_m, 0.7),)}) if s.track else s
        for s in reference.yard.segments
    )
    redrawn = Layout(reference.yard.model_copy(update={"segments": segments}))
    same, other = RunningSurvey(reference, survey.export()), RunningSurvey(redrawn, survey.export())

    assert same.levels(route).mean_m == pytest.approx(survey.levels(route).mean_m, abs=0.001)
    assert level_m(other, redrawn.routes["1"], SHARED) == pytest.approx(-0.04, abs=0.003)
    assert level_m(other, redrawn.routes["1"], IN_TRACK) == pytest.approx(0.0, abs=0.003)


def test_a_cuts_level_is_that_of_its_centre_of_mass(reference):
    wagons = [Wagon(type="gondola", mass_t=mass_t) for mass_t in (90, 30)]
    body = given_cut_body(wagons, [None, None], reference.catalogue, RollingSettings())
    knots_m = np.array([10.0, 20.0, 70.0])

    behind_m = 13.92 * (0.5 * 90 + 1.5 * 30) / 120
    assert level_weights(body, knots_m, np.array([-5.0, 40.0])) @ knots_m == pytest.approx([0, 40 - behind_m])


@pytest.mark.parametrize("true_sd", [0.06, 0.16])
def test_the_scatter_of_wagons_is_learned_and_kept(true_sd):
    scatter = Scatter(0.1, 0.3, None)
    for miss in np.random.default_rng(0).normal(0, np.hypot(true_sd, 0.03), 200):
        scatter.observe(miss, 0.03**2, 1.0)

    assert scatter.sd == pytest.approx(true_sd, rel=0.2)
    assert Scatter(0.1, 0.3, scatter.export()).sd == pytest.approx(scatter.sd, rel=0.03)

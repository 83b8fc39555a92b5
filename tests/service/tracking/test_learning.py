"""What the tracker learns, against the simulator's truth. The yardstick brakes, so no planner is involved."""

import numpy as np
import pytest

from hump_config.yard_file import load_yard
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import load_scenario
from tests.support.watched_hump import Watcher, rms


@pytest.fixture(scope="module")
def watcher(reference):
    changes = {"traffic": {"wagons": 80}, "hidden": {"retarder_bite": 0.08, "track_grade_permille": 0.12}}
    hump = SimulatedHump(reference.yard, load_scenario("fair").with_changes(changes), seed=1)
    return Watcher(hump).run()


def test_a_train_teaches_resistances_and_bites(reference, watcher):
    hump = watcher.hump
    tracker, (errors, sds) = watcher.tracker, np.array(list(watcher.resistances.values())).T
    descent = [r.id for r in reference.retarders.values() if r.position < 3]
    bites = np.array([(tracker.retarder_bite(r).mean, hump.truth.retarder_bite(r)) for r in descent]).T

    assert len(errors) == len(hump.score.cuts)
    assert rms(errors) < 0.17
    assert 0.6 < rms(errors / sds) < 1.5
    assert np.std(bites[0] - bites[1]) < 0.7 * np.std(bites[1])


@pytest.mark.xfail(strict=True, reason="the survey's levels and the wagons' changes take part of the lesson")
def test_one_train_teaches_track_grades(watcher):
    hump, tracker = watcher.hump, watcher.tracker
    tracks = sorted({cut.track for cut in hump.score.cuts})
    biases = np.array([(tracker.track_bias(t), -hump.truth.track_bias_permille(t)) for t in tracks]).T

    assert rms(biases[0] - biases[1]) < 0.85 * rms(biases[1])


def test_skates_are_not_taken_for_resistance(skates_yard):
    changes = {"traffic": {"wagons": 14, "mean_cut_wagons": 3.5, "free_m": [30, 100]}}
    hump = SimulatedHump(skates_yard.yard, load_scenario("skates").with_changes(changes), seed=1)
    watcher, errors = Watcher(hump), []
    for tracker in watcher.moments():
        rolling = (cut for cut in tracker.cuts if cut.phase == "rolling" and cut.position_m > 260)
        errors += [watcher.resistance_error(cut)[0] for cut in rolling]

    assert max(cut.skates for cut in hump.score.cuts) > 1
    assert max(np.abs(errors)) < 0.5
    assert not watcher.warnings


@pytest.mark.parametrize("yard", ["reference-32", "skates-16"])
def test_a_long_cut_with_a_heavy_front_is_followed_though_it_leaves_early(yard):
    wagons = " ".join(["gondola:90"] * 2 + ["long_flat:22"] * 5)
    changes = {
        "yard": yard,
        "train": [{"track": "3", "wagons": wagons}, {"track": "12", "wagons": "tank:80"}],
    }
    hump = SimulatedHump(load_yard(yard), load_scenario("fair").with_changes(changes), seed=1)
    watcher = Watcher(hump)
    for _ in watcher.moments():
        if hump.truth.cut("1").position_m < 35:
            watcher.errors.clear()  # no sensor has seen it yet
        hump.done = hump.truth.cut("2").position_m > 150

    assert np.abs(watcher.errors)[:, 0].max() < 2
    assert not watcher.warnings
    assert watcher.tracker.export_state()["uncoupled_shares"][-1] == 0

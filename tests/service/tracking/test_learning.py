"""What the tracker learns, against the simulator's truth. The yardstick brakes, so no planner is involved."""

import numpy as np

from hump_advisor.tracking.state import REFERENCE_SPEED_MPS
from hump_advisor.tracking.tracker import Tracker
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio.sim.conventional import ConventionalController
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import load_scenario

TRACK_SPEED_MPS = 1.4


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def watched(hump):
    """Yields the tracker twice a second."""
    tracker, controller, advice = Tracker(hump.layout, AdvisorSettings()), ConventionalController(hump), None
    while not hump.done:
        for event in hump.step(advice):
            tracker.apply(event)
        tracker.advance(hump.now)
        advice = controller.advise()
        if round(hump.now * 20) % 10 == 0:
            yield tracker


def resistance_error(hump, tracker, cut):
    """In the sorting track, and with the tracker's own standard deviation."""
    true, known = hump.truth.cut(cut.id), tracker.track_resistance(cut)
    by_wagon = [
        w.resistance_n_per_kn * (1 + w.resistance_per_mps * (TRACK_SPEED_MPS - 3)) for w in true.wagons
    ]
    basic = np.average(by_wagon, weights=[wagon.mass_t for wagon in true.wagons])
    slow = known.mean + cut.resistance_slope * (TRACK_SPEED_MPS - REFERENCE_SPEED_MPS)
    return slow - basic + hump.truth.track_bias_permille(true.track), known.sd


def test_a_train_teaches_resistances_bites_and_track_grades(reference):
    changes = {"traffic": {"wagons": 80}, "hidden": {"retarder_bite": 0.08, "track_grade_permille": 0.12}}
    hump = SimulatedHump(reference.yard, load_scenario("fair").with_changes(changes), seed=1)
    resistances = {}
    for tracker in watched(hump):
        for cut in tracker.cuts:
            if cut.id not in resistances and cut.position_m > cut.route.retarders[-1].from_m:
                resistances[cut.id] = resistance_error(hump, tracker, cut)
    errors, sds = np.array(list(resistances.values())).T
    descent = [r.id for r in reference.retarders.values() if r.position < 3]
    bites = np.array([(tracker.retarder_bite(r).mean, hump.truth.retarder_bite(r)) for r in descent]).T
    tracks = sorted({cut.track for cut in hump.score.cuts})
    biases = np.array([(tracker.track_bias(t), -hump.truth.track_bias_permille(t)) for t in tracks]).T

    assert len(errors) == len(hump.score.cuts)
    assert rms(errors) < 0.17
    assert 0.6 < rms(errors / sds) < 1.5
    assert np.std(bites[0] - bites[1]) < 0.7 * np.std(bites[1])
    assert rms(biases[0] - biases[1]) < 0.85 * rms(biases[1])


def test_skates_are_not_taken_for_resistance(skates_yard):
    changes = {"traffic": {"wagons": 14, "mean_cut_wagons": 3.5, "free_m": [30, 100]}}
    hump = SimulatedHump(skates_yard.yard, load_scenario("skates").with_changes(changes), seed=1)
    errors = []
    for tracker in watched(hump):
        assert not tracker.findings()
        rolling = (cut for cut in tracker.cuts if cut.phase == "rolling" and cut.position_m > 260)
        errors += [resistance_error(hump, tracker, cut)[0] for cut in rolling]

    assert max(cut.skates for cut in hump.score.cuts) > 1
    assert max(np.abs(errors)) < 0.5

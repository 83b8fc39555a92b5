import numpy as np
import pytest

from hump_config.layout import Layout
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import load_scenario
from tests.support.simulation import conventional, drive

AS_BUILT = load_scenario("as-built")


def test_rails_and_circuits_are_off_by_the_stated_sizes(reference):
    levels_m, places_m = [], []
    for seed in range(8):
        built = SimulatedHump(reference.yard, AS_BUILT, seed).field.layout
        places_m += [built.circuits[id_].from_m - c.from_m for id_, c in reference.circuits.items()]
        for track, route in reference.routes.items():
            assert built.routes[track].end_m == pytest.approx(route.end_m)
            levels_m += [built.routes[track].height_m(m) - route.height_m(m) for m in range(40, 300, 20)]
    # Between two drawn levels the spread is smaller: by √(2/3) on average.
    assert np.std(levels_m) == pytest.approx(0.03 * (2 / 3) ** 0.5, rel=0.2)
    assert np.std(places_m) == pytest.approx(0.4, rel=0.15)


def test_the_true_yard_holds_each_tracks_bias(reference):
    hump = SimulatedHump(reference.yard, "fair", 1)
    stated, true = reference.routes["5"], Layout(hump.truth.yard()).routes["5"]
    run_m = stated.end_m - stated.turnouts[-1].points_m
    lower_m = hump.truth.track_bias_permille("5") * run_m / 1000
    assert stated.height_m(stated.end_m) - true.height_m(stated.end_m) == pytest.approx(lower_m)


def test_a_train_is_humped_on_it(reference):
    hump = SimulatedHump(reference.yard, AS_BUILT.with_changes({"traffic": {"wagons": 4}}), 1)
    drive(hump, conventional(hump))
    assert hump.done
    assert all(cut.reached_track == cut.track for cut in hump.score.cuts)

"""Default traffic and hidden effects are as harsh as documented, and a seed fixes them."""

import numpy as np
import pytest
from scipy.stats import skew

from hump_hwio.sim.chance import Chance
from hump_hwio.sim.field import Field
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import load_scenario
from hump_hwio.sim.traffic import TrainMaker
from hump_hwio.sim.wind import Wind
from tests.support.simulation import conventional, drive, hump_with, of_type, steady, yard

FAIR = load_scenario("fair")


@pytest.fixture(scope="module")
def trains(reference):
    return [TrainMaker(reference, FAIR, Chance(number)).make("t") for number in range(80)]


@pytest.fixture(scope="module")
def wagons(trains):
    return [wagon for train in trains for cut in train.cuts for wagon in cut.wagons]


def test_the_make_up_of_trains(trains, wagons):
    cuts = [cut for train in trains for cut in train.cuts]
    sizes = [len(cut.wagons) for cut in cuts]
    assert len(wagons) == 57 * len(trains)
    assert (min(sizes), np.mean(sizes), max(sizes)) == pytest.approx((1, 2.2, 10), abs=0.1)
    shares = np.histogram([wagon.axle_load_t for wagon in wagons], [0, 7.5, 17.75, 25])[0] / len(wagons)
    assert shares == pytest.approx([0.35, 0.20, 0.45], abs=0.025)
    assert len({wagon.type for wagon in wagons}) == 6
    assert len({cut.track for cut in cuts}) == 32
    loads_t = [[wagon.axle_load_t for wagon in cut.wagons] for cut in cuts if len(cut.wagons) > 1]
    assert np.mean([min(loads) < 7.5 and max(loads) > 17.75 for loads in loads_t]) > 0.25


def test_tracks_are_left_with_30_to_400_m(trains, reference):
    free_m = [
        standing_m
        - reference.routes[track].track.fill_from_m
        - sum(cut.length_m for cut in train.cuts if cut.track == track)
        for train in trains
        for track, standing_m in train.standing_from_m.items()
        if standing_m is not None
    ]
    assert len(free_m) > 0.98 * 32 * len(trains)
    assert (min(free_m), max(free_m)) == pytest.approx((30, 400), abs=2)


def test_what_is_hidden_in_wagons(wagons):
    empty = [wagon.resistance_n_per_kn for wagon in wagons if wagon.mass_t <= 28]
    assert (np.mean(empty), np.std(empty)) == pytest.approx((1.75, 0.67), abs=0.05)
    assert skew(empty) > 0.5
    assert np.std([wagon.bite for wagon in wagons]) == pytest.approx(0.10, abs=0.005)
    assert np.mean([wagon.resistance_per_mps for wagon in wagons]) == pytest.approx(0.04, abs=0.002)


def test_what_is_hidden_in_the_yard_and_the_wind(reference):
    fields = [Field(reference, FAIR, seed, 0.0) for seed in range(5)]
    bites = [field.retarders.bite(retarder) for field in fields for retarder in reference.retarders]
    lags = [lag for field in fields for lag in field.retarders.lag_factor.values()]
    biases = [bias for field in fields for bias in field.way.bias_permille.values()]
    assert (np.std(bites), np.std(biases)) == pytest.approx((0.04, 0.08), rel=0.2)
    assert (min(lags), max(lags)) == pytest.approx((0.85, 1.15), abs=0.01)
    turns = hump_with(exact=False, traffic={"wagons": 150, "mean_cut_wagons": 1}).run.consist.rows[
        "turn_factor"
    ]
    assert np.std(turns) == pytest.approx(0.20, rel=0.2)
    wind = Wind(load_scenario("winter").weather, FAIR.hidden, 0.0, Chance(0))
    gusts_mps = [wind.blow() or wind.head_mps for _ in range(5000)]
    assert (np.mean(gusts_mps), np.std(gusts_mps)) == pytest.approx((5, 1.25), rel=0.1)


def test_a_seed_fixes_every_event():
    def events(seed):
        hump = hump_with(seed=seed, exact=False, traffic={"wagons": 4})
        return drive(hump, conventional(hump), lambda: hump.now > 60)

    assert events(1) == events(1) != events(2)


def test_a_train_is_the_same_whatever_came_before_it():
    scenario = FAIR.with_changes({"traffic": {"wagons": 3, "head_m": -20}})

    def second_train(control, first_train):
        hump = SimulatedHump(yard("reference-32"), scenario, 7, 2 - first_train, first_train=first_train)
        listed = of_type(drive(hump, control(hump)), "train")[-1]
        return listed.id, listed.cuts, hump.run.consist.train, hump.run.wind.mean_mps

    assert second_train(conventional, 0) == second_train(steady, 0) == second_train(steady, 1)


def test_the_yardstick_is_as_good_and_as_bad_as_documented():
    hump = SimulatedHump(yard("reference-32"), FAIR, 1, 3)
    advise = conventional(hump)
    while not hump.done:
        hump.step(advise())
    rates = {name: rate["value"] for name, rate in hump.score.summary()["rates"].items()}
    assert not hump.score.faults
    assert rates["wagons_per_hour"] == pytest.approx(433, abs=15)
    assert rates["couplings_over_5_kmh"] == pytest.approx(0.34, abs=0.1)
    assert rates["gap_m_per_wagon"] == pytest.approx(4.2, abs=2)

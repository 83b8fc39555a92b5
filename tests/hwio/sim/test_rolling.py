"""The simulated hump's own physics, against an adaptive solver and closed forms."""

import csv
import math
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from hump_hwio.sim import motion
from tests.support.simulation import drive, hump_with, steady

with (Path(__file__).parents[2] / "data" / "free-roll.csv").open() as file:
    CASES = {name: list(rows) for name, rows in groupby(csv.DictReader(file), lambda row: row["case"])}


def launched(hump, *starts, stages=None, air=True):
    """Let the switches and retarders be set, then put each cut down at (position, speed)."""
    advise = steady(hump, 0.0, stages)
    drive(hump, advise, lambda: hump.now >= 5)
    for body, (head_m, speed_mps) in zip(hump.run.consist.bodies, starts, strict=True):
        body.record["state"], body.record["head_m"] = motion.ROLLING, head_m
        body.record["speed_mps"] = speed_mps
        body.record["drag_m2"] *= air
        body.switches_ahead.clear()
        hump.run.on_signal(motion.RELEASED, body, body)
    return advise


def trace(hump, advise, to_m):
    """Rows of time, position and speed of the first cut, until it gets there or stops."""
    body, start_t, rows = hump.run.consist.bodies[0], hump.now, []

    def noted():
        rows.append((hump.now - start_t, body.head_m, body.speed_mps))
        return body.head_m > to_m or body.speed_mps <= 0

    drive(hump, advise, noted)
    return np.array(rows).T


def alone(track, wagons, **changes):
    return hump_with({"track": track, "wagons": wagons, "free_m": 5000}, **changes)


def gravity_mps2(mass_t):
    return 9.81 / (1 + 0.42 * 4 / mass_t)


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_an_adaptive_solver(name):
    rows, first = CASES[name], CASES[name][0]
    weather = {key: float(first[key]) for key in ("temperature_c", "wind_mps", "wind_from_deg")}
    hump = alone(first["track"], first["wagons"], weather=weather)
    advise = launched(hump, (float(first["start_m"]), float(first["start_speed_mps"])))
    stops, last_m = float(rows[-1]["speed_mps"]) == 0, float(rows[-1]["position_m"])
    time_s, position_m, speed_mps = trace(hump, advise, math.inf if stops else last_m)
    for row in rows[:-2] if stops else rows:
        at_m = float(row["position_m"])
        assert np.interp(at_m, position_m, speed_mps) == pytest.approx(float(row["speed_mps"]), abs=0.03)
        assert np.interp(at_m, position_m, time_s) == pytest.approx(float(row["time_s"]), abs=0.15)
    assert position_m[-1] == pytest.approx(last_m, abs=3)


@pytest.mark.parametrize("resistance", [0.2, 2.6])
def test_uniform_acceleration_on_a_straight_grade_without_air(resistance):
    hump = alone("1", f"gondola:84:{resistance}")
    time_s, position_m, speed_mps = trace(hump, launched(hump, (400, 3), air=False), 500)
    acceleration_mps2 = gravity_mps2(84) * (0.6 - resistance) / 1000
    assert speed_mps == pytest.approx(3 + acceleration_mps2 * time_s, abs=1e-6)
    assert position_m == pytest.approx(400 + 3 * time_s + acceleration_mps2 * time_s**2 / 2, abs=1e-4)


def test_stopping_distance_and_the_gap_it_leaves():
    hump = hump_with({"track": "1", "wagons": "gondola:84:2.6", "free_m": 300})
    drive(hump, launched(hump, (400, 2), air=False))
    stop_m = 400 + 2**2 / (2 * gravity_mps2(84) * 2.0 / 1000)
    (cut,) = hump.score.cuts
    assert (cut.outcome, cut.coupling_speed_mps) == ("short", 0)
    assert cut.rest_m == pytest.approx(stop_m, abs=0.1)
    fill_from_m = hump.layout.routes["1"].track.fill_from_m
    assert cut.gap_m == pytest.approx(fill_from_m + 13.92 + 300 - stop_m, abs=0.1)


@pytest.mark.parametrize(("stage", "mass_t", "power"), [(4, 92, 1), (2, 92, 1), (1, 46, 1), (4, 92, 0.4)])
def test_a_retarder_takes_its_rated_energy_height(stage, mass_t, power):
    def height_m(stages):
        hump = alone("1", f"gondola:{mass_t}:0", faults=[{"kind": "retarder_weak", "power": power}])
        retarder = hump.layout.routes["1"].retarders[0]
        hump.run.consist.rows["turn_factor"] = 0
        advise = launched(hump, (retarder.from_m, 7), stages={retarder.id: stages}, air=False)
        _, position_m, speed_mps = trace(hump, advise, retarder.to_m + 15)
        return np.interp(retarder.to_m + 15, position_m, speed_mps) ** 2 / (2 * gravity_mps2(mass_t))

    assert height_m(0) - height_m(stage) == pytest.approx(1.4 * stage / 4 * 92 / mass_t * power, rel=0.015)


def test_rolling_cuts_couple_with_their_momentum_kept():
    free = {"track": "1", "free_m": 5000}
    hump = hump_with({**free, "wagons": "gondola:24:0.6"}, {**free, "wagons": "gondola:90:0.6"})
    advise = launched(hump, (450, 1), (420, 2), air=False)
    drive(hump, advise, lambda: hump.now > 30)
    leader, follower = hump.truth.cuts()
    assert leader.speed_mps == follower.speed_mps == pytest.approx((25.68 + 91.68 * 2) / (25.68 + 91.68))
    assert leader.position_m - follower.position_m == pytest.approx(13.92)
    assert hump.score.cuts[1].coupling_speed_mps == pytest.approx(1)
    assert not hump.score.faults


def test_a_cut_leaves_the_train_once_it_is_over_the_crest_and_a_longer_one_later():
    def release_m(wagons):
        hump = alone("1", wagons)
        drive(hump, steady(hump), lambda: hump.truth.cut("1").state == "rolling")
        return hump.truth.cut("1").position_m

    assert 0 < release_m("gondola:80:1") < 13.92 < release_m("gondola:80:1 " * 5) < 5 * 13.92

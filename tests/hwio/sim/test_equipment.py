"""Sensors, retarders, the locomotive and the people who follow advice."""

import asyncio
import json
from itertools import pairwise

import numpy as np
import pytest

from hump_hwio.events import parse_event
from hump_hwio.sim.driver import SimulatedDriver
from tests.support.simulation import conventional, drive, hump_with, of_type, passed, steady

RETARDER = "R1-1a"


@pytest.fixture(scope="module")
def run():
    """One noisy cut from start to rest: the hump, its events, and its true time, position and speed."""
    hump, rows = hump_with(("1", "gondola:80 " * 8), exact=False, traffic={"head_m": -65}), []
    body = hump.run.consist.bodies[0]
    events = drive(hump, conventional(hump), lambda: rows.append((hump.now, body.head_m, body.speed_mps)))
    return hump, events, np.array(rows).T


def test_events_keep_to_the_contract(run):
    hump, events, _ = run
    assert all(parse_event(json.loads(event.model_dump_json())) == event for event in events)
    assert all(earlier.t <= later.t for earlier, later in pairwise(events))
    for kind, period_s in (("tick", 0.05), ("pusher", 0.2), ("weather", 1.0)):
        assert np.diff([event.t for event in of_type(events, kind)]) == pytest.approx(period_s)
    at_start = events[: [event.type for event in events].index("tick")]
    layout = hump.layout
    known = {"circuit": layout.circuits, "retarder": layout.retarders, "switch": layout.switches}
    for kind, ids in {**known, "track": layout.routes}.items():
        assert {event.id for event in of_type(at_start, kind)} == set(ids)
    assert abs(of_type(at_start, "train")[0].head_m + 65) <= 1


def test_circuits_follow_the_axles_after_their_delays(run):
    hump, events, (time_s, position_m, _) = run
    body = hump.run.consist.bodies[0]
    first_m, last_m = body.cut.axles[0][0], body.cut.axles[-1][0]
    delays_s = []
    for circuit in (circuit for circuit in body.route.circuits if 0 < circuit.to_m < 300):
        edges = of_type(events, "circuit", circuit.id)
        assert [edge.occupied for edge in edges] == [False, True, False]
        true_s = np.interp([circuit.from_m + first_m, circuit.to_m + last_m], position_m, time_s)
        delays_s.append([edges[1].t, edges[2].t] - true_s)
    assert np.mean(delays_s, axis=0) == pytest.approx([0.16, 0.36], abs=0.025)
    assert np.std(delays_s, axis=0).min() > 0.005


def test_radars_and_weighers_are_noisy_but_unbiased(run):
    _, events, (time_s, _, speed_mps) = run
    errors_mps = [e.speed_mps - np.interp(e.t, time_s, speed_mps) for e in of_type(events, "radar")]
    assert (np.mean(errors_mps), np.std(errors_mps)) == pytest.approx((0, 0.04), abs=0.003)
    loads_t = [event.axle_load_t for event in of_type(events, "weigher")]
    assert len(loads_t) == 32
    assert (np.mean(loads_t), np.std(loads_t)) == pytest.approx((20, 0.6), abs=0.3)


def test_the_fill_reading_follows_the_tail_in_steps(run):
    hump, events, (_, position_m, _) = run
    fill_from_m = hump.layout.routes["1"].track.fill_from_m
    standing_m, *readings_m = (event.occupied_from_m for event in of_type(events, "track", "1"))
    assert standing_m > readings_m[0] == fill_from_m
    assert all((reading_m - fill_from_m) % 10 == 0 for reading_m in readings_m)
    assert 0 <= position_m[-1] - 8 * 13.92 - readings_m[-1] < 10


def test_a_long_wagon_straddles_a_short_circuit():
    hump = hump_with({"track": "1", "wagons": "long_flat:40", "length_m": 30})
    circuit = hump.layout.routes["1"].turnouts[0].circuit
    edges = of_type(drive(hump, steady(hump), passed(hump, "1", 150)), "circuit", circuit.id)
    assert [edge.occupied for edge in edges] == [False, True, False, True, False]


@pytest.mark.parametrize(("before", "after", "arrives_s"), [(0, 2, 0.8), (2, 0, 0.7)])
def test_a_retarder_is_dead_at_first_and_then_ramps(before, after, arrives_s):
    hump = hump_with(("1", "gondola:90 " * 6))
    drive(hump, steady(hump, stages={RETARDER: before}), passed(hump, "1", 95))
    ordered_t, advise, times_s, forces_kn = hump.now, steady(hump, stages={RETARDER: after}), [], []
    for _ in range(24):
        hump.step(advise())
        times_s.append(hump.now - ordered_t - 0.0125)  # forces are taken in the middle of the last half tick
        forces_kn.append(hump.run.consist.axles["brake_kn"].max())
    expected_kn = np.interp(times_s, [0.2, arrives_s], [before * 12.66 / 4, after * 12.66 / 4])
    assert forces_kn == pytest.approx(expected_kn, abs=0.01)


def test_the_locomotive_reacts_late_and_within_its_rates():
    hump = hump_with(("1", "gondola:80"), traffic={"head_m": -200})
    readings = of_type(drive(hump, steady(hump, 9.0), lambda: hump.now > 40), "pusher")
    expected_mps = [min(max(event.t - 1.5, 0) * 0.08, 2.5) for event in readings]
    assert [event.speed_mps for event in readings] == pytest.approx(expected_mps, abs=0.011)


def test_advice_that_has_expired_stops_the_train_and_releases_the_retarders():
    hump = hump_with(("1", "gondola:80"), traffic={"head_m": -200})
    drive(hump, steady(hump, stages={RETARDER: 2}), lambda: hump.now >= 20)
    events = drive(hump, lambda: None, lambda: hump.now >= 35)
    assert [(e.stage, e.t < 20.6) for e in of_type(events, "retarder")] == [(0, True)]
    assert hump.truth.pusher_speed_mps == 0


def test_a_person_follows_the_cuts_braking_and_is_late():
    def lateness_s(seed):
        hump = hump_with(("1", "gondola:90"), follower="person", seed=seed)
        braking = {"position": 1, "stage": 4, "exit_speed_mps": 4.5, "act": "brake"}
        advise = steady(hump, stages={"R2-1a": 4}, cuts=[{"id": "1", "braking": [braking]}])
        events = drive(hump, advise, passed(hump, "1", hump.layout.retarders[RETARDER].from_m + 2))
        events += drive(hump, advise, lambda: hump.truth.cut("1").speed_mps <= 4.5)
        seen_t, braking["act"] = hump.now, "release"
        events += drive(hump, advise, lambda: hump.now > seen_t + 1)
        assert [event.stage for event in of_type(events, "retarder", "R2-1a")] == [0]
        changes = of_type(events, "retarder", RETARDER)
        assert [event.stage for event in changes] == [0, 4, 0]
        return changes[-1].t - seen_t

    late_s = [lateness_s(seed) for seed in range(4)]
    assert 0.3 <= min(late_s) < max(late_s) <= 0.81


def test_the_operator_resumes_after_a_latched_alert():
    hump = hump_with(("1", "gondola:80"))
    alert = {"code": "runaway", "subject": "", "severity": "alarm", "latched": True}
    drive(hump, steady(hump, 0.0, alerts=[alert]), lambda: hump.now >= 14)
    assert not hump.operator_commands()
    drive(hump, steady(hump, 0.0, alerts=[alert]), lambda: hump.now >= 16)
    assert [command.action for command in hump.operator_commands()] == ["resume"]
    assert hump.score.trains[0].warnings == [("runaway", "")]


def test_the_driver_yields_the_same_events_as_stepping():
    paced, stepped = hump_with(("1", "gondola:80")), hump_with(("1", "gondola:80"))

    async def collect():
        driver, advise, events = SimulatedDriver(paced, speed=1e6), steady(paced), []
        async for batch in driver.batches():
            events += batch
            driver.follow(advise())
        return events

    assert asyncio.run(collect()) == stepped.step(None) + drive(stepped, steady(stepped))

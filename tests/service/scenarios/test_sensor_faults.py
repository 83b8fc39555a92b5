"""Circuits and radars that lie."""

from collections import defaultdict
from itertools import pairwise

import pytest

from hump_hwio.sim.scenario import load_scenario
from tests.support import signal_sweep
from tests.support.scenarios import SEEDS, held, in_turn, past, play, raised

each_seed = pytest.mark.parametrize("seed", SEEDS)
CIRCUIT = "C-S2-1"
CIRCUIT_M = (92, 103.38)


def on_the_switch(played, cut_id):
    """The moments at which the cut's outer axles are well on either side of the circuit, or in it."""
    return [
        moment
        for moment in played.moments
        if CIRCUIT_M[0] + 4 < moment.true[cut_id].position_m < CIRCUIT_M[1] + moment.true[cut_id].length_m - 4
    ]


@pytest.mark.parametrize(("dropout_s", "seed"), in_turn([3.0], [0.1], [1.0]))
def test_a_dropout_leaves_one_cut_and_the_switch_taken_where_no_fixed_debounce_would(dropout_s, seed):
    fault = load_scenario("circuit-dropout").faults[0].model_dump() | {"for_s": dropout_s}
    edges_t = defaultdict(list)

    def note_edges(hump, advisor, advice):
        for circuit, occupied in hump.field.circuits.reported.items():
            if occupied != len(edges_t[circuit]) % 2:
                edges_t[circuit].append(hump.now)

    changes = {"faults": [fault], "without_uncoupler": True}
    played = play("circuit-dropout", seed, until=past("4", 125), changes=changes, on_step=note_edges)

    assert all(CIRCUIT in moment.occupied for moment in on_the_switch(played, "1"))
    assert played.worst_error_m() < 2
    assert played.warnings <= {"circuit_dropout"}
    if dropout_s == 3:
        # A debounce long enough to bridge the dropout joins two cuts on another circuit.
        clear_s = {name: [b - a for a, b in pairwise(times)][1::2] for name, times in edges_t.items()}
        assert played.first("circuit_dropout", CIRCUIT)
        assert len(clear_s["C-S1-1"]) == 3
        assert min(clear_s["C-S1-1"]) < clear_s[CIRCUIT][0]


@each_seed
def test_a_long_wagon_that_straddles_a_circuit_is_one_cut(seed):
    readings = []

    def note_reading(hump, advisor, advice):
        readings.append(hump.field.circuits.reported[CIRCUIT])

    played = play("long-wagon", seed, until=past("3", 60), on_step=note_reading)
    played_on = on_the_switch(played, "1")

    assert sum(after > before for before, after in pairwise(readings)) > 2  # under two cuts
    assert played_on and all(CIRCUIT in moment.occupied for moment in played_on)
    assert played.worst_error_m() < 2
    assert not played.warnings


@each_seed
def test_a_switch_that_moves_under_a_long_wagon_is_an_alarm(seed):
    played = play("switch-under-wagon", seed, until=raised("switch_moved_under_cut", for_s=1))

    assert played.first("switch_moved_under_cut", "S2-1").t < played.hump.truth.fault_started_t + 0.6
    assert played.last.advice["mode"] == "stopped"


@pytest.mark.parametrize(
    ("name", "code", "seed"),
    in_turn(
        ("radar-dead", "radar_silent"),
        ("radar-stuck", "radar_unreliable"),
        ("radar-wrong-cut", "radar_unreliable"),
    ),
)
def test_a_bad_radar_is_set_aside_and_circuits_carry_on(name, code, seed):
    played = play(name, seed, until=past("4", 180))

    assert played.last.alert(code, "V1-1")
    assert played.advisor.health()["suspect_sensors"] == ["V1-1"]
    assert played.worst_error_m() < 2
    assert not played.warnings & {"retarder_weak", "retarder_failed", "cut_brakes_poorly", "cut_dragging"}
    assert not played.faults()


@pytest.mark.parametrize(
    ("name", "circuit", "cut", "seed"),
    in_turn(("circuit-stuck", CIRCUIT, "4"), ("stray-vehicle", "C-S4-1", "3")),
)
def test_an_occupation_that_no_cut_explains_holds_its_routes_and_makes_no_cut(name, circuit, cut, seed):
    played = play(name, seed, until=held(cut))

    assert played.first("movement_unexplained", circuit).t < played.hump.truth.fault_started_t + 8
    assert held(cut)(played.last)
    assert played.last.pause["reason"] == "route_blocked"
    assert played.worst_error_m() < 2
    assert not played.faults()


@each_seed
def test_a_circuit_that_sticks_clear_is_named_and_stalls_no_cut(seed):
    played = play("circuit-blind", seed, until=past("2", 140))

    assert played.warnings == {"circuit_blind"}
    assert played.last.alert("circuit_blind", CIRCUIT)
    assert played.worst_error_m() < 2


def spoiled(stream, mode, amount=0.0, devices=()):
    """The train of `circuit-blind`, with another fault."""
    fault = {"kind": "signal", "stream": stream, "mode": mode, "amount": amount, "devices": devices}
    return {"faults": [fault]}


@pytest.mark.parametrize(
    ("stream", "mode", "amount"),
    [("circuit", "stuck", 0), ("circuit", "offset", 0.6), ("radar", "zero", 0), ("radar", "scaled", 1.5)],
)
def test_a_bad_stream_stops_the_hump_with_one_alarm_until_it_is_repaired(stream, mode, amount):
    code, case = f"{stream}s_unreliable", signal_sweep.Case(stream, mode, amount, "all", "mid")
    after = []

    def repair_after_a_while(hump, advisor, advice):
        alarm = next((alert for alert in advice["alerts"] if alert["code"] == code), None)
        if alarm and hump.now > alarm["since"] + 15:
            shown = [a["code"] for a in advice["alerts"] if a["code"].startswith(stream)]
            advisor.tracker.repaired(stream)
            after.append((advice["mode"], shown, {finding.code for finding in advisor.tracker.findings()}))
            hump.done = True

    result = signal_sweep.run(case, 0, on_step=repair_after_a_while)

    [(mode, shown, found)] = after
    assert (mode, shown) == ("stopped", [code])
    assert code not in found
    assert result.quiet
    assert not result.harms + result.excused


def test_a_late_circuit_is_named_and_no_radar_is_blamed_for_it():
    changes = spoiled("circuit", "offset", 0.6, ["C-R1-1b"])
    played = play("circuit-blind", 0, until=past("3", 140), changes=changes)

    assert played.warnings == {"circuit_mistimed"}
    assert played.last.alert("circuit_mistimed", "C-R1-1b")
    assert played.worst_error_m() < 2


def test_swapped_circuits_lead_no_cut_astray():
    changes = spoiled("circuit", "swapped", devices=["C-R1-1a", "C-R1-2a"])
    played = play("circuit-blind", 0, until=past("1", 140), changes=changes)

    assert played.warnings == {"circuit_blind", "movement_unexplained"}
    assert played.last.cuts["1"]["track"] == played.moments[0].cuts["1"]["track"]
    assert played.worst_error_m() < 2


@pytest.mark.parametrize(
    "changes",
    [{"faults": [{"kind": "radar", "radar": "V1-1", "mode": "zero_when_idle"}]}, spoiled("radar", "bounces")],
)
def test_a_radar_is_not_distrusted_for_its_zeros(changes):
    played = play("circuit-blind", 0, until=past("3", 140), changes=changes)

    assert not played.warnings
    assert not played.advisor.health()["suspect_sensors"]
    assert played.worst_error_m() < 2

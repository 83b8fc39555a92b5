"""Injected faults do to the plant what they say. The advisor's answers are tested elsewhere."""

import pytest

from tests.support.simulation import conventional, drive, fault_kinds, hump_with, of_type, passed, steady

LOADED = ("1", "gondola:90:1")
RETARDER = "R1-1a"


def radar_of(hump):
    return hump.layout.routes["1"].radars[0]


def test_greasy_rims_take_their_share_of_the_braking():
    def exit_v2(stage, bite):
        hump = hump_with({"track": "1", "wagons": "gondola:90:1", "bite": bite})
        drive(hump, steady(hump, stages={RETARDER: stage}), passed(hump, "1", 110))
        return hump.score.cuts[0].exit_speed_mps[RETARDER] ** 2

    free_v2 = exit_v2(0, 1)
    assert (free_v2 - exit_v2(2, 0.3)) / (free_v2 - exit_v2(2, 1)) == pytest.approx(0.3, abs=0.02)


def test_grease_stays_on_the_shoes_that_the_cut_passed():
    hump = hump_with(LOADED, faults=[{"kind": "greasy_shoes", "cut": "1", "power": 0.4}])
    drive(hump, steady(hump), passed(hump, "1", 120))
    assert [hump.truth.retarder_bite(id_) for id_ in (RETARDER, "R1-2a", "R2-1a")] == [0.4, 1, 1]


def test_a_retarder_fades_with_each_cut_and_from_train_to_train():
    fault = {"kind": "retarder_fades", "retarders": [RETARDER], "loss_per_cut": 0.01}
    hump = hump_with(LOADED, ("9", "tank:80"), ("32", "tank:80"), trains=2, faults=[fault])
    drive(hump, conventional(hump))
    assert hump.truth.retarder_bite(RETARDER) == pytest.approx(0.96)


@pytest.mark.parametrize(
    ("fault", "during"),
    [({"kind": "retarder_off"}, (0, False)), ({"kind": "other_stage", "stage": 3}, (3, True))],
)
def test_a_retarder_reports_what_overrules_the_advice_for_as_long_as_it_lasts(fault, during):
    hump = hump_with(LOADED, faults=[{**fault, "position": 1, "after_s": 2, "for_s": 3}])
    events = drive(hump, steady(hump, 0.0, {RETARDER: 1}), lambda: hump.now > 8)
    changes = [(event.t, event.stage, event.available) for event in of_type(events, "retarder", RETARDER)]
    assert changes[2:] == [(2, *during), (5, 1, True)]
    assert hump.truth.fault_started_t == 2


@pytest.mark.parametrize(
    ("faults", "speed_mps"),
    [([], 0), ([{"kind": "stop_ignored"}], 1.7), ([{"kind": "runaway", "speed_mps": 3}], 3)],
)
def test_the_train_may_not_obey_a_stop(faults, speed_mps):
    hump = hump_with(LOADED, faults=faults, traffic={"head_m": -200})
    drive(hump, steady(hump), lambda: hump.now > 25)
    drive(hump, steady(hump, 0.0), lambda: hump.now > 45)
    assert hump.truth.pusher_speed_mps == speed_mps


def test_a_circuit_drops_out_under_a_cut():
    circuit = hump_with(LOADED).layout.routes["1"].turnouts[0].circuit
    fault = {"kind": "circuit_stuck", "circuit": circuit.id, "occupied": False, "for_s": 1}
    hump = hump_with(("1", "tank:80 " * 4), faults=[{**fault, "cut": "1", "at_m": circuit.to_m}])
    edges = of_type(drive(hump, steady(hump), passed(hump, "1", 150)), "circuit", circuit.id)
    assert [edge.occupied for edge in edges] == [False, True, False, True, False]


def test_a_circuit_stuck_occupied_locks_its_switch():
    circuit = hump_with(LOADED).layout.routes["32"].turnouts[0].circuit
    fault = {"kind": "circuit_stuck", "circuit": circuit.id, "occupied": True}
    hump = hump_with(("32", "tank:80"), faults=[fault], traffic={"head_m": -75})
    drive(hump, steady(hump), passed(hump, "1", 100))
    assert fault_kinds(hump) == {"misroute"}


def test_a_stuck_switch_sends_a_cut_astray():
    switch = hump_with(LOADED).layout.routes["1"].turnouts[-1].switch
    hump = hump_with(LOADED, faults=[{"kind": "switch_stuck", "switch": switch.id, "side": "right"}])
    drive(hump, conventional(hump))
    assert hump.score.cuts[0].reached_track == "2"


def test_a_radar_dies_sticks_or_follows_another_cut():
    def readings(*modes):
        radar = radar_of(hump_with(LOADED)).id
        faults = [{"kind": "radar", "radar": radar, "mode": mode} for mode in modes]
        hump = hump_with(LOADED, ("32", "tank:80"), faults=faults)
        events = drive(hump, steady(hump), passed(hump, "1", 130))
        return [event.speed_mps for event in of_type(events, "radar", radar)]

    sound = readings()
    assert readings("dead") == []
    assert readings("stuck") == [sound[0]] * len(sound)
    assert readings("wrong_cut")[-1] < sound[-1] - 0.3


def test_a_gale_rolls_an_empty_back_over_a_circuit_it_had_left():
    gale = {"kind": "gale", "cut": "1", "at_m": 180, "wind_mps": 28}
    hump = hump_with(("1", "covered:23:1.5"), faults=[gale])
    drive(hump, steady(hump), lambda: hump.truth.cut("1").speed_mps < 0)
    events = drive(hump, steady(hump))
    assert any(event.occupied for event in of_type(events, "circuit"))
    assert of_type(events, "weather")[0].wind_mps == 28
    assert fault_kinds(hump) == {"stall"}


def test_the_list_can_differ_from_the_train():
    hump = hump_with(
        {"track": "1", "wagons": "tank:26 tank:80", "listed": "tank:80"},
        {"track": "2", "wagons": "flat:21", "stays_coupled": True},
        {"track": "3", "wagons": "hopper:23 hopper:90", "parts_after": 1, "careful": True},
        list_reversed=True,
        without_weighers=True,
    )
    events = drive(hump, steady(hump), passed(hump, "1", 100))
    listed = [(cut.id, [wagon.mass_t for wagon in cut.wagons]) for cut in of_type(events, "train")[0].cuts]
    assert listed == [("3", [90, 23]), ("2", [21]), ("1", [80])]
    assert [(cut.id, cut.mass_t) for cut in hump.truth.cuts()] == [("1", 127), ("3", 23), ("3b", 90)]
    assert of_type(events, "train")[0].cuts[0].careful
    assert not of_type(events, "weigher")

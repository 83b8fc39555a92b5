"""Advice that the uncoupler, the driver, the retarder operator and the skateman can follow."""

from itertools import groupby, pairwise

import pytest

from hump_advisor.studies.closed_loop import run_closed_loop
from hump_config.trains import Cut, Wagon
from hump_hwio import events as ev
from hump_hwio.sim.scenario import Scenario
from tests.support.plans import Standing, cuts_of, planned
from tests.support.scenarios import past, play, raised

STEPS_MPS = (0.8, 1.1, 1.4, 1.7, 2.2)
SHORT_CUTS = [{"track": track, "wagons": "tank:70"} for track in ("1", "30", "12", "20", "2", "3")]


@pytest.fixture(scope="module")
def worked_by_people(reference):
    humping = reference.yard.humping.model_copy(update={"speed_steps_mps": STEPS_MPS})
    scenario = Scenario(title="Tanks", follower="person", train=SHORT_CUTS, traffic={"free_m": 60})
    advice = []
    score = run_closed_loop(
        scenario,
        yard=reference.yard.model_copy(update={"humping": humping}),
        on_step=lambda hump, advisor, each: advice.append(each),
    )
    return score, advice


def test_the_uncoupler_can_pull_every_pin_and_is_told_of_it_in_time(worked_by_people):
    score, advice = worked_by_people
    assert not score.faults
    assert not any(cut.missed_pin for cut in score.cuts)
    for cut in score.cuts:
        told = next(each for each in advice if each["t"] > cut.released_t - 5)
        pin = next(pin for pin in told["uncoupling"] if pin["cut"] == cut.id)
        assert (pin["wagons"], len(pin["last_wagon"])) == (1, 8)
        assert pin["in_s"] == pytest.approx(5, abs=1.5)


def test_a_pin_that_comes_too_fast_is_scored(reference):
    scenario = Scenario(title="Tanks", train=SHORT_CUTS[:2], traffic={"free_m": 60})
    score = run_closed_loop(scenario, controller="conventional", speed_mps=2.2)
    assert score.summary()["missed_pins"] == 2


def test_the_driver_gets_only_his_steps_and_few_changes(worked_by_people):
    score, advice = worked_by_people
    orders_mps = [speed for speed, _ in groupby(each["humping"]["speed_mps"] for each in advice)]
    assert set(orders_mps) <= {0.0, *STEPS_MPS[:-1]}
    assert len([speed for speed in orders_mps if speed]) <= len(score.cuts)


def test_a_release_is_final_and_the_retarder_agrees_with_its_cut(worked_by_people):
    acts = {}
    for each in worked_by_people[1]:
        entries = {(cut["id"], part["position"]): part for cut in each["cuts"] for part in cut["braking"]}
        for key, part in entries.items():
            acts.setdefault(key, []).append(part["act"])
        for name, order in each["retarders"].items():
            if order["stage"]:
                part = entries[order["cut"], int(name[1])]
                assert (part["act"], part["stage"]) == ("brake", order["stage"])
    assert any("release" in told for told in acts.values())
    assert all(
        later == "release" for told in acts.values() for act, later in pairwise(told) if act == "release"
    )


def test_the_cuts_entry_follows_a_surprise():
    played = play("greasy-shoes", 0, until=past("1", 120))
    braked = [
        (moment.braking(order["cut"], int(name[1])), order)
        for moment in played.moments
        for name, order in moment.advice["retarders"].items()
        if order["stage"]
    ]
    assert any(order["stage"] == 4 for _, order in braked)
    assert all((part["act"], part["stage"]) == ("brake", order["stage"]) for part, order in braked)


def test_taking_a_skateman_off_while_a_cut_rolls_towards_him_is_an_alarm():
    def withdraw(hump, advisor, advice):
        if advice["skates"] and advice["cuts"][0]["position_m"] > 60:
            hump.send(ev.CommandEvent(t=0, id="off", action="set_crew", skatemen=()))

    changes = {"train": [{"track": "3", "wagons": "gondola:88"}], "traffic": {"head_m": -20}}
    played = play("skates", 0, changes=changes, on_step=withdraw, until=raised("skateman_withdrawn"))
    assert played.first("skateman_withdrawn", "1").true["1"].position_m < 90


def test_cuts_behind_a_wagon_that_must_not_be_struck_are_held(reference):
    marked = Cut(id="0", track="3", wagons=(Wagon(type="tank", mass_t=70, no_strike=True),))
    cuts = planned(reference, (marked, *cuts_of("3:80", "4:80")))["cuts"]
    assert [cut["state"] for cut in cuts] == ["waiting", "held", "waiting"]
    assert (cuts[0]["careful"], cuts[1]["why"]["code"]) == (True, "no_strike_ahead")


@pytest.mark.parametrize(("tail_m", "lifted"), [(690, False), (600, False), (520, True), (None, True)])
def test_that_hold_outlasts_a_restart_until_the_wagon_is_covered_or_gone(reference, tail_m, lifted):
    state = {"careful_tracks": {"3": 710.0}, "no_strike_tracks": {"3": 690.0}}
    standing = Standing(reference, cuts_of("3:80"), state)
    assert "no_strike_ahead" in [alert["code"] for alert in standing.settle()["alerts"]]
    standing.send(ev.TrackEvent(t=0, id="3", occupied_from_m=tail_m))
    assert (standing.settle()["cuts"][0]["state"] == "waiting") == lifted


def test_a_long_cut_that_comes_in_slowly_is_not_let_go_before_it_has_been_braked():
    wagons = "gondola:85 gondola:24 gondola:85 gondola:85 gondola:24 gondola:24 gondola:85 gondola:50"
    changes = {"train": [{"track": "2", "wagons": wagons}], "traffic": {"head_m": -20, "free_m": 330}}
    played = play("person", 0, changes=changes)
    entering = played.at("1", 64)

    assert entering.braking("1", 1)["act"] != "release"
    assert entering.braking("1", 1)["exit_speed_mps"] < entering.true["1"].speed_mps
    assert played.outcome("1").coupling_speed_mps < 1.39


def test_a_train_that_gains_speed_leaves_the_uncoupler_his_time():
    singles = [{"track": track, "wagons": "tank:25"} for track in ("1", "30", "12", "20")]
    played = play("fair", 0, changes={"train": singles, "traffic": {"head_m": -8}}, until=past("4", 30))
    assert [cut.missed_pin for cut in played.hump.score.cuts] == [False] * 4

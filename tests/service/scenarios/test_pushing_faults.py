"""Cuts that must not roll, and a train that does not stop."""

import pytest

from hump_advisor.advisor import Advisor
from hump_hwio import events as ev
from tests.support.scenarios import SEEDS, held, in_turn, past, play, raised

each_seed = pytest.mark.parametrize("seed", SEEDS)


def acknowledge_all(hump, advisor, advice):
    for alert in advice["alerts"]:
        if not alert["acknowledged"]:
            hump.send(ev.CommandEvent(t=hump.now, id="seen", action="acknowledge", code=alert["code"]))


@pytest.mark.parametrize(("name", "seed"), in_turn(["stop-ignored"], ["runaway"]))
def test_a_train_that_does_not_obey_is_an_alarm_that_acknowledging_does_not_clear(name, seed):
    played = play(name, seed, until=raised("stop_ignored", for_s=12), on_step=acknowledge_all)
    after = played.since(played.first("stop_ignored"), 0.5)
    alert = played.last.alert("stop_ignored")

    assert (alert["severity"], alert["acknowledged"]) == ("alarm", True)
    assert all(moment.advice["humping"]["speed_mps"] == 0 for moment in after)
    assert any(part["stage"] for moment in after for part in moment.advice["retarders"].values())
    assert played.worst_error_m() < 2


@each_seed
def test_a_cut_for_a_closed_track_is_held_also_after_a_restart(seed):
    played = play("track-closed", seed, until=held("2"))
    hump, listed = played.hump, played.advisor.tracker.cuts[-2].listed

    assert played.advisor.health()["tracks"]["5"]["occupied_from_m"] is None
    assert played.last.alert("track_closed", "2")
    assert played.last.pause["other_track"] != "5"
    assert played.outcome("2").released_t is None

    restarted = Advisor(hump.layout.yard, state=played.advisor.export_state())
    train = ev.TrainEvent(t=0, id="next", head_m=-20, cuts=(listed,))
    advice = [restarted.step(k / 20, [*[train][k:], ev.TickEvent(t=k / 20)]) for k in range(20)][-1]
    assert advice["cuts"][0]["state"] == "held"
    assert "track_closed" in {alert["code"] for alert in advice["alerts"]}


@each_seed
def test_a_no_hump_wagon_holds_its_whole_cut(seed):
    played = play("no-hump-inside", seed, until=held("2"))

    assert (played.last.pause["reason"], played.last.pause["before_cut"]) == ("locomotive", "2")
    assert held("2")(played.last)
    assert not played.faults("no_hump_rolled")


@each_seed
def test_a_no_hump_cut_that_rolls_all_the_same_is_still_steered(seed):
    played = play(
        "no-hump-inside", seed, until=past("2", 200), changes={"faults": [{"kind": "stop_ignored"}]}
    )
    orders = [part for moment in played.moments for part in moment.advice["retarders"].values()]

    assert played.first("no_hump_cut_rolling", "2")
    assert any(part["cut"] == "2" and part["stage"] for part in orders)
    assert played.worst_error_m() < 2


@each_seed
def test_dangerous_goods_and_what_follows_them_are_aimed_lower(seed):
    played = play("dangerous-goods", seed, until=lambda moment: moment.true["3"].state == "rest")
    limit_mps = 3 / 3.6

    for cut in "13":
        assert played.at(cut, 345).cuts[cut]["coupling_speed_mps"]["p50"] < limit_mps
        assert played.outcome(cut).coupling_speed_mps < limit_mps + 0.25


@each_seed
@pytest.mark.parametrize("too_fast", [False, True])
def test_a_skateman_who_cannot_be_in_time_is_announced(seed, too_fast):
    changes = {
        "train": [{"track": track, "wagons": "gondola:88 gondola:88"} for track in ("1", "8")],
        "traffic": {"head_m": -65, "free_m": [60, 120]},
        "staff": {"tracks_per_skateman": 8},
        "faults": [{"kind": "runaway", "speed_mps": 1.7}] * too_fast,
    }
    played = play("skates", seed, until=past("2", 280), changes=changes)

    assert ("skateman_late" in played.warnings) == bool(played.faults("missed_skateman")) == too_fast
    if too_fast:
        assert played.first("skateman_late", "2").true["2"].position_m < 100

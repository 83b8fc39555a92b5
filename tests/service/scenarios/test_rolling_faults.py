"""Cuts that stop, turn back or go astray; and trains with which nothing is wrong."""

import pytest

from tests.support.scenarios import SEEDS, held, past, play, raised

pytestmark = pytest.mark.parametrize("seed", SEEDS)


def tracks_held(played, code):
    return next(finding.tracks for finding in played.advisor.tracker.findings() if finding.code == code)


def test_a_stall_is_foreseen_and_holds_the_routes_that_it_fouls(seed):
    played = play("stall-in-switches", seed, until=raised("cut_stalled", for_s=5))
    foreseen, cut = played.first("stall_forecast", "1"), played.last.true["1"]

    assert foreseen.true["1"].speed_mps > 1
    assert cut.state == "stalled"
    assert played.last.cuts["1"]["position_m"] == pytest.approx(cut.position_m, abs=10)
    assert {"3", "4"} <= tracks_held(played, "cut_stalled") <= {str(track) for track in range(1, 9)}
    assert played.outcome("5").released_t is None
    assert not played.faults()


def test_a_hand_brake_releases_the_retarders_and_pauses_the_hump(seed):
    played = play("hand-brake", seed, until=raised("cut_stalled"))
    after = played.since(played.first("cut_dragging", "1"))
    rest_m, true_rest_m = played.at("1", 90).cuts["1"]["rest_m"]["p50"], played.last.true["1"].position_m

    assert after[0].true["1"].position_m < 70
    assert not any(p["stage"] for m in after for p in m.advice["retarders"].values() if p["cut"] == "1")
    assert rest_m == pytest.approx(true_rest_m, abs=25)
    assert held("4")(played.last)
    assert not played.faults()


def test_a_cut_that_a_gale_rolls_back_fouls_the_switch_again(seed):
    played = play("gale", seed, until=raised("cut_rolling_back", for_s=25))
    turned = next(moment for moment in played.moments if moment.true["1"].speed_mps < -0.1)

    assert played.first("cut_rolling_back", "1").t < turned.t + 15
    assert played.last.cuts["1"]["speed_mps"] < 0
    assert played.last.cuts["1"]["position_m"] == pytest.approx(played.last.true["1"].position_m, abs=8)
    assert {"1", "2", "3", "4"} <= tracks_held(played, "cut_rolling_back")
    assert played.outcome("5").released_t is None
    assert "movement_unexplained" not in played.warnings


def test_a_cut_sent_astray_is_replanned_for_where_it_goes(seed):
    played = play("switch-astray", seed, until=past("1", 345))
    track = played.last.true["1"].track

    assert played.first("cut_misrouted", "1").true["1"].position_m < 110
    assert played.last.cuts["1"]["track"] == track != "3"
    assert played.at("1", 290).braking("1", 3)["retarders"] == [f"R3-{track}"]
    assert played.worst_error_m() < 2
    assert played.warnings == {"cut_misrouted"}


def test_a_fair_train_raises_no_warning_and_loses_no_cut(seed):
    def sorted_out(moment):
        return all(cut.position_m > 345 for cut in moment.true.values())

    played = play("fair", seed, until=sorted_out, changes={"traffic": {"wagons": 16}})

    assert not played.warnings
    assert played.worst_error_m() < 2

"""Retarders and wheels that do not brake as they should."""

import pytest

from hump_hwio.sim.score import DAMAGING_COUPLING_MPS, HARD_COUPLING_MPS
from tests.support.scenarios import SEEDS, held, past, play, raised

pytestmark = pytest.mark.parametrize("seed", SEEDS)
END_OF_POSITION_2_M = 164


def all_retarders_at_top_stage(hump, advisor, advice):
    advice["retarders"] = {name: {"stage": r.type.top_stage} for name, r in hump.layout.retarders.items()}


def test_greasy_wheels_are_seen_at_once_and_braked_harder_and_the_track_is_warned(seed):
    played = play("greasy-wheels", seed, until=past("1", 200))
    seen, state = played.first("cut_brakes_poorly", "1"), played.advisor.tracker.state()
    below = played.at("1", 130).braking("1", 2)

    assert seen.true["1"].position_m - seen.true["1"].length_m < 84  # still in position 1
    assert state.bite(state.cut(0), "R3-3").mean == pytest.approx(0.3, abs=0.1)
    assert below["stage"] == below["max_stage"]
    assert played.last.alert("impact_forecast", "1")["values"]["track"] == "3"
    assert played.last.true["4"].state == "waiting"
    assert not played.warnings & {"retarder_weak", "retarders_worn", "retarder_failed"}


def test_a_retarder_that_seems_to_have_no_bite_is_not_released_on_a_cut_that_is_too_fast(seed):
    train = [{"track": "3", "wagons": "tank:90:0.8 tank:90:0.8", "bite": 0.01, "free_m": 30}]
    played = play("greasy-wheels", seed, until=past("1", 175), changes={"train": train})
    inside = [moment for moment in played.moments if 155 < moment.true["1"].position_m < 175]

    assert min(moment.advice["retarders"]["R2-1b"]["stage"] for moment in inside) >= 3


def test_grease_on_the_shoes_is_blamed_on_them_and_the_next_cut_for_them_is_held(seed):
    played = play("greasy-shoes", seed, until=held("6"))
    weak = {alert["subject"] for alert in played.last.advice["alerts"] if alert["code"] == "retarder_weak"}

    assert weak <= {"R1-1a", "R1-1b", "R2-1a", "R2-1b"}
    assert {name[:2] for name in weak} == {"R1", "R2"}
    assert not played.last.alert("cut_brakes_poorly", "2")
    assert played.outcome("6").released_t is None
    assert played.outcome("5").released_t  # the other half of the hump goes on working


def test_a_failed_second_position_is_an_alarm_while_the_cut_is_still_in_it(seed):
    played = play("second-position-fails", seed, until=past("1", 210))
    alarm, health = played.first("retarder_failed"), played.advisor.health()["retarders"]

    assert alarm.alert("retarder_failed")["severity"] == "alarm"
    assert alarm.true["1"].position_m - alarm.true["1"].length_m < END_OF_POSITION_2_M
    assert max(health[name]["bite"] for name in ("R2-1a", "R2-1b")) < 0.35
    assert min(health[name]["bite"] for name in ("R1-1a", "R1-1b", "R2-2a")) > 0.75


def test_with_position_1_off_one_plan_keeps_both_cuts_apart_where_full_braking_does_not(seed):
    def past_the_switches(moment):
        return moment.true["1"].position_m > 290 and moment.true["2"].position_m > 290

    def overrule(hump, advisor, advice):
        if hump.truth.fault_started_t is not None:
            all_retarders_at_top_stage(hump, advisor, advice)
        if advice["seq"] % 20 == 0 and hump.score.count("catch_up"):
            hump.done = True

    played = play("first-position-off", seed, until=past_the_switches)
    braked = play("first-position-off", seed, until=past_the_switches, on_step=overrule)

    assert played.first("retarder_lost")
    assert past_the_switches(played.last)
    assert not played.faults()
    assert braked.faults("catch_up")


def test_a_stage_that_the_operator_picks_is_followed_and_teaches_nothing_false(seed):
    played = play("other-stage", seed, until=past("3", 180))
    tracker, truth = played.advisor.tracker, played.hump.truth

    assert played.first("stage_differs").true["1"].state == "waiting"
    assert not played.faults()
    assert not played.warnings & {"retarder_signal_wrong", "retarder_signals_wrong"}
    assert played.worst_error_m() < 2
    for name in ("R1-1a", "R1-1b"):
        assert tracker.retarder_bite(name).mean == pytest.approx(truth.retarder_bite(name), abs=0.15)
    assert not played.warnings & {"retarder_weak", "cut_brakes_poorly", "cut_dragging"}
    assert played.last.cuts["1"]["coupling_speed_mps"]["p50"] < HARD_COUPLING_MPS


def test_a_fading_retarder_is_named_before_it_causes_damage(seed):
    played = play("retarder-fades", seed, until=raised("retarder_weak"))

    assert played.first("retarder_weak", "R2-1a")
    assert max(cut.coupling_speed_mps for cut in played.hump.score.cuts) < DAMAGING_COUPLING_MPS
    assert played.hump.truth.retarder_bite("R2-1a") > 0.6


def test_retarders_at_40_percent_are_found_within_five_cuts(seed):
    played = play("worn-40", seed, until=raised("retarders_worn"), changes={"traffic": {"wagons": 20}})
    braked = [cut for cut in played.last.true.values() if cut.position_m > 58]

    assert played.last.alert("retarders_worn")
    assert len(braked) <= 5
    assert played.advisor.tracker.retarder_bite("R3-32").mean == pytest.approx(0.4, abs=0.15)

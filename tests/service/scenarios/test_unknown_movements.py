"""A pusher that lies, wagons that nobody expected, a link that fails, and an advisor that does."""

import pytest

from hump_advisor.planning.planner import Planner
from hump_advisor.tracking.tracker import Tracker
from hump_hwio import events as ev
from hump_hwio.sim.score import DAMAGING_COUPLING_MPS
from tests.support.scenarios import ACCIDENTS, SEEDS, in_turn, past, play, raised

each_seed = pytest.mark.parametrize("seed", SEEDS)
WAGONS = ("gondola:88", "gondola:24 covered:23", "tank:60", "gondola:85 gondola:80")
TRAIN = {
    "train": [
        {"track": track, "wagons": w} for track, w in zip(("3", "20", "12", "28"), WAGONS, strict=True)
    ],
    "traffic": {"head_m": -65, "free_m": [30, 80]},
    "staff": {"resumes_blindly": True},
}


def signal(stream, mode, **more):
    return {"kind": "signal", "stream": stream, "mode": mode, **more}


def all_stand(moment):
    states = {cut.state for cut in moment.true.values()}
    return "rolling" not in states and states != {"waiting"} and not moment.pusher_mps


def unharmed(played):
    fastest_mps = max(cut.coupling_speed_mps for cut in played.hump.score.cuts)
    return not played.faults(*ACCIDENTS, "overrun") and fastest_mps < DAMAGING_COUPLING_MPS


@pytest.mark.parametrize(("without_weighers", "seed"), in_turn([False], [True]))
def test_a_pusher_stuck_at_0_stops_the_hump_before_a_cut_rolls(without_weighers, seed):
    changes = TRAIN | {"faults": [signal("pusher", "zero")], "without_weighers": without_weighers}
    played = play("fair", seed, until=lambda moment: moment.t > 130, changes=changes)

    assert played.first("pusher_lagging").t < 15
    assert played.last.alert("pusher_unreliable") and played.last.pusher_mps == 0
    assert {cut.state for cut in played.last.true.values()} == {"waiting"}


@each_seed
def test_a_repaired_pusher_needs_the_head_again_and_then_humps(seed):
    def repair(hump, advisor, advice):
        if advice["seq"] == 1000:
            hump.send(ev.CommandEvent(t=hump.now, id="r", action="signal_repaired", signal="pusher"))
        elif advice["seq"] == 1100:
            cuts, head_m = hump.run.consist.train.listed, round(hump.truth.cut("1").position_m)
            train = ev.ListedTrain(id=advice["train"], head_m=head_m, cuts=cuts)
            hump.send(ev.CommandEvent(t=hump.now, id="l", action="load_train", train=train))

    fault = signal("pusher", "scaled", amount=0.6, for_s=48.0)
    played = play("fair", seed, until=past("2", 60), changes=TRAIN | {"faults": [fault]}, on_step=repair)

    assert played.first("pusher_unreliable").t < 48
    assert played.last.true["2"].position_m > 60 and played.worst_error_m() < 2


@each_seed
def test_a_train_without_a_list_is_braked_by_radar_within_the_cap_of_an_empty(seed):
    faults = [signal("train", "silent"), {"kind": "runaway", "speed_mps": 1.2, "for_s": 130.0}]
    played = play("fair", seed, until=all_stand, changes=TRAIN | {"faults": faults})
    orders = [order for moment in played.moments for order in moment.advice["retarders"].values()]

    assert played.first("wagons_unexpected").true["1"].position_m < 40
    assert played.warnings == {"wagons_unexpected", "stop_ignored"}
    assert {order["stage"] for order in orders} == {0, 1, 2}
    assert unharmed(played)


@pytest.mark.parametrize(("method", "lasts", "seed"), in_turn(("advance", True), ("apply", False)))
def test_a_tracker_that_fails_stops_the_hump_and_cuts_are_still_braked(monkeypatch, method, lasts, seed):
    def break_tracker(hump, advisor, advice):
        monkeypatch.undo()
        if hump.truth.cut("1").position_m > 50 and (lasts or not advisor.counters["tracker_failures"]):
            monkeypatch.setattr(Tracker, method, lambda *_, **__: 1 / 0)

    changes = TRAIN | {"staff": {"resume_s": 500.0}}
    played = play("fair", seed, until=all_stand, changes=changes, on_step=break_tracker)

    assert {
        moment.advice["humping"]["speed_mps"] for moment in played.since(played.first("tracker_failed"))
    } == {0}
    assert played.warnings == {"tracker_failed"} and unharmed(played)


@each_seed
def test_while_the_planner_fails_the_train_and_the_stages_are_still_watched(monkeypatch, seed):
    monkeypatch.setattr(Planner, "step", lambda *_: 1 / 0)
    faults = [{"kind": "runaway", "speed_mps": 1.5}, {"kind": "other_stage", "position": 1, "stage": 4}]
    train = [{"track": "3", "wagons": "gondola:24 gondola:24", "no_hump": True}]
    changes = TRAIN | {"train": train, "faults": faults}
    played = play("fair", seed, until=raised("stage_above_cap"), changes=changes)

    assert played.warnings >= {"planner_failed", "stop_ignored", "no_hump_cut_rolling", "stage_above_cap"}


@pytest.mark.parametrize(("lost_s", "seed"), in_turn([0.5], [1.9]))
def test_after_a_hiccup_of_the_link_humping_goes_on(lost_s, seed):
    fault = signal("tick", "silent", cut="1", at_m=60, for_s=lost_s)
    played = play("fair", seed, until=past("4", 200), changes=TRAIN | {"faults": [fault]})
    health, truth = played.advisor.health(), played.hump.truth

    assert played.warnings == {"field_silent"}
    assert played.hump.score.trains[0].pauses == 0 and not played.faults()
    for name in ("R1-1a", "R1-1b"):
        assert health["retarders"][name]["bite"] == pytest.approx(truth.retarder_bite(name), abs=0.12)

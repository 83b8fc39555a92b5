import json

import pytest

from hump_advisor.advisor import Advisor
from hump_advisor.planning.planner import Planner
from hump_config.errors import InputError
from hump_hwio import events as ev
from tests.support.plans import Standing, command, cuts_of

CUTS = cuts_of("1:80", "9:24", "17:80 80")


def codes(advice):
    return [alert["code"] for alert in advice["alerts"]]


def test_it_stands_without_a_train_and_pushes_with_one(reference):
    idle = Standing(reference).settle()
    assert (idle["mode"], idle["humping"]["speed_mps"], idle["cuts"]) == ("idle", 0, [])
    advice = Standing(reference, CUTS).settle()
    assert advice["mode"] == "normal" and advice["humping"]["speed_mps"] > 0
    assert [cut["id"] for cut in advice["cuts"]] == ["1", "2", "3"]
    assert json.loads(json.dumps(advice, allow_nan=False)) == advice


def test_a_silent_field_stops_the_hump_within_half_a_second(reference):
    standing = Standing(reference, CUTS)
    standing.settle()
    advice = standing.advisor.step(standing.now + 0.45, [])
    assert advice["humping"]["speed_mps"] == 0 and "field_silent" in codes(advice)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (ev.RadarEvent(t=0, id="V99", speed_mps=3), "no radar 'V99'"),
        (ev.RetarderEvent(t=0, id="R1-1a", stage=7), "no stage 7"),
        (ev.PusherEvent(t=-50, speed_mps=1), "time goes back"),
        (ev.PusherEvent(t=500, speed_mps=1), "ahead"),
    ],
)
def test_a_bad_event_is_counted_and_skipped(reference, event, cause):
    standing = Standing(reference, CUTS)
    standing.send(event)
    assert cause in standing.advisor.rejected[0]
    assert standing.settle()["humping"]["speed_mps"] > 0
    assert standing.advisor.counters["rejected_events"] == 1


def test_a_train_with_an_unknown_track_stops_the_hump(reference):
    advice = Standing(reference, cuts_of("1:80", "99:80")).settle()
    assert advice["mode"] == "stopped" and "list_refused" in codes(advice)


def test_commands_are_answered_by_id(reference):
    advice = Standing(reference).send(command("close_track", track="9"), command("remove_cut", cut="7"))
    assert advice["command_results"] == [
        {"id": "close_track", "ok": True},
        {"id": "remove_cut", "ok": False, "error": "there is no cut '7' on the hump"},
    ]


def test_closing_a_track_holds_its_cut_until_it_is_opened(reference):
    standing = Standing(reference, CUTS)
    standing.send(command("close_track", track="9"))
    pause = standing.settle()["humping"]["pause"]
    assert (pause["before_cut"], pause["reason"], pause["why"]["code"]) == ("2", "locomotive", "track_closed")
    standing.send(command("open_track", track="9"))
    assert standing.settle()["humping"]["pause"] is None


def test_a_list_that_makes_a_wagon_lighter_lowers_its_stages_in_the_same_step(reference):
    standing = Standing(reference, cuts_of("1:90"))
    assert max(entry["stage"] for entry in standing.settle()["cuts"][0]["braking"]) > 2
    advice = standing.send(ev.TrainEvent(t=0, id="T", head_m=-60, cuts=cuts_of("1:24")))
    assert all(entry["max_stage"] <= 2 for entry in advice["cuts"][0]["braking"])
    standing.settle()
    assert standing.advisor.counters["guard_overrides"] == 0


def test_the_whole_train_is_planned_in_the_time_left_over(reference):
    standing = Standing(reference, cuts_of(*(f"{1 + 7 * k % 32}:80" for k in range(14))))
    for _ in range(6):
        standing.settle()
    releases_s = [cut["release_in_s"] for cut in standing.advisor.plan()["cuts"]]
    assert len(releases_s) == 14 and releases_s == sorted(releases_s)


def test_state_carries_over_and_a_restored_train_waits_for_its_position(reference):
    first = Standing(reference, CUTS)
    last = first.send(command("close_track", track="9"), command("retarder_out", retarder="R2-1a"))
    second = Standing(reference, state=json.loads(json.dumps(first.advisor.export_state())))
    advice, health = second.settle(), second.advisor.health()
    assert health["tracks"]["9"]["closed"] and not health["retarders"]["R2-1a"]["available"]
    assert advice["seq"] > last["seq"]
    assert advice["humping"]["speed_mps"] == 0 and "position_unknown" in codes(advice)


def test_state_of_an_unknown_format_is_refused(reference):
    with pytest.raises(InputError, match="format"):
        Advisor(reference.yard, state={"format": 2})


def test_a_planner_that_fails_stops_the_hump(reference, monkeypatch):
    standing = Standing(reference, CUTS)
    standing.settle()
    monkeypatch.setattr(Planner, "step", lambda *_: 1 / 0)
    advice = standing.send()
    assert (advice["mode"], advice["humping"]["speed_mps"]) == ("stopped", 0)
    assert "planner_failed" in codes(advice)

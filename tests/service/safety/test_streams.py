"""Signals that never come, and contacts that bounce."""

import json
from pathlib import Path

import pytest

from hump_advisor.advisor import Advisor
from hump_advisor.safety.alerts import alert_table
from hump_advisor.safety.debounce import Debouncer
from hump_advisor.safety.streams import STREAMS
from hump_hwio import events as ev
from tests.support.plans import Standing, command, cuts_of, fill, quiet_field

CUTS = cuts_of("1:80", "20:24")
CASES = Path(__file__).parents[2] / "data" / "cases"


def alerts(advice):
    return [(alert["code"], alert["subject"]) for alert in advice["alerts"]]


def test_each_stream_has_an_alert_that_names_it():
    for name, stream in STREAMS.items():
        assert name in alert_table()[stream.when_missing].signals


def test_symptoms_are_alerts_of_the_table():
    assert {code for kind in alert_table().values() for code in kind.explains} <= alert_table().keys()


@pytest.mark.parametrize("stream", ["pusher", "circuit", "switch", "retarder", "track"])
def test_nothing_is_pushed_before_a_needed_stream_has_come(reference, stream):
    standing = Standing(reference, CUTS, without=lambda event: event.type == stream)
    advices = [standing.send(command("resume")) for _ in range(80)]

    assert {advice["humping"]["speed_mps"] for advice in advices} == {0}
    assert alerts(advices[0]) == [("signals_awaited", "")]
    assert alerts(advices[-1]) == [
        ("pusher_silent", "") if stream == "pusher" else ("signal_missing", stream)
    ]
    assert list(standing.advisor.health()["unknown"]) == [stream]

    standing.without = lambda event: False
    standing.send(*quiet_field(reference), *fill(reference))
    advice = standing.settle()
    assert advice["humping"]["speed_mps"] > 0 and not advice["alerts"]


def test_a_fill_that_was_never_reported_is_not_aimed_at(reference):
    standing = Standing(reference, CUTS, without=lambda event: event.type == "track" and event.id == "20")
    advice = [standing.settle() for _ in range(2)][-1]

    assert ("device_missing", "track") in alerts(advice)
    assert [cut["state"] for cut in advice["cuts"]] == ["waiting", "held"]
    assert advice["cuts"][1]["coupling_speed_mps"] is None
    assert standing.advisor.health()["unknown"] == {"track": ["20"]}


def test_weather_that_was_never_reported_is_announced_and_humping_goes_on(reference):
    standing = Standing(reference, CUTS, without=lambda event: event.type == "weather")
    advice = [standing.settle() for _ in range(11)][-1]

    assert ("weather_unknown", "") in alerts(advice) and advice["humping"]["speed_mps"] > 0
    assert standing.advisor.health()["unknown"] == {"weather": [""]}


def test_a_quick_restart_needs_no_second_report_of_what_has_not_changed(reference):
    first = Standing(reference, CUTS)
    first.settle()
    state = json.loads(json.dumps(first.advisor.export_state())) | {"t": -1.0}
    second = Standing(reference, state=state, without=lambda event: hasattr(event, "id"))
    advice = [second.settle() for _ in range(2)][-1]

    assert alerts(advice) == [("restarted", "")]
    assert second.advisor.health()["tracks"] == first.advisor.health()["tracks"]


def test_a_switch_that_loses_its_detection_is_an_alarm_and_its_routes_are_held(reference):
    case = [ev.parse_event(json.loads(line)) for line in (CASES / "switch-undetected.jsonl").open()]
    advisor, advices = Advisor(reference.yard), {}
    batch = [*quiet_field(reference), *fill(reference)]
    for event in case:
        batch.append(event)
        if event.type == "tick":
            advices[event.t], batch = advisor.step(event.t, batch), []

    assert ("switch_undetected", "S1-1") not in alerts(advices[2.0])
    assert ("switch_undetected", "S1-1") in alerts(advices[4.5])
    assert {cut["state"] for cut in advices[10.5]["cuts"]} == {"held"}
    assert advices[10.5]["humping"]["pause"]["reason"] == "route_blocked"


def edges(*times_s, first=True):
    return [ev.CircuitEvent(t=t, id="C", occupied=first ^ bool(k % 2)) for k, t in enumerate(times_s)]


@pytest.mark.parametrize(
    ("times_s", "passed_s"),
    [
        ((1.0, 1.01, 1.03), [1.0]),
        ((1.0, 1.05, 1.1, 1.15, 1.2), [1.0]),  # it chatters for long
        ((1.0, 1.03), [1.0, 1.03]),  # a glitch ends as it really did
        ((1.0, 1.1, 1.2), [1.0, 1.1, 1.2]),  # a dropout is no bounce
    ],
)
def test_an_edge_that_bounces_is_one_edge(times_s, passed_s):
    debouncer = Debouncer()
    passed = [each for edge in edges(*times_s) for each in debouncer.take(edge)] + debouncer.settled(2.0)
    assert [edge.t for edge in passed] == passed_s

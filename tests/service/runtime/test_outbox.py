import json
import time

import pytest

from hump_advisor.runtime import outbox as module
from hump_advisor.runtime.clock import WallTime, anchored_clock
from hump_advisor.runtime.fallback import fallback_advice
from hump_advisor.runtime.outbox import Outbox
from hump_hwio.topics import Topics

TOPICS = Topics("reference-32")


class Source:
    plan_revision = 0
    switch = "left"

    def plan(self):
        return {"t": 0.0, "revision": self.plan_revision}

    def health(self):
        return {"t": 0.0, "switches": {"S1-1": self.switch}, "counters": {}}


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 100.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(module, "time", clock := Clock())
    return clock


@pytest.fixture
def outbox(reference, clock):
    return Outbox(reference.yard, TOPICS, parts=True, wall_time=None)


def advice_at(t, **stages):
    retarders = {name.replace("_", "-"): {"stage": stage} for name, stage in stages.items()}
    return {**fallback_advice("reference-32", t, None), "alerts": [], "retarders": retarders}


def taken(outbox):
    outbox.gather()
    messages = [*outbox.take(), *outbox.take_refreshes()]
    return {m.topic.removeprefix(TOPICS.root + "/"): json.loads(m.payload) for m in messages}


def test_a_part_goes_out_at_once_on_change_and_again_before_it_expires(outbox, clock, reference):
    source = Source()
    outbox.offer(advice_at(1.0), source)
    assert {f"retarders/{name}" for name in reference.retarders} <= taken(outbox).keys()
    clock.now += 0.05
    outbox.offer(advice_at(1.05, R1_1a=3), source)
    sent = taken(outbox)
    assert list(sent) == ["retarders/R1-1a", "advice"]
    assert sent["retarders/R1-1a"] == {"stage": 3, "seq": 0, "t": 1.05, "valid_until": 1.55}
    clock.now += 0.05
    outbox.offer(advice_at(1.1), source)
    assert taken(outbox)["retarders/R1-1a"]["stage"] == 0
    clock.now += 0.15
    outbox.offer(advice_at(1.25), source)
    assert taken(outbox)["humping"]["valid_until"] == 1.75


def test_only_the_newest_advice_waits_and_none_leaves_expired(outbox, clock):
    for t in range(1000):
        outbox.offer(advice_at(t), Source())
    assert taken(outbox)["advice"]["t"] == 999
    outbox.offer(advice_at(1000), Source())
    clock.now += 0.5
    assert not {"advice", "humping"} & taken(outbox).keys()
    outbox.offer(advice_at(1001), Source(), age_s=0.5)
    assert "advice" not in taken(outbox)
    assert outbox.expired == 2


@pytest.mark.parametrize(("delay_s", "refreshed"), [(0.001, True), (0.5, False)])
def test_refreshes_come_after_the_advice_and_never_expired(outbox, clock, delay_s, refreshed):
    outbox.offer(advice_at(1.0), source := Source())
    taken(outbox)
    clock.now += 0.25
    outbox.offer(advice_at(1.25), source)
    assert [message.topic for message in outbox.take()] == [TOPICS.advice]
    clock.now += delay_s
    outbox.offer(advice_at(1.25 + delay_s), source)
    stamps = {json.loads(message.payload)["t"] for message in outbox.take_refreshes()}
    assert stamps == ({1.25} if refreshed else set())


def test_plan_and_health_follow_changes_at_a_bounded_rate(outbox, clock):
    outbox.offer(advice_at(1.0), source := Source())
    assert {"plan", "health", "alerts", "yard"} <= taken(outbox).keys()
    source.plan_revision, source.switch = 1, "right"
    assert not taken(outbox)
    clock.now += 0.6
    sent = taken(outbox)
    assert (sent["plan"]["revision"], sent["health"]["switches"]) == (1, {"S1-1": "right"})
    outbox.start_over()
    assert taken(outbox).keys() == {"plan", "health", "alerts", "yard"}


def test_advice_goes_out_though_the_plan_cannot_be_made(outbox):
    source = Source()
    source.plan = lambda: 1 / 0
    outbox.offer(advice_at(1.0), source)
    assert {"advice", "health"} <= taken(outbox).keys()


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_published_times_follow_a_step_of_the_wall_clock_and_our_own_does_not(monkeypatch, step_s):
    own, real = anchored_clock(), time.time
    wall_time = WallTime(own)
    assert wall_time.align() == 0
    monkeypatch.setattr(time, "time", lambda: real() + step_s)
    assert wall_time.align() == pytest.approx(step_s, abs=5)
    assert own() == pytest.approx(real(), abs=5)
    advice = fallback_advice("y", own(), None)
    advice["skates"] = [{"at": advice["t"] + 30, "free_at": advice["t"] + 40}]
    sent = wall_time.restamp(advice)
    assert sent["t"] == pytest.approx(time.time(), abs=5)
    later = (sent["valid_until"], *sent["skates"][0].values(), sent["alerts"][0]["since"])
    assert [t - sent["t"] for t in later] == pytest.approx([0.5, 30, 40, 0], abs=1e-3)

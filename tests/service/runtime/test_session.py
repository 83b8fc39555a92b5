import json

import pytest

from hump_advisor.advisor import Advisor
from hump_advisor.runtime.commands import read_command
from hump_advisor.runtime.session import Session
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio.events import CircuitEvent, RadarEvent, TickEvent, parse_event
from tests.support.services import opening_events


class Tape:
    """A recorder that keeps its parts in memory."""

    def __init__(self):
        self.parts, self.rotate = [], False

    def begin(self, yard, settings, state, seed):
        self.parts.append(((yard, settings, json.dumps(state), seed), []))
        self.rotate = False

    def record(self, now, events, advice):
        self.parts[-1][1].append((now, events, advice))

    def wants_rotation(self):
        return self.rotate

    def notices(self, now):
        return []


class Bench:
    def __init__(self, layout, train=False):
        self.tape, self.now = Tape(), 0.0
        self.session = Session(layout.yard, AdvisorSettings(), recorder=self.tape)
        self.session.begin()
        self.session.add(parse_event(e) for e in opening_events() if train or e["type"] != "train")

    def tick(self, count=1):
        for _ in range(count):
            self.now += 0.05
            pusher = parse_event({"t": self.now, "type": "pusher", "speed_mps": 0})
            self.session.add([pusher, TickEvent(t=self.now)])
            advice = self.session.step(self.now)
        return advice

    def command(self, **data):
        self.session.submit(read_command(data, self.session.layout), self.now)
        return self.tick()

    def until_pushing(self):
        return next(a for a in (self.tick() for _ in range(1000)) if a["humping"]["speed_mps"] > 0)


def codes(advice):
    return {alert["code"] for alert in advice["alerts"]}


def test_rotation_keeps_all_that_was_known_and_each_part_replays_by_itself(reference):
    bench = Bench(reference)
    bench.command(id="1", action="close_track", track="5")
    bench.session.set_notice("state_not_saved", True, detail="disk full")
    before, health_before = bench.tick(3), bench.session.health()
    bench.tape.rotate = True
    after, health_after = bench.tick(), bench.session.health()
    bench.tick(3)
    assert len(bench.tape.parts) == 2
    assert after["seq"] == before["seq"] + 1
    assert (after["mode"], codes(after)) == (before["mode"], codes(before))
    for retarder in (*health_before["retarders"].values(), *health_after["retarders"].values()):
        del retarder["bite_sd"]  # a restored estimate is trusted a little less
    for key in ("tracks", "switches", "retarders", "occupied_circuits", "crew"):
        assert health_after[key] == health_before[key]
    for (yard, settings, state, seed), steps in bench.tape.parts:
        again = Advisor(yard, settings, state=json.loads(state), seed=seed)
        assert [again.step(now, events) for now, events, _ in steps] == [advice for *_, advice in steps]


def test_rotation_waits_for_a_latched_stop_to_be_lifted(reference):
    bench = Bench(reference)
    bench.session.flash_notice("events_lost")
    bench.tick()
    bench.tape.rotate = True
    assert "events_lost" in codes(bench.tick(5))
    assert len(bench.tape.parts) == 1
    bench.command(action="resume")
    assert "events_lost" not in codes(bench.tick())
    assert len(bench.tape.parts) == 2


def test_a_flood_thins_radar_samples_and_keeps_every_edge(reference):
    bench = Bench(reference)
    bench.tick()
    radar, circuit = next(iter(reference.radars)), next(iter(reference.circuits))
    for n in range(1000):
        t = 0.05 + n * 1e-5
        bench.session.add(
            [RadarEvent(t=t, id=radar, speed_mps=3), CircuitEvent(t=t, id=circuit, occupied=n % 2)]
        )
    bench.tick()
    events = bench.tape.parts[0][1][-1][1]
    assert sum(event.type == "circuit" for event in events) == 1000
    samples = [event for event in events if event.type == "radar"]
    assert samples[-1].t == t
    assert len(samples) + bench.session.counters["thinned_samples"] == 1000 > 10 * len(samples)


@pytest.mark.parametrize("failed_steps", [1, 15])
def test_a_step_that_raises_stops_the_hump_until_someone_resumes(reference, monkeypatch, failed_steps):
    bench = Bench(reference, train=True)
    bench.until_pushing()
    with monkeypatch.context() as patch:
        patch.setattr(Advisor, "step", lambda *_: 1 / 0)
        advice = bench.tick(failed_steps)
    assert (advice["humping"]["speed_mps"], advice["alerts"][0]["code"]) == (0, "step_failed")
    assert advice["valid_until"] > advice["t"]
    advice = bench.tick(10)
    assert advice["humping"]["speed_mps"] == 0
    assert "step_failed" in codes(advice)
    assert "step_failed" not in codes(bench.command(action="resume"))
    assert bench.session.counters["failed_steps"] == failed_steps

import json

import pytest

from hump_config.settings.service import LimitSettings
from hump_hwio.drivers.base import DriverContext
from hump_hwio.drivers.gateway import Gateway
from tests.support.drivers import SMALL


class Sender:
    """Its clock reads 1000 s less than ours."""

    def __init__(self, **limits):
        self.now, self.rejected = 1100.0, []
        context = DriverContext(SMALL, lambda: self.now, self.rejected.append, limits=LimitSettings(**limits))
        self.gateway = Gateway("gateway", context, 0.05)
        self.send(tick(100))

    def send(self, *events, after_s=0.0):
        self.now += after_s
        return self.gateway.events(json.dumps(events))


def tick(t):
    return {"t": t, "type": "tick"}


def circuit(t, occupied, name="C-S1"):
    return {"t": t, "type": "circuit", "id": name, "occupied": occupied}


def test_events_are_put_on_our_clock_and_a_delayed_tick_shows_its_age():
    sender = Sender()
    events = sender.send(circuit(100.02, True), tick(100.05), after_s=0.05)
    assert [event.t for event in events] == pytest.approx([1100.02, 1100.05])
    (late,) = sender.send(tick(100.1), after_s=2)
    assert sender.now - late.t > 1.9


def test_a_message_delivered_twice_counts_once():
    sender = Sender()
    first = (
        {"t": 100.01, "type": "weigher", "id": "W1", "axle_load_t": 20},
        circuit(100.02, True),
        tick(100.05),
    )
    assert len(sender.send(*first, after_s=0.05)) == 3
    assert len(sender.send(circuit(100.07, False), tick(100.1), after_s=0.05)) == 2
    assert sender.send(*first) == []


def test_a_late_event_is_passed_unless_it_would_undo_a_newer_one():
    sender = Sender()
    sender.send(circuit(100.04, False), tick(100.05), after_s=0.05)
    events = sender.send(circuit(100.01, True), circuit(100.01, True, "C-S2"), tick(100.1), after_s=0.05)
    assert [getattr(event, "id", event.type) for event in events] == ["C-S2", "tick"]
    assert "overtaken" in sender.rejected[0]


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_a_step_of_the_senders_clock_loses_no_edge(step_s):
    sender, events = Sender(), []
    sender.send(circuit(100.01, True), tick(100.05), after_s=0.05)
    for n in range(5):
        t = 100.1 + step_s + n * 0.05
        events += sender.send(*[circuit(t, False)] * (n == 0), tick(t), after_s=0.05)
    assert [event.occupied for event in events if event.type == "circuit"] == [False]
    assert all(1100 < event.t <= sender.now for event in events)
    assert events[-1].t == pytest.approx(sender.now)


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"{", "not JSON"),
        (b"\xff\xfe\xfd", "not JSON"),
        (b"[" * 2000, "not JSON"),
        (b"7", "an event is a JSON object"),
        (b'{"t": 100, "type": "radar", "id": "V1", "speed_mps": NaN}', "speed_mps"),
        (b'{"t": 100, "type": "command", "action": "resume"}', "not accepted from the field"),
        (b" " * 5000, "the limit is 4096"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_bad_message_is_refused_and_the_next_is_taken(message, reason):
    sender = Sender(message_bytes=4096)
    assert sender.gateway.events(message) == []
    assert [reason in said for said in sender.rejected] == [True]
    assert len(sender.send({"t": 100, "type": "of a later version"}, tick(100.05), after_s=0.05)) == 1


def test_past_the_rate_radar_is_thinned_and_a_flood_of_edges_stops_the_ticks():
    sender = Sender(events_per_s=100)
    radar = [{"t": 100 + n / 1e4, "type": "radar", "id": "V1", "speed_mps": 3} for n in range(200)]
    assert [event.type for event in sender.send(*radar, circuit(100, True), tick(100.05))] == [
        "circuit",
        "tick",
    ]
    assert sender.send(*(circuit(100 + n / 1e4, n % 2 == 0) for n in range(400)), tick(100.1)) == []
    assert [event.type for event in sender.send(tick(105.1), after_s=5)] == ["tick"]


def test_a_list_that_cannot_be_read_is_passed_on_as_refused():
    sender = Sender(message_bytes=2_000)
    bad = {"t": 100.01, "type": "train", "id": "A", "cuts": [{"id": "1"}]}
    for event in (bad, {**bad, "t": None}, {**bad, "t": 100.14, "cuts": [{"id": "1"}] * 500}):
        (refusal,) = sender.send(event, after_s=0.05)
        assert (refusal.type, refusal.id, refusal.announced) == ("refused_list", "A", True)
        assert sender.now - 0.2 < refusal.t <= sender.now

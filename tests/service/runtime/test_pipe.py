import json
import subprocess
import sys

import pytest

from hump_advisor.runtime.pipe import Pipe
from hump_advisor.runtime.session import Session
from hump_config.settings.advisor import AdvisorSettings
from tests.support.services import session_lines
from tests.support.tracking import session_truth

COMMAND = [sys.executable, "-m", "hump_advisor", "pipe", "--yard", "reference-32"]
BAD_EVENTS = [
    b"not JSON",
    b'{"t": 0.1, "type": "radar", "id": "no such radar", "speed_mps": 1}',
    b'{"t": 0.1, "type": "pusher", "speed_mps": NaN}',
    b'{"t": -500, "type": "pusher", "speed_mps": 1}',
    b'{"t": 9e9, "type": "pusher", "speed_mps": 1}',
    b'{"t": 0.1, "type": "circuit"}',
    b"[" * 100_000,
    b"17",
]


@pytest.fixture
def new_pipe(reference):
    def new_pipe():
        session = Session(reference.yard, AdvisorSettings())
        session.begin()
        return Pipe(session, 1 << 20)

    return new_pipe


def answers(pipe, events):
    lines = (event if isinstance(event, bytes) else json.dumps(event).encode() for event in events)
    return [json.loads(line) for line in b"".join(map(pipe.feed, lines)).splitlines()]


def ticks(*times):
    return [{"type": "tick", "t": t} for t in times]


def test_each_tick_is_answered_before_the_next_is_sent_and_bad_events_are_skipped(tmp_path):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "--record", tmp_path / "run.mcap"], **options) as process:
        lines = list(session_lines()[:400])
        lines[300:300] = [*BAD_EVENTS, b'{"t": 1, "type": "from a later release"}', b""]
        for line in lines:
            process.stdin.write(line + b"\n")
            if line.endswith(b'"tick"}'):
                process.stdin.flush()
                answer = process.stdout.readline()
                assert answer, process.stderr.read().decode()
                advice = json.loads(answer)
                assert advice["t"] == json.loads(line)["t"]
        rest, log = process.communicate()
    assert (process.returncode, rest) == (0, b"")
    assert advice["humping"]["speed_mps"] > 0
    entries = [json.loads(line) for line in log.splitlines()]
    assert sum(entry["event"] == "bad_event" for entry in entries) == len(BAD_EVENTS)
    assert entries[-1]["bad_events"] == len(BAD_EVENTS)
    assert any(entry.get("reason", "").startswith("line 301: not JSON") for entry in entries)
    verify = [*COMMAND[:3], "replay", tmp_path / "run.mcap", "--verify"]
    assert subprocess.run(verify, capture_output=True).returncode == 0


def test_an_unknown_yard_is_refused_without_a_traceback():
    result = subprocess.run([*COMMAND[:-1], "nowhere"], input="", capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (2, "")
    assert "nowhere" in result.stderr and "Traceback" not in result.stderr


def test_a_tick_with_a_bad_or_repeated_time_still_gets_its_line(new_pipe):
    sent = [{"type": "tick"}, *ticks(5.0, 5.0, float("nan"), "soon", 4.0, None, 5.05)]
    got = answers(new_pipe(), sent)
    assert [advice["t"] for advice in got] == [0, 5, 5, 5, 5, 5, 5, 5.05]
    assert (got[0]["humping"]["speed_mps"], got[0]["alerts"][0]["code"]) == (0, "no_field_time")


def test_one_stray_tick_from_the_far_future_does_not_end_time(new_pipe):
    got = answers(new_pipe(), ticks(1.0, 1e9, 1.1, 1.15))
    assert [advice["t"] for advice in got] == pytest.approx([1.0, 1e9, 1.1, 1.15])


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_a_clock_that_is_set_in_mid_train_loses_no_cut_and_stops_pushing(new_pipe, step_s):
    events = [
        {**event, "t": event["t"] + step_s * (event["t"] > 75)}
        for event in map(json.loads, session_lines()[:8000])
        if event["t"] <= 77 and (event["type"] != "tick" or event["t"] > 65 or event["t"] % 0.25 == 0)
    ]
    got = answers(new_pipe(), events)[-1]
    assert (got["t"], got["valid_until"]) == pytest.approx((77 + step_s, 77.5 + step_s))
    first = got["cuts"][0]
    assert (first["id"], first["state"]) == ("1", "rolling")
    assert first["position_m"] == pytest.approx(session_truth()[77]["1"][0], abs=2)
    assert got["humping"]["speed_mps"] == 0
    assert "field_time_jumped" in {alert["code"] for alert in got["alerts"]}


def test_commands_are_answered_in_the_next_line(new_pipe):
    close = {"type": "command", "id": "1", "action": "close_track", "track": "5"}
    resume = {"type": "command", "t": 0, "id": "r", "action": "resume"}
    sent = [close, resume, *ticks(0), close, {**close, "id": "2", "track": None}, resume, *ticks(0.05)]
    results = answers(new_pipe(), sent)[1]["command_results"]
    assert [(r["id"], r["ok"], "repeated" in r) for r in results] == [
        ("1", True, True),
        ("2", False, False),
        ("r", True, False),
    ]

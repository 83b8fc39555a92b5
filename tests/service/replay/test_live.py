"""The real commands, with a real broker: what they record, and what a replay publishes."""

import json
from itertools import pairwise

from hump_advisor.recording.reader import Recording
from hump_advisor.replay.outline import read_outline
from hump_advisor.replay.publishing import REPLAY_PREFIX
from hump_hwio.topics import Topics
from tests.support.brokers import Listener, free_port, wait_until
from tests.support.recordings import KEPT, KEPT_START_T, command
from tests.support.services import (
    START_TIMEOUT_S,
    TOPICS,
    Gateway,
    Running,
    recorded_steps,
    settings_for,
    start_service,
)

FAULTY = """
title = "A greasy cut, a dead radar and a retarder that drops out"
traffic = {head_m = -8, free_m = 10}
train = [{track = "1", wagons = "gondola:88"}, {track = "20", wagons = "tank:85", bite = 0.2}]
faults = [
  {kind = "radar", radar = "V1-1", mode = "dead"},
  {kind = "retarder_off", retarders = ["R2-3a"], cut = "2", at_m = 60},
]
"""


def verified(path):
    result = command("replay", path, "--verify", "--json")
    tally = json.loads(result.stdout)
    assert (result.exit_code, tally["first_difference"]) == (0, None)
    return tally


def test_each_file_of_a_live_run_with_faults_and_commands_replays_exactly_by_itself(tmp_path):
    (tmp_path / "faulty.toml").write_text(FAULTY)
    port = free_port()
    options = ["--scenario", tmp_path / "faulty.toml", "--speed", 60, "--no-browser", "--http-port", 0]
    with Running(tmp_path, ["demo", *options, "--mqtt-port", port]) as demo:
        wait_until(lambda: "Subscribe" in demo.log() or demo.process.poll(), START_TIMEOUT_S)
        client = Listener(port, TOPICS.all)
        try:
            demo.wait_for(client, TOPICS.advice)
            client.publish(TOPICS.command, {"id": "c1", "action": "close_track", "track": "7"})
            assert demo.wait_for(client, TOPICS.command_result)["ok"]
            wait_until(lambda: len(list(tmp_path.rglob("*.mcap"))) > 1, START_TIMEOUT_S, "a second file")
            client.clear()
            demo.wait_for(client, TOPICS.advice, lambda a: any(c["state"] != "waiting" for c in a["cuts"]))
            assert demo.terminate() == 0
        finally:
            client.close()

    files = sorted(tmp_path.rglob("*.mcap"))
    tallies = [verified(path) for path in files]
    assert len(files) > 1 and not any(tally["warnings"] for tally in tallies)
    assert next(iter(Recording(files[-1]))).state["tracker"]["retarders"]
    steps = list(recorded_steps(tmp_path))
    assert all(later["seq"] == earlier["seq"] + 1 for (_, earlier), (_, later) in pairwise(steps))
    assert any(event.get("action") == "close_track" for events, _ in steps for event in events)
    assert any(alert["severity"] == "alarm" for _, advice in steps for alert in advice["alerts"])


def test_a_killed_service_leaves_a_file_that_replays_exactly(tmp_path, mosquitto):
    def has(code):
        return lambda advice: any(alert["code"] == code for alert in advice["alerts"])

    client = mosquitto.listen(TOPICS.all)
    with start_service(tmp_path, settings_for(mosquitto)) as service, Gateway(client) as gateway:
        service.wait_for(client, TOPICS.status, lambda status: status["state"] == "online")
        gateway.send_train()
        service.wait_for(client, TOPICS.advice, lambda advice: advice["cuts"])
        client.publish(TOPICS.field, b"{broken")
        client.publish(TOPICS.command, {"id": "c1", "action": "retarder_out", "retarder": "R1-1a"})
        service.wait_for(client, TOPICS.command_result)
        service.wait_for(client, TOPICS.advice, has("bad_events"))
        gateway.silent = True
        client.clear()
        seq = service.wait_for(client, TOPICS.advice, has("field_silent"))["seq"]
        wait_until(lambda: any(advice["seq"] >= seq for _, advice in recorded_steps(tmp_path)))
        service.kill()
    (path,) = tmp_path.rglob("*.mcap")
    tally = verified(path)
    assert tally["steps"] >= seq and "cut off" in tally["warnings"][0]


def test_a_published_replay_is_marked_kept_apart_and_can_be_paused_and_moved(tmp_path, mosquitto):
    topics = Topics("reference-32", REPLAY_PREFIX)
    status, control = topics.under("replay"), topics.under("replay/control")
    client = mosquitto.listen("#")

    def asked(request, predicate):
        client.clear()
        client.publish(control, request)
        found = replay.wait_for(client, status, predicate)
        heard.extend(client.messages)
        return found

    heard = []
    options = ["--publish", "--hold", "--to", 12, "--speed", 0.1, "--mqtt-port", mosquitto.port]
    with Running(tmp_path, ["replay", KEPT, *options]) as replay:
        assert replay.wait_for(client, topics.advice)["replay"] is True
        marks = replay.wait_for(client, status)["cuts"]
        assert marks == [mark._asdict() for mark in read_outline(Recording(KEPT)).cuts] and len(marks) == 3
        client.publish(control, b'{"speed": "fast"}')
        asked({"paused": True}, lambda now: now["paused"])
        for offset_s in (8, 1):
            t = KEPT_START_T + offset_s
            asked({"seek": t}, lambda now, t=t: now["position"] == t and not now["seeking"] and now["paused"])
            replay.wait_for(client, topics.advice, lambda advice, t=t: advice["t"] == t)
        ended = asked({"paused": False, "speed": 100}, lambda now: now["ended"])
        assert (ended["position"], ended["speed"]) == (KEPT_START_T + 12, 100)
        assert replay.terminate() == 0
    assert all(message.topic.startswith("hump-replay/v1/reference-32/") for message in heard)
    assert not any("/retarders/" in message.topic or message.topic == topics.humping for message in heard)
    assert all(message.json["replay"] for message in heard if message.topic == topics.advice)

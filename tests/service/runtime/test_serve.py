"""One running service on a real Mosquitto, as its integrators see it."""

import contextlib
import ipaddress
import json
import os
import queue
import socket
import subprocess
import sys
import threading
import time
import urllib.request
import uuid
from pathlib import Path
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from hump_advisor.runtime.schemas import CHANNELS
from hump_config.yard import Yard
from tests.support.brokers import Listener, free_port, start_mosquitto, wait_until
from tests.support.services import TOPICS, Gateway, check_traffic, opening_events, settings_for, start_service

FOLLOWER = Path(__file__).parents[3] / "examples/follower.py"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serve")
    with start_mosquitto(folder) as broker, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(folder / "notify"))
        client = broker.listen(TOPICS.all)
        client.publish(TOPICS.command, {"id": "old", "action": "close_track", "track": "9"}, retain=True)
        with (
            Gateway(broker.listen(TOPICS.status)) as gateway,
            start_service(folder, settings_for(broker), {"NOTIFY_SOCKET": str(folder / "notify")}) as service,
        ):
            service.wait_for(client, TOPICS.advice, lambda advice: advice["mode"] == "idle")
            gateway.send_trains_until_pushing(client)
            client.wait_for(TOPICS.plan, lambda plan: plan["cuts"])
            yield SimpleNamespace(**locals())


def command(running, retain=False, **data):
    data.setdefault("id", uuid.uuid4().hex)
    answers = running.broker.listen(TOPICS.command_result)
    answers.publish(TOPICS.command, data, retain=retain)
    return answers.wait_for(TOPICS.command_result, lambda answer: answer["id"] == data["id"])


def health_now(running):
    asked_at = time.time()
    return running.client.wait_for(TOPICS.health, lambda health: health["t"] > asked_at)


def get(running, path):
    with urllib.request.urlopen(f"http://127.0.0.1:{running.service.metrics_port}{path}") as response:
        return response.read().decode()


def test_mosquitto_carries_advice_to_an_ordinary_client_as_the_contract_says(running, reference):
    client = running.client
    client.wait_for(TOPICS.humping, lambda part: part["speed_mps"] > 0)
    client.wait_for(TOPICS.advice, lambda advice: advice["cuts"])
    assert [status["state"] for status in client.on(TOPICS.status)][:1] == ["starting"]
    qos = {message.topic: message.qos for message in list(client.messages)}
    live = {TOPICS.advice, TOPICS.humping, *map(TOPICS.retarder, reference.retarders)}
    kept = {TOPICS.plan, TOPICS.alerts, TOPICS.yard, TOPICS.health, TOPICS.status}
    assert {qos[topic] for topic in live} == {0} and {qos[topic] for topic in kept} == {1}
    late = running.broker.listen(TOPICS.all)
    late.wait_for(TOPICS.advice)
    assert {message.topic for message in late.messages if message.retain} - {TOPICS.command} == kept
    assert late.on(TOPICS.status)[0]["state"] == "online"
    assert Yard.model_validate(late.on(TOPICS.yard)[0]) == reference.yard
    seqs = [advice["seq"] for advice in client.on(TOPICS.advice)]
    assert seqs == sorted(set(seqs))


def test_real_traffic_validates_against_the_schemas(running):
    client = running.broker.listen(TOPICS.all)
    command(running, action="open_track", track="7")
    running.gateway.send(*(event for event in opening_events() if event["type"] != "train"))
    client.wait_for(TOPICS.field, lambda events: len(events) > 50)
    for topic in (TOPICS.command_result, TOPICS.humping, TOPICS.retarder("R1-1a")):
        client.wait_for(topic)
    assert check_traffic(list(client.messages), sample=5) == set(CHANNELS)


def test_a_command_is_answered_and_safe_to_repeat(running):
    close = {"id": "close-7", "action": "close_track", "track": "7"}
    assert command(running, **close) == {"id": "close-7", "ok": True}
    assert health_now(running)["tracks"]["7"]["closed"]
    assert command(running, action="open_track", track="7")["ok"]
    assert command(running, **close) == {"id": "close-7", "ok": True, "repeated": True}
    assert not health_now(running)["tracks"]["7"]["closed"]
    assert "77" in command(running, action="close_track", track="77")["error"]


def test_a_retained_command_is_never_obeyed_and_neither_is_one_on_the_field_topic(running):
    before_start = running.client.wait_for(TOPICS.command_result, lambda answer: answer["id"] == "old")
    while_online = command(running, retain=True, action="close_track", track="10")
    assert all(not answer["ok"] and "retained" in answer["error"] for answer in (before_start, while_online))
    running.gateway.send({"type": "command", "id": "f", "action": "close_track", "track": "11"})
    assert command(running, action="open_track", track="7")["ok"]
    assert not any(health_now(running)["tracks"][track]["closed"] for track in ("9", "10", "11"))


def test_commands_past_the_limits_are_refused_by_their_id(running):
    client = running.broker.listen(TOPICS.command_result)
    client.publish(TOPICS.command, json.dumps({"id": "big", "action": "resume", "padding": "x" * (1 << 20)}))
    assert "1048576 bytes" in client.wait_for(TOPICS.command_result, lambda a: a["id"] == "big")["error"]
    for n in range(100):
        client.client.publish(TOPICS.command, json.dumps({"id": n, "action": "open_track", "track": "7"}))
    wait_until(lambda: len(client.messages) == 101)
    assert any("20 commands a second" in a.get("error", "") for a in client.on(TOPICS.command_result))
    wait_until(lambda: command(running, action="open_track", track="7")["ok"])


def test_bad_events_are_counted_logged_and_skipped(running):
    before = health_now(running)["counters"]["bad_events"]
    client = running.broker.listen()
    client.publish(TOPICS.field, b"\xff not JSON")
    running.gateway.send({"type": "radar", "id": "no-such-radar", "speed_mps": 1})
    running.gateway.send({"type": "pusher", "speed_mps": float("nan")})
    running.client.wait_for(TOPICS.health, lambda health: health["counters"]["bad_events"] >= before + 3)
    wait_until(lambda: "no-such-radar" in running.service.log())


def test_health_check_metrics_and_watchdog(running):
    wait_until(lambda: json.loads(get(running, "/healthz"))["field_alive"])
    families = text_string_to_metric_families(get(running, "/metrics"))
    samples = {sample.name: sample.value for family in families for sample in family.samples}
    assert samples["hump_step_seconds_count"] > 0 and samples["hump_events_total"] > 50
    assert samples["hump_broker_connected"] == 1
    running.systemd.settimeout(30)
    assert [running.systemd.recv(100) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]


def test_a_second_instance_is_refused_and_leaves_no_trace(running, tmp_path):
    watcher = running.broker.listen(TOPICS.status)
    with start_service(tmp_path, settings_for(running.broker)) as second:
        assert second.process.wait(100) == 3
        assert "another instance" in second.log() and "Traceback" not in second.log()
    health_now(running)
    assert len({(status["instance"], status["state"]) for status in watcher.on(TOPICS.status)}) == 1


def test_the_example_follower_obeys_valid_until(mosquitto):
    assert len(FOLLOWER.read_text().splitlines()) <= 40
    client, said = mosquitto.listen(), queue.SimpleQueue()
    arguments = [sys.executable, FOLLOWER, "127.0.0.1", str(mosquitto.port), "reference-32", "R1-1a"]

    def advise(stage, age_s=0.0):
        t = time.time() - age_s
        client.publish(TOPICS.retarder("R1-1a"), {"stage": stage, "seq": 1, "t": t, "valid_until": t + 0.5})

    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as follower:
        try:
            threading.Thread(target=lambda: [said.put(line.strip()) for line in follower.stdout]).start()
            assert said.get(timeout=30) == "manual"
            wait_until(lambda: advise(2) or not said.empty())
            assert [said.get(timeout=30) for _ in range(2)] == ["stage 2", "manual"]
            advise(4, age_s=1)
            wait_until(lambda: advise(1) or not said.empty())
            assert said.get() == "stage 1"
        finally:
            follower.kill()


def listening_hosts(pid):
    """One for each TCP listener of the process and of its children."""
    children = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):
            if f"\nPPid:\t{pid}\n" in status.read_text():
                children.append(status.parent.name)
    links = (link for each in (pid, *children) for link in Path(f"/proc/{each}/fd").iterdir())
    files = {os.path.realpath(link).rpartition("/")[2] for link in links}
    rows = [row.split() for table in Path("/proc/net").glob("tcp*") for row in table.read_text().splitlines()]
    hosts = [row[1].partition(":")[0] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in files]
    return [str(ipaddress.ip_address(bytes.fromhex(host)[::-1])) for host in hosts]


def test_the_embedded_broker_carries_advice_on_loopback_and_ends_with_the_service(tmp_path):
    port = free_port()

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    settings = f"mqtt.port = {port}\nservice.console = true\nconsole.port = 0"
    with start_service(tmp_path, settings) as service:
        wait_until(listening, 100)
        client = Listener(port, TOPICS.all)
        try:
            with Gateway(client) as gateway:
                service.wait_for(client, TOPICS.advice, lambda advice: advice["mode"] == "idle")
                gateway.send_trains_until_pushing(client)
                client.publish(TOPICS.command, {"id": "1", "action": "close_track", "track": "7"})
                assert client.wait_for(TOPICS.command_result)["ok"]
            # Metrics, console, and the broker's two.
            assert listening_hosts(service.process.pid) == ["127.0.0.1"] * 4
        finally:
            client.close()
    wait_until(lambda: not listening(), what="the broker to die with the killed service")

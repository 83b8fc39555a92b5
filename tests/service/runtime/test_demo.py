import io
import time
import urllib.request

from rich.console import Console

from hump_advisor.cli.demo.screen import picture
from hump_advisor.runtime.fallback import fallback_advice
from tests.support.brokers import Listener, free_port, wait_until
from tests.support.services import START_TIMEOUT_S, TOPICS, Running, check_traffic

SHORT_TRAIN = """
format = 1
title = "Two cuts"
traffic = {head_m = -15, free_m = [60, 60]}
train = [{track = "1", wagons = "gondola:88"}, {track = "20", wagons = "gondola:85 covered:70"}]
"""


def test_the_demo_humps_a_train_for_any_client_and_says_how_to_subscribe(tmp_path):
    (tmp_path / "short.toml").write_text(SHORT_TRAIN)
    mqtt_port, http_port = free_port(), free_port()
    options = ["--scenario", tmp_path / "short.toml", "--trains", 1, "--speed", 50, "--no-browser"]
    with Running(tmp_path, ["demo", *options, "--mqtt-port", mqtt_port, "--http-port", http_port]) as demo:
        wait_until(lambda: "Subscribe" in demo.log() or demo.process.poll(), START_TIMEOUT_S)
        client = Listener(mqtt_port, TOPICS.all)
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{http_port}/") as page:
                assert b"<html" in page.read()
            assert demo.process.wait(START_TIMEOUT_S) == 0
        finally:
            client.close()
    assert f"mosquitto_sub -h 127.0.0.1 -p {mqtt_port} -v -t 'hump/v1/reference-32/#'" in demo.log()
    assert "Trains: 1. Cuts released: 2. Faults: none." in demo.log()
    assert any(part["speed_mps"] > 0 for part in client.on(TOPICS.humping))
    assert any("/retarders/" in message.topic and message.json["stage"] for message in client.messages)
    assert all(abs(advice["t"] - time.time()) < START_TIMEOUT_S for advice in client.on(TOPICS.advice))
    assert client.on(TOPICS.status)[-1]["state"] == "offline"
    assert check_traffic(client.messages, sample=8) >= {"advice", "plan", "health", "retarder"}
    assert list(tmp_path.rglob("demo/*.mcap"))


def test_a_scenario_that_does_not_fit_the_yard_is_refused_before_anything_starts(tmp_path):
    (tmp_path / "short.toml").write_text(SHORT_TRAIN)
    with Running(tmp_path, ["demo", "--scenario", tmp_path / "short.toml", "--yard", "skates-16"]) as demo:
        assert demo.process.wait(START_TIMEOUT_S) == 2
    assert "'20'" in demo.log() and "Subscribe" not in demo.log()


def test_the_table_shows_a_cut_and_keeps_names_as_text():
    cut = {"id": "[bold]7", "track": "5", "state": "rolling", "position_m": 141.2, "speed_mps": 5.0}
    cut |= {"braking": [{"stage": 1}, {"stage": 3}], "coupling_speed_mps": {"p50": 1.0}, "separation": []}
    advice = {**fallback_advice("y", 0, None), "cuts": [cut], "train": "\x1b[2J"}
    advice["retarders"] = {"R2-1a": {"stage": 3, "cut": "[bold]7"}}
    Console(file=(screen := io.StringIO()), width=80).print(picture(advice))
    rows = [line.split() for line in screen.getvalue().splitlines()]
    assert ["[bold]7", "5", "rolling", "141", "18.0", "1-3", "R2-1a:3", "3.6"] in rows
    assert "\x1b" not in screen.getvalue()

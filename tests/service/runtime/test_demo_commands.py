import json

from tests.support.brokers import Listener, free_port, wait_until
from tests.support.services import START_TIMEOUT_S, TOPICS, Running

HELD_TRAIN = """
format = 1
title = "A no-hump cut, and a cut behind it"
traffic = {head_m = -30, free_m = [40, 40]}
staff = {locomotive_s = 9000, give_up_s = 9000}
train = [{track = "1", wagons = "gondola:88", no_hump = true}, {track = "20", wagons = "gondola:85"}]
"""


def test_a_cut_that_a_client_declares_gone_leaves_the_demos_train(tmp_path):
    (tmp_path / "held.toml").write_text(HELD_TRAIN)
    port = free_port()
    options = ["--scenario", tmp_path / "held.toml", "--trains", 1, "--speed", 50, "--no-browser"]
    with Running(tmp_path, ["demo", *options, "--mqtt-port", port, "--http-port", free_port()]) as demo:
        wait_until(lambda: "Subscribe" in demo.log() or demo.process.poll(), START_TIMEOUT_S)
        client = Listener(port, TOPICS.all)
        try:
            wait_until(lambda: any(advice["cuts"] for advice in client.on(TOPICS.advice)), START_TIMEOUT_S)
            client.publish(TOPICS.command, json.dumps({"id": "gone", "action": "remove_cut", "cut": "1"}))
            assert demo.process.wait(START_TIMEOUT_S) == 0
        finally:
            client.close()
    assert "Trains: 1. Cuts released: 1. Faults: none." in demo.log()

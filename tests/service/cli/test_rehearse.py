import asyncio
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hump_advisor.cli.rehearse import app, require_loopback
from hump_advisor.runtime.clock import anchored_clock
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from hump_hwio.sim.scenario import load_scenario
from hump_hwio.sim.serving.devices import SimulatedDevices
from hump_hwio.sim.serving.live import LiveHump
from hump_hwio.sim.serving.rehearsal import Rehearsal
from hump_hwio.topics import Topics
from tests.support.brokers import embedded, mosquitto  # noqa: F401
from tests.support.rehearsals import MODBUS, MQTT, rehearse, score_of, start_served

YARD = Path(__file__).parents[2] / "data/yard-format-1.toml"
TOPICS = Topics("small")
TWO_CUTS = """
title = "Two cuts"
train = [{ track = "2", wagons = "gondola:85" }, { track = "1", wagons = "tank:70" }]
[traffic]
head_m = -14
free_m = 5
"""


@pytest.fixture
def small(tmp_path):
    (tmp_path / "two-cuts.toml").write_text(TWO_CUTS)
    return Layout(load_yard(YARD))


@pytest.mark.timeout(600)  # in real time, and the first start compiles
def test_a_train_is_humped_through_modbus_in_and_mosquitto_out(tmp_path, mosquitto, small):  # noqa: F811
    listener = mosquitto.listen(TOPICS.field, TOPICS.retarder("R3-1"), TOPICS.retarder("R1"))
    with start_served(tmp_path, mosquitto, small, MODBUS, YARD):
        result = rehearse(tmp_path, "--scenario", tmp_path / "two-cuts.toml", "--trains", 1, timeout=580)
        score = score_of(result)
        assert score["cuts"] == 2
        assert not any(score["faults"].values()), score
    assert not listener.on(TOPICS.field)
    assert any(message.json["stage"] for message in listener.messages)


def test_over_the_field_topic_it_follows_advice_and_keeps_a_second_field_out(tmp_path, embedded, small):  # noqa: F811
    def rehearsal():
        live = LiveHump(small.yard, load_scenario(tmp_path / "two-cuts.toml"), 0, 1, anchored_clock())
        return live, Rehearsal(
            live, embedded.settings, SimulatedDevices([], small), field_topic=True, say=print
        )

    async def both():
        (live, first), (_, second) = rehearsal(), rehearsal()
        running = asyncio.create_task(first.run())
        async with asyncio.timeout(280):
            while not live.hump.run.pusher.speed_mps:
                assert not running.done(), running.result()
                await asyncio.sleep(0.1)
            with pytest.raises(InputError, match="already has a live field"):
                await second.run()
        running.cancel()
        await asyncio.wait((running,))

    with start_served(tmp_path, embedded, small, MQTT, YARD):
        asyncio.run(both())


@pytest.mark.parametrize("host", ["broker.example", "192.0.2.1", "0.0.0.0", "localhost.example"])
def test_only_loopback_passes_for_this_machine(host):
    for own in ("127.0.0.1", "::1", "LocalHost"):
        require_loopback(own, "mqtt.host", "")
    with pytest.raises(InputError, match=f"mqtt.host: {host} is not a loopback"):
        require_loopback(host, "mqtt.host", "")


def test_settings_with_nothing_to_serve_are_refused(tmp_path):
    (tmp_path / "settings.toml").write_text('[[drivers]]\nkind = "simulated"\n')
    with pytest.raises(InputError, match="needs a modbus or mqtt driver"):
        CliRunner().invoke(app, ["--settings", str(tmp_path / "settings.toml")], catch_exceptions=False)

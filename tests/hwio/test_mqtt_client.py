import asyncio

import pytest
from aiomqtt import MqttError, Will

from hump_config.errors import InputError
from hump_config.settings.service import MqttSettings
from hump_hwio import mqtt_client
from hump_hwio.mqtt_client import check_credentials, connect, keep_connected
from tests.support.brokers import mosquitto  # noqa: F401


def test_the_will_is_sent_after_an_exception_and_not_after_a_clean_exit(mosquitto):  # noqa: F811
    listener = mosquitto.listen("will")

    async def main():
        async with connect(mosquitto.settings, "test", will=Will("will", '"clean"')):
            pass
        with pytest.raises(ZeroDivisionError):
            async with connect(mosquitto.settings, "test", will=Will("will", '"failed"')):
                raise ZeroDivisionError

    asyncio.run(main())
    assert listener.wait_for("will") == "failed"


def test_a_round_trip_notices_a_frozen_broker(mosquitto, monkeypatch):  # noqa: F811
    async def main():
        async with connect(mosquitto.settings, "test") as client:
            await client.round_trip()
            mosquitto.freeze()
            monkeypatch.setattr(mqtt_client, "ANSWER_TIMEOUT_S", 0.1)
            await client.round_trip()

    with pytest.raises(MqttError, match="no answer"):
        asyncio.run(main())


def test_a_session_runs_again_after_the_broker_restarts(mosquitto):  # noqa: F811
    sessions, losses = [], []

    async def session(client):
        sessions.append(client)
        if len(sessions) == 1:
            mosquitto.stop()
            await client.closed()

    def on_lost(reason):
        losses.append(reason)
        if len(losses) == 2:
            mosquitto.start()

    asyncio.run(keep_connected(mosquitto.settings, "test", session, on_lost=on_lost))
    assert (len(sessions), len(losses)) == (2, 2)


@pytest.mark.parametrize("key", ["password_file", "ca_file", "certificate_file"])
def test_a_missing_credential_is_named(tmp_path, key):
    with pytest.raises(InputError, match=f"absent: mqtt.{key}"):
        check_credentials(MqttSettings(host="localhost", username="u", **{key: tmp_path / "absent"}))

"""The files of deploy/, on a real Mosquitto and a real systemd-analyze."""

import asyncio
import re
import subprocess
import sys
from pathlib import Path

import pytest
from aiomqtt import MqttError

from hump_config.settings.file import load_settings
from hump_config.settings.service import MqttSettings
from hump_hwio.mqtt_client import connect
from hump_hwio.topics import Topics
from tests.support.brokers import free_port, start_mosquitto, wait_until
from tests.support.services import Gateway, start_service

DEPLOY = Path(__file__).parents[3] / "deploy"
ROLES = ("field", "advisor", "operator", "viewer")
TOPICS = Topics("reference-32")


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options)


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secrets")
    signed = ("-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
    for name, subject, more in (
        ("ca", "hump", ("-addext", "keyUsage=keyCertSign")),
        ("stranger", "stranger", ()),
        ("broker", "localhost", (*signed, "-addext", "subjectAltName=DNS:localhost")),
        ("advisor", "advisor", signed),
    ):
        new = ("req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes")
        files = ("-keyout", f"{name}.key", "-out", f"{name}.pem")
        run("openssl", *new, *files, "-subj", f"/CN={subject}", *more, cwd=folder)
    (folder / "passwords").touch()
    for role in ROLES:
        run("mosquitto_passwd", "-b", folder / "passwords", role, f"secret-of-{role}")
    return folder


def deployed_broker(folder, secrets, certificates=False):
    """The shipped configuration, with only its folders and its address changed."""
    port = free_port()
    text = (DEPLOY / "mosquitto/mosquitto.conf").read_text()
    text = text.replace("/etc/mosquitto/hump-secrets", str(secrets))
    text = text.replace("/etc/mosquitto/hump", str(DEPLOY / "mosquitto"))
    text = text.replace("listener 8883", f"listener {port} 127.0.0.1")
    if certificates:
        text = re.sub(r"^#(require_certificate|use_identity)", r"\1", text, flags=re.MULTILINE)
    return start_mosquitto(folder, text, port)


@pytest.fixture
def broker(tmp_path, secrets):
    with deployed_broker(tmp_path, secrets) as broker:

        def log_in(role, *filters):
            def prepare(client):
                client.username_pw_set(role, f"secret-of-{role}")
                client.tls_set(str(secrets / "ca.pem"))
                client.tls_insecure_set(True)  # it dials 127.0.0.1, and the certificate names localhost

            return broker.listen(*filters, prepare=prepare)

        broker.log_in = log_in
        yield broker


def try_connecting(**settings):
    async def main():
        async with connect(MqttSettings(**settings), "test") as client:
            await client.round_trip()

    asyncio.run(main())


def test_each_role_writes_and_reads_only_its_own_topics(broker):
    outputs = {"status", "advice", "humping", "retarders/R1", "plan", "alerts", "yard", "health"}
    everything = outputs | {"field", "command", "command/result"}
    writes = {
        "field": {"field"},
        "advisor": outputs | {"command/result"},
        "operator": {"command"},
        "viewer": set(),
    }
    reads = {
        "field": {"status"},
        "advisor": {"field", "command", "status", "advice"},
        "operator": everything,
        "viewer": outputs,
    }
    clients = {role: broker.log_in(role, TOPICS.all) for role in ROLES}
    for role, client in clients.items():
        for topic in everything:
            client.publish(TOPICS.under(topic), {"from": role, "topic": topic})
    clients["advisor"].publish(TOPICS.status, {"end": True})
    for role, client in clients.items():
        client.wait_for(TOPICS.status, lambda message: "end" in message)
        heard = {(m.json["from"], m.json["topic"]) for m in client.messages[:-1]}
        assert heard == {(writer, topic) for writer in ROLES for topic in writes[writer] & reads[role]}


def test_the_broker_keeps_every_edge_for_an_advisor_that_is_held_up(broker):
    field, advisor = broker.log_in("field"), broker.log_in("advisor", TOPICS.field)
    advisor.client.loop_stop()
    for number in range(1500):
        field.client.publish(TOPICS.field, str(number), qos=1)
    field.publish(TOPICS.field, "1500")
    advisor.client.loop_start()
    advisor.wait_for(TOPICS.field, lambda number: number == 1500)
    assert advisor.on(TOPICS.field) == list(range(1501))


def test_only_the_right_password_over_trusted_tls_gets_in(broker, secrets):
    good = {"host": "localhost", "port": broker.port, "ca_file": secrets / "ca.pem"}
    login = {"username": "viewer", "password": "secret-of-viewer"}
    try_connecting(**good, **login)
    for settings, cause in (
        (good, "(?i)not authori"),
        (good | login | {"password": "wrong"}, "(?i)not authori"),
        (good | login | {"ca_file": secrets / "stranger.pem"}, "CERTIFICATE_VERIFY_FAILED"),
        (good | login | {"host": "127.0.0.1"}, "mismatch"),
    ):
        with pytest.raises(MqttError, match=cause):
            try_connecting(**settings)


def test_a_client_certificate_can_stand_in_for_the_password(tmp_path, secrets, monkeypatch):
    with deployed_broker(tmp_path, secrets, certificates=True) as broker:
        tls = {"host": "localhost", "port": broker.port, "ca_file": secrets / "ca.pem"}
        try_connecting(**tls, certificate_file=secrets / "advisor.pem", key_file=secrets / "advisor.key")
        monkeypatch.setattr("hump_hwio.mqtt_client.ANSWER_TIMEOUT_S", 0.3)
        with pytest.raises(MqttError):
            try_connecting(**tls)


def test_the_service_works_behind_tls_and_the_acl_and_leaks_no_secret(broker, secrets, tmp_path):
    from mcap.reader import make_reader

    viewer, operator = broker.log_in("viewer", TOPICS.all), broker.log_in("operator", TOPICS.command_result)
    environment = {
        "HUMP_MQTT__PORT": str(broker.port),
        "HUMP_MQTT__CA_FILE": str(secrets / "ca.pem"),
        "HUMP_MQTT__PASSWORD": "secret-of-advisor",
        "HUMP_SERVICE__LOG_LEVEL": "debug",
    }
    with (
        start_service(tmp_path, (DEPLOY / "settings.toml").read_text(), environment) as service,
        Gateway(broker.log_in("field", TOPICS.status)),
    ):
        service.wait_for(viewer, TOPICS.advice, lambda advice: advice["mode"] == "idle")
        operator.publish(TOPICS.command, {"id": "1", "action": "close_track", "track": "5"})
        assert operator.wait_for(TOPICS.command_result) == {"id": "1", "ok": True}
        viewer.wait_for(TOPICS.health, lambda health: health["tracks"]["5"]["closed"])
        assert service.terminate() == 0
    wait_until(lambda: viewer.on(TOPICS.status)[-1]["state"] == "offline")
    (recording,) = tmp_path.rglob("*.mcap")
    with recording.open("rb") as file:
        recorded = b"".join(message.data for _, _, message in make_reader(file).iter_messages())
    assert b"close_track" in recorded
    kept = recorded + service.log().encode() + service.state_path.read_bytes()
    assert b"secret-of" not in kept + b"".join(message.payload for message in viewer.messages)


def test_the_sample_settings_are_valid():
    assert load_settings(DEPLOY / "settings.toml", {}).mqtt.address == ("localhost", 8883)


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit = tmp_path / "hump-advisor@north.service"
    text = (DEPLOY / "hump-advisor@.service").read_text()
    unit.write_text(text.replace("/opt/hump-advisor/bin", str(Path(sys.executable).parent)))
    verdict = run("systemd-analyze", "verify", "--man=no", unit)
    assert unit.name not in verdict.stdout + verdict.stderr  # an unknown key is only a warning
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)

"""Real brokers on loopback, and an ordinary client to watch them with."""

import contextlib
import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
import time
from dataclasses import dataclass

import paho.mqtt.client as paho
import pytest

from hump_advisor.runtime.embedded_broker import LOOPBACK, claim_port, start_server
from hump_config.settings.service import MqttSettings


def free_port():
    return claim_port(0)


def wait_until(condition, timeout=30, what="the condition"):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.01)
    return value


@dataclass(frozen=True)
class Received:
    topic: str
    payload: bytes
    qos: int
    retain: bool
    received_at: float

    @property
    def json(self):
        return json.loads(self.payload)


class Listener:
    """A plain paho client in a thread. It reconnects and subscribes again by itself."""

    def __init__(self, port, *filters, prepare=None, timeout=30):
        self.messages = []
        self._ready = threading.Event()
        self._filters = [(topic, 1) for topic in filters]
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.reconnect_delay_set(0.1, 0.2)
        self.client.on_connect = self._on_connect
        self.client.on_subscribe = lambda *_: self._ready.set()
        self.client.on_message = lambda _, __, m: self.messages.append(
            Received(m.topic, m.payload, m.qos, m.retain, time.time())
        )
        if prepare:
            prepare(self.client)
        self.client.connect(LOOPBACK, port)
        self.client.loop_start()
        if not self._ready.wait(timeout):
            self.close()
            raise ConnectionError("the broker did not accept the client")

    def _on_connect(self, client, _, __, reason, ___):
        if reason.is_failure:
            return
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._filters:
            client.subscribe(self._filters)
        else:
            self._ready.set()

    def on(self, topic):
        return [message.json for message in list(self.messages) if message.topic == topic]

    def wait_for(self, topic, predicate=None, timeout=30):
        """The first payload on the topic since the last `clear` that fits."""
        seen = 0

        def find():
            nonlocal seen
            fresh = self.messages[seen:]
            seen += len(fresh)
            return [m for m in fresh if m.topic == topic and (predicate is None or predicate(m.json))]

        return wait_until(find, timeout, f"a fitting message on {topic}")[0].json

    def clear(self):
        self.messages.clear()

    def publish(self, topic, payload, qos=1, retain=False):
        data = payload if isinstance(payload, bytes | str) else json.dumps(payload)
        self.client.publish(topic, data, qos, retain).wait_for_publish(30)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Broker:
    def __init__(self, launch, port):
        self.port = port
        self.settings = MqttSettings(host=LOOPBACK, port=port)
        self._launch = launch
        self._listeners = []
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.thaw()
        for listener in self._listeners:
            listener.close()
        self.stop()

    def start(self):
        self.process = self._launch()
        wait_until(self._accepts, what="the broker to listen")

    def _accepts(self):
        assert self.process.poll() is None, "the broker did not start"
        with contextlib.suppress(OSError), socket.create_connection((LOOPBACK, self.port)):
            return True
        return False

    def stop(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def listen(self, *filters, **options):
        self._listeners.append(Listener(self.port, *filters, **options))
        return self._listeners[-1]


def start_mosquitto(folder, configuration=None, port=None):
    """Mosquitto, open to all unless a configuration with a listener on `port` is given."""
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
    assert program, "these tests need Mosquitto: install the system's `mosquitto` package"
    port = port or free_port()
    tuning = "set_tcp_nodelay true\nmax_queued_messages 30000"  # as in deploy/
    configuration = configuration or f"{tuning}\nlistener {port} {LOOPBACK}\nallow_anonymous true"
    path = folder / "mosquitto-test.conf"
    # Started by root it would become another user, who cannot read the test's files.
    path.write_text(f"user {getpass.getuser()}\n{configuration}\n")

    def launch():
        with (folder / "mosquitto.log").open("ab") as output:
            return subprocess.Popen([program, "-c", path], stdout=output, stderr=output)

    return Broker(launch, port)


@pytest.fixture
def mosquitto(tmp_path_factory):
    with start_mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker


@pytest.fixture
def embedded(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("embedded"), free_port()
    with Broker(lambda: start_server(folder, port), port) as broker:
        yield broker

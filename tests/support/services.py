"""The real command in a process of its own, and a gateway that feeds it over MQTT."""

import contextlib
import gzip
import json
import math
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from functools import cache
from pathlib import Path

from jsonschema import Draft7Validator, Draft202012Validator

from hump_advisor.recording.reader import Recording
from hump_advisor.recording.source import Step
from hump_advisor.runtime.schemas import CHANNELS, asyncapi_document, json_schema
from hump_hwio.topics import Topics
from tests.support.alert_census import count_logged
from tests.support.brokers import free_port, wait_until

TOPICS = Topics("reference-32")
START_TIMEOUT_S = 200  # the first start compiles, and other tests may be compiling too


@cache
def session_lines():
    """The field events of a whole train on reference-32."""
    return gzip.decompress((Path(__file__).parents[1] / "data/session.jsonl.gz").read_bytes()).splitlines()


@cache
def opening_events():
    """Every state "at start", and the train."""
    events = map(json.loads, session_lines())
    return list(iter(lambda: next(events), {"t": 0.0, "type": "tick"}))


class Running:
    def __init__(self, folder, arguments, environment=(), launcher=("-m", "hump_advisor")):
        self.state_path = folder / "state/reference-32.state.json"
        self.metrics_port = free_port()
        self._log_path = folder / f"output-{self.metrics_port}.log"
        own = {"STATE_DIRECTORY": str(folder / "state"), "HUMP_METRICS__PORT": str(self.metrics_port)}
        with self._log_path.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, *launcher, *map(str, arguments)],
                env=os.environ | own | dict(environment),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        self.kill()
        if kind:
            print(self.log()[-5000:])

    def log(self):
        return self._log_path.read_text("utf-8")

    def wait_for(self, listener, topic, predicate=lambda _: True):
        """As the listener's own, but with time for a start, and no waiting for a process that has ended."""

        def find():
            assert self.process.poll() is None, f"the service ended:\n{self.log()}"
            with contextlib.suppress(AssertionError):
                return listener.wait_for(topic, predicate, timeout=0.5)

        return wait_until(find, START_TIMEOUT_S, f"a fitting message on {topic}")

    def terminate(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait()
        count_logged(self.log())


def settings_for(broker, more=""):
    return f'{more}\n[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\n'


def start_service(folder, settings, environment=(), **options):
    folder.mkdir(exist_ok=True)
    (folder / "settings.toml").write_text(settings)
    return Running(folder, ["serve", "--settings", folder / "settings.toml"], environment, **options)


class Gateway:
    """A quiet yard: ticks at 20 Hz, and every state again whenever a service comes online."""

    def __init__(self, listener):
        self.listener = listener
        self.silent = False
        self.pusher_speed_mps = 0.0
        self.last_tick_at = 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()

    def send(self, *events):
        stamped = [{**event, "t": time.time()} for event in events]
        self.listener.client.publish(TOPICS.field, json.dumps(stamped), qos=1)

    def send_train(self, **changes):
        self.send(*(event | changes for event in opening_events() if event["type"] == "train"))

    def send_trains_until_pushing(self, client):
        """On a busy machine the ticks can falter. That train then owes a pause, but the next one does not."""

        def pushes():
            self.send_train(id=f"{time.time():.0f}")
            with contextlib.suppress(AssertionError):
                return client.wait_for(
                    TOPICS.advice, lambda advice: advice["humping"]["speed_mps"], timeout=5
                )

        wait_until(pushes, START_TIMEOUT_S, "advice to push")

    def _run(self):
        greeted = None
        while not self._closing.wait(0.05):
            statuses = self.listener.on(TOPICS.status)
            if self.silent or not self.listener.client.is_connected():
                continue
            if statuses and statuses[-1]["state"] == "online" and len(statuses) != greeted:
                greeted = len(statuses)
                self.send(*(event for event in opening_events() if event["type"] != "train"))
            self.send({"type": "pusher", "speed_mps": self.pusher_speed_mps}, {"type": "tick"})
            self.last_tick_at = time.time()


def recorded_steps(folder):
    """The events and the advice of every step that a service recorded there."""
    for path in sorted(folder.rglob("*.mcap")):
        for item in Recording(path):
            if isinstance(item, Step):
                yield [event.model_dump() for event in item.events], json.loads(item.advice_json)


def check_traffic(messages, sample):
    """Validate `sample` messages of each channel by both documents, and give the channels seen."""
    document, by_channel = asyncapi_document(), defaultdict(list)
    for message in messages:
        address = re.sub("^retarders/.*", "retarders/{retarder}", message.topic.split("/", 3)[3])
        by_channel[next(name for name, c in CHANNELS.items() if c.address == address)].append(message)
    for name, received in by_channel.items():
        in_document = {
            **document["channels"][name]["messages"][name]["payload"],
            "components": document["components"],
        }
        for validator in (Draft202012Validator(json_schema(name)), Draft7Validator(in_document)):
            for message in received[:: -math.ceil(len(received) / sample)]:
                validator.validate(message.json)
    return set(by_channel)

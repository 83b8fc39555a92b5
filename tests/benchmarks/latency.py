"""Field event to subscriber through Mosquitto, beside a bare relay; and edges at ten times the event rate.

A simulated hump follows the advice in real time. Each of its messages carries a weather event with a number
hidden in the temperature. The service's own recording says which step took that event, and so which advice
is the first to answer it.
"""

import argparse
import asyncio
import bisect
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from hump_config.settings.service import MqttSettings
from hump_config.yard_file import load_yard
from hump_hwio.mqtt_client import connect
from hump_hwio.sim.hump import TICK_S, SimulatedHump, warm_up
from hump_hwio.sim.scenario import load_scenario
from tests.benchmarks.figures import show
from tests.support.brokers import start_mosquitto
from tests.support.services import TOPICS, recorded_steps, session_lines, settings_for, start_service

SEED = 1000
TARGET_MS = 25
MOST_TIMES_RELAY = 3
MARK_C = 1e-7
EDGES = ("circuit", "switch", "train")


async def relay(port):
    """The least that any service could do: each message straight on, with the same client library."""

    def pass_on(message):
        client.send(TOPICS.advice, message.payload)

    async with connect(MqttSettings(host="127.0.0.1", port=port), "relay", on_message=pass_on) as client:
        await client.subscribe(TOPICS.field, qos=1)
        print("ready", flush=True)
        await client.closed()


@contextlib.contextmanager
def process(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as child:
        try:
            yield child
        finally:
            child.kill()


@contextlib.contextmanager
def audience(broker, subscribers):
    """The subscriber that is timed. It joins last, so Mosquitto serves the others before it."""
    topics = (TOPICS.advice, TOPICS.humping, TOPICS.alerts, TOPICS.plan, TOPICS.health)
    command = ("mosquitto_sub", "-h", "127.0.0.1", "-p", broker.port, *(x for t in topics for x in ("-t", t)))
    with contextlib.ExitStack() as others:
        for _ in range(subscribers - 1):
            others.enter_context(process(*command, stdout=subprocess.DEVNULL))
        time.sleep(1)
        client = broker.listen(TOPICS.advice)
        yield client
        client.close()


def paced(items, every_s):
    started = time.monotonic()
    for count, item in enumerate(items):
        time.sleep(max(0.0, started + count * every_s - time.monotonic()))
        yield item


def mark_of(events):
    marks = [event["temperature_c"] for event in events if event["type"] == "weather"]
    return [round((temperature_c - 15) / MARK_C) for temperature_c in marks]


def delays_ms(sent_at, arrivals):
    return np.array([1000 * (arrivals[mark] - at) for mark, at in enumerate(sent_at)])


def through_service(broker, folder, subscribers, seconds):
    """The delays, and the messages that were sent."""
    scenario = load_scenario("fair").with_changes({"traffic": {"head_m": -13}})
    gateway, sent_at, payloads = broker.listen(), [], []
    with start_service(folder, settings_for(broker)) as service, audience(broker, subscribers) as client:
        service.wait_for(client, TOPICS.advice)
        hump = SimulatedHump(load_yard("reference-32"), scenario, SEED, None, start_t=time.time())
        for mark in paced(range(round(seconds / TICK_S)), TICK_S):
            events = [e.model_dump() for e in hump.step(client.messages[-1].json) if e.type != "weather"]
            weather = {"temperature_c": 15 + mark * MARK_C, "wind_mps": 0, "wind_from_deg": 0}
            events.insert(-1, {"type": "weather", "t": hump.now, **weather})
            payloads.append(json.dumps(events))
            sent_at.append(time.time())
            gateway.client.publish(TOPICS.field, payloads[-1], qos=1)
        time.sleep(1)
        service.terminate()
    seqs = [message.json["seq"] for message in client.messages]
    arrivals = {
        mark: client.messages[bisect.bisect_left(seqs, advice["seq"])].received_at
        for events, advice in recorded_steps(folder)
        for mark in mark_of(events)
    }
    assert any(a["state"] == "rolling" for m in client.messages for a in m.json["cuts"]), "no cut was humped"
    return delays_ms(sent_at, arrivals), payloads


def through_relay(broker, subscribers, payloads):
    gateway, sent_at = broker.listen(), []
    command = (sys.executable, "-m", __spec__.name, "--relay", broker.port)
    with process(*command, stdout=subprocess.PIPE) as child, audience(broker, subscribers) as client:
        child.stdout.readline()
        for payload in paced(payloads, TICK_S):
            sent_at.append(time.time())
            gateway.client.publish(TOPICS.field, payload, qos=1)
        time.sleep(1)
    return delays_ms(sent_at, {mark_of(m.json)[0]: m.received_at for m in client.messages})


def flood(broker, folder, seconds):
    """A recorded train at ten times its pace, one message an event. Gives the edges sent and those taken."""
    events = [event for event in map(json.loads, session_lines()) if event["t"] <= 10 * seconds]
    gateway, client = broker.listen(), broker.listen(TOPICS.status, TOPICS.health)
    with start_service(folder, settings_for(broker)) as service:
        service.wait_for(client, TOPICS.status, lambda status: status["state"] == "online")
        started = time.time()
        for event in events:
            at = started + event["t"] / 10
            time.sleep(max(0.0, at - time.time()))
            gateway.client.publish(TOPICS.field, json.dumps({**event, "t": at}), qos=1)
        rate = len(events) / (time.time() - started)
        # An edge that is still on its way is not lost: wait for one more, sent behind all the others.
        last = {"type": "track", "id": "1", "occupied_from_m": None, "closed": True}
        gateway.publish(TOPICS.field, {**last, "t": time.time()})
        service.wait_for(client, TOPICS.health, lambda health: health["tracks"]["1"]["closed"])
        service.terminate()

    def edges(some):
        return Counter((e["id"], e.get("occupied"), e.get("position")) for e in some if e["type"] in EDGES)

    return rate, edges(events), edges(event for step, _ in recorded_steps(folder) for event in step)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="40 s for each run instead of 120 s")
    parser.add_argument("--relay", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.relay:
        return asyncio.run(relay(options.relay))
    seconds = 40 if options.quick else 120
    warm_up()
    with tempfile.TemporaryDirectory() as name, start_mosquitto(folder := Path(name)) as broker:
        print(f"{'field event to subscriber, ms':32}{'p50':>8}{'p99':>8}{'max':>8}{'target p99':>12}")
        for subscribers in (1, 50):
            ours, payloads = through_service(broker, folder / str(subscribers), subscribers, seconds)
            bare = through_relay(broker, subscribers, payloads)
            for title, delays, target in (("service", ours, TARGET_MS), ("bare relay", bare, "")):
                cells = "".join(f"{value:8.2f}" for value in np.percentile(delays, (50, 99, 100)))
                print(f"{f'{title}, {subscribers} subscribed':32}{cells}{target:>12}", flush=True)
            times = np.percentile(ours, 99) / np.percentile(bare, 99)
            show(f"p99, times the bare relay's, {subscribers} subscribed", times, at_most=MOST_TIMES_RELAY)
        rate, sent, taken = flood(broker, folder / "flood", seconds)
    lost = (sent - taken).total()
    print(f"ten times the pace, {rate:.0f} events/s: {lost} of {sent.total()} edges lost (target 0)")


if __name__ == "__main__":
    main()

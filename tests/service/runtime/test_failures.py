"""Failures of our own parts, each done to the real process."""

import asyncio
import contextlib
import json
import signal
import time
import urllib.error
import urllib.request
from types import SimpleNamespace

import pytest

from hump_advisor.runtime.fallback import fallback_advice
from hump_advisor.runtime.presence import AnotherInstanceError, Presence
from hump_advisor.runtime.publisher import Publisher
from tests.support.brokers import wait_until
from tests.support.services import TOPICS, Gateway, recorded_steps, settings_for, start_service

# Runs the command with a wall clock that SIGUSR1 sets back an hour, and a planner that SIGUSR2 breaks.
SABOTEUR = """
import signal, time
from hump_advisor.cli import main
real = time.time
signal.signal(signal.SIGUSR1, lambda *_: setattr(time, "time", lambda: real() - 3600))
def break_planner(*_):
    from hump_advisor.planning.planner import Planner
    Planner.step = lambda *_, **__: 1 / 0
signal.signal(signal.SIGUSR2, break_planner)
main()
"""


def codes(advice):
    return {alert["code"] for alert in advice["alerts"]}


def pushing(advice):
    return advice["humping"]["speed_mps"] > 0


@pytest.fixture
def hump(mosquitto, tmp_path):
    """A service that advises pushing a train."""
    client = mosquitto.listen(TOPICS.advice, TOPICS.status, TOPICS.health, TOPICS.command_result)
    with contextlib.ExitStack() as stack:
        gateway = stack.enter_context(Gateway(mosquitto.listen(TOPICS.status)))

        def start():
            started = start_service(tmp_path, settings_for(mosquitto), launcher=("-c", SABOTEUR))
            return stack.enter_context(started)

        service = start()
        service.wait_for(client, TOPICS.advice, lambda advice: advice["mode"] == "idle")
        gateway.send_trains_until_pushing(client)
        yield SimpleNamespace(service=service, client=client, gateway=gateway, start=start)


def get(service, path):
    try:
        with urllib.request.urlopen(f"http://127.0.0.1:{service.metrics_port}{path}") as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


def steps(service):
    return float(get(service, "/metrics")[1].split("\nhump_step_seconds_count ")[1].split()[0])


def test_a_silent_field_link_stops_pushing_within_half_a_second(hump):
    hump.gateway.silent = True
    silent_at = time.time()
    hump.client.wait_for(TOPICS.advice, lambda advice: advice["t"] > silent_at + 1)
    advices = hump.client.on(TOPICS.advice)
    last_pushing = max(advice["t"] for advice in advices if pushing(advice))
    assert last_pushing < hump.gateway.last_tick_at + 0.5
    assert advices[-1]["mode"] == "stopped" and advices[-1]["alerts"][0]["severity"] == "alarm"


def test_sigterm_advises_a_stop_says_offline_and_closes_its_files(hump, tmp_path):
    assert hump.service.terminate() == 0
    hump.client.wait_for(TOPICS.status, lambda status: status["state"] == "offline")
    last = hump.client.on(TOPICS.advice)[-1]
    assert not pushing(last) and "service_stopping" in codes(last)
    assert list(recorded_steps(tmp_path))[-1][1]["seq"] == last["seq"]
    assert json.loads(hump.service.log().splitlines()[-1])["event"] == "stopped"


def test_after_kill_9_in_mid_train_the_restarted_service_takes_up_the_cuts_and_holds_the_hump(hump):
    client, close = hump.client, {"id": "c", "action": "close_track", "track": "7"}
    hump.gateway.send({"type": "circuit", "id": "C-crest", "occupied": True})
    hump.gateway.send_train(id="at the crest", head_m=4)
    began = time.time()

    def pushed_over():
        hump.gateway.pusher_speed_mps = 0.08 * (time.time() - began)
        return any(cut["state"] == "rolling" for cut in client.on(TOPICS.advice)[-1]["cuts"])

    wait_until(pushed_over, 30, "the first cut to roll")
    client.publish(TOPICS.command, close)
    assert client.wait_for(TOPICS.command_result)["ok"]
    hump.service.kill()
    killed_at = time.time()
    client.wait_for(TOPICS.status, lambda status: status["state"] == "offline")
    last = client.on(TOPICS.advice)[-1]
    assert last["valid_until"] <= killed_at + 0.5
    client.clear()
    first = hump.start().wait_for(client, TOPICS.advice)
    assert first["seq"] > last["seq"]
    assert "restarted" in codes(first) and first["train"] == "at the crest"
    before, after = ({cut["id"]: cut for cut in advice["cuts"]} for advice in (last, first))
    assert after["1"]["state"] == "rolling" and after["1"]["position_m"] > before["1"]["position_m"]
    held = client.wait_for(TOPICS.advice, lambda advice: advice["t"] > first["t"] + 0.5)
    assert "restarted" in codes(held) and "restarted_unsettled" not in codes(held)
    assert not any(map(pushing, client.on(TOPICS.advice)))
    assert client.on(TOPICS.health)[-1]["tracks"]["7"]["closed"]
    client.publish(TOPICS.command, close)
    assert client.wait_for(TOPICS.command_result, lambda answer: answer["id"] == "c")["repeated"]


def test_steps_and_recording_go_on_without_the_broker_and_no_old_advice_follows(hump, mosquitto, tmp_path):
    outages = []
    for fail, mend in ((mosquitto.freeze, mosquitto.thaw), (mosquitto.stop, mosquitto.start)):
        fail()
        began, steps_before = time.time(), steps(hump.service)
        wait_until(lambda: time.time() > began + 1.2 and steps(hump.service) > steps_before + 10)  # noqa: B023
        if fail == mosquitto.stop:
            assert get(hump.service, "/healthz")[0] == 503
        outages.append((began, time.time()))
        mend()
        hump.client.wait_for(TOPICS.advice, lambda advice: advice["t"] > outages[-1][1])
    assert mosquitto.listen(TOPICS.yard).wait_for(TOPICS.yard)["name"] == "reference-32"
    assert hump.service.terminate() == 0
    recorded = [advice for _, advice in recorded_steps(tmp_path)]
    for began, ended in outages:
        assert not [a for a in hump.client.on(TOPICS.advice) if a["t"] > began and a["valid_until"] < ended]
        assert sum(began < advice["t"] < ended for advice in recorded) >= 10
    assert any("broker_unreachable" in codes(advice) for advice in recorded)


def test_a_step_of_the_wall_clock_and_then_an_exception_in_the_planner(hump):
    client = hump.client
    before = client.on(TOPICS.advice)[-1]
    hump.service.process.send_signal(signal.SIGUSR1)
    after = client.wait_for(TOPICS.advice, lambda advice: "clock_stepped" in codes(advice))
    assert after["t"] == pytest.approx(time.time() - 3600, abs=60)
    assert after["valid_until"] - after["t"] == pytest.approx(0.5, abs=1e-3)
    assert after["cuts"][0]["position_m"] == pytest.approx(before["cuts"][0]["position_m"], abs=0.01)
    client.wait_for(
        TOPICS.advice, lambda advice: advice["seq"] > after["seq"] + 10 and advice["mode"] == "normal"
    )
    assert client.on(TOPICS.health)[-1]["counters"]["bad_events"] == 0

    hump.service.process.send_signal(signal.SIGUSR2)
    failed = client.wait_for(TOPICS.advice, lambda advice: "planner_failed" in codes(advice))
    assert not pushing(failed) and failed["alerts"][0]["severity"] == "alarm"
    assert not pushing(client.wait_for(TOPICS.advice, lambda advice: advice["seq"] > failed["seq"] + 5))


class Quiet:
    plan_revision = 0

    def plan(self):
        return {"t": 0}

    health = plan


def test_behind_a_slow_broker_advice_is_skipped_and_not_queued(mosquitto, reference):
    client = mosquitto.listen(TOPICS.advice)

    async def relay(reader, writer, delay_s):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(2048):
                await asyncio.sleep(delay_s)
                writer.write(data)

    async def slow_link(reader, writer):
        broker_reader, broker_writer = await asyncio.open_connection("127.0.0.1", mosquitto.port)
        await asyncio.gather(relay(reader, broker_writer, 0.02), relay(broker_reader, writer, 0))

    async def main():
        server = await asyncio.start_server(slow_link, "127.0.0.1", 0)
        slow = mosquitto.settings.model_copy(update={"port": server.sockets[0].getsockname()[1]})
        publisher, source = Publisher(reference.yard, slow, TOPICS, parts=False), Quiet()
        running = asyncio.create_task(publisher.run())
        offered = 0
        while len(client.messages) < 10:  # offering ten times what the link carries
            offered += 1
            advice = {
                **fallback_advice("y", time.time(), None),
                "alerts": [],
                "seq": offered,
                "pad": "x" * 5000,
            }
            publisher.offer(advice, source)
            await asyncio.sleep(0.005)
        running.cancel()
        await asyncio.wait([running])
        server.close()

    asyncio.run(main())
    seqs = [advice["seq"] for advice in client.on(TOPICS.advice)][:10]
    assert seqs == sorted(seqs) and seqs[-1] - seqs[0] > 2 * len(seqs)


def test_of_two_instances_that_start_together_the_older_stays(mosquitto, reference, monkeypatch):
    async def hears_nobody(*_): ...

    monkeypatch.setattr(Presence, "refuse_if_taken", hears_nobody)
    client = mosquitto.listen(TOPICS.status)

    async def main():
        older, younger = (Publisher(reference.yard, mosquitto.settings, TOPICS) for _ in range(2))
        older.offer(fallback_advice("y", time.time(), None), Quiet())
        younger_running = asyncio.create_task(younger.run())
        await younger.connected.wait()
        older_running = asyncio.create_task(older.run())
        with pytest.raises(AnotherInstanceError):
            await younger_running
        await asyncio.to_thread(wait_until, lambda: client.on(TOPICS.status)[-1]["state"] == "online")
        assert not older_running.done()
        assert "offline" not in {status["state"] for status in client.on(TOPICS.status)}

    asyncio.run(main())

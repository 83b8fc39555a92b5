import asyncio
import contextlib
import json
import os
import time

import pytest
from pydantic import TypeAdapter

from hump_config.errors import InputError
from hump_config.settings.drivers import Drivers
from hump_hwio import events as ev
from hump_hwio.drivers.inbox import THIN_ABOVE, Inbox
from hump_hwio.drivers.json_lines import LineSplitter
from hump_hwio.topics import Topics
from tests.support.brokers import embedded, free_port, mosquitto  # noqa: F401
from tests.support.drivers import Watched, running, until

PLUGIN = """
import asyncio
from hump_hwio.events import TickEvent

class Beacon:
    def __init__(self, options, context):
        self.clock, self.period_s = context.clock, options["period_s"]
        self.failures = options.get("failures", 0)

    async def batches(self):
        if self.failures:
            self.failures -= 1
            raise OSError("the port is gone")
        while True:
            await asyncio.sleep(self.period_s)
            yield [TickEvent(t=self.clock())]
"""


def watch(*drivers, **context):
    return Watched(TypeAdapter(Drivers).validate_python(drivers), **context)


def edge(t, occupied=True):
    return ev.CircuitEvent(t=t, id="C-S1", occupied=occupied)


@pytest.fixture
def beacon(tmp_path, monkeypatch):
    """A package installed beside ours."""
    (tmp_path / "beacon.py").write_text(PLUGIN)
    (tmp_path / "beacon-1.dist-info").mkdir()
    (tmp_path / "beacon-1.dist-info/METADATA").write_text("Name: beacon\nVersion: 1\n")
    (tmp_path / "beacon-1.dist-info/entry_points.txt").write_text(
        "[hump_advisor.drivers]\nbeacon = beacon:Beacon\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    return lambda essential=True, **options: {
        "kind": "plugin",
        "name": "beacon",
        "options": options,
        "essential": essential,
    }


@pytest.mark.parametrize("name", ["mosquitto", "embedded"])
def test_the_field_topic_drops_duplicates_and_retained_messages(request, name):
    broker = request.getfixturevalue(name)
    gateway, topic, watched = (
        broker.listen(),
        Topics("small").field,
        watch({"kind": "mqtt"}, mqtt=broker.settings),
    )
    gateway.publish(topic, ev.SwitchEvent(t=1, id="S1", position="left").model_dump(), retain=True)

    async def main():
        async with running(watched.read()):
            await watched.mixer.ready()
            for event in (
                edge(5),
                edge(5),
                edge(6, False),
                edge(5),
                ev.CutEvent(t=7, id="1", state="removed"),
            ):
                await asyncio.to_thread(gateway.publish, topic, event.model_dump())
            await until(lambda: watched.of("cut") and watched.rejected)

    asyncio.run(main())
    assert [event.type for event in watched.events] == ["circuit", "circuit", "cut"]
    assert "retained" in watched.rejected[0]


def test_json_lines_from_a_server_that_closes_and_comes_back():
    port, edges = free_port(), [edge(2, False), edge(1)]
    watched = watch({"kind": "jsonl", "host": "127.0.0.1", "port": port})

    async def serve(_, writer):
        with contextlib.closing(writer):
            if edges:
                writer.write(b"nonsense\r\n" + edges.pop().model_dump_json().encode() + b"\r\n")

    async def main():
        async with running(watched.read()), await asyncio.start_server(serve, "127.0.0.1", port):
            await until(lambda: len(watched.events) == 2)

    asyncio.run(main())
    assert [event.occupied for event in watched.events] == [True, False]
    assert len(watched.rejected) == 2


def test_json_lines_from_a_named_pipe(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    watched = watch({"kind": "jsonl", "path": path})

    async def main():
        async with running(watched.read()):
            await asyncio.to_thread(path.write_text, edge(1).model_dump_json())
            await watched.sees(edge(1))

    asyncio.run(main())
    assert len(watched.events) == 1


def test_a_file_is_played_at_the_pace_of_its_ticks_and_ends(tmp_path):
    events = [ev.TickEvent(t=0), edge(0.1), ev.TickEvent(t=0.3), edge(0.31, False)]
    (tmp_path / "log").write_text("\n".join(event.model_dump_json() for event in events), "utf-16")
    watched, started = watch({"kind": "jsonl", "path": tmp_path / "log"}), time.monotonic()
    asyncio.run(watched.read())
    assert [event.occupied for event in watched.of("circuit")] == [True, False]
    assert time.monotonic() - started >= 0.29  # load can only make it longer


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
@pytest.mark.parametrize("size", [1, 7, 1000])
def test_lines_are_the_same_however_the_bytes_come(encoding, size):
    line = json.dumps({"id": "Північна гірка"}, ensure_ascii=False)
    data, splitter = f"{line}\r\n\r\n{'x' * 200}\n{line}".encode(encoding), LineSplitter(100)
    chunks = [*(data[at : at + size] for at in range(0, len(data), size)), b""]
    lines = [(number, str(text)) for chunk in chunks for number, text in splitter.feed(chunk)]
    assert lines == [(1, line), (3, "longer than the limit of 100 bytes"), (4, line)]


@pytest.mark.parametrize("essential", [True, False])
def test_a_silent_source_holds_back_the_ticks_only_if_it_is_essential(beacon, essential):
    watched = watch(beacon(period_s=0.02), beacon(essential, period_s=3600))

    async def main():
        async with running(watched.read()):
            for _ in range(3):
                last_t = watched.mixer.links[0].tick_t
                await until(lambda t=last_t: watched.mixer.links[0].tick_t > t)
            await until(lambda: essential or watched.events)

    asyncio.run(main())
    assert bool(watched.events) != essential


def test_a_driver_that_fails_is_started_again(beacon):
    watched = watch(beacon(period_s=0.02, failures=1))

    async def main():
        async with running(watched.read()):
            await until(lambda: watched.events)

    asyncio.run(main())
    assert watched.mixer.links[0].driver.failures == 0


def test_a_driver_that_cannot_start_is_refused(beacon, tmp_path):
    with pytest.raises(InputError, match="unknown plugin 'bacon'; did you mean 'beacon'"):
        watch(beacon() | {"name": "bacon"})
    with pytest.raises(InputError, match=r"cannot start: KeyError\('period_s'\)"):
        watch(beacon())
    with pytest.raises(InputError, match="cannot read"):
        watch({"kind": "jsonl", "path": tmp_path / "missing"})


def test_the_simulated_driver_follows_the_advice_that_it_is_given():
    watched = watch({"kind": "simulated"})
    advice = {"valid_until": 1e12, "humping": {"speed_mps": 1.0}, "retarders": {"R1": {"stage": 2}}}

    async def main():
        async with running(watched.read()):
            await until(lambda: watched.of("train"), timeout=280)
            watched.mixer.follow(advice)
            await watched.sees(ev.RetarderEvent(t=0, id="R1", stage=2))

    asyncio.run(main())
    assert watched.rejected == []


def test_a_reader_that_falls_behind_loses_samples_but_no_edge():
    inbox, edges = Inbox(), [edge(n, n % 2 == 0) for n in range(500)]
    for one in edges:
        inbox.put([one, *(ev.RadarEvent(t=one.t, id="V1", speed_mps=n) for n in range(20))])
    events = asyncio.run(inbox.take())
    assert [event for event in events if event.type == "circuit"] == edges
    assert len(events) <= len(edges) + THIN_ABOVE + 1
    assert (events[-1].t, events[-1].speed_mps) == (499, 19)

import asyncio
import contextlib
import struct

import pytest
from pymodbus.client import AsyncModbusTcpClient

from hump_config.register_map import Device
from hump_config.settings.drivers import ModbusDriverSettings
from hump_hwio import events as ev
from hump_hwio.drivers.register_events import RegisterEvents
from hump_hwio.drivers.survey import survey
from hump_hwio.register_maps.file import load_register_map
from hump_hwio.registers import Block, Registers, plan_requests
from hump_hwio.sim.serving.devices import SimulatedDevice, SimulatedDevices
from tests.support.brokers import free_port
from tests.support.drivers import SMALL, Watched, fields, running, sample_map, until

STATES = [
    ev.CircuitEvent(t=0, id="C-crest", occupied=True),
    ev.CircuitEvent(t=0, id="C-R3-1", occupied=True),
    ev.CircuitEvent(t=0, id="C-R3-2", occupied=True),
    ev.SwitchEvent(t=0, id="S1", position="left"),
    ev.SwitchEvent(t=0, id="S2", position="left"),
    ev.RetarderEvent(t=0, id="R1", stage=3),
    ev.RetarderEvent(t=0, id="R3-1", stage=2),
    ev.TrackEvent(t=0, id="1", occupied_from_m=250, closed=True),
    ev.TrackEvent(t=0, id="2", occupied_from_m=130),
    ev.WeigherEvent(t=0, id="W1", axle_load_t=22.125),
]
SAMPLES = [
    ev.PusherEvent(t=0, speed_mps=-0.25),
    ev.WeatherEvent(t=0, temperature_c=-12.5, wind_mps=7.5, wind_from_deg=270),
    *(ev.RadarEvent(t=0, id=radar, speed_mps=4.25) for radar in SMALL.radars),
]


class Plant:
    """The sample map's devices, with a program that can be halted."""

    def __init__(self, folder):
        path = sample_map(folder)
        self.map = load_register_map(path, SMALL)
        self.devices = SimulatedDevices(self.map.devices, SMALL)
        self.watched = Watched([ModbusDriverSettings(kind="modbus", map=path)])
        self.halted = False

    async def program(self):
        while True:
            if not self.halted:
                self.devices.take([*SAMPLES, ev.TickEvent(t=0)])
            await asyncio.sleep(0.03)

    async def ticks_again(self):
        count = len(self.watched.of("tick"))
        await until(lambda: len(self.watched.of("tick")) > count + 1)


@pytest.fixture
def plant(tmp_path):
    return Plant(tmp_path)


def test_every_kind_of_value_crosses_the_wire_from_three_devices(plant):
    async def main():
        async with plant.devices.served(), running(plant.program()), running(plant.watched.read()):
            await plant.ticks_again()
            await plant.watched.sees(
                ev.TrackEvent(t=0, id="1", occupied_from_m=None),
                ev.SwitchEvent(t=0, id="S1", position="moving"),
            )
            assert plant.devices.take(STATES) == []
            await plant.watched.sees(*STATES, *SAMPLES)
            await plant.ticks_again()

    asyncio.run(main())
    assert plant.watched.rejected == []
    assert [e.occupied for e in plant.watched.of("circuit") if e.id == "C-crest"] == [False, True]
    assert len(plant.watched.of("weigher")) == 1


def test_ticks_stop_with_the_program_or_the_server_and_a_change_meanwhile_is_told(plant):
    async def main():
        async with running(plant.program()), running(plant.watched.read()):
            async with plant.devices.served():
                await plant.ticks_again()
                plant.halted = True
                await until(lambda: plant.watched.mixer.silent_links == ["relays", "meters"])
                await asyncio.sleep(0.3)
                count = len(plant.watched.of("tick"))
                await asyncio.sleep(0.3)
                assert len(plant.watched.of("tick")) == count
                plant.halted = False
                await plant.ticks_again()
            await until(lambda: plant.watched.mixer.silent_links == ["relays", "meters"])
            plant.devices.take(STATES[:1])
            async with plant.devices.served():
                await plant.watched.sees(STATES[0])
                await plant.ticks_again()

    asyncio.run(main())


def test_the_served_hump_cannot_be_written_to(plant):
    async def main():
        device = plant.map.devices[0]
        client = AsyncModbusTcpClient(device.host, port=device.port, timeout=30)
        async with plant.devices.served(), client:
            assert (await client.write_register(300, 4)).isError()
            assert (await client.read_holding_registers(300)).registers == [0]

    asyncio.run(main())


def device(**keys):
    return Device.model_validate({"id": "d", "host": "127.0.0.1", "timeout_s": 5, **keys})


@pytest.mark.parametrize(
    ("answer", "failure"),
    [
        (b"\x04\x04\x00\x00\x40\x88", None),  # 4.25 as a float, low word first
        (b"\x84\x02", "no such address"),
        (b"\x04\x02\x00\x00", "gave 1 values"),
        (None, "no answer"),
    ],
)
def test_against_a_server_written_from_the_protocol(answer, failure):
    requests = []

    async def serve(reader, writer):
        with contextlib.closing(writer):
            request = await reader.readexactly(12)
            requests.append(request[6:])
            if answer:
                writer.write(request[:4] + struct.pack(">H", len(answer) + 1) + request[6:7] + answer)
            await reader.read()

    async def main():
        port, speed = free_port(), {"input": 258, "type": "float32", "word_order": "low_first"}
        async with await asyncio.start_server(serve, "127.0.0.1", port):
            timeout_s = 5 if answer else 0.5
            return await survey(device(port=port, unit=7, timeout_s=timeout_s, pusher_speed_mps=speed), SMALL)

    found = asyncio.run(main())
    assert requests == [b"\x07\x04\x01\x02\x00\x02"]
    assert failure in found.failure if failure else [value.value for value in found.values] == [4.25]


def test_bits_scaling_and_word_order_by_known_words(plant):
    relays, meters, _ = plant.map.devices
    registers = Registers(relays)
    registers.store(Block("holding", 0, 1), [0x8001])
    assert [registers.flag(relays.circuits[name]) for name in ("C-R3-1", "C-R3-2")] == [True, False]
    registers = Registers(meters)
    registers.store(Block("input", 1, 11), [0xFF9C, 0, 0, 0, 0, 0xFFFF, 0xFFFF, 0xF830, 0, 0x0002, 0x0001])
    assert registers.number(meters.pusher_speed_mps) == -1
    assert registers.number(meters.radars["V3-2"].speed_mps) is None
    assert registers.number(meters.radars["V3-3"].speed_mps) == -2
    assert registers.number(meters.weighers["W1"].axle_load_t) == 65.538


def test_requests_keep_to_the_protocols_length_and_never_part_a_value():
    radars = {str(n): {"speed_mps": {"input": 2 * n, "type": "float32"}} for n in range(70)}
    assert plan_requests(device(radars=radars)) == [Block("input", 0, 124), Block("input", 124, 16)]
    circuits = {"a": {"coil": 0}, "b": {"coil": 2}}
    assert len(plan_requests(device(circuits=circuits))) == 1
    assert len(plan_requests(device(circuits=circuits, max_gap=0))) == 2


def test_an_impossible_value_is_taken_on_the_safe_side_and_reported_once():
    mapped = device(
        retarders={"R1": {"stage": {"input": 0}}}, tracks={"1": {"occupied_from_m": {"input": 1}}}
    )
    registers, rejected = SimulatedDevice(mapped, SMALL).registers, []
    registers.store(Block("input", 0, 2), [9, 5000])
    reader = RegisterEvents(mapped, SMALL, rejected.append)
    assert [fields(event) for event in reader.read(registers, 0, 0) + reader.read(registers, 1, 1)] == [
        fields(ev.RetarderEvent(t=0, id="R1", stage=0, available=False)),
        fields(ev.TrackEvent(t=0, id="1", occupied_from_m=110, closed=True)),
    ]
    assert len(rejected) == 2

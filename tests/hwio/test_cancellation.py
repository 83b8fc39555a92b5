"""A connection that is told to stop does so, at whichever turn of the loop it is told."""

import asyncio

from hump_config.register_map import Device
from hump_hwio.drivers.modbus_link import reading_from, serving
from hump_hwio.mqtt_client import connect
from hump_hwio.registers import Block, Registers
from tests.support.brokers import free_port, mosquitto  # noqa: F401


async def turns_that_lose_the_cancellation(ask_for_ever):
    lost = []
    for turns in range(40):
        asking = asyncio.Event()
        task = asyncio.create_task(ask_for_ever(asking))
        await asking.wait()
        for _ in range(turns):
            await asyncio.sleep(0)
        task.cancel()
        if (await asyncio.wait((task,), timeout=5))[1]:
            lost.append(turns)
            while not task.done():
                task.cancel()
                await asyncio.sleep(0)
            break
        assert task.cancelled()
    return lost


def test_a_broker_connection_stops(mosquitto):  # noqa: F811
    async def ask_for_ever(asking):
        async with connect(mosquitto.settings, "test") as client:
            while True:
                await client.subscribe("topic")
                asking.set()

    assert asyncio.run(turns_that_lose_the_cancellation(ask_for_ever)) == []


def test_a_modbus_connection_stops():
    device = Device(id="plc", host="127.0.0.1", port=free_port(), timeout_s=5)
    registers = Registers(device)
    registers.words["holding"][0] = 1

    async def ask_for_ever(asking):
        async with reading_from(device) as read:
            while True:
                await read(Block("holding", 0, 1))
                asking.set()

    async def main():
        async with serving(device.host, device.port, {device.unit: registers}):
            return await turns_that_lose_the_cancellation(ask_for_ever)

    assert asyncio.run(main()) == []

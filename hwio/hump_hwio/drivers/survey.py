"""One look at every value of a Modbus device, for commissioning."""

import asyncio
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from hump_config.layout import Layout
from hump_config.register_map import Device, Flag, Number
from hump_hwio.drivers.base import TICK_S
from hump_hwio.drivers.modbus_link import LinkError, reading_from
from hump_hwio.drivers.register_events import RegisterEvents
from hump_hwio.registers import Registers, plan_requests

_WATCHED_S = 1.0


class Value(NamedTuple):
    name: str
    address: str
    raw: str
    value: bool | float | None


@dataclass
class Survey:
    device: str
    failure: str | None = None
    values: list[Value] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # values that the driver would refuse


async def survey(device: Device, layout: Layout) -> Survey:
    found, registers, beats = Survey(device.id), Registers(device), set()
    try:
        async with reading_from(device) as read:
            for _ in range(round((_WATCHED_S + device.watchdog_grace_s) / TICK_S)):
                for block in plan_requests(device):
                    registers.store(block, await read(block))
                if device.watchdog:
                    beats.add(repr(registers.raw(device.watchdog)))
                if len(beats) != 1:
                    break
                await asyncio.sleep(TICK_S)
            else:
                found.failure = "it answers, but its watchdog stands still"
    except LinkError as error:
        return Survey(device.id, str(error))
    found.values = [_value(".".join(map(str, path)), point, registers) for path, point in device.points()]
    RegisterEvents(device, layout, found.doubts.append).read(registers, 0, 0)
    return found


def _value(name: str, point: Flag | Number, registers: Registers) -> Value:
    address = f"{point.table} {point.address}"
    if isinstance(point, Flag):
        word = registers.words[point.table][point.address]
        if point.bit is None:
            return Value(name, address, str(word), registers.flag(point))
        return Value(name, f"{address} bit {point.bit}", f"0x{word:04x}", registers.flag(point))
    number = registers.number(point)
    usable = number is not None and math.isfinite(number)
    return Value(name, address, f"{registers.raw(point):.10g}", number if usable else None)

"""All use of pymodbus, which changes its interface often. The client can only read."""

import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from hump_config.errors import InputError
from hump_config.register_map import BIT_TABLES, Device, TableName
from hump_hwio.cancellation import keeping_cancellation
from hump_hwio.registers import Block, Registers

_TABLE_OF_FUNCTION: dict[int, TableName] = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_REFUSALS = {
    1: "it does not support this table",
    2: "no such address; addresses count from 0, and max_gap = 0 avoids unmapped ones",
    4: "the device has failed",
    6: "the device is busy",
    10: "the gateway has no path to this unit",
    11: "the unit behind the gateway does not answer",
}

# Failures come back to us, and are logged once for each outage.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL + 1)


class LinkError(Exception):
    """The device cannot be read."""


@contextlib.asynccontextmanager
async def reading_from(device: Device) -> AsyncIterator[Callable[[Block], Awaitable[list[int]]]]:
    """One connection, as a function that reads a block."""
    client = AsyncModbusTcpClient(
        device.host, port=device.port, timeout=device.timeout_s, retries=0, reconnect_delay=0
    )
    requests = {
        "coil": client.read_coils,
        "discrete": client.read_discrete_inputs,
        "holding": client.read_holding_registers,
        "input": client.read_input_registers,
    }

    async def read(block: Block) -> list[int]:
        try:
            with keeping_cancellation():
                answer = await requests[block.table](block.address, count=block.count, device_id=device.unit)
        except (ModbusException, OSError):
            raise LinkError(f"no answer within {device.timeout_s:g} s, when reading {block}") from None
        if answer.isError():
            cause = _REFUSALS.get(answer.exception_code, f"exception {answer.exception_code}")
            raise LinkError(f"reading {block} is refused: {cause}")
        # Bits come padded to whole bytes.
        values = (
            [int(bit) for bit in answer.bits[: block.count]]
            if block.table in BIT_TABLES
            else list(answer.registers)
        )
        if len(values) != block.count:
            raise LinkError(f"reading {block} gave {len(values)} values")
        return values

    try:
        connected = False
        with contextlib.suppress(UnicodeError), keeping_cancellation():  # a malformed host name
            connected = await client.connect()
        if not connected:
            raise LinkError("no connection")
        yield read
    finally:
        client.close()


class _Memory:
    """Stands in for the server's own store, which has no way to be written from outside a request."""

    def __init__(self, units: Mapping[int, Registers]) -> None:
        self._units = units

    def device_ids(self) -> list[int]:
        return list(self._units)

    async def async_getValues(
        self, unit: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        if function not in _TABLE_OF_FUNCTION:
            return ExcCodes.ILLEGAL_FUNCTION
        if unit not in self._units:
            return ExcCodes.GATEWAY_NO_RESPONSE
        words = self._units[unit].words[_TABLE_OF_FUNCTION[function]]
        if address + count - 1 > max(words, default=-1):
            return ExcCodes.ILLEGAL_ADDRESS
        return [words.get(at, 0) for at in range(address, address + count)]

    async def async_setValues(self, *_: object) -> ExcCodes:
        return ExcCodes.ILLEGAL_FUNCTION


@contextlib.asynccontextmanager
async def serving(host: str, port: int, units: Mapping[int, Registers]) -> AsyncIterator[None]:
    """A read-only server, for the simulated hump."""
    server = ModbusTcpServer(SimDevice(0, SimData(0, datatype=DataType.REGISTERS)), address=(host, port))
    server.context = _Memory(units)  # type: ignore[assignment]
    try:
        await server.serve_forever(background=True)
    except RuntimeError:
        raise InputError(f"cannot listen on {host}:{port}: it is in use, or not allowed") from None
    try:
        yield
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]

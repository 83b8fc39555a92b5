"""A device's registers as they were last read, and the values that a map finds in them."""

import struct
from dataclasses import dataclass

from hump_config.register_map import BIT_TABLES, TABLES, Device, Flag, Number, TableName

_MAX_BITS, _MAX_REGISTERS = 2000, 125  # of one request, by the protocol
_FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}


@dataclass(frozen=True, slots=True)
class Block:
    table: TableName
    address: int
    count: int

    def __str__(self) -> str:
        return f"{self.table} {self.address} to {self.address + self.count - 1}"


def plan_requests(device: Device) -> list[Block]:
    """The fewest requests that cover the map. None parts the two halves of a value."""
    blocks: list[Block] = []
    points = [point for _, point in device.points()]
    for table in TABLES:
        longest = _MAX_BITS if table in BIT_TABLES else _MAX_REGISTERS
        for start, end in sorted({(p.address, p.address + p.size) for p in points if p.table == table}):
            last = blocks[-1] if blocks and blocks[-1].table == table else None
            if (
                last
                and start - (last.address + last.count) <= device.max_gap
                and end - last.address <= longest
            ):
                blocks[-1] = Block(table, last.address, max(last.count, end - last.address))
            else:
                blocks.append(Block(table, start, end - start))
    return blocks


class Registers:
    def __init__(self, device: Device) -> None:
        self.words: dict[TableName, dict[int, int]] = {table: {} for table in TABLES}
        self._word_order = device.word_order

    def store(self, block: Block, values: list[int]) -> None:
        self.words[block.table].update(enumerate(values, block.address))

    def flag(self, point: Flag) -> bool:
        word = self.words[point.table][point.address]
        return bool(word if point.bit is None else word >> point.bit & 1) != point.invert

    def raw(self, point: Number) -> float:
        words = self.words[point.table]
        data = struct.pack(f">{point.size}H", *(words[address] for address in self._addresses(point)))
        value: float = struct.unpack(_FORMATS[point.type], data)[0]
        return value

    def number(self, point: Number) -> float | None:
        raw = self.raw(point)
        return None if raw == point.no_value else round(raw * point.scale + point.offset, 6)

    def set_flag(self, point: Flag, value: bool) -> None:
        words, mask = self.words[point.table], 1 << (point.bit or 0)
        words[point.address] = words.get(point.address, 0) & ~mask | (mask if value != point.invert else 0)

    def set_raw(self, point: Number, raw: float) -> None:
        """A value that the type cannot hold becomes the nearest that it can."""
        if point.type != "float32":
            span = 1 << 16 * point.size
            least = -span // 2 if point.type.startswith("int") else 0
            raw = min(max(round(raw), least), least + span - 1)
        words = struct.unpack(f">{point.size}H", struct.pack(_FORMATS[point.type], raw))
        self.words[point.table].update(zip(self._addresses(point), words, strict=True))

    def set_number(self, point: Number, value: float) -> None:
        self.set_raw(point, (value - point.offset) / point.scale)

    def _addresses(self, point: Number) -> range:
        """From the most significant word."""
        addresses = range(point.address, point.address + point.size)
        return addresses if (point.word_order or self._word_order) == "high_first" else addresses[::-1]

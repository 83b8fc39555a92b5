"""The register map, key for key: where each sensor's value is found on Modbus devices."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from hump_config.base import FileModel, Id
from hump_config.places import KeyPath

MAX_DEVICES = 64
MAX_PER_KIND = 4096

TableName = Literal["coil", "discrete", "holding", "input"]
TABLES: tuple[TableName, ...] = ("coil", "discrete", "holding", "input")
BIT_TABLES = ("coil", "discrete")
WordOrder = Literal["high_first", "low_first"]
Address = Annotated[int, Field(ge=0, le=65535, strict=True)]


class _MapModel(FileModel):
    model_config = ConfigDict(defer_build=True)  # most commands import these, and few read a map


class Point(_MapModel):
    """One value. Addresses are those on the wire, from 0: holding register 40001 is `holding = 0`."""

    coil: Address | None = None
    discrete: Address | None = None
    holding: Address | None = None
    input: Address | None = None

    @model_validator(mode="after")
    def _has_one_address(self) -> Self:
        if sum(getattr(self, table) is not None for table in TABLES) != 1:
            raise ValueError("give one address: coil, discrete, holding or input")
        if self.address + self.size > 65536:
            raise ValueError("its second register is past the last address")
        return self

    @property
    def table(self) -> TableName:
        return next(table for table in TABLES if getattr(self, table) is not None)

    @property
    def address(self) -> int:
        return int(getattr(self, self.table))

    @property
    def size(self) -> int:
        return 1


class Flag(Point):
    bit: int | None = Field(None, ge=0, le=15, description="Of a register; 0 is the least significant.")
    invert: bool = False

    @model_validator(mode="after")
    def _bit_is_of_a_register(self) -> Self:
        if self.bit is not None and self.table in BIT_TABLES:
            raise ValueError(f"a {self.table} is one bit already: leave out 'bit'")
        return self


class Number(Point):
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    scale: float = 1.0
    offset: float = 0.0
    word_order: WordOrder | None = Field(None, description="By default, the device's.")
    no_value: float | None = Field(
        None, description="The raw value that means no reading, or an empty track."
    )

    @property
    def size(self) -> int:
        return 2 if self.type.endswith("32") else 1

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        if self.table in BIT_TABLES and self.size > 1:
            raise ValueError(f"a {self.table} cannot hold a {self.type}")
        return self


def _in_a_register(number: Number) -> Number:
    if number.table in BIT_TABLES:
        raise ValueError("a measurement needs a holding or input register")
    return number


Measurement = Annotated[Number, AfterValidator(_in_a_register)]


class RadarPoints(_MapModel):
    speed_mps: Measurement
    valid: Flag | None = None
    counter: Number | None = Field(None, description="Changes with each new sample.")


class RetarderPoints(_MapModel):
    stage: Number | None = None
    stage_flags: tuple[Flag, ...] = Field(
        (), max_length=16, description="From stage 1; the highest set counts."
    )
    available: Flag | None = None

    @model_validator(mode="after")
    def _has_one_stage(self) -> Self:
        if (self.stage is None) == (not self.stage_flags):
            raise ValueError("give stage or stage_flags")
        return self


class SwitchPoints(_MapModel):
    left: Flag
    right: Flag


class WeigherPoints(_MapModel):
    axle_load_t: Measurement
    counter: Number = Field(description="Changes with each axle.")


class TrackPoints(_MapModel):
    occupied_from_m: Measurement
    closed: Flag | None = None


class WeatherPoints(_MapModel):
    temperature_c: Measurement
    wind_mps: Measurement
    wind_from_deg: Measurement


class Device(_MapModel):
    id: Id
    host: str = Field(min_length=1, max_length=253)
    port: int = Field(502, ge=1, le=65535)
    unit: int = Field(1, ge=0, le=255)
    timeout_s: float = Field(0.1, ge=0.01, le=5)
    word_order: WordOrder = "high_first"
    max_gap: int = Field(16, ge=0, le=2000, description="Unmapped addresses that one request may span.")
    essential: bool = True
    watchdog: Number | None = Field(None, description="A counter or toggling bit that the program drives.")
    watchdog_grace_s: float = Field(0.06, ge=0, le=2, description="How long it may stand still.")
    pusher_speed_mps: Measurement | None = None
    weather: WeatherPoints | None = None
    circuits: dict[Id, Flag] = Field(default_factory=dict, max_length=MAX_PER_KIND)
    radars: dict[Id, RadarPoints] = Field(default_factory=dict, max_length=MAX_PER_KIND)
    retarders: dict[Id, RetarderPoints] = Field(default_factory=dict, max_length=MAX_PER_KIND)
    switches: dict[Id, SwitchPoints] = Field(default_factory=dict, max_length=MAX_PER_KIND)
    weighers: dict[Id, WeigherPoints] = Field(default_factory=dict, max_length=MAX_PER_KIND)
    tracks: dict[Id, TrackPoints] = Field(default_factory=dict, max_length=MAX_PER_KIND)

    def points(self) -> list[tuple[KeyPath, Flag | Number]]:
        """Every value, with its path of keys in the file."""
        return list(_points_in(self, ()))


class RegisterMap(_MapModel):
    format: Literal[1]
    devices: tuple[Device, ...] = Field(min_length=1, max_length=MAX_DEVICES)


def _points_in(node: object, path: KeyPath) -> Iterator[tuple[KeyPath, Flag | Number]]:
    if isinstance(node, Flag | Number):
        yield path, node
    elif isinstance(node, BaseModel | dict | tuple):
        children = enumerate(node) if isinstance(node, tuple) else dict(node).items()
        for key, child in children:
            yield from _points_in(child, (*path, key))

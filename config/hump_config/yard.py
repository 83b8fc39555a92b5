"""The yard file, key for key. Positions are metres from the crest; grades are per mille, downhill."""

from typing import Literal

from pydantic import Field

from hump_config.base import FileModel, Id, NonNegative, Positive
from hump_config.wagons import WagonType, bundled_wagon_types


class Humping(FileModel):
    min_speed_mps: Positive
    nominal_speed_mps: Positive
    max_speed_mps: Positive
    acceleration_mps2: Positive
    deceleration_mps2: Positive
    reaction_s: NonNegative
    min_pause_s: NonNegative


class Limits(FileModel):
    min_interval_s: NonNegative = 1.0
    max_coupling_speed_mps: Positive = 1.39
    max_skate_entry_speed_mps: Positive = 3.5


class Sensors(FileModel):
    occupy_delay_s: NonNegative = 0.15
    clear_delay_s: NonNegative = 0.35
    radar_sd_mps: NonNegative = 0.04
    fill_resolution_m: Positive = 10


class RetarderType(FileModel):
    length_m: Positive
    rated_height_m: Positive
    shoe_force_kn: tuple[Positive, ...] = Field(min_length=1, max_length=16)
    shoe_height_m: Positive
    max_entry_speed_mps: Positive
    dead_s: NonNegative
    apply_s: NonNegative
    release_s: NonNegative

    @property
    def top_stage(self) -> int:
        return len(self.shoe_force_kn)


class Span(FileModel):
    from_m: float
    to_m: float


class Curve(Span):
    angle_deg: Positive
    turn: Literal["left", "right"]


class Condition(Span):
    state: Literal["good", "degree_3", "degree_4"]


class Circuit(Span):
    id: Id


class Radar(Span):
    id: Id


class Weigher(FileModel):
    id: Id
    at_m: float


class Retarder(FileModel):
    id: Id
    type: Id
    position: Literal[1, 2, 3]
    from_m: float
    circuit: Id | None = None


class Switch(FileModel):
    id: Id
    left: Id
    right: Id
    circuit: Id
    throw_s: NonNegative
    fouling_m: float


class Track(FileModel):
    id: Id
    fill_from_m: float
    skate_thrower_m: float | None = None
    offset_m: float = 0.0


class Skateman(FileModel):
    id: Id
    tracks: tuple[Id, ...]


class Segment(FileModel):
    id: Id
    start_m: float | None = None
    profile: tuple[tuple[Positive, float], ...] = Field(min_length=1)
    curves: tuple[Curve, ...] = ()
    conditions: tuple[Condition, ...] = ()
    retarders: tuple[Retarder, ...] = ()
    circuits: tuple[Circuit, ...] = ()
    radars: tuple[Radar, ...] = ()
    weighers: tuple[Weigher, ...] = ()
    switch: Switch | None = None
    track: Track | None = None

    @property
    def length_m(self) -> float:
        return sum(length_m for length_m, _ in self.profile)


class Yard(FileModel):
    format: Literal[1]
    name: Id
    azimuth_deg: float = 0.0
    humping: Humping
    limits: Limits = Limits()
    sensors: Sensors = Sensors()
    retarder_types: dict[Id, RetarderType] = Field(default_factory=dict)
    wagon_types: dict[Id, WagonType] = Field(default_factory=dict)
    skatemen: tuple[Skateman, ...] = ()
    segments: tuple[Segment, ...] = Field(min_length=1)

    @property
    def catalogue(self) -> dict[str, WagonType]:
        """The bundled wagon types, with the yard's own laid over them."""
        return {**bundled_wagon_types(), **self.wagon_types}

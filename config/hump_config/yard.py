"""The yard file, key for key. Positions are metres from the crest; grades are per mille, downhill."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hump_config.base import FileModel, Id, Positive
from hump_config.trains import Mark
from hump_config.wagons import WagonType, bundled_wagon_types

MAX_TRACKS = 256
MAX_ROUTE_M = 5000
MAX_ITEMS_PER_SEGMENT = 200
# Assumed for a retarder type that gives only the three figures of a data sheet. They are those of KZ-5.
ASSUMED_OF_RETARDER = {"shoe_height_m": 0.09, "dead_s": 0.2, "apply_s": 0.8, "release_s": 0.7}
_ASSUMED_STAGES = 4
_SHOE_KN_PER_RATED_SLOPE = 962.0  # the top shoe force over rated height per length


def _fits_a_topic(name: str) -> str:
    if any(sign in name for sign in "/+#*>"):
        raise ValueError(f"{name!r} holds one of / + # * >, which have a meaning in topics")
    if not name.isprintable() or name != name.strip():
        raise ValueError(f"{name!r} holds an invisible character, or begins or ends with a space")
    return name


Name = Annotated[Id, AfterValidator(_fits_a_topic)]
Position = Annotated[float, Field(ge=-MAX_ROUTE_M, le=MAX_ROUTE_M)]
Grade = Annotated[float, Field(ge=-100, le=100)]
Lag = Annotated[float, Field(ge=0, le=30)]
Speed = Annotated[float, Field(gt=0, le=15)]
OptionalSignal = Literal["pusher", "track", "weather", "switch", "retarder"]


class Humping(FileModel):
    min_speed_mps: Speed
    nominal_speed_mps: Speed
    max_speed_mps: Speed
    acceleration_mps2: float = Field(gt=0, le=5)
    deceleration_mps2: float = Field(gt=0, le=5)
    reaction_s: Lag
    min_pause_s: float = Field(ge=0, le=3600)
    speed_steps_mps: tuple[Speed, ...] = Field((), max_length=32)  # the driver knows only these

    @model_validator(mode="after")
    def _speeds_are_in_order(self) -> Self:
        if not self.min_speed_mps <= self.nominal_speed_mps <= self.max_speed_mps:
            raise ValueError(
                f"min_speed_mps ({self.min_speed_mps:g}), nominal_speed_mps ({self.nominal_speed_mps:g}) "
                f"and max_speed_mps ({self.max_speed_mps:g}) must be in rising order"
            )
        steps_mps = list(self.speed_steps_mps)
        if steps_mps != sorted(set(steps_mps)):
            raise ValueError("speed_steps_mps must rise from each step to the next")
        if steps_mps and steps_mps[0] > self.max_speed_mps:
            raise ValueError(
                f"speed_steps_mps has no step at or below max_speed_mps ({self.max_speed_mps:g})"
            )
        return self


class Uncoupler(FileModel):
    """A person pulls the pins."""

    max_speed_mps: Speed
    min_interval_s: float = Field(ge=0, le=600)
    max_cut_wagons: int | None = Field(None, ge=1)
    max_careful_cut_wagons: int | None = Field(None, ge=1)


class Limits(FileModel):
    min_interval_s: Lag = 1.0
    max_coupling_speed_mps: Speed = 1.39
    max_skate_entry_speed_mps: Speed = 3.5


class Sensors(FileModel):
    occupy_delay_s: Lag = 0.15
    clear_delay_s: Lag = 0.35
    radar_sd_mps: float = Field(0.04, ge=0, le=2)
    fill_resolution_m: float = Field(10, gt=0, le=1000)
    absent: tuple[OptionalSignal, ...] = Field((), max_length=16)  # event types that the yard never sends
    unreported_retarders: tuple[Id, ...] = Field((), max_length=4096)  # where only some send no state

    def delay_s(self, circuit: "Circuit", *, occupied: bool) -> float:
        own_s = circuit.occupy_delay_s if occupied else circuit.clear_delay_s
        return own_s if own_s is not None else self.occupy_delay_s if occupied else self.clear_delay_s


class SurveyAccuracy(FileModel):
    """How far the hump may be from this file, as standard deviations. The defaults are an old hump's."""

    descent_level_sd_m: float = Field(0.03, ge=0.001, le=0.3)
    track_level_sd_m: float = Field(0.04, ge=0.001, le=0.3)
    circuit_place_sd_m: float = Field(0.4, ge=0.01, le=1)


class RetarderType(FileModel):
    length_m: float = Field(ge=0.1, le=200)
    rated_height_m: float = Field(gt=0, le=20)
    shoe_force_kn: tuple[Annotated[float, Field(gt=0, le=1000)], ...] = Field(min_length=1, max_length=16)
    shoe_height_m: float = Field(ge=0.05, le=0.2)
    max_entry_speed_mps: Speed
    dead_s: Lag
    apply_s: Lag
    release_s: Lag

    @model_validator(mode="before")
    @classmethod
    def _assume_the_rest(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        height_m, length_m, top_kn = given.get("rated_height_m"), given.get("length_m"), 100.0
        if (
            isinstance(height_m, int | float)
            and isinstance(length_m, int | float)
            and 0 < height_m < length_m
        ):
            top_kn = _SHOE_KN_PER_RATED_SLOPE * height_m / length_m
        forces_kn = [max(round(top_kn * (k + 1) / _ASSUMED_STAGES, 1), 0.1) for k in range(_ASSUMED_STAGES)]
        return {**ASSUMED_OF_RETARDER, "shoe_force_kn": forces_kn, **given}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if list(self.shoe_force_kn) != sorted(self.shoe_force_kn):
            raise ValueError("shoe_force_kn must rise from the first stage to the top one")
        if self.dead_s > min(self.apply_s, self.release_s):
            raise ValueError("apply_s and release_s count from the command, so neither can be below dead_s")
        return self

    @property
    def top_stage(self) -> int:
        return len(self.shoe_force_kn)


class Span(FileModel):
    from_m: Position
    to_m: Position

    @model_validator(mode="after")
    def _runs_downhill(self) -> Self:
        if self.to_m <= self.from_m:
            raise ValueError(f"to_m ({self.to_m:g}) must be greater than from_m ({self.from_m:g})")
        return self


class Curve(Span):
    angle_deg: float = Field(gt=0, le=180)
    turn: Literal["left", "right"]


class Condition(Span):
    state: Literal["good", "degree_3", "degree_4"]


class Circuit(Span):
    id: Name
    occupy_delay_s: Lag | None = None  # in place of those in `sensors`
    clear_delay_s: Lag | None = None


class Radar(Span):
    id: Name


class Weigher(FileModel):
    id: Name
    at_m: Position


class Retarder(FileModel):
    id: Name
    type: Id
    position: Literal[1, 2, 3]
    from_m: Position
    circuit: Id | None = None


class Switch(FileModel):
    id: Name
    left: Id
    right: Id
    circuit: Id
    throw_s: Lag
    fouling_m: Position


class Track(FileModel):
    id: Name
    fill_from_m: Position
    skate_thrower_m: Position | None = None
    offset_m: Position = 0.0


class Skateman(FileModel):
    id: Name
    tracks: tuple[Id, ...] = Field(max_length=MAX_TRACKS)


class Segment(FileModel):
    id: Name
    start_m: Position | None = None
    profile: tuple[tuple[Positive, Grade], ...] = Field(min_length=1, max_length=MAX_ITEMS_PER_SEGMENT)
    curves: tuple[Curve, ...] = Field((), max_length=MAX_ITEMS_PER_SEGMENT)
    conditions: tuple[Condition, ...] = Field((), max_length=MAX_ITEMS_PER_SEGMENT)
    retarders: tuple[Retarder, ...] = Field((), max_length=MAX_ITEMS_PER_SEGMENT)
    circuits: tuple[Circuit, ...] = Field((), max_length=MAX_ITEMS_PER_SEGMENT)
    radars: tuple[Radar, ...] = Field((), max_length=MAX_ITEMS_PER_SEGMENT)
    weighers: tuple[Weigher, ...] = Field((), max_length=MAX_ITEMS_PER_SEGMENT)
    switch: Switch | None = None
    track: Track | None = None

    @property
    def length_m(self) -> float:
        return sum(length_m for length_m, _ in self.profile)


class Yard(FileModel):
    format: Literal[1]
    name: Name
    azimuth_deg: float = Field(0.0, ge=-360, le=360)
    humping: Humping
    uncoupling: Uncoupler | None = None
    limits: Limits = Limits()
    sensors: Sensors = Sensors()
    survey: SurveyAccuracy = SurveyAccuracy()
    retarder_types: dict[Name, RetarderType] = Field(default_factory=dict, max_length=256)
    wagon_types: dict[Name, WagonType] = Field(default_factory=dict, max_length=256)
    mark_codes: dict[Annotated[str, Field(min_length=1, max_length=200)], Mark] = Field(
        default_factory=dict, max_length=1000
    )
    skatemen: tuple[Skateman, ...] = Field((), max_length=MAX_TRACKS)
    segments: tuple[Segment, ...] = Field(min_length=1, max_length=2 * MAX_TRACKS - 1)

    @property
    def catalogue(self) -> dict[str, WagonType]:
        """The bundled wagon types, with the yard's own laid over them."""
        return {**bundled_wagon_types(), **self.wagon_types}

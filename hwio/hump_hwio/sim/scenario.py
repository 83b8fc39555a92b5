"""Scenario files: weather, traffic, hidden effects, a given train, and faults."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from hump_config.base import FileModel, Id, NonNegative, Positive
from hump_config.errors import InputError
from hump_config.model_errors import unknown
from hump_config.text_files import Document, read_model
from hump_config.trains import MAX_WAGONS_PER_CUT, MAX_WAGONS_PER_TRAIN
from hump_config.yard import Skateman, Yard
from hump_hwio.sim.fault_kinds import InjectedFault, Share

BUNDLED = Path(__file__).parent / "scenarios"


def _as_pair(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float) else value


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("write the lower end first")
    return pair


_Bounded = TypeVar("_Bounded")
# One number, or [low, high] to draw from for each train.
Range = Annotated[tuple[_Bounded, _Bounded], BeforeValidator(_as_pair), AfterValidator(_rising)]
Probability = Annotated[float, Field(ge=0, le=1)]
Spread = Annotated[float, Field(ge=0, le=0.3)]
Celsius = Annotated[float, Field(ge=-60, le=60)]
WindSpeed = Annotated[float, Field(ge=0, le=45)]
Degrees = Annotated[float, Field(ge=-360, le=360)]


class WeatherRanges(FileModel):
    temperature_c: Range[Celsius] = (5.0, 25.0)
    wind_mps: Range[WindSpeed] = (0.0, 4.0)
    wind_off_head_deg: Range[Degrees] = Field((-180.0, 180.0), description="0: head wind. 180: tail wind.")
    wind_from_deg: Degrees | None = Field(None, description="By the compass; overrules wind_off_head_deg.")


class Traffic(FileModel):
    wagons: int = Field(57, ge=1, le=MAX_WAGONS_PER_TRAIN)
    mean_cut_wagons: float = Field(2.2, ge=1, le=MAX_WAGONS_PER_CUT)
    max_cut_wagons: int = Field(10, ge=1, le=MAX_WAGONS_PER_CUT)
    empty_share: Probability = 0.35
    part_loaded_share: Probability = 0.20
    mixing: Probability = Field(0.6, description="Chance that a wagon's load is not like the one before it.")
    types: dict[Id, Positive] = Field(
        {"gondola": 40, "tank": 20, "hopper": 15, "covered": 12, "flat": 7, "long_flat": 6}, min_length=1
    )
    no_hump_share: Probability = 0.0
    careful_share: Probability = 0.0
    wrongly_listed_share: Probability = 0.0
    types_listed: bool = Field(True, description="False: the list gives no wagon's type.")
    free_m: Range[NonNegative] = Field((30.0, 400.0), description="Left free once the train is sorted.")
    head_m: float = Field(-90.0, ge=-1000, le=-1)


class Hidden(FileModel):
    """What the advisor is not told. Spreads are standard deviations, as shares."""

    resistance_spread: float = Field(1.0, ge=0, le=3, description="Times that of the weight class.")
    resistance_per_mps: float = Field(0.04, ge=0, le=0.1, description="Share gained per m/s above 3 m/s.")
    wagon_bite: Spread = 0.10
    retarder_bite: Spread = 0.04
    bite_loss_per_mps: float = Field(0.02, ge=0, le=0.05, description="Share lost per m/s above 5 m/s.")
    turn_loss: Spread = 0.20
    gusts: Spread = 0.25
    track_grade_permille: float = Field(0.08, ge=0, le=1)
    lags: Spread = 0.15
    listed_mass: Spread = 0.02
    skate_exit_mps: float = Field(0.15, ge=0, le=1)
    sensor_noise: float = Field(1.0, ge=0, le=3, description="Times the usual noise of every sensor.")
    descent_level_m: float = Field(0.0, ge=0, le=0.2, description="Of the rails, every 25 m.")
    track_level_m: float = Field(0.0, ge=0, le=0.3, description="Every 100 m in the sorting tracks.")
    circuit_place_m: float = Field(0.0, ge=0, le=1)
    retarder_bite_lost: float = Field(0.0, ge=0, le=0.9, description="The mean share of the rating.")
    stage_bend: float = Field(0.0, ge=-0.5, le=0.5, description="Force is the stated share ** (1 - this).")
    lags_longer: float = Field(0.0, ge=0, le=2, description="The mean share.")
    resistance_change_n_per_kn: float = Field(0.0, ge=0, le=1, description="At each retarder.")
    radar_delay_s: float = Field(0.0, ge=0, le=1)
    radar_spikes: float = Field(0.0, ge=0, le=0.2, description="The share of samples up to 50 % off.")
    pushing_speed: Spread = Field(0.0, description="Of the driver about the advised speed, for each train.")


NO_HIDDEN_EFFECTS = Hidden.model_validate(dict.fromkeys(Hidden.model_fields, 0))


class GivenCut(FileModel):
    """One cut of a given train. Its id is its place, from 1."""

    track: Id
    wagons: str = Field(description="The true wagons: type:mass_t[:resistance], separated by spaces.")
    listed: str | None = Field(None, description="The wagons as the list has them, where that differs.")
    length_m: float | None = Field(None, ge=5, le=70, description="Of each wagon, in place of its type's.")
    no_hump: bool = False
    no_hump_wagon: int | None = Field(None, ge=1, description="The place of a wagon listed as no-hump.")
    careful: bool = False
    bite: Share = Field(1.0, description="The share of braking that its rims take.")
    stays_coupled: bool = Field(False, description="To the cut before it.")
    parts_after: int | None = Field(None, ge=1, description="It comes apart behind this many wagons.")
    free_m: float | None = Field(None, ge=-100, description="Left on its track by the listed wagons.")


class Staff(FileModel):
    reaction_s: NonNegative = Field(0.5, description="How late a person at the retarders acts.")
    reaction_spread_s: NonNegative = 0.2
    walking_speed_mps: Positive = 1.4
    locomotive_s: Positive = Field(60.0, description="Until a held or stalled cut is taken away.")
    resume_s: Positive = Field(15.0, description="Until the operator answers a latched stop.")
    resumes_blindly: bool = Field(False, description="The operator presses resume at any alert.")
    give_up_s: Positive = Field(300.0, description="A standstill this long ends the run.")
    tracks_per_skateman: int | None = Field(None, ge=1, description="Forms a crew in place of the yard's.")


class Scenario(FileModel):
    format: Literal[1] = 1
    title: str = Field(min_length=1, max_length=200)
    yard: str = "reference-32"
    trains: int = Field(1, ge=1, le=100_000)
    follower: Literal["automatic", "person"] = "automatic"
    without_weighers: bool = False
    without_uncoupler: bool = False
    list_reversed: bool = False
    weather: WeatherRanges = WeatherRanges()
    traffic: Traffic = Traffic()
    hidden: Hidden = Hidden()
    staff: Staff = Staff()
    train: tuple[GivenCut, ...] = Field((), max_length=MAX_WAGONS_PER_TRAIN)
    faults: tuple[InjectedFault, ...] = Field((), max_length=256)

    def with_changes(self, changes: Mapping[str, Any]) -> "Scenario":
        return Document(self.title, _merged(self.model_dump(), changes)).validate(Scenario)

    def fit(self, yard: Yard) -> Yard:
        """The yard as the advisor should be told of it."""
        if self.without_uncoupler:
            yard = yard.model_copy(update={"uncoupling": None})
        if not self.without_weighers:
            return yard
        segments = tuple(segment.model_copy(update={"weighers": ()}) for segment in yard.segments)
        return yard.model_copy(update={"segments": segments})

    def crew(self, yard: Yard) -> tuple[Skateman, ...]:
        size = self.staff.tracks_per_skateman
        if size is None:
            return yard.skatemen
        tracks = [s.track for s in yard.segments if s.track and s.track.skate_thrower_m is not None]
        ids = [track.id for track in sorted(tracks, key=lambda track: track.offset_m)]
        return tuple(
            Skateman(id=f"K{first // size + 1}", tracks=tuple(ids[first : first + size]))
            for first in range(0, len(ids), size)
        )


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping) and key != "types"
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


def _bundled_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}


def bundled_scenarios() -> dict[str, str]:
    """Titles by name."""
    return {name: read_model(Scenario, path).title for name, path in _bundled_paths().items()}


def load_scenario(name_or_path: str | Path) -> Scenario:
    """The bundled scenario of that name, or the one in a TOML file."""
    bundled = _bundled_paths()
    name = str(name_or_path)
    if name not in bundled and name == Path(name).stem:
        raise InputError(unknown("scenario", name, bundled))
    return read_model(Scenario, bundled.get(name, name_or_path))

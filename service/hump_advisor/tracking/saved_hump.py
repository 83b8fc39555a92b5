"""The train and the released cuts at one moment, as they are stored. Times are given as ages."""

from typing import Annotated

from pydantic import Field

from hump_config.base import MessageModel
from hump_config.trains import Cut, Wagon

FILTER_ENTRIES = 9  # of a cut's filter, those that outlast a gust and a retarder

Place = Annotated[float, Field(ge=-1e6, le=1e6)]
Speed = Annotated[float, Field(ge=-100, le=100)]
Mass = Annotated[float, Field(gt=0, le=1e5)]
Row = Annotated[list[float], Field(min_length=FILTER_ENTRIES, max_length=FILTER_ENTRIES)]


class SavedFinding(MessageModel):
    code: str
    subject: str = ""
    values: dict[str, str] = Field(default_factory=dict)
    tracks: list[str] = Field(default_factory=list)


class SavedWagon(MessageModel):
    listed: Wagon
    mass_t: Mass
    light_mass_t: Mass
    weighed: bool


class SavedCut(MessageModel):
    id: str
    track: str
    no_hump: bool
    wagons: list[SavedWagon] = Field(min_length=1)
    behind_m: Place
    as_listed: Cut | None = None  # where the weigher has amended it


class SavedRun(MessageModel):
    cut: SavedCut
    train_id: str
    bound_for: str  # the listed track, unless a switch has sent it elsewhere
    mean: Row
    covariance: list[Row] = Field(min_length=FILTER_ENTRIES, max_length=FILTER_ENTRIES)
    edge_m: Place
    edge_age_s: float
    released_age_s: float
    listed_wagons: int
    length_confirmed: bool
    length_guessed: bool
    mass_settled: bool
    in_track: bool
    stalled: bool
    switches_met: int = Field(ge=0)
    skates: tuple[int, float] | None = None


class SavedTrack(MessageModel):
    occupied_from_m: Place | None
    standing_m: tuple[Place, Place] | None


class SavedWeighing(MessageModel):
    """By places in the train."""

    first_m: Place
    checked_m: Place
    axles: list[tuple[Place, float]]  # with their loads
    unheard_m: list[tuple[Place, Place]]


class SavedHump(MessageModel):
    train_id: str
    waiting: list[SavedCut]
    runs: list[SavedRun]
    gone: list[str]
    gone_cuts: list[Cut] = Field(default_factory=list)  # so that a correction is matched to their wagons
    aliases: dict[str, str] = Field(default_factory=dict)
    first_head_m: Place | None
    origin_m: Place | None  # None while the train's position is unknown
    origin_variance: float = Field(ge=0)
    speed_mps: Speed
    order_mps: Speed
    stages: dict[str, Annotated[int, Field(ge=0)]]
    tracks: dict[str, SavedTrack]  # those that a released cut is bound for
    weighing: SavedWeighing | None
    findings: list[SavedFinding]  # about the list and the released cuts

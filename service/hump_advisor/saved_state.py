"""What an advisor hands to the next one, after a restart or between two recordings."""

from typing import Any, Literal

from pydantic import Field, ValidationError

from hump_advisor.tracking.consist.announced import AnnouncedTrain
from hump_advisor.tracking.consist.edits import EditedCut
from hump_advisor.tracking.saved_hump import Place, SavedFinding, SavedHump
from hump_config.base import MessageModel
from hump_config.errors import InputError
from hump_hwio.events import ListedTrain, WeatherEvent


class SavedState(MessageModel):
    format: Literal[1] = 1
    seq: int = 0
    closed_tracks: list[str] = Field(default_factory=list)  # by an operator
    field_closed_tracks: list[str] = Field(default_factory=list)  # until the field says otherwise
    retarders_out: list[str] = Field(default_factory=list)
    crew: dict[str, list[str]] | None = None  # None for the yard's own
    careful_tracks: dict[str, float] = Field(default_factory=dict)
    no_strike_tracks: dict[str, float] = Field(default_factory=dict)
    train: ListedTrain | None = None  # the cuts not yet released
    waiting_trains: list[AnnouncedTrain] = Field(default_factory=list)
    refused_train: AnnouncedTrain | None = None  # its turn has come, but it has no good list
    edited_cuts: dict[str, list[EditedCut]] = Field(default_factory=dict)  # by train
    held: bool = False  # by an operator
    shunting_tracks: list[str] = Field(default_factory=list)
    train_away: bool = False  # it was shunting, so `hump` does not tell where it is
    tracker: dict[str, Any] | None = None
    t: float | None = None  # of the last step, on the next advisor's clock; None if that is not known
    hump: SavedHump | None = None
    unreported: dict[str, list[str]] | None = None  # by stream, the devices that gave no first report
    fills_m: dict[str, Place | None] = Field(default_factory=dict)  # as last reported, by track
    counted_fills_m: dict[str, tuple[Place, Place] | None] = Field(default_factory=dict)  # tails
    stated_weather: WeatherEvent | None = None
    latched: list[SavedFinding] = Field(default_factory=list)


def parse_state(state: dict[str, Any] | None) -> SavedState:
    try:
        return SavedState.model_validate(state or {})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"saved state: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None

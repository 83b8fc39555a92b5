"""Field events, commands and notices: all that the advisor is ever told."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    TypeAdapter,
    ValidationError,
    model_serializer,
    model_validator,
)

from hump_config.base import Id, MessageModel
from hump_config.errors import InputError
from hump_config.trains import MAX_WAGONS_PER_CUT, Cuts, Wagon


class _Timed(MessageModel):
    t: float = Field(ge=-1e11, le=1e11)


class TrainEvent(_Timed):
    type: Literal["train"] = "train"
    id: Id
    head_m: float | None = Field(None, ge=-20_000, le=2_000)
    cuts: Cuts


class RefusedListEvent(_Timed):
    """Stands in for a list that could not be read. It is an event so that a replay stops too."""

    type: Literal["refused_list"] = "refused_list"
    id: Id | None = Field(None, description="The train's, if that could be read.")
    head_m: float | None = Field(None, ge=-20_000, le=2_000)
    reason: str = Field("", max_length=500)
    announced: bool = Field(True, description="It came from the field, and not in a command.")


class PusherEvent(_Timed):
    type: Literal["pusher"] = "pusher"
    speed_mps: float = Field(ge=-30, le=30)


class CircuitEvent(_Timed):
    type: Literal["circuit"] = "circuit"
    id: Id
    occupied: bool


class RadarEvent(_Timed):
    type: Literal["radar"] = "radar"
    id: Id
    speed_mps: float = Field(ge=-30, le=30)


class RetarderEvent(_Timed):
    type: Literal["retarder"] = "retarder"
    id: Id
    stage: int = Field(ge=0, le=16)
    available: bool = True


class SwitchEvent(_Timed):
    type: Literal["switch"] = "switch"
    id: Id
    position: Literal["left", "right", "moving"]


class WeigherEvent(_Timed):
    type: Literal["weigher"] = "weigher"
    id: Id
    axle_load_t: float = Field(gt=0, le=60)


class TrackEvent(_Timed):
    type: Literal["track"] = "track"
    id: Id
    occupied_from_m: float | None = Field(ge=0, le=20_000)
    closed: bool = False


class WeatherEvent(_Timed):
    type: Literal["weather"] = "weather"
    temperature_c: float = Field(ge=-80, le=70)
    wind_mps: float = Field(ge=0, le=80)
    wind_from_deg: float = Field(ge=-720, le=720)


class CutEvent(_Timed):
    type: Literal["cut"] = "cut"
    id: Id
    state: Literal["removed"]


class CrewMember(MessageModel):
    id: Id
    tracks: tuple[Id, ...] = Field(max_length=256)


Crew = Annotated[tuple[CrewMember, ...], Field(max_length=256)]


class CrewEvent(_Timed):
    type: Literal["crew"] = "crew"
    skatemen: Crew


class TickEvent(_Timed):
    type: Literal["tick"] = "tick"


class ListedTrain(MessageModel):
    id: Id
    head_m: float | None = Field(None, ge=-20_000, le=2_000, description="May be left out of a correction.")
    cuts: Cuts


Action = Literal[
    "load_train",
    "close_track",
    "open_track",
    "retarder_out",
    "retarder_in",
    "declare_retarder",
    "set_crew",
    "remove_cut",
    "end_train",
    "signal_repaired",
    "acknowledge",
    "resume",
    "set_fill",
    "set_weather",
    "amend_cut",
    "split_cut",
    "hold",
    "shunting",
]
_ACTION_FIELDS: dict[Action, tuple[str, ...]] = {
    "load_train": ("train",),
    "close_track": ("track",),
    "open_track": ("track",),
    "retarder_out": ("retarder",),
    "retarder_in": ("retarder",),
    "declare_retarder": ("retarder", "power"),
    "set_crew": ("skatemen",),
    "remove_cut": ("cut",),
    "end_train": ("train_id",),
    "signal_repaired": ("signal",),
    "acknowledge": ("code",),
    "resume": (),
    "set_fill": ("track", "occupied_from_m"),
    "set_weather": ("temperature_c", "wind_mps", "wind_from_deg"),
    "amend_cut": ("cut",),
    "split_cut": ("cut", "after_wagons"),
    "hold": (),
    "shunting": ("tracks", "active"),
}
_NULL_IS_A_VALUE = ("occupied_from_m", "power")  # so it must be given, and is never left out
_AMENDABLE = ("track", "no_hump", "careful", "wagons")


class Command(MessageModel):
    """What an operator asks for. Each action needs its own fields and ignores the rest."""

    id: str = Field("", max_length=64)
    action: Action
    train: ListedTrain | None = None
    train_id: Id | None = Field(None, description="The same as an id given as `train`.")
    track: Id | None = None
    retarder: Id | None = None
    power: float | None = Field(None, ge=0, le=1.5, description="Share of its rating; null withdraws.")
    skatemen: Crew | None = None
    cut: Id | None = None
    signal: Id | None = Field(None, description="The type of its events, such as `radar`.")
    code: Id | None = None
    subject: str | None = Field(None, max_length=200)
    occupied_from_m: float | None = Field(None, ge=0, le=20_000, description="Null for an empty track.")
    temperature_c: float | None = Field(None, ge=-80, le=70)
    wind_mps: float | None = Field(None, ge=0, le=80)
    wind_from_deg: float | None = Field(None, ge=-720, le=720)
    no_hump: bool | None = None
    careful: bool | None = None
    wagons: tuple[Wagon, ...] | None = Field(None, min_length=1, max_length=MAX_WAGONS_PER_CUT)
    after_wagons: int | None = Field(None, ge=1, lt=MAX_WAGONS_PER_CUT)
    tracks: tuple[Id, ...] | None = Field(None, max_length=256)
    active: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _train_by_id(cls, data: Any) -> Any:
        """Only `load_train` has a whole train. Any other action names one."""
        if not isinstance(data, dict) or data.get("action") == "load_train":
            return data
        train = data.get("train")
        train_id = train.get("id") if isinstance(train, dict) else getattr(train, "id", train)
        return data if train_id is None else {**data, "train": None, "train_id": train_id}

    @model_validator(mode="after")
    def _has_its_fields(self) -> Self:
        for name in _ACTION_FIELDS[self.action]:
            given_as_null = name in _NULL_IS_A_VALUE and name in self.model_fields_set
            if getattr(self, name) is None and not given_as_null:
                raise ValueError(f"{self.action} needs {name.removesuffix('_id')!r}")
        if self.action == "amend_cut" and all(getattr(self, name) is None for name in _AMENDABLE):
            raise ValueError(f"amend_cut needs one of {', '.join(map(repr, _AMENDABLE))}")
        return self

    @model_serializer(mode="wrap")
    def _with_its_nulls(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # With a return type, pydantic would put that in place of the model's schema.
        data = dump(self)
        return data | {
            name: data.get(name) for name in _ACTION_FIELDS[self.action] if name in _NULL_IS_A_VALUE
        }


class CommandEvent(Command, _Timed):
    type: Literal["command"] = "command"


class NoticeEvent(_Timed):
    """An alert about the service itself. It is an event so that a replay raises it too."""

    type: Literal["notice"] = "notice"
    code: Id
    subject: str = Field("", max_length=200)
    active: bool = True
    detail: str = Field("", max_length=500)


FieldEvent = (
    TrainEvent
    | RefusedListEvent
    | PusherEvent
    | CircuitEvent
    | RadarEvent
    | RetarderEvent
    | SwitchEvent
    | WeigherEvent
    | TrackEvent
    | WeatherEvent
    | CutEvent
    | CrewEvent
    | TickEvent
)
Event = FieldEvent | CommandEvent | NoticeEvent

EVENT_ADAPTER: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="type")])
_TYPES = frozenset(model.model_fields["type"].default for model in get_args(Event))


def parse_event(data: Any) -> Event | None:
    """The event in a decoded JSON object, or None when its type is one that readers ignore."""
    if not isinstance(data, dict) or not isinstance(data.get("type"), str):
        raise InputError("an event is a JSON object with 't' and 'type'")
    if data["type"] not in _TYPES:
        return None
    try:
        return EVENT_ADAPTER.validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None

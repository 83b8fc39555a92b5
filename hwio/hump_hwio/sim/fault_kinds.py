"""The faults that a scenario can inject, as data. `injection` acts them out."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hump_config.base import FileModel, Id, NonNegative, Positive

Share = Annotated[float, Field(ge=0, le=2)]


class Triggered(FileModel):
    cut: Id | None = Field(None, description="Starts when this cut's head passes at_m; else with the train.")
    at_m: float = 0.0
    after_s: NonNegative = 0.0
    for_s: Positive | None = Field(None, description="Lasts to the end of the train when left out.")


class OnRetarders(Triggered):
    retarders: tuple[Id, ...] = ()
    position: Literal[1, 2, 3] | None = Field(None, description="With no retarders and no position: all.")


class RetarderWeak(OnRetarders):
    kind: Literal["retarder_weak"]
    power: Share
    spread: float = Field(
        0.0, ge=0, le=0.5, description="Each retarder differs by up to this share of power."
    )


class RetarderFades(OnRetarders):
    kind: Literal["retarder_fades"]
    loss_per_cut: float = Field(gt=0, le=1)
    power: Share = Field(1.0, description="What is left when the run begins.")


class RetarderOff(OnRetarders):
    kind: Literal["retarder_off"]


class OtherStage(OnRetarders):
    kind: Literal["other_stage"]
    stage: int = Field(ge=0, le=16)


class GreasyShoes(Triggered):
    """The cut leaves grease on every retarder that it passes."""

    kind: Literal["greasy_shoes"]
    cut: Id
    power: Share


class StopIgnored(Triggered):
    kind: Literal["stop_ignored"]


class Runaway(Triggered):
    kind: Literal["runaway"]
    speed_mps: float = Field(gt=0, le=10)


class TrackClosed(Triggered):
    kind: Literal["track_closed"]
    track: Id


class CircuitStuck(Triggered):
    kind: Literal["circuit_stuck"]
    circuit: Id
    occupied: bool


class RadarFault(Triggered):
    kind: Literal["radar"]
    radar: Id
    mode: Literal["dead", "stuck", "wrong_cut", "zero_when_idle"]


class SwitchStuck(Triggered):
    """The switch goes to this side, whatever is on it, and stays."""

    kind: Literal["switch_stuck"]
    switch: Id
    side: Literal["left", "right"]


class SignalFault(Triggered):
    """The equipment works, and what the advisor hears of it does not."""

    kind: Literal["signal"]
    stream: Literal[
        "tick", "train", "pusher", "circuit", "radar", "retarder", "switch", "weigher", "track", "weather"
    ]
    mode: Literal["silent", "stuck", "zero", "scaled", "offset", "bounces", "swapped"]
    amount: float = Field(0.0, ge=-1000, le=1000, description="The factor or offset; seconds for an edge.")
    devices: tuple[Id, ...] = Field((), description="All of the stream when left out.")

    @model_validator(mode="after")
    def _can_happen(self) -> Self:
        if self.mode == "swapped" and len(self.devices) != 2:
            raise ValueError("swapped needs two devices")
        if self.stream == "tick" and self.mode != "silent":
            raise ValueError("the tick can only be silent: the whole link is down")
        if self.stream in ("circuit", "switch") and (self.mode == "scaled" or self.amount < 0):
            raise ValueError("an edge cannot be scaled or early, only offset by a delay")
        return self


class Gale(Triggered):
    kind: Literal["gale"]
    wind_mps: float = Field(ge=0, le=45)
    wind_off_head_deg: float = Field(0.0, ge=-180, le=180)


InjectedFault = Annotated[
    RetarderWeak
    | RetarderFades
    | RetarderOff
    | OtherStage
    | GreasyShoes
    | StopIgnored
    | Runaway
    | TrackClosed
    | CircuitStuck
    | RadarFault
    | SwitchStuck
    | SignalFault
    | Gale,
    Field(discriminator="kind"),
]

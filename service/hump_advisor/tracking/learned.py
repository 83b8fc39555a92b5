"""What the tracker has learned, as it is stored. `calibrate` writes the same."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from hump_config.base import MessageModel
from hump_config.errors import InputError


class Learned(MessageModel):
    mean: float = Field(ge=-100, le=100)
    sd: float = Field(ge=0, le=100)

    @classmethod
    def rounded(cls, mean: float, sd: float) -> "Learned":
        return cls(mean=round(min(max(float(mean), -100), 100), 5), sd=round(min(float(sd), 100), 5))


class LearnedRetarder(MessageModel):
    bite: Learned | None = None
    lag_scale: Learned | None = None


class LearnedState(MessageModel):
    format: Literal[1] = 1
    retarders: dict[str, LearnedRetarder] = Field(default_factory=dict)
    class_resistance_n_per_kn: list[Learned] = Field(default_factory=list)
    resistance_growth_per_mps: Learned | None = None
    turn_factor: Learned | None = None
    air_scale: Learned | None = None
    bite_slope: Learned | None = None
    fill_delay_s: Learned | None = None
    track_bias_n_per_kn: dict[str, Learned] = Field(default_factory=dict)


class LearnedStretch(MessageModel):
    """In units of the stated standard deviations."""

    drawing: int  # a checksum of the yard file's part
    means: list[Annotated[float, Field(ge=-100, le=100)]]
    sds: list[Annotated[float, Field(ge=1e-3, le=100)]]


class LearnedSurvey(MessageModel):
    variances: list[Annotated[float, Field(ge=1e-3, le=100)]] = Field(default_factory=list)
    stretches: dict[str, LearnedStretch] = Field(default_factory=dict)


class TrackerState(LearnedState):
    """Beside what is learned, what the next train should not have to find out again."""

    # The values of each finding, by its code and its sensor.
    sensor_faults: dict[str, dict[str, dict[str, str]]] = Field(default_factory=dict)
    survey: LearnedSurvey = LearnedSurvey()
    resistance_change_n_per_kn: Learned | None = None
    wagon_bite_sd: Learned | None = None
    uncoupled_shares: list[Annotated[float, Field(ge=0, le=0.5)]] = Field(default_factory=list)


def parse_learned(state: dict[str, Any] | None) -> TrackerState:
    try:
        return TrackerState.model_validate(state or {})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"learned state: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None

"""The wagon catalogue, and the geometry of one wagon."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Annotated, Self

from pydantic import Field, model_validator

from hump_config.base import FileModel, NonNegative, Positive
from hump_config.trains import Wagon

YAW_ANGLES_DEG = (0.0, 10.0, 20.0, 30.0, 50.0, 70.0, 90.0)
BOGIE_BASE_M = 1.85
BOGIE_MASS_T = 4.8
CENTRE_BOWL_HEIGHT_M = 0.806
STAND_IN_TYPE = "gondola"

DragByYaw = Annotated[tuple[NonNegative, ...], Field(min_length=7, max_length=7)]


class WagonType(FileModel):
    length_m: float = Field(ge=5, le=70)
    base_m: float = Field(ge=2, le=60)
    tare_t: float = Field(ge=5, le=500)
    axles: int = Field(4, ge=2, le=32, multiple_of=2)
    front_area_m2: Positive
    drag_leading: DragByYaw
    drag_following: DragByYaw
    empty_centre_height_m: Positive
    side_area_m2: Positive

    @model_validator(mode="after")
    def _stands_on_its_bogies(self) -> Self:
        if self.base_m >= self.length_m:
            raise ValueError(f"base_m ({self.base_m:g}) must be less than length_m ({self.length_m:g})")
        return self


@dataclass(frozen=True, slots=True)
class WagonShape:
    """A listed wagon's type, with the list's own dimensions laid over it."""

    type: WagonType
    type_known: bool
    length_m: float
    base_m: float
    axle_offsets_m: tuple[float, ...]  # behind the wagon's leading coupler


@cache
def bundled_wagon_types() -> Mapping[str, WagonType]:
    table = tomllib.loads(files("hump_config").joinpath("wagon_types.toml").read_text("utf-8"))
    return {name: WagonType.model_validate(entry) for name, entry in table.items()}


def wagon_shape(wagon: Wagon, catalogue: Mapping[str, WagonType]) -> WagonShape:
    """An unknown type rolls as a gondola; `type_known` tells stability to assume the worst."""
    wagon_type = catalogue.get(wagon.type) or catalogue[STAND_IN_TYPE]
    length_m = wagon.length_m or wagon_type.length_m
    per_bogie = (wagon.axles or wagon_type.axles) // 2
    bogie_span_m = (per_bogie - 1) * BOGIE_BASE_M
    base_m = wagon.base_m or max(wagon_type.base_m + length_m - wagon_type.length_m, length_m / 2)
    base_m = min(base_m, max(length_m - bogie_span_m, length_m / 2))
    offsets = tuple(
        (length_m + side * base_m - bogie_span_m) / 2 + axle * BOGIE_BASE_M
        for side in (-1, 1)
        for axle in range(per_bogie)
    )
    return WagonShape(wagon_type, wagon.type in catalogue, length_m, base_m, offsets)

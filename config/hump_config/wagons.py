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
# All assumed, after common wagons of the 1520 mm gauge.
_TWIN_BOGIE_BASE_M = 3.2  # between the two bogies under one end of an eight-axle wagon
_EIGHT_AXLE_LENGTHS_M = {"tank": 21.12, "gondola": 20.24}
_EIGHT_AXLE_OVERHANGS_M = 7.33  # its length less its base
_EIGHT_AXLES_FROM_M = 19.0  # tanks and gondolas on four axles are shorter
_EIGHT_AXLES_FROM_TARE_T = 40.0
_EIGHT_AXLE_TANK_DIGITS = "79"
_ARTICULATED_FROM_M = 22.0  # a shorter wagon of six axles has two bogies of three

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
    bogies: int = 2  # an articulated wagon has a third under its joint

    @property
    def assessed(self) -> bool:
        """Whether the stability model, of one body on two ends, describes it."""
        return self.bogies == 2 and len(self.axle_offsets_m) <= 8


@cache
def bundled_wagon_types() -> Mapping[str, WagonType]:
    table = tomllib.loads(files("hump_config").joinpath("wagon_types.toml").read_text("utf-8"))
    return {name: WagonType.model_validate(entry) for name, entry in table.items()}


def wagon_shape(wagon: Wagon, catalogue: Mapping[str, WagonType]) -> WagonShape:
    """An unknown type rolls as a gondola; `type_known` tells stability to assume the worst."""
    wagon_type = catalogue.get(wagon.type) or catalogue[STAND_IN_TYPE]
    axles = wagon.axles or wagon_type.axles
    length_m, overhangs_m = wagon_type.length_m, wagon_type.length_m - wagon_type.base_m
    if axles == 8 and wagon_type.axles != 8:
        length_m = max(length_m, _EIGHT_AXLE_LENGTHS_M.get(wagon.type, _EIGHT_AXLE_LENGTHS_M[STAND_IN_TYPE]))
        overhangs_m = _EIGHT_AXLE_OVERHANGS_M
    if wagon.base_m and wagon.base_m >= length_m:
        length_m = wagon.base_m + overhangs_m
    length_m = wagon.length_m or length_m
    bogies = 3 if axles == 6 and length_m >= _ARTICULATED_FROM_M else 2
    in_bogie_m = _axles_in_bogie_m(axles // bogies)
    base_m = wagon.base_m or max(length_m - overhangs_m, length_m / 2)
    base_m = min(base_m, max(length_m - 2 * in_bogie_m[-1], length_m / 2))
    offsets = sorted(
        (length_m - base_m) / 2 + base_m * bogie / (bogies - 1) + axle_m
        for bogie in range(bogies)
        for axle_m in in_bogie_m
    )
    known = wagon.type in catalogue
    return WagonShape(wagon_type, known, length_m, base_m, tuple(offsets), bogies)


def _axles_in_bogie_m(axles: int) -> list[float]:
    """From its pivot."""
    if axles == 4:
        return [
            (bogie * _TWIN_BOGIE_BASE_M + axle * BOGIE_BASE_M) / 2 for bogie in (-1, 1) for axle in (-1, 1)
        ]
    return [(axle - (axles - 1) / 2) * BOGIE_BASE_M for axle in range(axles)]


def may_have_eight_axles(wagon: Wagon, catalogue: Mapping[str, WagonType]) -> bool:
    """Its axles are not listed, and its tare, length or number is not that of a wagon on four."""
    kind = catalogue.get(wagon.type) or catalogue[STAND_IN_TYPE]
    if wagon.axles or kind.axles != 4:
        return False
    if wagon.tare_t:
        return wagon.tare_t >= max(_EIGHT_AXLES_FROM_TARE_T, 1.25 * kind.tare_t)
    if wagon.length_m:
        return wagon.type in _EIGHT_AXLE_LENGTHS_M and wagon.length_m >= _EIGHT_AXLES_FROM_M > kind.length_m
    number = wagon.number or ""
    return wagon.type == "tank" and len(number) == 8 and number.startswith(_EIGHT_AXLE_TANK_DIGITS)


def light_mass_t(wagon: Wagon, shape: WagonShape, catalogue: Mapping[str, WagonType]) -> float:
    """The mass for which its stages are capped until it is weighed: the least that its wheels may carry."""
    mass_t = wagon.mass_t
    if wagon.mass_in_doubt or not shape.assessed:
        kinds = [shape.type] if shape.type_known else catalogue.values()
        empty_t = wagon.tare_t or min(kind.tare_t for kind in kinds)
        mass_t = min(mass_t, (shape.assessed and wagon.least_mass_t) or empty_t)
    return mass_t / 2 if may_have_eight_axles(wagon, catalogue) else mass_t


def missing_data(wagon: Wagon, shape: WagonShape, catalogue: Mapping[str, WagonType]) -> list[str]:
    """What is not known of it, and so lowers its caps."""
    lacks = {
        "type": not shape.type_known,
        "own mass": wagon.mass_in_doubt,
        "number of axles": may_have_eight_axles(wagon, catalogue),
        "load on each bogie": not shape.assessed,
    }
    return [name for name, lacking in lacks.items() if lacking]

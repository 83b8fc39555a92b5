"""A cut as one rigid body on its axles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hump_advisor.physics.retarder import stage_share
from hump_config.settings.rolling import SNOW_TEMPERATURES_C, RollingSettings, WeightClass
from hump_config.trains import Wagon
from hump_config.wagons import WagonShape, WagonType, wagon_shape
from hump_config.yard import RetarderType

Floats = NDArray[np.float64]

GRAVITY_MPS2 = 9.81
RATING_MASS_T = 92.0
RATING_WHEELS = 8


@dataclass(frozen=True, eq=False)
class CutBody:
    """Most arrays are made at their first use, because a list may bring a thousand cuts at once."""

    shapes: tuple[WagonShape, ...]
    wagon_mass_t: Floats
    mass_t: float
    length_m: float
    gravity_mps2: float  # g′: reduced by the inertia of the wheelsets
    weight_classes: tuple[WeightClass, ...]  # of each wagon
    resistance_n_per_kn: float  # by weight class
    resistance_sd_n_per_kn: float

    @cached_property
    def axle_wagon(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.shapes)), [len(shape.axle_offsets_m) for shape in self.shapes])

    @cached_property
    def axle_offset_m(self) -> Floats:
        """Behind the leading coupler, rising."""
        coupler_m = np.cumsum([0.0, *(shape.length_m for shape in self.shapes)])
        offsets_m = np.concatenate([shape.axle_offsets_m for shape in self.shapes])
        return np.asarray(offsets_m + coupler_m[self.axle_wagon])

    @cached_property
    def axle_load_t(self) -> Floats:
        return (self.wagon_mass_t / np.bincount(self.axle_wagon))[self.axle_wagon]

    @cached_property
    def scatter_share(self) -> float:
        """Of one wagon's variance of resistance, what is left in the cut's."""
        return float(self.wagon_mass_t @ self.wagon_mass_t) / self.mass_t**2

    @cached_property
    def drag_area_m2(self) -> Floats:
        """Σ Cx·S at each of YAW_ANGLES_DEG."""
        first, *rest = kinds = [shape.type for shape in self.shapes]
        drag = np.array([first.drag_leading, *(kind.drag_following for kind in rest)])
        return np.asarray(np.array([kind.front_area_m2 for kind in kinds]) @ drag)

    @cached_property
    def snow_by_temperature_n_per_kn(self) -> Floats:
        by_wagon = np.array([(0.0, *each.snow_n_per_kn) for each in self.weight_classes])
        return np.asarray(self.wagon_mass_t / self.mass_t @ by_wagon)

    def snow_n_per_kn(self, temperature_c: float) -> float:
        frost_c = [0.0, *(-t for t in SNOW_TEMPERATURES_C)]
        return float(np.interp(-temperature_c, frost_c, self.snow_by_temperature_n_per_kn))

    def brake_n_per_kn(self, retarder: RetarderType, stage: int) -> float:
        """The resistance that one axle in a retarder adds to the whole cut, at rated bite."""
        return 2000.0 * wheel_brake_kn(retarder, stage) / (self.mass_t * GRAVITY_MPS2)


def wheel_brake_kn(retarder: RetarderType, stage: int) -> float:
    """B = rated height · 92 t · g / (8 wheels · length) · P_stage / P_top."""
    top_kn = retarder.rated_height_m * RATING_MASS_T * GRAVITY_MPS2 / (RATING_WHEELS * retarder.length_m)
    return top_kn * stage_share(retarder, stage)


def cut_body(shapes: Sequence[WagonShape], masses_t: Sequence[float], rolling: RollingSettings) -> CutBody:
    mass_t, length_m, axles, resistance, variance = float(sum(masses_t)), 0.0, 0, 0.0, 0.0
    classes = []
    for shape, own_t in zip(shapes, masses_t, strict=True):
        classes.append(weight_class := rolling.weight_class(own_t, len(shape.axle_offsets_m)))
        length_m += shape.length_m
        axles += len(shape.axle_offsets_m)
        resistance += own_t / mass_t * weight_class.resistance_n_per_kn
        variance += (own_t / mass_t * weight_class.resistance_sd_n_per_kn) ** 2
    return CutBody(
        shapes=tuple(shapes),
        wagon_mass_t=np.array(masses_t, dtype=np.float64),
        mass_t=mass_t,
        length_m=length_m,
        gravity_mps2=GRAVITY_MPS2 / (1 + rolling.rotating_mass_t_per_axle * axles / mass_t),
        weight_classes=tuple(classes),
        resistance_n_per_kn=float(resistance),
        resistance_sd_n_per_kn=math.sqrt(variance),
    )


def given_cut_body(
    wagons: Sequence[Wagon],
    resistances_n_per_kn: Sequence[float | None],
    catalogue: Mapping[str, WagonType],
    rolling: RollingSettings,
) -> CutBody:
    """A cut whose basic resistances are given; one that is left out is its weight class's mean."""
    body = cut_body([wagon_shape(wagon, catalogue) for wagon in wagons], [w.mass_t for w in wagons], rolling)
    each = [
        weight_class.resistance_n_per_kn if given is None else given
        for weight_class, given in zip(body.weight_classes, resistances_n_per_kn, strict=True)
    ]
    return replace(body, resistance_n_per_kn=float(body.wagon_mass_t @ each) / body.mass_t)

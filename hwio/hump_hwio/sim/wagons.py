"""Wagons, cuts and trains as they really are."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hump_config.trains import Cut
from hump_config.wagons import WagonShape

GRAVITY_MPS2 = 9.81
ROTATING_MASS_T_PER_AXLE = 0.42
FROST_C = (0.0, 10.0, 20.0, 30.0, 40.0)


class TrueWeightClass(NamedTuple):
    up_to_axle_load_t: float
    resistance_n_per_kn: float
    resistance_sd_n_per_kn: float
    snow_n_per_kn: tuple[float, ...]  # at each of FROST_C


# The simulated hump's own copy: a change of the advisor's settings must not change the world.
_WEIGHT_CLASSES = (
    TrueWeightClass(7.0, 1.75, 0.67, (0.0, 0.2, 0.3, 0.5, 0.9)),
    TrueWeightClass(11.0, 1.54, 0.59, (0.0, 0.1, 0.2, 0.4, 0.7)),
    TrueWeightClass(15.0, 1.40, 0.50, (0.0, 0.0, 0.1, 0.3, 0.5)),
    TrueWeightClass(18.0, 1.25, 0.38, (0.0, 0.0, 0.1, 0.2, 0.4)),
    TrueWeightClass(float("inf"), 1.23, 0.35, (0.0, 0.0, 0.1, 0.2, 0.3)),
)


def weight_class(axle_load_t: float) -> TrueWeightClass:
    return next(c for c in _WEIGHT_CLASSES if axle_load_t <= c.up_to_axle_load_t)


@dataclass(frozen=True, slots=True)
class TrueWagon:
    number: str
    type: str
    shape: WagonShape
    mass_t: float
    resistance_n_per_kn: float  # at 3 m/s
    resistance_per_mps: float
    bite: float

    @property
    def axles(self) -> int:
        return len(self.shape.axle_offsets_m)

    @property
    def axle_load_t(self) -> float:
        return self.mass_t / self.axles


@dataclass(frozen=True)
class TrueCut:
    id: str
    track: str
    wagons: tuple[TrueWagon, ...]
    no_hump: bool = False
    careful: bool = False

    @cached_property
    def mass_t(self) -> float:
        return sum(wagon.mass_t for wagon in self.wagons)

    @cached_property
    def length_m(self) -> float:
        return sum(wagon.shape.length_m for wagon in self.wagons)

    @cached_property
    def inertia_t(self) -> float:
        return self.mass_t + ROTATING_MASS_T_PER_AXLE * len(self.axles)

    @cached_property
    def resistance_n_per_kn(self) -> float:
        return sum(wagon.resistance_n_per_kn * wagon.mass_t for wagon in self.wagons) / self.mass_t

    @cached_property
    def axles(self) -> list[tuple[float, TrueWagon]]:
        """Each axle's distance behind the leading coupler, and its wagon."""
        axles: list[tuple[float, TrueWagon]] = []
        coupler_m = 0.0
        for wagon in self.wagons:
            axles += [(coupler_m + offset_m, wagon) for offset_m in wagon.shape.axle_offsets_m]
            coupler_m += wagon.shape.length_m
        return axles


@dataclass(frozen=True)
class TrueTrain:
    id: str
    head_m: float
    cuts: tuple[TrueCut, ...]
    listed: tuple[Cut, ...]
    standing_from_m: dict[str, float | None]  # by track: the tail of the wagons already there

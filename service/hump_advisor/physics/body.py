"""A cut as one rigid body on its axles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hump_advisor.physics.retarder import stage_share
from hump_config.settings.rolling import SNOW_TEMPERATURES_C, RollingSettings
from hump_config.trains import Wagon
from hump_config.wagons import WagonShape, WagonType, wagon_shape
from hump_config.yard import RetarderType

Floats = NDArray[np.float64]

GRAVITY_MPS2 = 9.81
RATING_MASS_T = 92.0
RATING_WHEELS = 8


@dataclass(frozen=True, eq=False)
class CutBody:
    shapes: tuple[WagonShape, ...]
    wagon_mass_t: Floats
    mass_t: float
    length_m: float
    gravity_mps2: float  # g′: reduced by the inertia of the wheelsets
    axle_offset_m: Floats  # behind the leading coupler, rising
    axle_load_t: Floats
    axle_wagon: NDArray[np.int64]
    drag_area_m2: Floats  # Σ Cx·S at each of YAW_ANGLES_DEG
    resistance_n_per_kn: float  # by weight class
    resistance_sd_n_per_kn: float
    snow_by_temperature_n_per_kn: Floats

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
    wagon_mass_t = np.array(masses_t, dtype=np.float64)
    mass_t = float(wagon_mass_t.sum())
    share = wagon_mass_t / mass_t
    axles = np.array([len(shape.axle_offsets_m) for shape in shapes])
    coupler_m = np.cumsum([0.0, *(shape.length_m for shape in shapes)])
    axle_wagon = np.repeat(np.arange(len(shapes)), axles)
    classes = [rolling.weight_class(mass, count) for mass, count in zip(masses_t, axles, strict=True)]
    drag = [shapes[0].type.drag_leading, *(shape.type.drag_following for shape in shapes[1:])]
    return CutBody(
        shapes=tuple(shapes),
        wagon_mass_t=wagon_mass_t,
        mass_t=mass_t,
        length_m=float(coupler_m[-1]),
        gravity_mps2=GRAVITY_MPS2 / (1 + rolling.rotating_mass_t_per_axle * int(axles.sum()) / mass_t),
        axle_offset_m=np.concatenate([shape.axle_offsets_m for shape in shapes]) + coupler_m[axle_wagon],
        axle_load_t=(wagon_mass_t / axles)[axle_wagon],
        axle_wagon=axle_wagon,
        drag_area_m2=np.array([shape.type.front_area_m2 for shape in shapes]) @ np.array(drag),
        resistance_n_per_kn=float(share @ [c.resistance_n_per_kn for c in classes]),
        resistance_sd_n_per_kn=float(np.linalg.norm(share * [c.resistance_sd_n_per_kn for c in classes])),
        snow_by_temperature_n_per_kn=share @ np.array([(0.0, *c.snow_n_per_kn) for c in classes]),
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
        rolling.weight_class(wagon.mass_t, len(shape.axle_offsets_m)).resistance_n_per_kn if w is None else w
        for wagon, shape, w in zip(wagons, body.shapes, resistances_n_per_kn, strict=True)
    ]
    return replace(body, resistance_n_per_kn=float(body.wagon_mass_t @ each) / body.mass_t)

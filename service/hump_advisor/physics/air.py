"""Air resistance of a cut."""

import math
from dataclasses import dataclass

import numpy as np

from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.physics.rolling import AIR_FIT_UP_TO_MPS, AIR_TERMS, Singles
from hump_config.wagons import YAW_ANGLES_DEG

# Denser at low speeds: the long runs in the sorting tracks are slow.
_FIT_SPEEDS_MPS = AIR_FIT_UP_TO_MPS * np.linspace(0.0, 1.0, 48) ** 1.5
_FIT = np.linalg.pinv(np.vander(_FIT_SPEEDS_MPS, AIR_TERMS, increasing=True))


@dataclass(frozen=True, slots=True)
class Weather:
    temperature_c: float = 15.0
    wind_mps: float = 0.0
    wind_from_deg: float = 0.0

    def head_and_side_wind_mps(self, azimuth_deg: float) -> tuple[float, float]:
        """A head wind is positive, and so is a wind from the right."""
        angle = math.radians(self.wind_from_deg - azimuth_deg)
        return self.wind_mps * math.cos(angle), self.wind_mps * math.sin(angle)


def air_n_per_kn(
    body: CutBody, speed_mps: Floats, weather: Weather, azimuth_deg: float, air_factor: float
) -> Floats:
    """w = factor · Σ(Cx·S) · Vr² / (kelvin · mass); negative when a tail wind outruns the cut."""
    head_mps, side_mps = weather.head_and_side_wind_mps(azimuth_deg)
    along_mps = speed_mps + head_mps
    yaw_deg = np.degrees(np.arctan2(abs(side_mps), np.abs(along_mps)))
    area_m2 = np.interp(yaw_deg, YAW_ANGLES_DEG, body.drag_area_m2)
    scale = air_factor / ((273.0 + weather.temperature_c) * body.mass_t)
    resistance: Floats = scale * area_m2 * (along_mps**2 + side_mps**2) * np.sign(along_mps)
    return resistance


def air_polynomial(body: CutBody, weather: Weather, azimuth_deg: float, air_factor: float) -> Singles:
    """The air resistance as the kernel takes it: a least-squares polynomial in v, lowest power first."""
    resistance = air_n_per_kn(body, _FIT_SPEEDS_MPS, weather, azimuth_deg, air_factor)
    return np.asarray(_FIT @ resistance, dtype=np.float32)

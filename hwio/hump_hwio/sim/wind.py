"""The true weather, with gusts, and what the weather station makes of it."""

import math

from hump_hwio.events import WeatherEvent
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.scenario import Hidden, WeatherRanges

_GUST_MEMORY = math.exp(-1 / 8)  # from one second to the next
_SPEED_NOISE_MPS = 0.3
_VANE_NOISE_DEG = 5.0


class Wind:
    def __init__(self, weather: WeatherRanges, hidden: Hidden, azimuth_deg: float, chance: Chance) -> None:
        self._hidden, self._chance, self._azimuth_deg = hidden, chance, azimuth_deg
        self.temperature_c = round(chance.uniform(*weather.temperature_c), 1)
        self.mean_mps = chance.uniform(*weather.wind_mps)
        self.off_head_deg = chance.uniform(*weather.wind_off_head_deg)
        if weather.wind_from_deg is not None:
            self.off_head_deg = weather.wind_from_deg - azimuth_deg
        self._gust = chance.gauss()
        self.head_mps = self.side_mps = 0.0
        self.blow()

    @property
    def from_deg(self) -> float:
        return (self._azimuth_deg + self.off_head_deg) % 360

    def blow(self) -> None:
        """One second on."""
        chance, noise = self._chance, self._hidden.sensor_noise
        self._gust = _GUST_MEMORY * self._gust + math.sqrt(1 - _GUST_MEMORY**2) * chance.gauss()
        speed_mps = self.mean_mps * max(1 + self._hidden.gusts * self._gust, 0.0)
        self.head_mps = speed_mps * math.cos(math.radians(self.off_head_deg))
        self.side_mps = speed_mps * math.sin(math.radians(self.off_head_deg))
        self._read_mps = min(max(round(speed_mps + noise * _SPEED_NOISE_MPS * chance.gauss(), 1), 0.0), 80.0)
        self._read_deg = round(self.from_deg + noise * _VANE_NOISE_DEG * chance.gauss()) % 360

    def reading(self, t: float) -> WeatherEvent:
        return WeatherEvent(
            t=t, temperature_c=self.temperature_c, wind_mps=self._read_mps, wind_from_deg=self._read_deg
        )

"""The weather mast: the mean wind, its gusts, and what is assumed when it is silent."""

import math
from dataclasses import replace

import numpy as np

from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import Floats
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.tuning import TUNING
from hump_config.settings.tracking import TrackingSettings
from hump_hwio.events import WeatherEvent


class WindMast:
    """The mean weather, for forecasts, and the present gust, for the filter."""

    def __init__(self, azimuth_deg: float, settings: TrackingSettings) -> None:
        self.weather = Weather()
        self.gust_sd_mps = self._read_sd_mps = TUNING.first_wind_sd_mps
        self.ambient: Floats = np.zeros(6)
        self.ambient[kf.KELVIN] = 273.0 + self.weather.temperature_c
        self.ambient[kf.GUST_SD] = self.gust_sd_mps
        self.ambient[kf.GUST_TIME] = settings.gust_time_s
        self.ambient[kf.NOISE] = settings.resistance_noise_n_per_kn
        self._azimuth_deg = azimuth_deg
        self._mean = self._recent = 0j  # head wind + i · wind from the right
        self._variance = 0.0
        self._samples = 0
        self._t = -math.inf
        self._due_t: float | None = None  # of the next reading

    def advance(self, now: float) -> None:
        """Weather that is not reported is unknown, not calm: the last reading says less and less."""
        if self._due_t is None:
            self._due_t = now + TUNING.wind_first_reading_s
        if now > self._due_t:
            forgotten = min((now - self._t) / TUNING.wind_changes_in_s, 1.0)
            self.gust_sd_mps = math.sqrt(self._read_sd_mps**2 + forgotten * TUNING.unknown_wind_sd_mps**2)
            self.ambient[: kf.KELVIN] = self._mean.real, self._mean.imag
            self.ambient[kf.GUST_SD] = self.gust_sd_mps
            if abs(self._mean) < 1.0:  # no direction is known, so the caps take it as square to the track
                self.weather = replace(self.weather, wind_from_deg=(self._azimuth_deg + 90) % 360)

    def apply(self, event: WeatherEvent, lasts_s: float = TUNING.wind_next_reading_s) -> None:
        if event.t <= self._t:
            return
        if self._due_t is not None and event.t > self._due_t:
            self._samples = 0
        self._due_t = event.t + lasts_s
        reading = Weather(event.temperature_c, event.wind_mps, event.wind_from_deg)
        wind = complex(*reading.head_and_side_wind_mps(self._azimuth_deg))
        elapsed_s, self._t = event.t - self._t, event.t
        self._recent += (wind - self._recent) * (1 - math.exp(-elapsed_s / 1.5))
        if abs(self._recent - self._mean) > 3.5 * self.gust_sd_mps + 0.5:
            self._samples = 0  # no gust: the weather has changed
        self._samples += 1
        weight = max(1 / self._samples, 1 - math.exp(-elapsed_s / TUNING.mean_wind_time_s))
        self._mean += (wind - self._mean) * weight
        self._variance += (abs(wind - self._mean) ** 2 - self._variance) * weight
        trust = self._samples / (self._samples + 20)
        assumed = (TUNING.gust_share_of_wind * abs(self._mean)) ** 2
        self.gust_sd_mps = self._read_sd_mps = math.sqrt(trust * self._variance + (1 - trust) * assumed)

        from_deg = self._azimuth_deg + math.degrees(math.atan2(self._mean.imag, self._mean.real))
        self.weather = Weather(event.temperature_c, abs(self._mean), from_deg % 360)
        now = self._mean + 0.8 * (self._recent - self._mean)
        unseen_mps = TUNING.wind_gust_share_unseen * self.gust_sd_mps + 0.02
        self.ambient[: kf.GUST_TIME] = now.real, now.imag, 273.0 + event.temperature_c, unseen_mps

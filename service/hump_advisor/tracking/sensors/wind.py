"""The weather: the mean wind and its gusts from a mast, or as someone has stated it and the cuts show it."""

import math
from dataclasses import replace

import numpy as np

from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import Floats
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.sensors.absent_tuning import ABSENT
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
        self._gust_time_s = settings.gust_time_s
        self.stated: WeatherEvent | None = None  # until the mast reports
        self._head_variance: float | None = None  # of the mean head wind, while the cuts tell it
        self._aged_t = -math.inf

    @property
    def measured(self) -> bool:
        return self._head_variance is None

    def go_by_cuts(self) -> None:
        self._head_variance = TUNING.unknown_wind_sd_mps**2
        self._publish_unmeasured()

    def state(self, event: WeatherEvent) -> None:
        stated = Weather(event.temperature_c, event.wind_mps, event.wind_from_deg)
        self.stated, self.weather, self._samples = event, stated, 0
        self._mean = self._recent = complex(*stated.head_and_side_wind_mps(self._azimuth_deg))
        self._head_variance = ABSENT.stated_wind_sd_mps**2
        self._publish_unmeasured()

    def learn(self, more_head_mps: float, sd_mps: float) -> float:
        """One cut has met so much more head wind. Returns by how much the estimate has moved."""
        variance = self._head_variance or 0.0
        total = variance + sd_mps**2 + self._own_sd_mps() ** 2
        most_mps = ABSENT.wind_outlier_sds * math.sqrt(total)
        change_mps = variance / total * min(max(more_head_mps, -most_mps), most_mps)
        self._mean += change_mps
        self._head_variance = variance * (1 - variance / total)
        self._publish_unmeasured()
        return change_mps

    def _own_sd_mps(self) -> float:
        """Of the wind that one cut meets, about the mean."""
        return max(TUNING.gust_share_of_wind * abs(self._mean), ABSENT.unmeasured_gust_sd_mps)

    def _publish_unmeasured(self) -> None:
        sd_mps = math.sqrt((self._head_variance or 0.0) + self._own_sd_mps() ** 2)
        # The cuts do not show a side wind, so without a statement the caps allow for a strong one.
        self.gust_sd_mps = sd_mps if self.stated else max(sd_mps, TUNING.unknown_wind_sd_mps)
        off_head_deg = math.degrees(math.atan2(self._mean.imag, self._mean.real)) if self._mean else 90.0
        temperature_c = self.weather.temperature_c
        self.weather = Weather(temperature_c, abs(self._mean), (self._azimuth_deg + off_head_deg) % 360)
        self.ambient[: kf.GUST_TIME] = self._mean.real, self._mean.imag, 273.0 + temperature_c, sd_mps
        self.ambient[kf.GUST_TIME] = TUNING.wind_changes_in_s

    def _age(self, variance: float, now: float) -> None:
        if self._aged_t == -math.inf or now < self._aged_t:
            self._aged_t = now
        elif now >= self._aged_t + TUNING.wind_next_reading_s:
            drift = ABSENT.wind_drift_sd_mps**2 * (now - self._aged_t) / TUNING.wind_changes_in_s
            self._head_variance, self._aged_t = min(variance + drift, TUNING.unknown_wind_sd_mps**2), now
            self._publish_unmeasured()

    def advance(self, now: float) -> None:
        """Weather that is not reported is unknown, not calm: the last reading says less and less."""
        if self._head_variance is not None:
            self._age(self._head_variance, now)
            return
        if self._due_t is None:
            self._due_t = now + TUNING.wind_first_reading_s
        if now > self._due_t:
            forgotten = min((now - self._t) / TUNING.wind_changes_in_s, 1.0)
            self.gust_sd_mps = math.sqrt(self._read_sd_mps**2 + forgotten * TUNING.unknown_wind_sd_mps**2)
            self.ambient[: kf.KELVIN] = self._mean.real, self._mean.imag
            self.ambient[kf.GUST_SD] = self.gust_sd_mps
            if abs(self._mean) < 1.0:  # no direction is known, so the caps take it as square to the track
                self.weather = replace(self.weather, wind_from_deg=(self._azimuth_deg + 90) % 360)

    def apply(self, event: WeatherEvent) -> None:
        if event.t <= self._t:
            return
        if self._due_t is not None and event.t > self._due_t:
            self._samples = 0
        self._due_t, self.stated, self._head_variance = event.t + TUNING.wind_next_reading_s, None, None
        self.ambient[kf.GUST_TIME] = self._gust_time_s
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

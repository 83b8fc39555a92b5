"""The state of retarder valves and of the weather, as the field reports them."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import Floats
from hump_advisor.tracking import filter as kf
from hump_config.layout import Layout
from hump_config.settings.tracking import TrackingSettings
from hump_config.yard import RetarderType
from hump_hwio.events import RetarderEvent, WeatherEvent

_MEAN_WIND_TIME_S = 60.0
_GUST_SHARE_OF_WIND = 0.25  # until gusts have been measured
_GUST_SHARE_UNSEEN = 0.7  # a cut is not at the mast, and the mast has its own noise
_WIND_SD_WITHOUT_MAST_MPS = 1.5


@dataclass(eq=False, slots=True)
class RetarderState:
    index: int
    type: RetarderType
    stage: int = 0
    available: bool = True
    force_share: float = 0.0  # of the top stage's force, now
    lag_scale: float = 1.0  # learned factor on the type's dead, apply and release times
    lag_scale_sd: float = 0.0
    delayed: deque[tuple[float, float]] = field(
        default_factory=deque
    )  # commands in their dead time: when, share


class Valves:
    """Each retarder's force as a ramp, in the form that the filter reads.

    The dead time delays a command: the ramp of the one before goes on until it is over.
    """

    def __init__(self, layout: Layout) -> None:
        self.retarders = {r.id: RetarderState(k, r.type) for k, r in enumerate(layout.retarders.values())}
        self.ramps: Floats = np.zeros((len(self.retarders), 5))
        self._moving: dict[int, RetarderState] = {}

    def apply(self, event: RetarderEvent) -> None:
        retarder = self.retarders[event.id]
        stage = min(event.stage, retarder.type.top_stage)
        if (stage, event.available) == (retarder.stage, retarder.available):
            return
        retarder.stage, retarder.available = stage, event.available
        forces_kn = retarder.type.shoe_force_kn
        retarder.delayed.append(
            (event.t, forces_kn[stage - 1] / forces_kn[-1] if stage and event.available else 0.0)
        )
        self._moving[retarder.index] = retarder

    def advance(self, now: float) -> None:
        for retarder in list(self._moving.values()):
            kind = retarder.type
            dead_s = kind.dead_s * retarder.lag_scale
            while retarder.delayed and retarder.delayed[0][0] + dead_s < now:
                commanded_at, target = retarder.delayed.popleft()
                share = self._share(retarder, commanded_at + dead_s)
                arrives_s = kind.apply_s if target > share else kind.release_s
                self.ramps[retarder.index] = commanded_at, share, target, kind.dead_s, arrives_s
            retarder.force_share = self._share(retarder, now)
            if not retarder.delayed and retarder.force_share == self.ramps[retarder.index, kf.TO_SHARE]:
                del self._moving[retarder.index]

    def _share(self, retarder: RetarderState, t: float) -> float:
        commanded_at, start, target, dead_s, arrives_s = self.ramps[retarder.index].tolist()
        progress = ((t - commanded_at) / retarder.lag_scale - dead_s) / max(arrives_s - dead_s, 1e-3)
        return float(target if progress >= 1 else start + (target - start) * max(progress, 0.0))


class Wind:
    """The mean weather, for forecasts, and the present gust, for the filter."""

    def __init__(self, azimuth_deg: float, settings: TrackingSettings) -> None:
        self.weather = Weather()
        self.gust_sd_mps = _WIND_SD_WITHOUT_MAST_MPS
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

    def apply(self, event: WeatherEvent) -> None:
        if event.t <= self._t:
            return
        reading = Weather(event.temperature_c, event.wind_mps, event.wind_from_deg)
        wind = complex(*reading.head_and_side_wind_mps(self._azimuth_deg))
        elapsed_s, self._t = event.t - self._t, event.t
        self._recent += (wind - self._recent) * (1 - math.exp(-elapsed_s / 1.5))
        if abs(self._recent - self._mean) > 3.5 * self.gust_sd_mps + 0.5:
            self._samples = 0  # no gust: the weather has changed
        self._samples += 1
        weight = max(1 / self._samples, 1 - math.exp(-elapsed_s / _MEAN_WIND_TIME_S))
        self._mean += (wind - self._mean) * weight
        self._variance += (abs(wind - self._mean) ** 2 - self._variance) * weight
        trust = self._samples / (self._samples + 20)
        assumed = (_GUST_SHARE_OF_WIND * abs(self._mean)) ** 2
        self.gust_sd_mps = math.sqrt(trust * self._variance + (1 - trust) * assumed)

        from_deg = self._azimuth_deg + math.degrees(math.atan2(self._mean.imag, self._mean.real))
        self.weather = Weather(event.temperature_c, abs(self._mean), from_deg % 360)
        now = self._mean + 0.8 * (self._recent - self._mean)
        unseen_mps = _GUST_SHARE_UNSEEN * self.gust_sd_mps + 0.02
        self.ambient[: kf.GUST_TIME] = now.real, now.imag, 273.0 + event.temperature_c, unseen_mps

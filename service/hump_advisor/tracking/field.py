"""The state of retarder valves and of the weather, as the field reports them."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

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
_FIRST_WIND_SD_MPS = 1.5  # while the first reading is awaited, and in a plan that is given no weather
# Assumed: an unknown wind, the waits for a first and a next reading, and the time in which a wind changes.
_UNKNOWN_WIND_SD_MPS = 4.0
_FIRST_READING_S, _NEXT_READING_S, _WIND_CHANGES_IN_S = 3.0, 30.0, 600.0
_SETTLED_SHARE = 0.02


@dataclass(eq=False, slots=True)
class RetarderState:
    index: int
    type: RetarderType
    stage: int = 0  # as believed
    reported: int = 0
    by_advice: bool = False  # the report is not believed: the advice is taken as followed
    available: bool = True
    force_share: float = 0.0  # of the top stage's force, now
    lag_scale: float = 1.0  # learned factor on the type's dead, apply and release times
    lag_scale_sd: float = 0.0
    delayed: deque[tuple[float, float]] = field(
        default_factory=deque
    )  # commands in their dead time: when, share


class Valves:
    """Each retarder's force as a ramp, in the form that the filter reads.

    The dead time delays a command: the ramp of the one before goes on until it is over. Each retarder has a
    rival, at whichever of the reported and the advised stage is not believed.
    """

    def __init__(self, layout: Layout) -> None:
        self.retarders = {r.id: RetarderState(k, r.type) for k, r in enumerate(layout.retarders.values())}
        count = len(self.retarders)
        self._rivals = [RetarderState(count + r.index, r.type) for r in self.retarders.values()]
        self.ramps: Floats = np.zeros((2 * count, 5))
        self.advised: Mapping[str, int] | None = None  # unlisted is released; None where a person brakes
        self.disputed_since: dict[str, float] = {}  # the report has differed from the advice
        self.on_advance: Callable[[float], None] = lambda now: None
        self._moving: dict[int, RetarderState] = {}
        self._applied: set[str] = set()  # by report or by advice
        self._t = 0.0
        self.changed = True  # until a snapshot has been taken

    def apply(self, event: RetarderEvent) -> None:
        retarder = self.retarders[event.id]
        retarder.reported = min(event.stage, retarder.type.top_stage)
        self._applied.add(event.id)
        stage = retarder.stage if retarder.by_advice else retarder.reported
        self._command(retarder, stage, event.available, event.t)

    def shares(self, retarder: RetarderState) -> tuple[float, float]:
        """The share of the top force by the report, and by the advice."""
        own, rival = retarder.force_share, self._rivals[retarder.index].force_share
        return (rival, own) if retarder.by_advice else (own, rival)

    def believe_advice(self, retarder: RetarderState, by_advice: bool) -> None:
        if by_advice != retarder.by_advice:
            rival, retarder.by_advice = self._rivals[retarder.index], by_advice
            self.ramps[[retarder.index, rival.index]] = self.ramps[[rival.index, retarder.index]]
            retarder.stage, rival.stage = rival.stage, retarder.stage
            retarder.delayed, rival.delayed = rival.delayed, retarder.delayed
            retarder.force_share, rival.force_share = rival.force_share, retarder.force_share
            self._moving |= {retarder.index: retarder, rival.index: rival}

    def _command(self, retarder: RetarderState, stage: int, available: bool, t: float) -> None:
        if (stage, available) == (retarder.stage, retarder.available):
            return
        retarder.stage, retarder.available = stage, available
        forces_kn = retarder.type.shoe_force_kn
        retarder.delayed.append((t, forces_kn[stage - 1] / forces_kn[-1] if stage and available else 0.0))
        self._moving[retarder.index] = retarder

    def _compare(self, advised: Mapping[str, int]) -> None:
        """The advice dates from the last step."""
        self._applied.update(name for name, stage in advised.items() if stage)
        for name in sorted(self._applied):
            retarder, stage = self.retarders[name], advised.get(name, 0)
            rival = self._rivals[retarder.index]
            rival.lag_scale = retarder.lag_scale
            stages = (stage, retarder.reported)[:: 1 if retarder.by_advice else -1]
            for state, own_stage in zip((retarder, rival), stages, strict=True):
                self._command(state, own_stage, retarder.available, self._t)
            if stage != retarder.reported and retarder.available:
                self.disputed_since.setdefault(name, self._t)
            elif not retarder.available or abs(retarder.force_share - rival.force_share) < _SETTLED_SHARE:
                self.disputed_since.pop(name, None)
                if not stage:
                    self._applied.discard(name)

    def advance(self, now: float) -> None:
        if self.advised is not None:
            self._compare(self.advised)
        self._t = now
        self.changed |= bool(self._moving)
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
        self.on_advance(now)

    def _share(self, retarder: RetarderState, t: float) -> float:
        commanded_at, start, target, dead_s, arrives_s = self.ramps[retarder.index].tolist()
        progress = ((t - commanded_at) / retarder.lag_scale - dead_s) / max(arrives_s - dead_s, 1e-3)
        return float(target if progress >= 1 else start + (target - start) * max(progress, 0.0))


class Wind:
    """The mean weather, for forecasts, and the present gust, for the filter."""

    def __init__(self, azimuth_deg: float, settings: TrackingSettings) -> None:
        self.weather = Weather()
        self.gust_sd_mps = self._read_sd_mps = _FIRST_WIND_SD_MPS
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
            self._due_t = now + _FIRST_READING_S
        if now > self._due_t:
            forgotten = min((now - self._t) / _WIND_CHANGES_IN_S, 1.0)
            self.gust_sd_mps = math.sqrt(self._read_sd_mps**2 + forgotten * _UNKNOWN_WIND_SD_MPS**2)
            self.ambient[: kf.KELVIN] = self._mean.real, self._mean.imag
            self.ambient[kf.GUST_SD] = self.gust_sd_mps
            if abs(self._mean) < 1.0:  # no direction is known, so the caps take it as square to the track
                self.weather = replace(self.weather, wind_from_deg=(self._azimuth_deg + 90) % 360)

    def apply(self, event: WeatherEvent, lasts_s: float = _NEXT_READING_S) -> None:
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
        weight = max(1 / self._samples, 1 - math.exp(-elapsed_s / _MEAN_WIND_TIME_S))
        self._mean += (wind - self._mean) * weight
        self._variance += (abs(wind - self._mean) ** 2 - self._variance) * weight
        trust = self._samples / (self._samples + 20)
        assumed = (_GUST_SHARE_OF_WIND * abs(self._mean)) ** 2
        self.gust_sd_mps = self._read_sd_mps = math.sqrt(trust * self._variance + (1 - trust) * assumed)

        from_deg = self._azimuth_deg + math.degrees(math.atan2(self._mean.imag, self._mean.real))
        self.weather = Weather(event.temperature_c, abs(self._mean), from_deg % 360)
        now = self._mean + 0.8 * (self._recent - self._mean)
        unseen_mps = _GUST_SHARE_UNSEEN * self.gust_sd_mps + 0.02
        self.ambient[: kf.GUST_TIME] = now.real, now.imag, 273.0 + event.temperature_c, unseen_mps

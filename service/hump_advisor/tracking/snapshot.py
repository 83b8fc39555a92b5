"""From the tracker's working parts to a `YardState`. What has not changed stays the same object."""

import math
from collections.abc import Mapping

import numpy as np

from hump_advisor.findings import Finding
from hump_advisor.physics.retarder import REFERENCE_SPEED_MPS
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.bites import BiteLearning
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.fill import Fill
from hump_advisor.tracking.state import Estimate, RetarderStatus, Rolling, TrackedCut, YardState

NEXT_CUTS = 6
_ROLLING_EVERY_S, _COASTING_EVERY_S, _TAILS_EVERY_S = 0.19, 1.9, 0.24
_TRACK_SPEED_MPS = 1.4


class Snapshots:
    def __init__(
        self, hump: KnownHump, train: Train, released: ReleasedCuts, fill: Fill, braking: BiteLearning
    ) -> None:
        self._hump, self._train, self._released, self._fill, self._braking = (
            hump,
            train,
            released,
            fill,
            braking,
        )
        self._shown: dict[int, tuple[TrackedCut, float]] = {}  # with the time of its `rolling`
        self._waiting, self._waiting_revision = train.waiting_cuts(()), (-1, -1)
        self._next_rolling: list[Rolling] = []
        self._next_cuts: list[TrackedCut] = []
        self._retarders: Mapping[str, RetarderStatus] = {}
        self._tails_m: Mapping[str, Estimate | None] = {}
        self._tails_t = -math.inf

    def take(self, now: float, findings: list[Finding]) -> YardState:
        hump, odometer, before = self._hump, self._train.odometer, len(self._shown)
        self._shown = {run.cut.key: self._released_cut(run, now) for run in self._released.runs}
        if before != len(self._shown) or not 0 <= now - self._tails_t < _TAILS_EVERY_S:
            self._tails_t = now
            self._tails_m = {track: self._fill.standing_tail_m(track) for track in self._fill.tracks}
        origin_m = odometer.origin_m(now)
        self._follow_train(origin_m, odometer.speed_mps)
        if hump.valves.changed or not self._retarders:
            hump.valves.changed = False
            states = hump.valves.retarders.items()
            self._retarders = {k: RetarderStatus(r.available, r.force_share, r.lag_scale) for k, r in states}
        return YardState(
            now,
            self._train.id,
            (*(cut for cut, _ in self._shown.values()), *self._next_cuts),
            len(self._shown),
            self._waiting,
            origin_m,
            odometer.speed_mps,
            hump.air,
            hump.population.value(kf.BITE_SLOPE),
            self._braking.health.bites,
            self._retarders,
            self._tails_m,
            findings,
        )

    def _follow_train(self, origin_m: float, speed_mps: float) -> None:
        revision, waiting = (self._hump.revision, self._train.revision), self._waiting
        if revision != self._waiting_revision:
            self._waiting_revision = revision
            self._waiting = waiting = self._train.waiting_cuts(waiting.makeups)
            self._next_rolling = [waiting.rolling(k) for k in range(min(len(waiting.makeups), NEXT_CUTS))]
        heads_m, sd_m = (origin_m - waiting.behind_m[:NEXT_CUTS]).tolist(), waiting.position_sd_m
        self._next_cuts = [
            TrackedCut(makeup, "waiting", head_m, speed_mps, sd_m, rolling)
            for makeup, head_m, rolling in zip(waiting.makeups, heads_m, self._next_rolling, strict=False)
        ]

    def _released_cut(self, run: CutRun, now: float) -> tuple[TrackedCut, float]:
        cut, known = run.cut, self._shown.get(run.cut.key)
        makeup, position_m, speed_mps = cut.makeup, cut.position_m, cut.speed_mps
        last, rolling_t = known or (None, -math.inf)
        every_s = _ROLLING_EVERY_S if position_m < run.last_device_m else _COASTING_EVERY_S
        if last is None or last.makeup is not makeup or not 0 <= now - rolling_t < every_s:
            rolling, rolling_t = self._rolling(run), now
        elif (
            known
            and position_m == last.position_m
            and speed_mps == last.speed_mps
            and cut.phase == last.phase
        ):
            return known
        else:
            rolling = last.rolling
        sd_m = math.sqrt(abs(cut.covariance.item(0)))
        return TrackedCut(makeup, cut.phase, position_m, speed_mps, sd_m, rolling), rolling_t

    def _rolling(self, run: CutRun) -> Rolling:
        cut, hump = run.cut, self._hump
        resistance, turn_factor, growth, air_scale, bias_n_per_kn = cut.mean[kf.W : kf.BIAS + 1].tolist()
        air = kf.air_resistance(run.constants, hump.wind.ambient, _TRACK_SPEED_MPS)
        excess_mps = _TRACK_SPEED_MPS - REFERENCE_SPEED_MPS
        slopes = np.array([1 + growth * excess_mps, 0.0, resistance * excess_mps, air, 1.0])
        variance = slopes @ cut.covariance[kf.W : kf.BIAS + 1, kf.W : kf.BIAS + 1] @ slopes
        # Forecasts take the air of the population, so this cut's difference from it goes in here.
        in_track = resistance + bias_n_per_kn + (air_scale - hump.population.value(kf.AIR)) * air
        covariance = cut.covariance[:4, :4].copy()
        return Rolling(
            Estimate(resistance, math.sqrt(abs(covariance.item(kf.W, kf.W)))),
            Estimate(turn_factor, math.sqrt(abs(covariance.item(kf.TURN, kf.TURN)))),
            cut.resistance_slope,
            Estimate(in_track, math.sqrt(abs(variance))),
            covariance,
            {name: self._braking.bite(cut, name) for name in run.passages},
        )

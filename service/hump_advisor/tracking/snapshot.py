"""From the tracker's working parts to a `YardState`. What has not changed stays the same object."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from hump_advisor.findings import Finding
from hump_advisor.physics.levels import Levels
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.bites import BiteLearning
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.fill import Fill
from hump_advisor.tracking.state import Estimate, Rolling, TrackedCut, YardState
from hump_advisor.tracking.tuning import TUNING


class _Shown(NamedTuple):
    cut: TrackedCut
    due_t: float  # of the next look at its place
    rolling_t: float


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
        self._shown: dict[int, _Shown] = {}
        self._waiting, self._waiting_revision = train.waiting_cuts(()), (-1, -1)
        self._next_rolling: list[Rolling] = []
        self._next_cuts: list[TrackedCut] = []
        self._pushed = math.nan, math.nan
        self._tails_m: Mapping[str, Estimate | None] = {}
        self._tails_t = -math.inf

    def take(self, now: float, findings: list[Finding]) -> YardState:
        hump, odometer, before = self._hump, self._train.odometer, len(self._shown)
        earlier, self._shown, cuts = self._shown, {}, []
        for run in self._released.runs:
            cut = run.cut
            shown = earlier.get(cut.key)
            if (
                shown is None
                or now >= shown.due_t
                or run.seen_t > shown.due_t - TUNING.coasting_place_every_s
                or shown.cut.makeup is not cut.makeup
                or shown.cut.phase != cut.phase
            ):
                shown = self._renewed(run, shown, now)
            self._shown[cut.key] = shown
            cuts.append(shown.cut)
        if before != len(self._shown) or not 0 <= now - self._tails_t < TUNING.tails_every_s:
            self._tails_t = now
            self._tails_m = self._fill.standing_tails_m()
        origin_m = odometer.origin_m(now)
        self._follow_train(origin_m, odometer.speed_mps)
        return YardState(
            now,
            self._train.id,
            (*cuts, *self._next_cuts),
            len(self._shown),
            self._waiting,
            origin_m,
            odometer.speed_mps,
            hump.air,
            hump.population.value(kf.BITE_SLOPE),
            self._braking.health.bites,
            hump.valves.statuses,
            self._tails_m,
            findings,
            hump.population.survey.levels,
            hump.population.resistance_change.sd,
        )

    def _follow_train(self, origin_m: float, speed_mps: float) -> None:
        revision, waiting = (self._hump.revision, self._train.revision), self._waiting
        if revision != self._waiting_revision:
            self._waiting_revision = revision
            self._waiting = waiting = self._train.waiting_cuts(waiting.makeups)
            self._next_rolling = [
                waiting.rolling(k) for k in range(min(len(waiting.makeups), TUNING.next_cuts))
            ]
        elif (origin_m, speed_mps) == self._pushed:
            return
        self._pushed = origin_m, speed_mps
        heads_m, sd_m = (origin_m - waiting.behind_m[: TUNING.next_cuts]).tolist(), waiting.position_sd_m
        self._next_cuts = [
            TrackedCut(makeup, "waiting", head_m, speed_mps, sd_m, rolling)
            for makeup, head_m, rolling in zip(waiting.makeups, heads_m, self._next_rolling, strict=False)
        ]

    def _renewed(self, run: CutRun, shown: _Shown | None, now: float) -> _Shown:
        cut = run.cut
        position_m, speed_mps = cut.mean.item(kf.X), cut.mean.item(kf.V)
        # A skateman times his work by the cut's place.
        only_coasts = run.coasting and position_m > run.constants.item(kf.SKATE_TO)
        due_t = run.t + TUNING.coasting_place_every_s if only_coasts else -math.inf
        every_s = (
            TUNING.rolling_every_s if position_m < run.last_device_m else TUNING.coasting_rolling_every_s
        )
        if shown is None or shown.cut.makeup is not cut.makeup or not 0 <= now - shown.rolling_t < every_s:
            rolling, rolling_t = self._rolling(run), now
        elif shown.cut[1:4] == (cut.phase, position_m, speed_mps):
            return shown
        else:
            rolling, rolling_t = shown.cut.rolling, shown.rolling_t
        sd_m = math.sqrt(abs(cut.covariance.item(0)))
        return _Shown(
            TrackedCut(cut.makeup, cut.phase, position_m, speed_mps, sd_m, rolling), due_t, rolling_t
        )

    def _rolling(self, run: CutRun) -> Rolling:
        mean, covariance, hump = run.cut.mean, run.cut.covariance, self._hump
        resistance, turn_factor, growth = mean[kf.W : kf.GROWTH + 1].tolist()
        in_track = kf.track_resistance(
            mean,
            covariance,
            run.constants,
            hump.wind.ambient,
            TUNING.track_speed_mps,
            hump.population.value(kf.AIR),
        )
        own, knots_m = covariance[:4, :4].copy(), run.survey.plan.knots_m
        changed = Estimate(*kf.resistance(mean, covariance))
        own[kf.W] = own[:, kf.W] = own[kf.W] + covariance[kf.CHANGE, :4]
        own[kf.W, kf.W] = changed.sd**2
        levels = slice(kf.LEVELS, kf.LEVELS + len(knots_m))
        return Rolling(
            changed,
            Estimate(turn_factor, math.sqrt(abs(covariance.item(kf.TURN, kf.TURN)))),
            resistance * growth,
            Estimate(*in_track),
            own,
            {name: self._braking.bite(run, name) for name in run.braking.passages},
            Levels(knots_m, mean[levels].copy(), covariance[levels, levels].copy()),
        )

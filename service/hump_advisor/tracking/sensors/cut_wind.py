"""The head wind as the cuts show it, where no mast measures it.

Each cut's filter has the wind that it meets, less the common estimate. What its sensors have added to
that by the end of the descent is one measurement of the common wind.
"""

import math
from dataclasses import dataclass

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun


@dataclass(slots=True)
class _Witness:
    prior_variance: float
    heard: bool = False


class CutWind:
    def __init__(self, hump: KnownHump, released: ReleasedCuts) -> None:
        self._wind, self._released = hump.wind, released
        self._witnesses: dict[CutRun, _Witness] = {}

    def watch(self) -> None:
        if self._wind.measured:
            self._witnesses = {}
            return
        self._witnesses = {
            run: self._witnesses.get(run) or _Witness(run.estimate(kf.GUST).sd ** 2)
            for run in self._released.runs
        }
        for run, witness in self._witnesses.items():
            if not witness.heard and run.x > run.cut.route.fouling_m:
                witness.heard = True
                if run.tie and not run.overdue:
                    self._hear(run, witness.prior_variance)

    def _hear(self, run: CutRun, prior_variance: float) -> None:
        met = run.estimate(kf.GUST)
        gain = 1 - met.sd**2 / prior_variance
        if gain < 0.02:
            return
        change_mps = self._wind.learn(met.mean / gain, math.sqrt(met.sd**2 / gain))
        for other, witness in self._witnesses.items():
            # Its prior moves with the common estimate; what its own sensors have shown stays.
            mean = other.mean + other.covariance[:, kf.GUST] * (change_mps / witness.prior_variance)
            mean[kf.GUST] -= change_mps
            other.load(mean, other.covariance.copy())

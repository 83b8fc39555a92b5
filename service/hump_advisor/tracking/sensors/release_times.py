"""Where nothing measures the pusher's speed, each cut shows by its first edge where the train was."""

from dataclasses import dataclass

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.learning.uncoupling import Uncoupling
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.absent_tuning import ABSENT
from hump_advisor.tracking.tuning import TUNING


@dataclass(slots=True)
class _Awaited:
    run: CutRun
    wagons: int
    release_m: float


class ReleaseTimes:
    def __init__(self, train: Train, released: ReleasedCuts, uncoupling: Uncoupling) -> None:
        self._train, self._released, self._uncoupling = train, released, uncoupling
        self._awaited: dict[int, _Awaited] = {}

    def watch(self, now: float) -> None:
        train, before, self._awaited = self._train, self._awaited, {}
        for run in self._released.runs if train.front else ():
            cut, awaited = run.cut, before.get(run.cut.key)
            if run.untimed and cut.train_id == train.id:
                known = awaited if awaited and awaited.run is run else None
                self._awaited[cut.key] = known or _Awaited(run, len(cut.wagons), train.release_m(cut))
            elif awaited and awaited.run is run and awaited.wagons == len(cut.wagons):
                self._place_train(awaited, now)

    def _place_train(self, awaited: _Awaited, now: float) -> None:
        run, odometer = awaited.run, self._train.odometer
        if run.braked_t > run.released_t or run.length.guessed:
            return
        # A twin that no sensor has corrected is late by as long as the train was ahead.
        twin = self._uncoupling.trial(run.cut, run.cut.wagons, now)
        pushed_mps = odometer.passing(awaited.release_m + run.cut.behind_m, now)[1]
        if twin.v < TUNING.creeping_mps or pushed_mps < TUNING.creeping_mps:
            return
        miss_m = run.edges.head_m - twin.position_at(run.edges.t)
        mean_mps = max(twin.v + twin.constants.item(kf.ACCELERATION) * miss_m / twin.v / 2, twin.v / 2)
        sd_m = ABSENT.release_shows_sd_m + ABSENT.release_shows_share * run.cut.body.length_m
        odometer.weigh_in(miss_m * pushed_mps / mean_mps, sd_m)

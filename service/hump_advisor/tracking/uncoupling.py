"""When a cut with a heavy front leaves the train: as soon as it would roll, or when the uncoupler gets to it.

For a long cut the two are many metres apart. The first sensor that can tell them apart decides, and the
next such cut is expected to do the same.
"""

from collections.abc import Callable, Sequence

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.fleet import Fleet
from hump_advisor.tracking.run import Run
from hump_advisor.tracking.state import TrackedCut, TrackedWagon
from hump_advisor.tracking.surroundings import Surroundings
from hump_advisor.tracking.train import Train

_POSITION_TOLERANCE_M, _SPEED_TOLERANCE_MPS = 0.7, 0.1
_FITS_WITHIN = 3.0  # tolerances
_PUSH_STEP_S = 1.0


class Uncoupling:
    def __init__(self, around: Surroundings, train: Train, fleet: Fleet) -> None:
        self._around, self._train, self._fleet = around, train, fleet

    def trial(
        self, cut: TrackedCut, wagons: Sequence[TrackedWagon], now: float, late: bool | None = None
    ) -> Run:
        """How the cut would have rolled until now, with these wagons."""
        twin = self._around.new_cut(-1, cut.train_id, cut.listed, wagons, cut.behind_m)
        trial = Run(twin, self._around, *self._train.departure(twin, now, late))
        while trial.t < now:
            trial.predict(min(trial.t + max(_PUSH_STEP_S, (now - trial.t) / 20), now))
            trial.push(self._train.odometer.origin_m(trial.t) - cut.behind_m, self._pushed_mps(trial.t))
        return trial

    def by_edge(self, cut: TrackedCut, t: float, head_m: float, now: float) -> None:
        self._decide(cut, now, lambda trial: abs(trial.position_at(t) - head_m) / _POSITION_TOLERANCE_M)

    def by_speed(self, cut: TrackedCut, speed_mps: float, now: float) -> None:
        self._decide(cut, now, lambda trial: abs(trial.v - speed_mps) / _SPEED_TOLERANCE_MPS)

    def _pushed_mps(self, t: float) -> float:
        return self._train.odometer.origin_m(t) - self._train.odometer.origin_m(t - 1.0)

    def _decide(self, cut: TrackedCut, now: float, misfit: Callable[[Run], float]) -> None:
        train, fleet = self._train, self._fleet
        run = fleet.by_key.get(cut.key)
        if (
            cut.train_id != train.id
            or not train.leaves_in_doubt(cut)
            or (run and run.braked_t > run.released_t)
        ):
            return
        trials = {late: self.trial(cut, cut.wagons, now, late) for late in (True, False)}
        late = misfit(trials[True]) < misfit(trials[False])
        best = trials[late]
        if misfit(best) > _FITS_WITHIN or misfit(trials[not late]) < misfit(best) + 1:
            return
        train.note_uncoupling(cut, late=late)
        if late and train.odometer.origin_m(now) - cut.behind_m < train.release_m(cut):
            if run:
                fleet.recall(fleet.runs[fleet.runs.index(run) :], now)
            return
        run = run or fleet.release(now)
        run.predict(now)
        run.distrust()
        run.mean[: kf.PASSES], run.pupil = best.mean[: kf.PASSES], best.pupil
        run.covariance[: kf.PASSES, :] = run.covariance[:, : kf.PASSES] = 0.0
        run.covariance[: kf.PASSES, : kf.PASSES] = best.covariance[: kf.PASSES, : kf.PASSES]
        run.covariance[kf.X, kf.X] += (_POSITION_TOLERANCE_M / 2) ** 2
        run.covariance[kf.V, kf.V] += (_SPEED_TOLERANCE_MPS / 2) ** 2
        run.publish()

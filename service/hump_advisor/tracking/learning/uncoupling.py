"""Where a cut left the train: as soon as it would roll, or only when the uncoupler got to it.

For a long cut the two are many metres apart. A first measurement that does not fit is tried against every
place of release before anything else is doubted, and the next cuts are expected to leave likewise.
"""

import dataclasses
from collections.abc import Callable, Sequence

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.followed_cut import FollowedCut, TrackedWagon
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.tuning import TUNING

_SHARES = (0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5)  # of a cut's length past the crest

Misfit = Callable[[CutRun], float]


class Uncoupling:
    def __init__(self, hump: KnownHump, train: Train, released: ReleasedCuts) -> None:
        self._hump, self._train, self._released = hump, train, released

    def trial(self, cut: FollowedCut, wagons: Sequence[TrackedWagon], now: float) -> CutRun:
        """How the cut would have rolled until now, with these wagons."""
        twin = self._hump.new_cut(-1, cut.train_id, cut.listed, wagons, cut.behind_m)
        return self._rolled(twin, self._train.release_m(twin), now)

    def by_edge(self, cut: FollowedCut, t: float, head_m: float, now: float) -> None:
        miss_m = cut.position_m - cut.speed_mps * (now - t) - head_m
        if abs(miss_m) > TUNING.release_position_tolerance_m:
            self._decide(
                cut,
                now,
                lambda trial: abs(trial.position_at(t) - head_m) / TUNING.release_position_tolerance_m,
            )
        elif cut.phase == "rolling":
            self._learn(cut, self._train.release_m(cut))

    def by_speed(self, cut: FollowedCut, speed_mps: float, now: float) -> None:
        self._decide(cut, now, lambda trial: abs(trial.v - speed_mps) / TUNING.release_speed_tolerance_mps)

    def take_back(self, run: CutRun, now: float) -> bool:
        """An overdue cut that nothing has seen roll is still on the train, if that has not gone on."""
        pushed_m = self._pushed_m(run.cut, now)
        unseen = run.seen_t == run.released_t and run.cut is self._train.last_released
        if not (unseen and run is self._released.runs[-1] and pushed_m < run.cut.body.length_m / 2):
            return False
        self._train.note_release(run.cut, pushed_m + TUNING.release_still_on_m)
        self._released.recall([run], now)
        return True

    def _pushed_m(self, cut: FollowedCut, t: float) -> float:
        return self._train.odometer.origin_m(t) - cut.behind_m

    def _rolled(self, twin: FollowedCut, release_m: float, now: float) -> CutRun:
        trial = CutRun(twin, self._hump, *self._train.departure(twin, now, release_m))
        step_s, pushed_m = (
            max(TUNING.release_push_step_s, (now - trial.t) / TUNING.release_most_push_steps),
            trial.x,
        )
        while trial.t < now:
            before_t, before_m = trial.t, pushed_m
            trial.predict(min(trial.t + step_s, now))
            pushed_m = self._pushed_m(twin, trial.t)
            trial.push(pushed_m, (pushed_m - before_m) / max(trial.t - before_t, 0.01))
        return trial

    def _decide(self, cut: FollowedCut, now: float, misfit: Misfit) -> None:
        train, released = self._train, self._released
        run, pushed_m = released.by_key.get(cut.key), self._pushed_m(cut, now)
        if cut.train_id != train.id or pushed_m < 0 or (run and run.braked_t > run.released_t):
            return
        expected_m, usual_m = train.release_m(cut), [train.release_m(cut), train.rolls_from_m(cut)]
        costs = {min(share * cut.body.length_m, pushed_m): TUNING.release_unusual_cost for share in _SHARES}
        costs |= {min(place_m, pushed_m): 0.0 for place_m in usual_m}
        trials = {place_m: self._rolled(dataclasses.replace(cut), place_m, now) for place_m in costs}
        costs = {place_m: cost + misfit(trials[place_m]) for place_m, cost in costs.items()}
        best_m = min(costs, key=costs.__getitem__)
        if costs[best_m] > min(TUNING.release_fits_within, costs[min(expected_m, pushed_m)] - 0.5):
            return
        if best_m == pushed_m:
            train.note_release(cut, max(expected_m, pushed_m + TUNING.release_still_on_m))
            if run:
                released.recall(released.runs[released.runs.index(run) :], now)
            return
        train.note_release(cut, best_m)
        self._learn(cut, best_m)
        run = run or released.release(now)
        run.edges.came_late = best_m > expected_m  # so does a cut that is longer than listed
        self._adopt(run, trials[best_m], now)

    def _adopt(self, run: CutRun, trial: CutRun, now: float) -> None:
        run.predict(now)
        run.adopt(trial)
        run.widen(kf.X, TUNING.release_position_tolerance_m**2)
        run.widen(kf.V, TUNING.release_speed_tolerance_mps**2)

    def _learn(self, cut: FollowedCut, release_m: float) -> None:
        """Only a long cut shows the uncoupler's habit, and only if it could have done otherwise."""
        train, length_m = self._train, cut.body.length_m
        if length_m < TUNING.release_telling_length_m:
            return
        waited_from_m = train.rolls_from_m(cut) + TUNING.release_telling_delay_m
        if release_m > waited_from_m:
            train.note_habit(release_m / length_m)
        elif max(train.habit, self._hump.settings.tracking.uncoupled_after_share) * length_m > waited_from_m:
            train.note_habit(0.0)

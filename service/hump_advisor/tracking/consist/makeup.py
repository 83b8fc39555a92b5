"""Cuts that are not as listed: two that stay coupled, one that parts, one with a wagon too many."""

from collections.abc import Sequence

from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.followed_cut import FollowedCut, TrackedWagon
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.uncoupling import Uncoupling
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.tuning import TUNING
from hump_config.trains import MAX_WAGONS_PER_CUT


def _last_axle_m(wagons: Sequence[TrackedWagon]) -> float:
    return sum(wagon.shape.length_m for wagon in wagons[:-1]) + wagons[-1].shape.axle_offsets_m[-1]


class MakeupFaults:
    def __init__(self, hump: KnownHump, train: Train, released: ReleasedCuts, uncoupling: Uncoupling) -> None:
        self._uncoupling = uncoupling
        self._hump, self._train, self._released = hump, train, released

    def may_change(self, run: CutRun) -> bool:
        """Only until a circuit has measured the cut, or the cut after it has been seen on its own."""
        later = self._released.runs[self._released.runs.index(run) + 1 :]
        own_train = run.cut.train_id == self._train.id
        return own_train and not run.length.confirmed and all(r.untimed for r in later)

    def explain_arrival(self, run: CutRun, t: float, circuit_from_m: float) -> bool:
        """A longer cut leaves the crest later. Find the make-up that reaches its first circuit now."""
        cut, after = run.cut, self._following(run)
        options = [cut.wagons[:count] for count in range(1, min(len(cut.wagons), TUNING.makeup_most_trials))]
        options += [cut.wagons + after[0].wagons] if after else []
        longer = (*cut.wagons, self._hump.unlisted_wagon(cut.wagons[-1].shape.length_m))
        options += [] if cut.weighed or (after and len(after[0].wagons) == 1) else [longer]
        head_m = circuit_from_m + float(cut.body.axle_offset_m[0])
        trials = [(abs(self._trial(run, wagons).position_at(t) - head_m), wagons) for wagons in options]
        miss_m, wagons = min(
            trials, key=lambda trial: trial[0], default=(TUNING.makeup_arrival_tolerance_m, ())
        )
        if miss_m >= TUNING.makeup_arrival_tolerance_m + 2 * self._train.odometer.variance**0.5 or not wagons:
            return False
        trial = self._trial(run, wagons)
        if wagons is longer:
            self._add_unlisted(run, longer[-1].shape.length_m)
        else:
            self._recut(run, len(wagons))
        run.load(trial.mean, trial.covariance)
        run.distrust()
        run.length.guessed = True
        return True

    def absorb_next(self, run: CutRun) -> None:
        """The cut is longer than listed, by an unknown length: most likely the next is still coupled."""
        if after := self._following(run):
            self._recut(run, len(run.cut.wagons) + len(after[0].wagons))
        else:
            self._add_unlisted(run, run.cut.wagons[-1].shape.length_m)
        run.length.guessed = True

    def count_for(self, run: CutRun, last_axle_m: float) -> tuple[int, float]:
        """How many wagons, from this cut's first, best fit a measured length; and the misfit."""
        wagons = [*run.cut.wagons, *(w for cut in self._following(run)[:3] for w in cut.wagons)]
        wagons = wagons[: 2 * MAX_WAGONS_PER_CUT]
        misfits = [(abs(_last_axle_m(wagons[:k]) - last_axle_m), k) for k in range(1, len(wagons) + 1)]
        return min(misfits)[::-1]

    def measure(self, run: CutRun, last_axle_m: float) -> None:
        """A circuit has told how far behind the head the cut's last axle is."""
        if len(run.cut.wagons) > run.length.listed_wagons and not run.length.absorbed:
            self._drop_unlisted(run)
        elif run.length.absorbed:
            self._recut(run, run.length.listed_wagons)
        cut, after = run.cut, self._following(run)
        count, misfit_m = self.count_for(run, last_axle_m)
        ends = [len(cut.wagons) + sum(len(c.wagons) for c in after[:k]) for k in range(4)]
        certain = cut.weighed and all(wagon.weighed for c in after[:1] for wagon in c.wagons[:1])
        extra_m = last_axle_m - _last_axle_m(cut.wagons)
        fits = (certain and misfit_m < TUNING.least_wagon_m) or (count in ends and misfit_m < 0.8)
        if extra_m > TUNING.least_wagon_m and not fits:
            self._add_unlisted(run, extra_m)
        else:
            self._recut(run, count)
        run.length.confirm()
        self._announce(run)

    def _following(self, run: CutRun) -> list[FollowedCut]:
        runs = self._released.runs
        return [*(later.cut for later in runs[runs.index(run) + 1 :]), *self._train.waiting[:3]]

    def _trial(self, run: CutRun, wagons: Sequence[TrackedWagon]) -> CutRun:
        return self._uncoupling.trial(run.cut, wagons, run.t)

    def _recall_followers(self, run: CutRun) -> None:
        self._released.recall(self._released.runs[self._released.runs.index(run) + 1 :], run.t)

    def _recut(self, run: CutRun, count: int) -> None:
        """Move the end of the cut along the train, whose wagons stay where they are."""
        cut, hump, train = run.cut, self._hump, self._train
        self._recall_followers(run)
        wagons = list(cut.wagons)
        while run.length.absorbed and count <= len(wagons) - len(run.length.absorbed[-1].wagons):
            del wagons[-len(run.length.absorbed[-1].wagons) :]
            train.put_back([run.length.absorbed.pop()])
        while count > len(wagons) and train.waiting:
            following, needed = train.waiting[0], count - len(wagons)
            wagons += following.wagons[:needed]
            if needed >= len(following.wagons):
                train.take_out(following, run.t)
                following.phase = "removed"
                run.length.absorbed.append(following)
            else:
                following.behind_m += sum(wagon.shape.length_m for wagon in following.wagons[:needed])
                hump.set_wagons(following, following.wagons[needed:])
        if count < len(wagons):
            listed = cut.listed.model_copy(
                update={"id": f"{cut.id[:63]}b", "wagons": tuple(w.listed for w in wagons[count:])}
            )
            behind_m = cut.behind_m + sum(wagon.shape.length_m for wagon in wagons[:count])
            key = train.spare_key(cut.key + count)
            train.put_back([hump.new_cut(key, cut.train_id, listed, wagons[count:], behind_m)])
        self._finish(run, wagons[:count])

    def _add_unlisted(self, run: CutRun, extra_m: float) -> None:
        cut = run.cut
        self._recall_followers(run)
        count = min(max(round(extra_m / 14.0), 1), MAX_WAGONS_PER_CUT)
        self._train.shift_behind(cut.behind_m, extra_m)
        self._finish(run, [*cut.wagons, *[self._hump.unlisted_wagon(extra_m / count)] * count])

    def _drop_unlisted(self, run: CutRun) -> None:
        cut = run.cut
        self._recall_followers(run)
        self._train.shift_behind(
            cut.behind_m, -sum(w.shape.length_m for w in cut.wagons[run.length.listed_wagons :])
        )
        self._finish(run, cut.wagons[: run.length.listed_wagons])

    def _finish(self, run: CutRun, wagons: Sequence[TrackedWagon]) -> None:
        self._released.set_wagons(run.cut, wagons)
        self._train.rearrange()
        self._train.advance(run.t)

    def _announce(self, run: CutRun) -> None:
        cut, wagons, notes = run.cut, run.cut.wagons, self._hump.notes
        counts = {"wagons": str(len(wagons)), "listed": str(run.length.listed_wagons)}
        if len(wagons) != run.length.listed_wagons:
            self._train.note_surprise(cut)
        if len(wagons) < run.length.listed_wagons:
            notes.put("cut_parted", cut.id, for_s=TUNING.makeup_shown_for_s, **counts)
        elif len(wagons) > run.length.listed_wagons and run.length.absorbed:
            other = ", ".join(absorbed.id for absorbed in run.length.absorbed)
            notes.put(
                "cuts_merged", cut.id, for_s=TUNING.makeup_shown_for_s, other=other, track=cut.route.track.id
            )
        elif len(wagons) > run.length.listed_wagons:
            notes.put("cut_longer", cut.id, for_s=TUNING.makeup_shown_for_s, **counts)

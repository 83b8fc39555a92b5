"""Each cut in each retarder: what bite to expect, what it showed, and what that says about both."""

import math
import statistics

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learned import Learned, LearnedRetarder, LearnedState
from hump_advisor.tracking.learning.brake_health import BrakeHealth
from hump_advisor.tracking.learning.unweighed import UnweighedMasses
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.run_notes import RetarderPassage
from hump_advisor.tracking.state import Estimate, evidence
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import PlacedRetarder


def _combine(first: Estimate, second: Estimate) -> Estimate:
    gain = first.sd**2 / (first.sd**2 + second.sd**2)
    return Estimate(first.mean + gain * (second.mean - first.mean), first.sd * math.sqrt(1 - gain))


class BiteLearning:
    def __init__(self, hump: KnownHump, released: ReleasedCuts, learned: LearnedState) -> None:
        self._hump, self._released = hump, released
        self._settings = hump.settings.tracking
        self.health = BrakeHealth(hump.layout, self._settings, learned, hump.population.wagon_bite)
        self._masses = UnweighedMasses(hump, released)
        self._before_radar: dict[str, tuple[int, float, BrakeHealth]] = {}  # cut key, time, the health before
        self._retired = 0
        self._declared: dict[str, float] = {}
        for retarder_id, retarder in hump.valves.retarders.items():
            retarder.lag_scale_sd = self._settings.retarder_lag_sd
            if lag := learned.retarders.get(retarder_id, LearnedRetarder()).lag_scale:
                hump.valves.set_lag(retarder_id, Estimate(lag.mean, max(lag.sd, 0.02)))
        self._name_weak_retarders()

    def declare(self, retarder_id: str, share: float) -> None:
        self._declared[retarder_id] = share
        self._before_radar.clear()
        self.health.declare(retarder_id, Estimate(share, TUNING.bite_declared_sd * share))
        self._name_weak_retarders()

    def withdraw(self, retarder_id: str) -> None:
        """Its power is as uncertain again as that of a retarder which has braked no cut."""
        self._declared.pop(retarder_id, None)
        self._before_radar.clear()
        self.health.declare(retarder_id, Estimate(1.0, self._settings.retarder_bite_sd))
        self._name_weak_retarders()

    def went_off(self, retarder_id: str) -> None:
        """Warn of a retarder that is lost to a cut which was let go in reliance on it."""
        retarder = self._hump.layout.retarders[retarder_id]
        for run in self._released.runs:
            if retarder in run.cut.route.retarders and run.x - run.cut.body.length_m < retarder.to_m:
                self._hump.notes.put(
                    "retarder_lost", retarder_id, for_s=TUNING.retarder_failure_shown_s, cut=run.cut.id
                )
                return

    def export(self) -> dict[str, LearnedRetarder]:
        return {
            retarder_id: LearnedRetarder(
                bite=Learned.rounded(*self.health.bites.retarder(retarder_id)),
                lag_scale=Learned.rounded(retarder.lag_scale, retarder.lag_scale_sd),
            )
            for retarder_id, retarder in self._hump.valves.retarders.items()
        }

    def bite(self, run: CutRun, retarder_id: str) -> Estimate:
        """In a retarder that the cut is passing."""
        bite = self.health.bites.expect(run.cut.key, len(run.cut.body.shapes), retarder_id)
        passage = run.braking.passages[retarder_id]
        if seen := self._seen(run, passage):
            # The further the radar is from what was expected, the less the expectation counts.
            excess_variance = max((seen.mean - bite.mean) ** 2 / 4 - seen.sd**2, 0.0)
            bite = _combine(Estimate(bite.mean, math.sqrt(max(bite.sd**2, excess_variance))), seen)
        if run.groups > 1:
            bite = self._of_wagons_to_come(run, self._hump.layout.retarders[retarder_id], bite)
        return Estimate(max(bite.mean, TUNING.least_bite), max(bite.sd, 0.015 * bite.mean))

    def _of_wagons_to_come(self, run: CutRun, retarder: PlacedRetarder, bite: Estimate) -> Estimate:
        factor, variance = kf.bite_to_come(
            run.mean, run.covariance, run.axles, retarder.from_m, retarder.to_m
        )
        return Estimate(bite.mean * factor, math.sqrt(bite.sd**2 + bite.mean**2 * variance))

    def approach(self, run: CutRun) -> None:
        """Give the filter its priors for each retarder as the cut comes to it."""
        cut, retarders = run.cut, run.cut.route.retarders
        while (
            run.braking.retarders_met < len(retarders)
            and run.x > retarders[run.braking.retarders_met].from_m - TUNING.retarder_approach_m
        ):
            place, retarder = run.braking.retarders_met, retarders[run.braking.retarders_met]
            run.braking.retarders_met += 1
            run.meet_retarder()
            expected = self.health.bites.expect(cut.key, len(cut.body.shapes), retarder.id)
            open_sd = (
                TUNING.open_bite_sd * max(expected.mean, 0.6) if self._in_sight(run, retarder.from_m) else 0.0
            )
            valve = self._hump.valves.retarders[retarder.id]
            passage = RetarderPassage(
                place,
                Estimate(expected.mean, max(1.3 * expected.sd, open_sd)),
                Estimate(valve.lag_scale, math.hypot(valve.lag_scale_sd, TUNING.lag_sd_per_passage)),
                expected,
            )
            run.set_prior(kf.PASSES + 2 * place, passage.bite)
            run.set_prior(kf.PASSES + 2 * place + 1, passage.lag)
            run.braking.passages[retarder.id] = passage

    def _in_sight(self, run: CutRun, at_m: float) -> bool:
        suspects = self._hump.suspect_sensors
        return any(r.from_m <= at_m < r.to_m and r.id not in suspects for r in run.cut.route.radars)

    def forget_retired(self) -> None:
        if self._retired != self._released.retired:
            self._retired = self._released.retired
            self.health.keep_cuts(self._released.by_key)

    def watch(self, run: CutRun) -> None:
        cut = run.cut
        self._masses.watch(run)
        for retarder_id, passage in list(run.braking.passages.items()):
            retarder = self._hump.layout.retarders[retarder_id]
            done = cut.position_m - cut.body.axle_offset_m[-1] > retarder.to_m + 1 + 0.6 * run.v
            seen = None if passage.spoiled else self._seen(run, passage)
            if done:
                del run.braking.passages[retarder_id]
                self._learn_lag(run, retarder_id, passage)
            if seen and not run.length.guessed and (run.length.confirmed or not run.edges.came_late):
                expected = self.health.bites.expect(cut.key, len(cut.body.shapes), retarder_id)
                usual = passage.expected
                odd = abs(seen.mean - usual.mean) > 3.5 * math.hypot(seen.sd, usual.sd)
                enough_sd = 0.3 if done else 0.15 if odd else 0.0 if passage.reported else 0.05
                if seen.sd < enough_sd * max(expected.mean, seen.mean):
                    passage.bite, passage.reported = run.estimate(kf.PASSES + 2 * passage.place), True
                    self._learn_bite(run, retarder_id, seen, passage)

    def _seen(self, run: CutRun, passage: RetarderPassage) -> Estimate | None:
        return evidence(passage.bite, run.estimate(kf.PASSES + 2 * passage.place))

    def _learn_lag(self, run: CutRun, retarder_id: str, passage: RetarderPassage) -> None:
        seen = evidence(passage.lag, run.estimate(kf.PASSES + 2 * passage.place + 1))
        if seen and not passage.spoiled and run.tie:
            valve = self._hump.valves.retarders[retarder_id]
            prior = Estimate(valve.lag_scale, math.hypot(valve.lag_scale_sd, 0.005))
            lag = _combine(prior, Estimate(seen.mean, math.hypot(seen.sd, TUNING.lag_sd_per_passage)))
            self._hump.valves.set_lag(retarder_id, lag)

    def _learn_bite(self, run: CutRun, retarder_id: str, seen: Estimate, passage: RetarderPassage) -> None:
        cut, health, notes = run.cut, self.health, self._hump.notes
        before = health.bites.retarder(retarder_id)
        if run.radar.latest and self._before_radar.get(run.radar.latest, (None,))[0] != cut.key:
            self._before_radar = {
                key: kept
                for key, kept in self._before_radar.items()
                if kept[1] > run.t - TUNING.bite_unlearn_s
            }
            self._before_radar[run.radar.latest] = cut.key, run.t, health.copy()
        health.observe(cut.key, len(cut.body.shapes), retarder_id, seen, weighed=cut.weighed)
        own, retarder = health.bites.cut(cut.key), health.bites.retarder(retarder_id)
        share = f"{5 * round(20 * max(seen.mean, 0))}"
        so_far = min(each.mean + 2 * each.sd for each in (seen, passage.bite))
        weak, at_best = self._settings.weak_bite, so_far / passage.expected.mean
        # Far too little braking is named at once, while the cut is only one of the suspects.
        suspect = at_best < weak**2 and own.mean < weak + 0.1
        if suspect or (at_best < weak and own.mean < weak - TUNING.sound_wheels_margin):
            if not notes.has("cut_brakes_poorly", cut.id):
                notes.put(
                    "cut_brakes_poorly", cut.id, retarder=retarder_id, share=share, track=cut.route.track.id
                )
        elif own.mean > weak + 0.1:
            notes.withdraw("cut_brakes_poorly", cut.id)
        health.grease(cut.key, [r.id for r in cut.route.retarders[: run.braking.retarders_met]])
        typical = self._name_weak_retarders()
        fell = retarder.mean < min(self._settings.failed_bite * typical, 0.7 * before.mean)
        if fell and seen.mean + 2 * seen.sd < self._settings.failed_bite:
            routes = self._hump.layout.routes.items()
            tracks = [track for track, route in routes if any(r.id == retarder_id for r in route.retarders)]
            notes.put(
                "retarder_failed",
                retarder_id,
                for_s=TUNING.retarder_failure_shown_s,
                tracks=tracks,
                cut=cut.id,
                share=share,
            )
        health.rescale_cut(cut.key, self._masses.settle(run, own))

    def unlearn(self, radar_id: str) -> None:
        """Take back what a radar said of the last cut before it was found out."""
        key, t, before = self._before_radar.pop(radar_id, (-1, 0.0, self.health))
        run = self._released.by_key.get(key)
        if run and run.t - t < TUNING.bite_unlearn_s:
            self.health = before
            self._before_radar.clear()
            before.keep_cuts(self._released.by_key)
            self._hump.notes.withdraw("cut_brakes_poorly", run.cut.id)
            self._name_weak_retarders()

    def _name_weak_retarders(self) -> float:
        """Name them all at once where most are weak. Returns the bite of the typical one."""
        notes, weak = self._hump.notes, self._settings.weak_bite
        bites = {
            retarder_id: self.health.bites.retarder(retarder_id)
            for retarder_id in self._hump.valves.retarders
        }
        undeclared = [bite for retarder_id, bite in bites.items() if retarder_id not in self._declared]
        mean, sd = (
            statistics.median(values) for values in zip(*undeclared or [Estimate(1.0, 0.0)], strict=True)
        )
        if mean + 2 * sd < weak and len(undeclared) > 1:
            notes.put("retarders_worn", "", share=f"{5 * round(20 * mean)}")
        elif mean > weak:
            notes.withdraw("retarders_worn", "")
        typical = mean if mean < weak and len(undeclared) > 1 else 1.0
        for retarder_id, bite in bites.items():
            limit = weak * min(self._declared.get(retarder_id, typical), 1.0)
            if bite.mean + max(2 * bite.sd - 0.1 * limit, 0.0) < limit:
                notes.put("retarder_weak", retarder_id, share=f"{5 * round(20 * bite.mean)}")
            elif bite.mean > 1.1 * limit:
                notes.withdraw("retarder_weak", retarder_id)
        return typical

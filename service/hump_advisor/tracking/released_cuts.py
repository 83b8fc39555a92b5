"""The released cuts: their birth at the crest, their contacts and their stalls."""

from collections.abc import Sequence

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.followed_cut import FollowedCut, TrackedWagon
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.lessons import teach_descent, teach_track
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.state import Estimate, Phase
from hump_advisor.tracking.tuning import TUNING

CUT_CODES = ("cut_stalled", "cut_rolling_back", "cut_dragging", "cut_brakes_poorly", "cut_mass_in_doubt")


class ReleasedCuts:
    def __init__(self, hump: KnownHump, train: Train) -> None:
        self._hump, self._train = hump, train
        self.runs: list[CutRun] = []  # in humping order
        self.by_key: dict[int, CutRun] = {}
        self.retired = 0  # so many
        self._standing: list[tuple[float, FollowedCut]] = []  # and until when each is listed
        self._now = 0.0

    def listed(self) -> list[FollowedCut]:
        """In humping order. One that has come to rest is listed a moment longer."""
        cuts = [run.cut for run in self.runs]
        if self._standing:
            return sorted([*cuts, *(cut for _, cut in self._standing)], key=lambda cut: cut.key)
        return cuts

    def cuts_to_brake(self) -> list[FollowedCut]:
        """Those that roll, and the next to go."""
        return [*(run.cut for run in self.runs if run.x < run.last_device_m), *self._train.waiting[:1]]

    def advance(self, now: float) -> None:
        self._now = now
        if self._standing:
            self._standing = [(until, cut) for until, cut in self._standing if until > now]
        for run in self.runs:
            if run.coasting and run.lessons.let_go is None:
                teach_descent(run, self._hump)
        while self._train.due():
            self.release(now)

    def release(self, now: float) -> CutRun:
        cut = self._train.waiting[0]
        t, start = self._train.departure(cut, now, self._train.release_m(cut))
        self._train.take_out(cut, now)
        run = CutRun(cut, self._hump, t, start)
        run.predict(now)
        cut.phase = "rolling"
        self.add(run)
        return run

    def add(self, run: CutRun) -> None:
        self.runs.append(run)
        self.by_key[run.cut.key] = run

    def retire(self, run: CutRun, phase: Phase) -> None:
        self.runs.remove(run)
        del self.by_key[run.cut.key]
        run.cut.phase = phase
        if phase == "standing":
            teach_track(run, self._hump)
        if run.tie:
            self._hump.population.keep(run.tie)
        for code in CUT_CODES:
            self._hump.notes.withdraw(code, run.cut.id)
        self.retired += 1
        if phase == "standing":
            self._standing.append((self._now + TUNING.standing_listed_s, run.cut))

    def recall(self, runs: Sequence[CutRun], now: float) -> None:
        """Put back into the train what was wrongly thought to have left it."""
        for run in runs:
            run.distrust()
            self.retire(run, "waiting")
        self._train.put_back([run.cut for run in runs])
        self._train.rearrange()
        self._train.advance(now)

    def set_wagons(self, cut: FollowedCut, wagons: Sequence[TrackedWagon]) -> bool:
        """Correct what a cut is made of, wherever it is. Tells whether that changed its model."""
        before = cut.body
        changed = self._hump.set_wagons(cut, wagons)
        if changed and (run := self.by_key.get(cut.key)):
            run.fit()
            if len(wagons) != len(before.shapes) or abs(cut.body.mass_t / before.mass_t - 1) > 0.05:
                run.forget_rolling()
                run.spoil_passages()
                run.widen(kf.V, 0.1**2)
        return changed

    def keep_pushing(self) -> None:
        run, train = self.runs[-1], self._train
        if run.cut is train.last_released and run.untimed and train.waiting:
            pushed_m, pushed_mps = train.odometer.origin_m(run.t) - run.cut.behind_m, train.odometer.speed_mps
            run.push(pushed_m, pushed_mps)
            if (
                run.radar.steering
                and run.x < pushed_m + TUNING.may_touch_m
                and run.v < pushed_mps + TUNING.may_touch_mps
            ):
                # What the radar sees may be the locomotive's doing, and says nothing of resistance.
                run.set_prior(kf.V, Estimate(run.v, TUNING.may_touch_mps))

    def at_rest(self, run: CutRun, now: float) -> bool:
        if run.cut.speed_mps > 0.02:
            run.moving_t = now
        return now - run.moving_t >= TUNING.at_rest_after_s

    def watch_motion(self, run: CutRun, now: float) -> None:
        """Name a cut that stands, rolls back or drags before it has reached its track."""
        cut, hump, notes = run.cut, self._hump, self._hump.notes
        backward = cut.speed_mps < TUNING.backward_mps
        if self.at_rest(run, now) or backward:
            cut.phase = "stalled"
            margin_m = 2 * float(cut.covariance[0, 0]) ** 0.5 + (20.0 if backward else 0.0)
            tracks = hump.layout.tracks_fouled(cut.route, cut.position_m - cut.body.length_m - margin_m)
            code, other = ("cut_rolling_back", "cut_stalled")[:: 1 if backward else -1]
            notes.put(code, cut.id, tracks=tracks, position=f"{5 * round(cut.position_m / 5)}")
            notes.withdraw(other, cut.id)
            run.distrust()
        elif cut.phase == "stalled":
            cut.phase = "rolling"
            notes.withdraw("cut_stalled", cut.id)
            notes.withdraw("cut_rolling_back", cut.id)
        resistance = run.estimate(kf.W)
        limit = hump.settings.tracking.dragging_n_per_kn
        if resistance.mean - 2 * resistance.sd > limit and run.length.confirmed:
            if not notes.has("cut_dragging", cut.id):
                notes.put("cut_dragging", cut.id, resistance=f"{resistance.mean:.0f}")
        elif resistance.mean < limit:
            notes.withdraw("cut_dragging", cut.id)

    def join_touching(self) -> None:
        """Cuts that have met in a track roll on as one mass."""
        leaders: dict[str, CutRun] = {}
        for run in self.runs:
            track = run.cut.route.track
            leader, leaders[track.id] = leaders.get(track.id), run
            if leader is None or run.overdue or leader.overdue or run.x < run.cut.route.fouling_m:
                continue
            tail_m = leader.position_at(run.t) - leader.cut.body.length_m
            if run.x >= tail_m:
                share = run.cut.body.mass_t / (run.cut.body.mass_t + leader.cut.body.mass_t)
                closing_mps = max(run.v - leader.v, 0.0)
                speed = Estimate(leader.v + share * closing_mps, 0.03 + closing_mps / 3)
                resistance = share * run.mean[kf.W] + (1 - share) * leader.mean[kf.W]
                leader.shift(run.x - tail_m)  # the follower is the one that sensors still see
                for each in (leader, run) if closing_mps > 0.02 else ():
                    each.distrust()
                    each.set_prior(kf.V, speed)
                    each.set_prior(kf.W, Estimate(float(resistance), 0.3))

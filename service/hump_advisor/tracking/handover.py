"""Handing the train and the rolling cuts to the next advisor, which reckons what they did meanwhile."""

import math
from collections.abc import Iterator

import numpy as np

from hump_advisor.findings import Finding
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.followed_cut import FollowedCut
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.bites import BiteLearning
from hump_advisor.tracking.released_cuts import CUT_CODES, ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.run_notes import BrakeNotes, LengthNotes, SwitchNotes
from hump_advisor.tracking.saved_hump import (
    FILTER_ENTRIES,
    SavedCut,
    SavedFinding,
    SavedHump,
    SavedRun,
    SavedTrack,
    SavedWagon,
)
from hump_advisor.tracking.sensors.fill import Fill
from hump_advisor.tracking.sensors.radars import RadarSamples
from hump_advisor.tracking.sensors.switches import SwitchReports
from hump_advisor.tracking.sensors.weigher import Weighing
from hump_advisor.tracking.tuning import TUNING
from hump_config.trains import Cut
from hump_hwio import events as ev

TRUSTED_FOR_S = 30.0  # assumed: older positions are not reckoned on from
_KEPT = slice(FILTER_ENTRIES)
_LIST_CODES = ("list_unusable", "list_reversed")


def saved_finding(finding: Finding) -> SavedFinding:
    return SavedFinding(
        code=finding.code, subject=finding.subject, values=dict(finding.values), tracks=sorted(finding.tracks)
    )


def restored_finding(saved: SavedFinding) -> Finding:
    return Finding(saved.code, saved.subject, saved.values, frozenset(saved.tracks))


class Handover:
    def __init__(
        self,
        hump: KnownHump,
        train: Train,
        released: ReleasedCuts,
        fill: Fill,
        radars: RadarSamples,
        braking: BiteLearning,
        weighing: Weighing,
        switches: SwitchReports,
    ) -> None:
        self._switches = switches
        self._hump, self._train, self._released, self._fill = hump, train, released, fill
        self._radars, self._braking, self._weighing = radars, braking, weighing
        self._unheard_since_t: float | None = None  # while the train moves by reckoning alone
        self._unread_tracks: set[str] = set()

    @property
    def reckoning(self) -> bool:
        """The pusher has not yet borne out where the train is thought to be."""
        return self._unheard_since_t is not None

    def export(self, now: float, order_mps: float) -> SavedHump | None:
        train, hump, runs = self._train, self._hump, self._released.runs
        if train.id is None:
            return None
        tracks = {run.cut.route.track.id: self._fill.tracks[run.cut.route.track.id] for run in runs}
        return SavedHump(
            train_id=train.id,
            waiting=[_saved_cut(cut, train.as_listed.get(cut.id)) for cut in train.waiting],
            runs=[_saved_run(run, now) for run in runs if run.is_sound()],
            gone=sorted(train.gone),
            gone_cuts=train.gone_cuts,
            aliases=train.aliases,
            first_head_m=train.first_head_m,
            origin_m=train.odometer.origin_m(now) if train.placed and train.waiting else None,
            origin_variance=abs(train.odometer.variance),
            speed_mps=train.odometer.speed_mps,
            order_mps=order_mps,
            stages={name: r.stage for name, r in hump.valves.retarders.items() if r.stage and r.available},
            tracks={
                name: SavedTrack(occupied_from_m=track.occupied_from_m, standing_m=track.standing_m)
                for name, track in tracks.items()
            },
            weighing=self._weighing.export(),
            findings=[saved_finding(f) for f in hump.notes.lasting(*_LIST_CODES, *CUT_CODES)],
        )

    def fits(self, saved: SavedHump) -> bool:
        """The yard may have been changed since."""
        cuts = (*saved.waiting, *(run.cut for run in saved.runs))
        tracks = {*saved.tracks, *(run.bound_for for run in saved.runs), *(_listed(c).track for c in cuts)}
        return tracks.union(cut.track for cut in cuts) <= self._hump.layout.routes.keys()

    def take_up(self, saved: SavedHump, age_s: float, now: float) -> bool:
        """Tells whether the state was fresh enough for positions. If not, only the list is restored."""
        train, fresh = self._train, 0 <= age_s <= TRUSTED_FOR_S
        runs = saved.runs if fresh else []
        if not (fresh or saved.waiting):
            return False
        then = now - age_s if fresh else now
        self._hump.notes.advance(now)
        own = [run for run in runs if run.train_id == saved.train_id]
        for run in runs[: len(runs) - len(own)]:  # of earlier trains, whose cut ids may recur
            self._load(then, run.train_id, [run.cut], None)
            self._restore_run(run, then)
        self._load(then, saved.train_id, [*(run.cut for run in own), *saved.waiting], saved.first_head_m)
        for run in runs[len(runs) - len(own) :]:
            self._restore_run(run, then)
        moved_m = math.inf if saved.origin_m is None else saved.origin_m - (saved.first_head_m or 0.0)
        train.left_first_head = (
            bool(saved.gone or saved.speed_mps) or abs(moved_m) > TUNING.restart_most_miss_m
        )
        train.gone, train.placed = set(saved.gone), fresh and saved.origin_m is not None
        # The head is still to be found only if nothing has shown it, and no cut can have left unseen.
        seen = saved.gone or any(wagon.weighed for cut in saved.waiting for wagon in cut.wagons)
        if seen or not train.placed or train.search is None or (saved.origin_m or 0.0) > 0:
            train.search = None
        else:
            train.search.guessed = saved.first_head_m is None or saved.first_head_m >= 0
            train.search.aged = True
        train.remember_gone(saved.gone_cuts)
        train.aliases = dict(saved.aliases)
        for finding in saved.findings:
            if finding.code in _LIST_CODES or (fresh and finding.code in CUT_CODES):
                self._hump.notes.keep(restored_finding(finding))
        if fresh and (runs or saved.waiting):
            self._reckon(saved, then, now)
        elif saved.speed_mps or saved.order_mps:
            self._doubt_wagons(-math.inf, math.inf, weighed_too=True)  # any of these cuts may have gone
        self._weighing.start(now, new=True)
        if train.placed and saved.weighing and saved.origin_m is not None:
            self._weighing.restore(
                saved.weighing, saved.origin_m, train.odometer.origin_m(now + TUNING.restart_step_s)
            )
        train.advance(now)
        self._hump.notes.withdraw_all("position_unknown")
        if train.waiting and not train.placed:
            self._hump.notes.put("position_unknown", saved.train_id)
        return fresh

    def hear(self, event: ev.Event) -> None:
        """A first report after the gap tells a state, and not the moment at which it came about."""
        if self._unheard_since_t is not None and isinstance(event, ev.PusherEvent):
            self._check_train(event, event.t - self._unheard_since_t)
            self._unheard_since_t = None
        elif self._unread_tracks and isinstance(event, ev.TrackEvent) and event.id in self._unread_tracks:
            self._unread_tracks.remove(event.id)
            self._fill.resume_reading(event)

    def _load(self, t: float, train_id: str, cuts: list[SavedCut], head_m: float | None) -> None:
        hump, train = self._hump, self._train
        train.id = None  # whatever was loaded gives way
        train.load(t, train_id, [_listed(cut) for cut in cuts], head_m)
        for cut, saved in zip(train.waiting, cuts, strict=True):
            wagons = [
                hump.wagon(w.listed)._replace(mass_t=w.mass_t, light_mass_t=w.light_mass_t, weighed=w.weighed)
                for w in saved.wagons
            ]
            hump.set_wagons(cut, wagons)
            cut.behind_m = saved.behind_m
        train.rearrange()

    def _restore_run(self, saved: SavedRun, then: float) -> None:
        hump, cut = self._hump, self._train.waiting[0]
        self._train.take_out(cut, then)
        cut.phase = "stalled" if saved.stalled else "rolling"
        if saved.bound_for != cut.route.track.id:
            hump.set_route(cut, hump.layout.routes[saved.bound_for])
        run = CutRun(cut, hump, then, np.array([saved.mean[kf.X], saved.mean[kf.V], 0.0]))
        run.distrust()
        run.load(saved.mean, saved.covariance)
        run.released_t, run.in_track = then - saved.released_age_s, saved.in_track
        run.edges.timed(then - saved.edge_age_s, saved.edge_m)
        run.length = LengthNotes(saved.listed_wagons, [], saved.length_guessed, saved.length_confirmed)
        run.switches, run.braking = (
            SwitchNotes(saved.switches_met),
            BrakeNotes(mass_settled=saved.mass_settled),
        )
        if saved.stalled:
            run.moving_t = -math.inf
        run.expect_skates(saved.skates)
        self._released.add(run)

    def _reckon(self, saved: SavedHump, then: float, now: float) -> None:
        """Play the gap through: the last advice holds until it expires, and the routes are as listed."""
        train, released, odometer = self._train, self._released, self._train.odometer
        for name, track in saved.tracks.items():
            state = self._fill.tracks[name]
            state.occupied_from_m, state.standing_m = track.occupied_from_m, track.standing_m
        self._unread_tracks = set(saved.tracks)
        for t in (then - TUNING.restart_history_s, *_steps(then - TUNING.restart_history_s, then)):
            odometer.apply(ev.PusherEvent.model_construct(t=t, speed_mps=saved.speed_mps))
        if saved.origin_m is not None:
            odometer.place(then, saved.origin_m)
            odometer.variance, odometer.corrected = saved.origin_variance, True
        self._select(saved.stages, then - TUNING.restart_history_s)
        expired_t, braked = then + TUNING.restart_advice_lasts_s, set()
        for t in _steps(then, now):
            if t > expired_t:
                self._select(dict.fromkeys(saved.stages, 0), expired_t)
            self._hump.valves.advance(t)
            odometer.apply(ev.PusherEvent.model_construct(t=t, speed_mps=self._pushed_mps(saved, t - then)))
            train.advance(t)
            released.advance(t)
            for run in released.runs:
                self._braking.approach(run)
                run.predict(t)
                self._switches.follow(run)
                if t < expired_t + TUNING.restart_step_s and _is_in_a_retarder(run):
                    braked.add(run.cut.key)
            if released.runs:
                released.keep_pushing()
        self._radars.listen_from(now - TUNING.restart_step_s)
        lost_mps = saved.speed_mps - odometer.speed_mps
        odometer.variance += (TUNING.restart_reaction_sd_s * lost_mps) ** 2
        for run in released.runs:
            run.allow_for_gap(now - then, braked=run.cut.key in braked)
        if saved.origin_m is not None:
            self._unheard_since_t = then if self._hump.layout.reports("pusher") else None
            self._doubt_unweighed(saved.origin_m, odometer.origin_m(now))

    def _select(self, stages: dict[str, int], t: float) -> None:
        valves = self._hump.valves
        for name in stages.keys() & valves.retarders.keys():
            if valves.retarders[name].available:
                valves.apply(
                    ev.RetarderEvent.model_construct(t=t, id=name, stage=stages[name], available=True)
                )

    def _pushed_mps(self, saved: SavedHump, after_s: float) -> float:
        humping = self._hump.layout.yard.humping
        following_s = min(after_s, TUNING.restart_advice_lasts_s + humping.reaction_s)
        change_mps = min(
            max(saved.order_mps - saved.speed_mps, -humping.deceleration_mps2 * following_s),
            humping.acceleration_mps2 * following_s,
        )
        return max(saved.speed_mps + change_mps - humping.deceleration_mps2 * (after_s - following_s), 0.0)

    def _check_train(self, event: ev.PusherEvent, unheard_s: float) -> None:
        """The difference from the reckoned speed is taken to have grown evenly."""
        train, odometer = self._train, self._train.odometer
        miss_m = (event.speed_mps - odometer.speed_mps) * unheard_s / 2
        if abs(miss_m) > TUNING.restart_most_miss_m and train.waiting:
            train.placed, train.search = False, None
            self._weighing.start(event.t, new=True)
            self._hump.notes.put("position_unknown", train.id or "")
            self._doubt_wagons(-math.inf, math.inf, weighed_too=True)
        else:
            variance = odometer.variance + (miss_m / 2) ** 2
            odometer.place(event.t, odometer.origin_m(event.t) + miss_m)
            odometer.variance, odometer.corrected = variance, True

    def _doubt_unweighed(self, from_origin_m: float, to_origin_m: float) -> None:
        """A wagon that passed a weigher unheard may be an empty, whatever the list says."""
        for weigher in self._hump.layout.weighers.values():
            if weigher.at_m < 0:
                self._doubt_wagons(from_origin_m - weigher.at_m - 1, to_origin_m - weigher.at_m)

    def _doubt_wagons(self, from_m: float, to_m: float, *, weighed_too: bool = False) -> None:
        """Of the waiting wagons, those between two places in the train."""
        for cut in self._train.waiting:
            wagons, behind_m = [], cut.behind_m
            for wagon in cut.wagons:
                between = from_m < behind_m + wagon.shape.length_m and behind_m < to_m
                wagons.append(
                    wagon.maybe_empty() if between and (weighed_too or not wagon.weighed) else wagon
                )
                behind_m += wagon.shape.length_m
            self._hump.set_wagons(cut, wagons)


def _steps(from_t: float, to_t: float) -> Iterator[float]:
    count = max(math.ceil((to_t - from_t) / TUNING.restart_step_s), 1)
    return (to_t - (to_t - from_t) * left / count for left in reversed(range(count)))


def _is_in_a_retarder(run: CutRun) -> bool:
    return any(r.from_m < run.x < r.to_m + run.cut.body.length_m for r in run.cut.route.retarders)


def _listed(saved: SavedCut) -> Cut:
    wagons = tuple(wagon.listed for wagon in saved.wagons)
    return saved.as_listed or Cut.model_construct(
        id=saved.id, track=saved.track, no_hump=saved.no_hump, wagons=wagons
    )


def _saved_cut(cut: FollowedCut, as_listed: Cut | None = None) -> SavedCut:
    return SavedCut(
        id=cut.id,
        track=cut.listed.track,
        no_hump=cut.listed.no_hump,
        wagons=[
            SavedWagon(listed=w.listed, mass_t=w.mass_t, light_mass_t=w.light_mass_t, weighed=w.weighed)
            for w in cut.wagons
        ],
        behind_m=cut.behind_m,
        as_listed=None if as_listed == cut.listed else as_listed,
    )


def _saved_run(run: CutRun, now: float) -> SavedRun:
    cut = run.cut
    mean = cut.mean[_KEPT].tolist()
    mean[kf.X] += cut.speed_mps * (now - run.t)
    return SavedRun(
        cut=_saved_cut(cut),
        train_id=cut.train_id,
        bound_for=cut.route.track.id,
        mean=mean,
        covariance=cut.covariance[_KEPT, _KEPT].tolist(),
        edge_m=run.edges.head_m,
        edge_age_s=now - run.edges.t,
        released_age_s=now - run.released_t,
        listed_wagons=run.length.listed_wagons,
        length_confirmed=run.length.confirmed,
        length_guessed=run.length.guessed,
        mass_settled=run.braking.mass_settled,
        in_track=run.in_track,
        stalled=cut.phase == "stalled",
        switches_met=run.switches.met,
        skates=run.skates if run.skates and math.isfinite(run.skates[1]) else None,
    )

"""The tracker: field events in; where each cut is, how it rolls and how each retarder bites out."""

import math
from collections.abc import Mapping, Sequence, Set
from typing import Any, Protocol

import numpy as np

from hump_advisor.advice import ListOutcome
from hump_advisor.findings import Finding
from hump_advisor.physics.air import Weather
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.consist.turns import Turns
from hump_advisor.tracking.followed_cut import FollowedCut
from hump_advisor.tracking.handover import Handover
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learned import TrackerState, parse_learned
from hump_advisor.tracking.learning.bites import BiteLearning
from hump_advisor.tracking.learning.uncoupling import Uncoupling
from hump_advisor.tracking.link_gap import LinkGap
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.sensors.assumed_stages import AssumedStages
from hump_advisor.tracking.sensors.circuits import CircuitEdges
from hump_advisor.tracking.sensors.cut_wind import CutWind
from hump_advisor.tracking.sensors.fill import Fill
from hump_advisor.tracking.sensors.occupancy import Occupancy
from hump_advisor.tracking.sensors.placing import Placing
from hump_advisor.tracking.sensors.radars import RadarSamples
from hump_advisor.tracking.sensors.release_times import ReleaseTimes
from hump_advisor.tracking.sensors.stages import Stages
from hump_advisor.tracking.sensors.switches import SwitchReports
from hump_advisor.tracking.sensors.weigher import Weighing
from hump_advisor.tracking.snapshot import Snapshots
from hump_advisor.tracking.state import Estimate, Signals, YardState
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import Cut
from hump_hwio import events as ev


class Sensor(Protocol):
    """The part that reads one stream, and may come to distrust it."""

    def repaired(self) -> None: ...


class Tracker:
    def __init__(
        self, layout: Layout, settings: AdvisorSettings, state: dict[str, Any] | None = None
    ) -> None:
        learned = parse_learned(state)
        hump = self._hump = KnownHump(layout, settings, learned)
        train = self._train = Train(hump, learned.uncoupled_shares)
        released = self._released = ReleasedCuts(hump, train)
        braking = self._braking = BiteLearning(hump, released, learned)
        fill = self._fill = Fill(hump, released)
        switches = self._switches = SwitchReports(hump, train, released)
        occupancy = self._occupancy = Occupancy(hump, train, released, fill)
        radars = self._radars = RadarSamples(hump, train, released, occupancy, switches, braking)
        self._placing = Placing(hump, train)
        self._circuits = CircuitEdges(hump, train, released, radars, occupancy, self._placing, switches)
        self._stages = Stages(hump, released)
        weighing = self._weighing = Weighing(hump, train, released)
        self._sensors: dict[str, Sensor] = {
            "circuit": self._circuits,
            "radar": radars,
            "retarder": self._stages,
            "switch": switches,
            "track": fill,
            "weigher": weighing,
        }
        self._cut_wind = CutWind(hump, released)
        self._assumed_stages = AssumedStages(hump, released) if layout.unreported_retarders else None
        self._release_times: ReleaseTimes | None = None
        if not layout.reports("pusher"):
            train.odometer.go_by_orders()
            self._release_times = ReleaseTimes(train, released, Uncoupling(hump, train, released))
        if not layout.reports("weather"):
            hump.wind.go_by_cuts()
        self._link_gap = LinkGap(hump, train, released, switches, radars, weighing)
        self.handover = Handover(hump, train, released, fill, radars, braking, weighing, switches)
        self.turns = Turns(hump, train, released, self._load)
        self._snapshots = Snapshots(hump, train, released, fill, braking)

        self.switches = switches.positions
        self.occupied = self._occupancy.occupied
        self.suspect_sensors = hump.suspect_sensors
        self.retarders = hump.valves.retarders
        self.valves = hump.valves
        self.tracks, self.fill, self.wind = fill.tracks, fill, hump.wind
        self._now = 0.0
        self._pending: list[ev.CircuitEvent | ev.RadarEvent | ev.WeigherEvent | ev.TrackEvent] = []
        self._reported_t: dict[tuple[str, str], float] = {}
        self._watched_t = self._tracks_watched_t = self._lesson_t = -math.inf

    @property
    def train_id(self) -> str | None:
        return self._train.id

    @property
    def pusher_speed_mps(self) -> float:
        return self._train.odometer.speed_mps

    @property
    def weather(self) -> Weather:
        return self._hump.wind.weather

    @property
    def cuts(self) -> list[FollowedCut]:
        return self._released.listed() + self._train.waiting

    def apply(self, event: ev.Event) -> None:
        """Take one event with known ids. Measurements wait until `advance` has moved the cuts on."""
        if event.type == "radar":  # most events, and a failed class pattern is slow on a model
            self._pending.append(event)
            return
        self.handover.hear(event)
        match event:
            case ev.CircuitEvent() | ev.WeigherEvent() | ev.TrackEvent():
                self._pending.append(event)
            case ev.PusherEvent():
                self._train.odometer.apply(event)
            case ev.RetarderEvent() if self._is_newest(event):
                if self.retarders[event.id].available and not event.available:
                    self._braking.went_off(event.id)
                self._hump.valves.apply(event)
                self._link_gap.heard(event.id)
            case ev.SwitchEvent() if self._is_newest(event):
                self._switches.take(event)
            case ev.WeatherEvent() if self._hump.layout.reports("weather"):
                self._hump.wind.apply(event)
            case ev.WeatherEvent():
                self._hump.wind.state(event)
            case ev.TrainEvent():
                self.turns.announce(event)
            case ev.CutEvent() if self._is_newest(event):
                self.remove_cut(event.id)
            case ev.CrewEvent():
                self._hump.manned_tracks = {track for skateman in event.skatemen for track in skateman.tracks}
                for run in self._released.runs:
                    run.fit()

    def step(
        self,
        now: float,
        signals: Signals,
        stages: Mapping[str, int] | None,
        skates: Mapping[int, tuple[int, float]],
        by_hand: bool = False,
    ) -> YardState:
        """The stages and the skates are those last ordered. `by_hand`: a person times the stages."""
        for event in signals.pusher:
            if not signals.reckoned:
                self.handover.hear(event)
            self._train.odometer.apply(event, reckoned=signals.reckoned)
        self.valves.advised = None if by_hand else stages
        if self._assumed_stages:
            late_s = self._hump.settings.planning.follower_reaction_s
            self._assumed_stages.follow(now, stages, late_s)
        for key, order in skates.items():
            self._expect_skates(key, *order)
        self.advance(now, link_is_up=signals.link_is_up, gap_s=signals.gap_s)
        return self.state()

    def lose_train(self) -> None:
        """The train has moved by a false speed: its place must be found again."""
        if self._train.waiting:
            self._train.placed, self._train.left_first_head = False, True
            self._weighing.start(self._now, new=True)
            self._hump.notes.put("position_unknown", self._train.id or "")

    def advance(self, now: float, *, link_is_up: bool = True, gap_s: float = 0.0) -> None:
        """`gap_s` is the length of a silence that has just ended."""
        self._now = now
        hump, released = self._hump, self._released
        hump.notes.advance(now)
        self._link_gap.assume_field(now, link_is_up)
        hump.valves.advance(now)
        self._stages.watch(now, self._braking.health)
        hump.wind.advance(now)
        self.turns.advance(now)
        self._train.advance(now)
        released.advance(now)
        for run in released.runs:
            run.coasting = run.mean.item(kf.X) >= run.last_device_m and run.cut.mean is run.mean
            if not run.coasting:
                self._braking.approach(run)
                run.predict(now)
                self._switches.follow(run)
            elif now - run.t > TUNING.coasting_step_s - 1e-3:
                run.predict(now)
        if released.runs:
            released.keep_pushing()
        if gap_s:
            self._link_gap.bridge(now, gap_s)
        if self._assumed_stages:
            self._assumed_stages.allow_for_hands()
        edges = self._measure(now, after_gap=bool(gap_s))
        if self._assumed_stages:
            self._assumed_stages.keep_resistance()
        if self._release_times:
            self._release_times.watch(now)
        if link_is_up and not 0 <= now - self._watched_t < TUNING.watch_every_s - 1e-3:
            self._watch(now)
            edges = True
        if edges:
            self._switches.test_reports()
            self._occupancy.refresh()
        self._braking.forget_retired()

    def state(self) -> YardState:
        return self._snapshots.take(self._now, self.findings())

    def correct_train(self, train_id: str, cuts: Sequence[Cut], head_m: float | None) -> ListOutcome:
        """Load or queue a train, or correct its waiting cuts. It needs `head_m` to start."""
        return self.turns.offer(self._now, train_id, cuts, head_m)

    def remove_cut(self, cut_id: str, train_id: str | None = None) -> bool:
        """A locomotive has taken the cut away. Tells whether there was such a cut."""
        runs = [
            run
            for run in self._released.runs
            if run.cut.id == cut_id and train_id in (None, run.cut.train_id)
        ]
        waiting = [
            cut for cut in self._train.waiting if cut.id == cut_id and train_id in (None, cut.train_id)
        ]
        stalled = [run for run in runs if run.cut.phase == "stalled"]
        if waiting and not stalled:
            self._train.take_out(waiting[0], self._now)
            waiting[0].phase = "removed"
        elif runs:
            run = (stalled or runs)[-1]
            run.distrust()
            self._released.retire(run, "removed")
        return bool(runs or waiting)

    def declare_power(self, retarder_id: str, share: float) -> None:
        self._braking.declare(retarder_id, share)

    def withdraw_power(self, retarder_id: str) -> None:
        self._braking.withdraw(retarder_id)

    def _expect_skates(self, key: int, count: int, exit_speed_mps: float) -> None:
        """What a skateman has been ordered to do with a rolling cut. It stands once the cut is there."""
        run = self._released.by_key.get(key)
        if run and run.skates != (count, exit_speed_mps) and run.x < run.constants.item(kf.SKATE_FROM):
            run.expect_skates((count, exit_speed_mps))

    def resume(self) -> None:
        """Someone has looked: what was only feared to be still there is gone."""
        self._hump.notes.withdraw_lingering("movement_unexplained")

    def repaired(self, stream: str) -> None:
        """Someone says that a signal is mended: it is trusted until it fails again."""
        if sensor := self._sensors.get(stream):
            sensor.repaired()

    @property
    def unknown(self) -> Mapping[str, Set[str]]:
        """By stream, the devices whose reports are not believed."""
        return self._hump.distrusted

    def findings(self) -> list[Finding]:
        restarted = [Finding("restarted")] if self.handover.reckoning else []
        unstated = [] if self.wind.measured or self.wind.stated else [Finding("weather_not_stated")]
        return [*self._hump.notes.findings(), *self.turns.findings(), *restarted, *unstated]

    def retarder_bite(self, retarder_id: str) -> Estimate:
        return self._braking.health.bites.retarder(retarder_id)

    def track_bias(self, track_id: str) -> float:
        return self._hump.population.track_bias(track_id).mean

    def export_state(self) -> dict[str, Any]:
        return TrackerState(
            retarders=self._braking.export(),
            sensor_faults=self._hump.sensor_faults(),
            uncoupled_shares=self._train.uncoupled_shares,
            **self._hump.population.export(),
        ).model_dump(mode="json")

    def _is_newest(self, event: ev.RetarderEvent | ev.SwitchEvent | ev.CutEvent) -> bool:
        if isinstance(event, ev.CutEvent):
            newest = event.t > self._reported_t.get(("cut", event.id), -math.inf)
            self._reported_t = {
                key: t for key, t in self._reported_t.items() if key[0] != "cut" or t > event.t - 600
            }
        else:
            newest = event.t >= self._reported_t.get((event.type, event.id), -math.inf)
        if newest:
            self._reported_t[event.type, event.id] = event.t
        return newest

    def _load(self, t: float, train_id: str, cuts: Sequence[Cut], head_m: float | None) -> None:
        new = self._train.load(t, train_id, cuts, head_m)
        if new:
            self._hump.population.next_train()
        self._weighing.start(t, new=new)
        notes = self._hump.notes
        notes.withdraw_all("position_unknown", "list_unusable", "list_reversed")
        if not self._train.placed and self._train.waiting:
            notes.put("position_unknown", train_id)
        self._watched_t = -math.inf  # the circuits may place it in this very step

    def _measure(self, now: float, *, after_gap: bool) -> bool:
        """Tells whether a circuit has changed. A state that is sent again after a gap times nothing."""
        pending, self._pending, edges = self._pending, [], False
        for event in pending:
            if isinstance(event, ev.RadarEvent):
                if now - event.t < 1.0:
                    if self._assumed_stages:
                        self._assumed_stages.check(event)
                    self._radars.take(event)
            elif isinstance(event, ev.CircuitEvent):
                if (
                    self._occupancy.take(event)
                    and now - event.t < TUNING.stale_edge_s
                    and not (after_gap and event.t >= now)
                ):
                    self._circuits.take_edge(event, now)
                edges = True
            elif isinstance(event, ev.TrackEvent):
                self._fill.take(event)
            else:
                self._weighing.take(event)
        return edges

    def _watch(self, now: float) -> None:
        """Look for what has not happened, and learn."""
        self._watched_t = now
        released, notes = self._released, self._hump.notes
        tracks_due = not 0 <= now - self._tracks_watched_t < TUNING.watch_tracks_every_s - 1e-3
        for run in [run for run in released.runs if tracks_due or not run.coasting]:
            if released.by_key.get(run.cut.key) is not run:
                continue
            if not run.is_sound():
                notes.put("cut_lost", run.cut.id, for_s=10.0)
                run.distrust()
                released.retire(run, "removed")
                continue
            if not run.coasting:
                if not self._circuits.missed.watch(run, now):
                    continue
                self._radars.watch(run, now)
                self._switches.judge_move(run)
                self._braking.watch(run)
            if not self._fill.watch(run, now):
                released.watch_motion(run, now)
        self._placing.watch(now, self._occupancy.reading)
        self._weighing.watch(now)
        self._occupancy.watch(now)
        self._cut_wind.watch()
        self._fill.ask(cut.route.track.id for cut in self._train.waiting if not cut.listed.must_not_roll)
        if tracks_due:
            self._tracks_watched_t = now
            released.join_touching()
            self._fill.watch_tracks(now)
        if not 0 <= now - self._lesson_t < TUNING.lesson_every_s - 1e-3:
            self._lesson_t = now
            self._learn()

    def _learn(self) -> None:
        tied = [run for run in self._released.runs if run.tie and run.seen_t > run.taught_t]
        run = min(tied, key=lambda run: run.taught_t, default=None)
        if run and run.teach(self._now):
            self._train.relearn()


def warm_up() -> None:
    """Compile the filter's kernels."""
    size, constants, ambient = kf.PASSES, np.ones(kf.DRAG + 7), np.ones(6)
    mean, covariance = np.ones(size), np.eye(size)
    kf.predict(
        *(mean, covariance, 0.0, 0.05, constants, np.zeros((3, 8)), np.zeros((2, 4))),
        *(np.zeros((0, 4)), np.zeros((0, 5)), ambient),
    )
    kf.correct(mean, covariance, 1.0, 0.0, 0.0, 0.0, 1.0)
    kf.track_resistance(mean, covariance, constants, ambient, 1.0, 1.0)
    kf.bite_to_come(mean, covariance, np.zeros((2, 4)), 0.0, 1.0)

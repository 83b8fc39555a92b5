"""From field events to one trace for each cut: the readings that belong to it, and the stages that it met.

The tracker only says which reading is whose. The fit takes no value from it but the masses.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hump_advisor.calibration.sections import Section, sections_along
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import Floats
from hump_advisor.recording.history import FieldHistory, Series
from hump_advisor.recording.motion import RecordedMotion, edge_time, radar_samples
from hump_advisor.recording.source import PartStart, Step, StepSource
from hump_advisor.tracking.followed_cut import FollowedCut
from hump_advisor.tracking.tracker import Tracker
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_hwio.devices import device_ids
from hump_hwio.events import Event

SAMPLE_EVERY_S = 0.24
FREE_AFTER_M = 4.0  # past its release, a cut has surely left the train
CLEAR_OF_END_M = 8.0
SLOWEST_MPS = 0.5
LONGEST_S = 240.0
FILL_GATE_M = 25.0
OLDEST_EVENT_S = 2.0


class Positions(NamedTuple):
    """Readings that each say where the head was at some time."""

    t: Floats
    head_m: Floats


@dataclass(frozen=True, eq=False)
class CutTrace:
    name: str
    train: str
    motion: RecordedMotion  # as tracked, over the stretch in which the cut surely rolled by itself
    radar: tuple[Floats, Floats]
    edges: Positions
    edge_circuits: list[str]  # the circuit of each edge
    sections: list[Section]  # those that it reached
    fills: Positions  # still late by the fill reading's delay
    stages: list[Series]  # for each retarder of the route
    weather: Weather


def read_traces(source: StepSource) -> Iterator[tuple[PartStart, list[CutTrace]]]:
    follower: _TraceReader | None = None
    for item in source:
        if isinstance(item, PartStart):
            if follower:
                yield follower.start, follower.traces()
            follower = _TraceReader(item, source.path.name)
        elif follower:
            follower.step(item)
    if follower:
        yield follower.start, follower.traces()


class _TraceReader:
    def __init__(self, start: PartStart, file_name: str) -> None:
        self.start = start
        self._file_name = file_name
        layout = self._layout = Layout(start.yard)
        self._tracker = Tracker(layout, start.settings, (start.state or {}).get("tracker"))
        self._ids = device_ids(layout)
        self._history = FieldHistory()
        self._samples: defaultdict[FollowedCut, list[tuple[float, float, float]]] = defaultdict(list)
        self._sampled_t = self._now = -np.inf
        self._skate_tracks = {track for skateman in start.yard.skatemen for track in skateman.tracks}
        crew = (start.state or {}).get("crew")
        if crew:  # whoever they were, they may have laid skates on any track
            self._skate_tracks |= layout.tracks.keys()

    def step(self, step: Step) -> None:
        events = [event for event in step.events if self._is_usable(event)]
        self._history.note(events)
        for event in events:
            with suppress(InputError):  # a list that the advisor refused as well
                self._apply(event)
        self._now = max(step.now, self._now)
        self._tracker.advance(self._now)
        if self._now - self._sampled_t >= SAMPLE_EVERY_S:
            self._sampled_t = self._now
            for cut in self._tracker.cuts:
                if cut.phase == "rolling":
                    self._samples[cut].append((self._now, cut.position_m, cut.speed_mps))

    def _is_usable(self, event: Event) -> bool:
        known = event.type not in self._ids or getattr(event, "id", "") in self._ids[event.type]
        return known and event.t >= self._now - OLDEST_EVENT_S

    def _apply(self, event: Event) -> None:
        if event.type == "crew" or event.type == "command":
            self._skate_tracks |= {track for skateman in event.skatemen or () for track in skateman.tracks}
        if event.type == "command":
            if event.action == "load_train" and event.train:
                self._tracker.correct_train(event.train.id, event.train.cuts, event.train.head_m)
            elif event.action == "remove_cut" and event.cut:
                named = [cut for cut in self._tracker.cuts if cut.id == event.cut]
                named = [cut for cut in named if event.train_id in (None, cut.train_id)]
                if any(cut.phase == "stalled" for cut in named) or all(
                    cut.phase != "rolling" for cut in named
                ):
                    self._tracker.remove_cut(event.cut, event.train_id)
            elif event.action == "end_train" and event.train_id:
                self._tracker.turns.end(self._now, event.train_id)
            elif event.action == "resume":
                self._tracker.resume()
        elif event.type == "refused_list":
            self._tracker.turns.refuse(event.id, event.reason, event.head_m, announced=event.announced)
        elif event.type != "notice":
            self._tracker.apply(event)

    def traces(self) -> list[CutTrace]:
        motions = {
            cut: RecordedMotion(cut.route, cut.body, *np.array(samples).T)
            for cut, samples in self._samples.items()
            if len(samples) > 1
        }
        everyone = list(motions.values())
        return [trace for cut, motion in motions.items() if (trace := self._trace(cut, motion, everyone))]

    def _trace(
        self, cut: FollowedCut, whole: RecordedMotion, everyone: list[RecordedMotion]
    ) -> CutTrace | None:
        free = (whole.position_m > whole.position_m[0] + FREE_AFTER_M) & (whole.t < whole.t[0] + LONGEST_S)
        free &= np.maximum.accumulate(whole.position_m) < self._free_until_m(whole)
        free &= ~np.maximum.accumulate(free & (whole.speed_mps < SLOWEST_MPS))
        if free.sum() < 8:
            return None
        motion = RecordedMotion(
            whole.route, whole.body, whole.t[free], whole.position_m[free], whole.speed_mps[free]
        )
        others = [other for other in everyone if other is not whole]
        history = self._history
        edges, edge_circuits = self._edges(motion)
        furthest_m = motion.position_m.max()
        return CutTrace(
            name=f"{self._file_name}, train {cut.train_id}, cut {cut.id}",
            train=f"{self._file_name} {cut.train_id}",
            motion=motion,
            radar=radar_samples(motion, others, history),
            edges=edges,
            edge_circuits=edge_circuits,
            sections=[s for s in sections_along(self._layout, motion.route) if s.from_m < furthest_m],
            fills=self._fills(motion, others),
            stages=[history.stage[retarder.id] for retarder in motion.route.retarders],
            weather=history.weather(motion.t[0], motion.t[-1]) or Weather(),
        )

    def _free_until_m(self, motion: RecordedMotion) -> float:
        """Short of unreported braking, and of where the wagons ahead stood when the cut came to its track."""
        track = motion.route.track
        until_m = float(motion.position_m.max()) - CLEAR_OF_END_M
        unreported = self._layout.unreported_retarders
        until_m = min([until_m, *(r.from_m for r in motion.route.retarders if r.id in unreported)])
        if track.id in self._skate_tracks and track.skate_thrower_m is not None:
            until_m = min(until_m, track.skate_thrower_m - self.start.settings.skates.max_skid_m)
        if (arrived_t := motion.time_at(track.fill_from_m - CLEAR_OF_END_M)) is not None:
            until_m = min(until_m, self._history.fill_m[track.id].at(arrived_t, None) or np.inf)
        return until_m

    def _edges(self, motion: RecordedMotion) -> tuple[Positions, list[str]]:
        found, circuits = [], []
        for circuit in motion.route.circuits:
            for entering, head_m in zip(
                (True, False), motion.axles_in(circuit.from_m, circuit.to_m), strict=True
            ):
                t = edge_time(motion, circuit, self._history, self.start.yard.sensors, entering=entering)
                if t is not None and motion.t[0] < t < motion.t[-1]:
                    found.append((t, head_m))
                    circuits.append(circuit.id)
        return Positions(*np.array(found).reshape(-1, 2).T), circuits

    def _fills(self, motion: RecordedMotion, others: list[RecordedMotion]) -> Positions:
        """The reading steps up as the tail passes each mark, until another cut comes in behind."""
        track = motion.route.track
        behind = (
            o.time_at(track.fill_from_m - 2)
            for o in others
            if o.route.track is track and o.t[0] > motion.t[0]
        )
        until_t = min([float(motion.t[-1]), *(t for t in behind if t is not None)])
        t, tail_m = self._history.fill_m[track.id].between(motion.t[0], until_t)
        finite = np.isfinite(tail_m)
        t, tail_m = t[finite], tail_m[finite]
        step_m = np.diff(tail_m, prepend=np.inf)
        head_m = tail_m + motion.body.length_m
        own = (step_m > 0) & (step_m <= self.start.yard.sensors.fill_resolution_m + 1e-6)
        own &= np.abs(head_m - motion.position_at(t)) < FILL_GATE_M
        return Positions(t[own], head_m[own])

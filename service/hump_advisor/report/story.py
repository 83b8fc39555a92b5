"""What happened to each train, gathered in one pass over the advice and the events."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from hump_advisor.advice import (
    Advice,
    Alert,
    Braking,
    CommandResult,
    CutAdvice,
    Quantiles,
    SkateOrder,
    Stability,
)
from hump_advisor.recording.history import FieldHistory, Series
from hump_advisor.recording.source import PartStart, Step
from hump_config.layout import Layout
from hump_config.trains import Cut
from hump_hwio.events import CommandEvent

SAMPLE_EVERY_S = 0.24
NEAR_CREST_M = -20.0
SHORTEST_WAGON_M = 5.0
SHORTEST_STOP_S = 1.0  # no locomotive follows a shorter order, to stand or to push


class Sample(NamedTuple):
    t: float
    position_m: float
    speed_mps: float
    coupling_mps: Quantiles | None  # as forecast then
    rest_m: Quantiles | None


@dataclass
class CutStory:
    last: CutAdvice
    last_t: float
    released_t: float | None = None
    at_release: CutAdvice | None = None  # with the first forecast that it had while rolling
    removed_t: float | None = None
    unfinished: bool = True  # still in the advice when the file ends
    stalled: bool = False
    was_held: bool = False
    stopped_m: float | None = None  # the furthest it had come when it first stalled or rolled back
    joined: str | None = None  # the cut that the advisor took it to be part of from then on
    samples: list[Sample] = field(default_factory=list)
    braking: dict[int, Braking] = field(default_factory=dict)  # by position, as advised on reaching it
    # By leader, element and kind.
    first_forecasts: dict[tuple[str, str, str], Quantiles] = field(default_factory=dict)
    stability: Stability | None = None  # the least of each coefficient
    skate: SkateOrder | None = None

    @property
    def left_waiting(self) -> bool:
        """It left the advice without rolling, being taken away or joining another cut."""
        return not self.unfinished and (self.released_t, self.removed_t, self.joined) == (None, None, None)


@dataclass
class PusherStand:
    from_t: float
    to_t: float
    reason: str
    before_cut: str | None
    why: str

    @property
    def duration_s(self) -> float:
        return self.to_t - self.from_t


@dataclass
class AlertSpan:
    alert: Alert
    from_t: float
    to_t: float | None = None
    acknowledged_t: float | None = None


@dataclass
class Part:
    """What the trains of one advisor share."""

    start: PartStart
    layout: Layout
    history: FieldHistory = field(default_factory=FieldHistory)
    advised_stage: defaultdict[str, Series] = field(default_factory=lambda: defaultdict(Series))
    allowed_stage: defaultdict[str, Series] = field(default_factory=lambda: defaultdict(Series))
    advised_speed_mps: Series = field(default_factory=Series)


@dataclass
class TrainStory:
    id: str  # empty for the time before any train
    part: Part
    from_t: float
    to_t: float
    listed: dict[str, Cut] = field(default_factory=dict)
    cuts: dict[str, CutStory] = field(default_factory=dict)
    stands: list[PusherStand] = field(default_factory=list)
    alerts: list[AlertSpan] = field(default_factory=list)
    commands: list[tuple[CommandEvent, CommandResult | None]] = field(default_factory=list)

    @property
    def released_t(self) -> list[float]:
        return [cut.released_t for cut in self.cuts.values() if cut.released_t is not None]

    @property
    def stops(self) -> list[list[PusherStand]]:
        """One stop of the train may have one reason after another."""
        stops: list[list[PusherStand]] = []
        for stand in self.stands:
            if stops and stand.from_t - stops[-1][-1].to_t < SHORTEST_STOP_S:
                stops[-1].append(stand)
            else:
                stops.append([stand])
        return [stop for stop in stops if stop[-1].to_t - stop[0].from_t >= SHORTEST_STOP_S]

    def has_parted(self, cut_id: str) -> bool:
        """By itself, and not as advised."""
        return any((s.alert["code"], s.alert["subject"]) == ("cut_parted", cut_id) for s in self.alerts)

    @property
    def is_over(self) -> bool:
        return bool(self.cuts) and not any(cut.unfinished for cut in self.cuts.values())


def read_stories(steps: Iterable[tuple[PartStart, Step, Advice]]) -> list[TrainStory]:
    trains: list[TrainStory] = []
    reader: _StoryReader | None = None
    for start, step, advice in steps:
        if reader is None or reader.part.start is not start:
            reader = _StoryReader(Part(start, Layout(start.yard)), trains, step.now)
        reader.note(step, advice)
    eventful = [train for train in trains if train.id or train.cuts or train.alerts or train.commands]
    return eventful or trains[:1]


class _StoryReader:
    def __init__(self, part: Part, trains: list[TrainStory], now: float) -> None:
        self.part = part
        self._trains = trains
        self._train = TrainStory("", part, now, now)
        trains.append(self._train)
        self._announced: dict[str, list[Iterable[Cut]]] = {}
        self._by_id: dict[str, TrainStory] = {}
        self._shown: list[CutStory] = []
        self._alerts: dict[tuple[str, str], AlertSpan] = {}
        self._stand: PusherStand | None = None

    def note(self, step: Step, advice: Advice) -> None:
        now = step.now
        self.part.history.note(step.events)
        self._note_events(step, advice)
        self._train.to_t = now
        self._note_cuts(now, advice)
        self._note_orders(now, advice)
        self._note_stand(now, advice)
        self._note_alerts(now, advice)

    def _note_events(self, step: Step, advice: Advice) -> None:
        results = iter(advice.get("command_results", ()))
        for event in step.events:
            if event.type == "train":
                self._announced.setdefault(event.id, []).append(event.cuts)
            elif event.type == "cut":
                self._remove(event.id, step.now)
            elif event.type == "command":
                result = next(results, None)
                if result and result["ok"] and event.action == "load_train" and event.train:
                    self._announced.setdefault(event.train.id, []).append(event.train.cuts)
                    self._list_present(advice, step.now)
                elif result and result["ok"] and event.action == "remove_cut" and event.cut:
                    self._remove(event.cut, step.now)
                self._train.commands.append((event, result))
        self._list_present(advice, step.now)

    def _list_present(self, advice: Advice, now: float) -> None:
        """A waiting train's story begins with its turn."""
        for train_id in [name for name in self._announced if name not in advice.get("waiting_trains", ())]:
            for cuts in self._announced.pop(train_id):
                if train_id == advice.get("train", train_id):
                    self._list(train_id, cuts, now)

    def _list(self, train_id: str, cuts: Iterable[Cut], now: float) -> None:
        if train_id != self._train.id or self._train.is_over:
            if self._train.id or self._train.cuts:
                self._train = TrainStory(train_id, self.part, now, now)
                self._trains.append(self._train)
            self._train.id = train_id
            self._by_id[train_id] = self._train
        gone = {cut_id for cut_id, cut in self._train.cuts.items() if cut.released_t or cut.removed_t}
        kept = gone & self._train.listed.keys()
        self._train.listed |= {cut.id: cut for cut in cuts if cut.id not in kept}

    def _remove(self, cut_id: str, now: float) -> None:
        for cut in self._shown:
            if cut.last["id"] == cut_id:
                cut.removed_t = now
                return

    def _note_cuts(self, now: float, advice: Advice) -> None:
        for cut in self._shown:
            cut.unfinished = False
        before, self._shown = self._shown, []
        grown = None
        for entry in advice["cuts"]:
            train = self._by_id.get(entry.get("train") or "", self._train)
            cut = train.cuts.setdefault(entry["id"], CutStory(entry, now))
            if entry.get("length_m", 0.0) > cut.last.get("length_m", math.inf) + SHORTEST_WAGON_M:
                grown = entry["id"]
            cut.last, cut.last_t, cut.unfinished, train.to_t = entry, now, True, now
            self._shown.append(cut)
            self._follow(cut, entry, now)
        for cut in before:
            if not cut.unfinished:
                cut.joined = grown
        for order in advice["skates"]:
            for cut in self._shown:
                if (cut.last["id"], cut.last["track"]) == (order["cut"], order["track"]):
                    cut.skate = order

    def _follow(self, cut: CutStory, entry: CutAdvice, now: float) -> None:
        position_m = entry["position_m"]
        if position_m > NEAR_CREST_M and (not cut.samples or now - cut.samples[-1].t >= SAMPLE_EVERY_S):
            cut.samples.append(sample_of(entry, now))
        if entry["state"] in ("waiting", "held"):
            cut.was_held |= entry["state"] == "held"
            cut.braking = {braking["position"]: braking for braking in entry["braking"]}
            return
        cut.stalled |= entry["state"] == "stalled"
        if cut.stopped_m is None and (cut.stalled or entry["speed_mps"] < 0):
            cut.stopped_m = max([position_m, *(sample.position_m for sample in cut.samples)])
        if cut.released_t is None:
            cut.released_t = now
        if cut.at_release is None or cut.at_release["coupling_speed_mps"] is None:
            cut.at_release = entry
        route = self.part.layout.routes.get(entry["track"])
        for braking in entry["braking"]:
            number = braking["position"]
            reached = route and any(r.position == number and r.from_m < position_m for r in route.retarders)
            if not reached or number not in cut.braking:
                cut.braking[number] = braking
        for separation in entry["separation"]:
            key = (separation["leader"], separation["element"], separation.get("kind", "switch"))
            cut.first_forecasts.setdefault(key, separation["interval_s"])
        if new := entry["stability"]:
            cut.stability = _least(cut.stability or new, new)

    def _note_orders(self, now: float, advice: Advice) -> None:
        self.part.advised_speed_mps.change(now, advice["humping"]["speed_mps"])
        for name in advice["retarders"].keys() | self.part.advised_stage.keys():
            order = advice["retarders"].get(name)
            self.part.advised_stage[name].change(now, order["stage"] if order else 0)
            self.part.allowed_stage[name].change(now, order["max_stage"] if order else math.inf)

    def _note_stand(self, now: float, advice: Advice) -> None:
        humping, pause = advice["humping"], advice["humping"]["pause"]
        if humping["speed_mps"] > 0 or not pause:
            self._stand = None
            return
        cause = pause["reason"], pause["before_cut"]
        if not self._stand or (self._stand.reason, self._stand.before_cut) != cause:
            why = pause.get("why") or humping.get("why")
            self._stand = PusherStand(now, now, *cause, why["text"] if why else "")
            self._train.stands.append(self._stand)
        self._stand.to_t = now

    def _note_alerts(self, now: float, advice: Advice) -> None:
        present = {(alert["code"], alert["subject"]): alert for alert in advice["alerts"]}
        for key in self._alerts.keys() - present.keys():
            self._alerts.pop(key).to_t = now
        for key, alert in present.items():
            if key not in self._alerts:
                self._alerts[key] = AlertSpan(alert, now)
            span = self._alerts[key]
            if not any(known is span for known in reversed(self._train.alerts)):
                self._train.alerts.append(span)
            if alert.get("acknowledged") and span.acknowledged_t is None:
                span.acknowledged_t = now


def sample_of(entry: CutAdvice, now: float) -> Sample:
    return Sample(
        now, entry["position_m"], entry["speed_mps"], entry["coupling_speed_mps"], entry.get("rest_m")
    )


def _least(old: Stability, new: Stability) -> Stability:
    worst = min(old, new, key=lambda s: min(s["rail"], s["shoe"], s["squeeze"]))
    return {
        "rail": min(old["rail"], new["rail"]),
        "shoe": min(old["shoe"], new["shoe"]),
        "squeeze": min(old["squeeze"], new["squeeze"]),
        "wagon": worst["wagon"],
    }

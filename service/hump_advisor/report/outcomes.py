"""How each cut fared, and which of that a sensor saw."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hump_advisor.advice import Quantiles
from hump_advisor.physics.body import CutBody, Floats, cut_body
from hump_advisor.recording.motion import RecordedMotion, radar_samples
from hump_advisor.report.braking import PositionPassage, ReportedValue, passages
from hump_advisor.report.intervals import Interval, intervals
from hump_advisor.report.makeup import families, share_out
from hump_advisor.report.story import CutStory, TrainStory, sample_of
from hump_config.trains import Cut, Wagon
from hump_config.wagons import STAND_IN_TYPE, wagon_shape

Ending = Literal[
    "coupled", "stopped short", "stalled", "joined", "removed", "held", "not released", "still rolling"
]
AT_REST_MPS = 0.15
RADAR_RECENT_S = 0.5
ARRIVED_WITHIN_M = 10.0  # of its forecast place of rest: about what a track-fill reading can tell
_STAND_IN_WAGON = Wagon(type=STAND_IN_TYPE, mass_t=60)
_STAND_IN_LENGTH_M = 14.0


@dataclass
class ReportedCut:
    id: str
    anchor: str  # of its card in the page; never made from a user's text
    story: CutStory | None  # None if it never came into the advice
    listed: Cut | None  # of a part, the whole cut
    limit_mps: float
    wagons: tuple[Wagon, ...] = ()  # its own share of the listed ones
    parts: list[str] = field(default_factory=list)  # the other cuts that its listed wagons became
    carrier: "ReportedCut | None" = None  # the cut that it stayed coupled to
    ending: Ending = "not released"
    motion: RecordedMotion | None = None
    radar: tuple[Floats, Floats] = (np.empty(0), np.empty(0))
    coupling_mps: ReportedValue | None = None
    passages: list[PositionPassage] = field(default_factory=list)
    intervals: list[Interval] = field(default_factory=list)

    @property
    def released_t(self) -> float | None:
        return self.story.released_t if self.story else None

    @property
    def stalled_m(self) -> float | None:
        return self.story.stopped_m if self.story and self.story.stalled else None

    @property
    def ending_is_estimate(self) -> bool:
        """No sensor sees a cut stop, couple or stay coupled."""
        return self.ending in ("coupled", "stopped short", "stalled", "joined")

    @property
    def track(self) -> str:
        if self.carrier:
            return self.carrier.track
        return self.story.last["track"] if self.story else self.listed.track if self.listed else ""

    @property
    def misrouted(self) -> bool:
        return bool((self.motion or self.carrier) and self.listed and self.listed.track != self.track)

    @property
    def was_humped_against_listing(self) -> bool:
        own = self.listed and self.listed.model_copy(update={"wagons": self.wagons})
        return bool(self.motion and own and own.must_not_roll)

    @property
    def too_hard(self) -> bool:
        return self.coupling_mps is not None and self.coupling_mps.value > self.limit_mps

    @property
    def forecast_mps(self) -> Quantiles | None:
        """Of the coupling speed, at release."""
        return self.story.at_release["coupling_speed_mps"] if self.story and self.story.at_release else None

    @property
    def least_interval(self) -> Interval | None:
        return min(self.intervals, key=lambda interval: interval.outcome_s.value, default=None)

    @property
    def mass_t(self) -> float | None:
        listed_t = sum(wagon.mass_t for wagon in self.wagons) or None
        return self.story.last.get("mass_t", listed_t) if self.story else listed_t


def cut_outcomes(train: TrainStory, anchor: str) -> list[ReportedCut]:
    part = train.part
    cuts = _with_their_wagons(train, anchor)
    for cut in cuts:
        if cut.story:
            carried = (wagon for other in cuts if other.carrier is cut for wagon in other.wagons)
            cut.motion = _motion(train, cut.story, (*cut.wagons, *carried))
    motions = {cut.id: cut.motion for cut in cuts if cut.motion}
    for cut in cuts:
        if cut.story and cut.motion:
            cut.radar = radar_samples(cut.motion, motions.values(), part.history)
            cut.passages = passages(cut.story, cut.motion, cut.radar, part)
            cut.intervals = intervals(cut.id, cut.story, motions, part)
        if cut.story:
            _settle(cut, cut.story)
    return cuts


def _with_their_wagons(train: TrainStory, anchor: str) -> list[ReportedCut]:
    cuts: dict[str, ReportedCut] = {}
    for whole, parts in families(train).items():
        listed = train.listed[whole]
        for name, wagons in share_out(train, whole, parts).items():
            others = [part for part in parts if part != name]
            limit_mps = _limit_mps(train, listed)
            cuts[name] = ReportedCut(name, "", train.cuts.get(name), listed, limit_mps, wagons, others)
    for name, story in train.cuts.items():
        if name not in cuts and not story.left_waiting:
            cuts[name] = ReportedCut(name, "", story, None, _limit_mps(train, None))
    for number, cut in enumerate(cuts.values(), 1):
        cut.anchor = f"{anchor}-cut-{number}"
        if cut.story and cut.story.joined is not None:
            cut.carrier = cuts.get(cut.story.joined)
    return list(cuts.values())


def _has_arrived(story: CutStory) -> bool:
    """The advisor follows a cut for some seconds after it has coupled, so a file may end meanwhile."""
    rest_m = story.last.get("rest_m")
    return rest_m is not None and story.last["position_m"] >= rest_m["p05"] - ARRIVED_WITHIN_M


def _limit_mps(train: TrainStory, listed: Cut | None) -> float:
    start = train.part.start
    limit_mps = start.yard.limits.max_coupling_speed_mps
    if listed and listed.careful:
        return min(limit_mps, start.settings.planning.careful_coupling_speed_mps)
    return limit_mps


def _motion(train: TrainStory, story: CutStory, wagons: tuple[Wagon, ...]) -> RecordedMotion | None:
    route = train.part.layout.routes.get(story.last["track"])
    if story.samples and story.samples[-1].t < story.last_t:
        story.samples.append(sample_of(story.last, story.last_t))
    if story.released_t is None or route is None or len(story.samples) < 2:
        return None
    t, position_m, speed_mps = np.array([sample[:3] for sample in story.samples], dtype=float).T
    if not np.isfinite(position_m + speed_mps).all():
        return None
    return RecordedMotion(route, _body(train, story, wagons), t, position_m, speed_mps)


def _body(train: TrainStory, story: CutStory, wagons: tuple[Wagon, ...]) -> CutBody:
    """The listed wagons with the mass that the advisor found; stand-ins if it found another length."""
    layout = train.part.layout
    wagons = wagons or (_STAND_IN_WAGON,)
    shapes = [wagon_shape(wagon, layout.catalogue) for wagon in wagons]
    listed_m = sum(shape.length_m for shape in shapes)
    if abs((length_m := story.last.get("length_m", listed_m)) - listed_m) > _STAND_IN_LENGTH_M / 2:
        wagons = (_STAND_IN_WAGON,) * max(round(length_m / _STAND_IN_LENGTH_M), 1)
        shapes = [wagon_shape(wagon, layout.catalogue) for wagon in wagons]
    listed_t = sum(wagon.mass_t for wagon in wagons)
    scale = story.last.get("mass_t", listed_t) / listed_t
    return cut_body(shapes, [wagon.mass_t * scale for wagon in wagons], train.part.start.settings.rolling)


def _settle(cut: ReportedCut, story: CutStory) -> None:
    state = story.last["state"]
    if story.stalled and (state == "stalled" or story.removed_t is not None):
        cut.ending = "stalled"
    elif story.removed_t is not None:
        cut.ending = "removed"
    elif story.joined is not None:
        cut.ending = "joined"
    elif state != "rolling":
        cut.ending = "held" if state == "held" else "not released"
    elif story.unfinished and not _has_arrived(story):
        cut.ending = "still rolling"
    else:
        speed_mps, forecast = story.last["speed_mps"], story.last["coupling_speed_mps"]
        if story.unfinished and forecast:
            speed_mps = forecast["p50"]
        cut.ending = "coupled" if speed_mps > AT_REST_MPS else "stopped short"
        seen = bool(cut.radar[0].size and story.last_t - cut.radar[0][-1] <= RADAR_RECENT_S)
        seen = seen and not story.unfinished
        cut.coupling_mps = (
            ReportedValue(speed_mps, seen) if cut.ending == "coupled" else ReportedValue(0.0, False)
        )

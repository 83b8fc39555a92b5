"""How each cut fared, and which of that a sensor saw."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hump_advisor.advice import Quantiles
from hump_advisor.physics.body import CutBody, Floats, cut_body
from hump_advisor.recording.motion import RecordedMotion, radar_samples
from hump_advisor.report.braking import PositionPassage, ReportedValue, passages
from hump_advisor.report.intervals import Interval, intervals
from hump_advisor.report.story import CutStory, TrainStory, sample_of
from hump_config.trains import Cut, Wagon
from hump_config.wagons import STAND_IN_TYPE, wagon_shape

Ending = Literal[
    "coupled", "stopped short", "stalled", "joined", "removed", "held", "not released", "still rolling"
]
AT_REST_MPS = 0.15
RADAR_RECENT_S = 0.5
_STAND_IN_WAGON = Wagon(type=STAND_IN_TYPE, mass_t=60)
_STAND_IN_LENGTH_M = 14.0


@dataclass
class ReportedCut:
    id: str
    anchor: str  # of its card in the page; never made from a user's text
    story: CutStory | None  # None if it never came into the advice
    listed: Cut | None
    limit_mps: float
    ending: Ending = "not released"
    motion: RecordedMotion | None = None
    radar: tuple[Floats, Floats] = (np.empty(0), np.empty(0))
    coupling_mps: ReportedValue | None = None
    passages: list[PositionPassage] = field(default_factory=list)
    intervals: list[Interval] = field(default_factory=list)

    @property
    def track(self) -> str:
        return self.story.last["track"] if self.story else self.listed.track if self.listed else ""

    @property
    def misrouted(self) -> bool:
        return bool(self.motion and self.listed and self.listed.track != self.track)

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
        listed_t = sum(wagon.mass_t for wagon in self.listed.wagons) if self.listed else None
        return self.story.last.get("mass_t", listed_t) if self.story else listed_t


def cut_outcomes(train: TrainStory, anchor: str) -> list[ReportedCut]:
    part = train.part
    cuts = []
    for number, cut_id in enumerate({**train.listed, **train.cuts}, 1):
        story, listed = train.cuts.get(cut_id), train.listed.get(cut_id)
        cut = ReportedCut(cut_id, f"{anchor}-cut-{number}", story, listed, _limit_mps(train, listed))
        if story:
            cut.motion = _motion(train, story, listed)
        cuts.append(cut)
    motions = {cut.id: cut.motion for cut in cuts if cut.motion}
    for cut in cuts:
        if cut.story and cut.motion:
            cut.radar = radar_samples(cut.motion, motions.values(), part.history)
            cut.passages = passages(cut.story, cut.motion, cut.radar, part)
            cut.intervals = intervals(cut.id, cut.story, motions, part)
        if cut.story:
            _settle(cut, cut.story)
    return cuts


def _limit_mps(train: TrainStory, listed: Cut | None) -> float:
    start = train.part.start
    limit_mps = start.yard.limits.max_coupling_speed_mps
    if listed and listed.careful:
        return min(limit_mps, start.settings.planning.careful_coupling_speed_mps)
    return limit_mps


def _motion(train: TrainStory, story: CutStory, listed: Cut | None) -> RecordedMotion | None:
    route = train.part.layout.routes.get(story.last["track"])
    if story.samples and story.samples[-1].t < story.last_t:
        story.samples.append(sample_of(story.last, story.last_t))
    if story.released_t is None or route is None or len(story.samples) < 2:
        return None
    t, position_m, speed_mps = np.array([sample[:3] for sample in story.samples], dtype=float).T
    if not np.isfinite(position_m + speed_mps).all():
        return None
    return RecordedMotion(route, _body(train, story, listed), t, position_m, speed_mps)


def _body(train: TrainStory, story: CutStory, listed: Cut | None) -> CutBody:
    """The listed wagons with the mass that the advisor found; stand-ins if it found another length."""
    layout = train.part.layout
    wagons = listed.wagons if listed else (_STAND_IN_WAGON,)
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
    elif story.unfinished:
        cut.ending = "still rolling"
    else:
        speed_mps = story.last["speed_mps"]
        cut.ending = "coupled" if speed_mps > AT_REST_MPS else "stopped short"
        seen = bool(cut.radar[0].size and story.last_t - cut.radar[0][-1] <= RADAR_RECENT_S)
        cut.coupling_mps = (
            ReportedValue(speed_mps, seen) if cut.ending == "coupled" else ReportedValue(0.0, False)
        )

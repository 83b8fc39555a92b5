"""Forecasts beside what sensors then measured.

Others brake, so only a forecast with no braking between it and its measurement can be judged: the speed at
the next position, and the place of rest after the last.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from hump_advisor.advice import Advice, CutAdvice, Quantiles
from hump_advisor.recording.motion import RecordedMotion
from hump_advisor.recording.source import PartStart, Step
from hump_advisor.report.braking import speed_reading
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.story import Part
from hump_config.layout import Layout, Route

REST = 0  # in the place of a position
# Assumed.
LEAST_LEAD_M = 10.0  # from nearer than this, a speed is read and not forecast
BEFORE_ENTRY_M = 1.0
RADAR_ERROR_MPS = 0.03  # of a few samples' median, and of where exactly the position begins
FILL_ERROR_M = 2.0  # beside the reading's step
FILL_SETTLES_S = 3.0

Advised = tuple[PartStart, Step, Advice]


class Comparison(NamedTuple):
    position: int  # at which the speed was measured, in m/s; or REST, for the head's place in m
    track: str
    weight_class: int
    forecast: Quantiles
    measured: float
    error: float  # how far off the measurement itself may be

    @property
    def above(self) -> bool:
        return self.measured - self.error > self.forecast["p95"]

    @property
    def below(self) -> bool:
        return self.measured + self.error < self.forecast["p05"]


class _Made(NamedTuple):
    t: float
    position: int
    forecast: Quantiles


class FreeForecasts:
    """Of each stretch that a cut rolls freely, the first forecast that was made within it."""

    def __init__(self) -> None:
        self._made: defaultdict[tuple[str, str], list[_Made]] = defaultdict(list)

    def noted_from(self, steps: Iterable[Advised]) -> Iterator[Advised]:
        known: tuple[PartStart, Layout] | None = None
        shown: dict[tuple[str, str], dict[int, Quantiles | None]] = {}
        for start, step, advice in steps:
            known = known if known and known[0] is start else (start, Layout(start.yard))
            before, shown = shown, {}
            for cut in (cut for cut in advice["cuts"] if cut["state"] == "rolling"):
                key, route = (cut.get("train", ""), cut["id"]), known[1].routes.get(cut["track"])
                stale = shown[key] = before.get(key, {})  # as the stretch began; None once one is taken
                if route and (ahead := _forecast_ahead(cut, route)):
                    position, forecast = ahead
                    if stale.setdefault(position, forecast) not in (None, forecast):
                        stale[position] = None
                        self._made[key].append(_Made(step.now, position, forecast))
            yield start, step, advice

    def compared(
        self, cut: ReportedCut, others: Sequence[RecordedMotion], part: Part
    ) -> Iterator[Comparison]:
        if not (cut.story and (motion := cut.motion)):
            return
        rolling, body = part.start.settings.rolling, motion.body
        weight_class = rolling.weight_classes.index(rolling.weight_class(body.mass_t, len(body.axle_load_t)))
        for t, position, forecast in self._made[cut.story.last.get("train", ""), cut.id]:
            if motion.t[0] <= t <= motion.t[-1]:  # a train's id may come again
                read = _rest(cut, motion, others, part) if position == REST else _entry(cut, motion, position)
                if read:
                    yield Comparison(position, cut.track, weight_class, forecast, *read)


def _forecast_ahead(cut: CutAdvice, route: Route) -> tuple[int, Quantiles] | None:
    tail_m = cut["position_m"] - cut.get("length_m", 0.0)
    ahead = next((retarder for retarder in route.retarders if tail_m < retarder.to_m), None)
    if ahead is None:
        return (REST, cut["rest_m"]) if "rest_m" in cut else None
    if cut["position_m"] > ahead.from_m - LEAST_LEAD_M:
        return None
    braking = next((each for each in cut["braking"] if each["position"] == ahead.position), None)
    return (ahead.position, braking["entry_speed_mps"]) if braking and "entry_speed_mps" in braking else None


def _entry(cut: ReportedCut, motion: RecordedMotion, position: int) -> tuple[float, float] | None:
    passage = next((passage for passage in cut.passages if passage.position == position), None)
    if passage is None or (t := motion.time_at(passage.from_m - BEFORE_ENTRY_M)) is None:
        return None
    speed_mps, by_radar = speed_reading(motion, cut.radar, t)
    return (speed_mps, RADAR_ERROR_MPS) if by_radar else None


def _rest(
    cut: ReportedCut, motion: RecordedMotion, others: Sequence[RecordedMotion], part: Part
) -> tuple[float, float] | None:
    """The fill reading shows the rearmost cut only, and nobody reports a skate."""
    track, yard, read_t = motion.route.track, part.start.yard, float(motion.t[-1]) + FILL_SETTLES_S
    skated = track.skate_thrower_m is not None and any(track.id in man.tracks for man in yard.skatemen)
    hidden = any(
        other.route.track.id == track.id and motion.t[0] < other.t[0] and came_t < read_t
        for other in others
        if (came_t := other.time_at(track.fill_from_m)) is not None
    )
    tail_m = part.history.fill_m[track.id].at(read_t, None)
    if skated or hidden or cut.ending not in ("coupled", "stopped short") or tail_m is None:
        return None
    half_step_m = yard.sensors.fill_resolution_m / 2
    in_view = track.fill_from_m < tail_m < motion.route.end_m
    return (tail_m + half_step_m + motion.body.length_m, half_step_m + FILL_ERROR_M) if in_view else None

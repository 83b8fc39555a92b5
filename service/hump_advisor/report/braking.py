"""How each position braked a cut: what was advised, what was applied, and what it did."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hump_advisor.advice import Braking
from hump_advisor.physics.air import Weather, air_n_per_kn
from hump_advisor.physics.body import Floats
from hump_advisor.physics.tables import DROP, SNOW, TURN, cut_tables
from hump_advisor.recording.history import Series, force_share
from hump_advisor.recording.motion import RecordedMotion
from hump_advisor.report.story import CutStory, Part
from hump_config.layout import PlacedRetarder

STEP_S = 0.05
RADAR_WINDOW_S = 0.3
RADAR_AGREES_MPS = 0.5  # further from the tracked speed, a radar is taken to be at fault
LEAST_HEIGHT_FOR_BITE_M = 0.25  # of less braking, the share is mostly noise
LEAST_STAGE_S = 0.3


class ReportedValue(NamedTuple):
    value: float
    measured: bool  # by a sensor; else it is the advisor's estimate


class RetarderUse(NamedTuple):
    id: str
    advised_stage: int  # the highest while the cut was inside
    applied_stage: int
    unavailable: bool
    above_cap: bool  # of the wagons that were inside at the time


@dataclass(frozen=True)
class PositionPassage:
    """Heights are energy heights, from the first axle's entry to the last one's exit."""

    position: int
    from_t: float
    to_t: float
    from_m: float
    to_m: float
    complete: bool  # false if the cut stopped, or the file ended, before it was through
    advice: Braking | None
    entry_mps: ReportedValue
    exit_mps: ReportedValue
    retarders: tuple[RetarderUse, ...]
    advised_m: float  # what the advised stages take at rated bite
    applied_m: float  # what the applied stages take at rated bite
    taken_m: float  # what the speeds show

    @property
    def applied_stage(self) -> int:
        return max(use.applied_stage for use in self.retarders)

    @property
    def taken(self) -> ReportedValue:
        return ReportedValue(max(self.taken_m, 0.0), self.entry_mps.measured and self.exit_mps.measured)

    @property
    def bite(self) -> ReportedValue | None:
        if self.applied_m < LEAST_HEIGHT_FOR_BITE_M or not self.complete:
            return None
        return ReportedValue(self.taken.value / self.applied_m, self.taken.measured)


def speed_reading(motion: RecordedMotion, radar: tuple[Floats, Floats], t: float) -> ReportedValue:
    near = np.abs(radar[0] - t) <= RADAR_WINDOW_S
    if near.sum() >= 2:
        # As an offset from the tracked curve, so that a one-sided window under braking has no bias.
        offset = float(np.median(radar[1][near] - np.interp(radar[0][near], motion.t, motion.speed_mps)))
        if abs(offset) < RADAR_AGREES_MPS:
            return ReportedValue(motion.speed_at(t) + offset, True)
    return ReportedValue(motion.speed_at(t), False)


def passages(
    story: CutStory, motion: RecordedMotion, radar: tuple[Floats, Floats], part: Part
) -> list[PositionPassage]:
    found = []
    for position in sorted({retarder.position for retarder in motion.route.retarders}):
        retarders = [r for r in motion.route.retarders if r.position == position]
        from_m, to_m = motion.axles_in(retarders[0].from_m, retarders[-1].to_m)
        from_t, left_t = motion.time_at(from_m), motion.time_at(to_m)
        if from_t is None:
            continue
        to_t = max(left_t or float(motion.t[motion.position_m.argmax()]), from_t + STEP_S)
        t = np.linspace(from_t, to_t, min(round((to_t - from_t) / STEP_S), 5000) + 2)
        entry, exit_ = speed_reading(motion, radar, from_t), speed_reading(motion, radar, to_t)
        slowed_m = (entry.value**2 - exit_.value**2) / (2 * motion.body.gravity_mps2)
        found.append(
            PositionPassage(
                position=position,
                from_t=from_t,
                to_t=to_t,
                from_m=from_m,
                to_m=to_m,
                complete=left_t is not None,
                advice=story.braking.get(position),
                entry_mps=entry,
                exit_mps=exit_,
                retarders=tuple(_use(motion, retarder, part, to_t) for retarder in retarders),
                advised_m=_rated_height_m(motion, part.advised_stage, t),
                applied_m=_rated_height_m(motion, part.history.stage, t),
                taken_m=slowed_m + _free_gain_m(story, motion, part, t),
            )
        )
    return found


def _use(motion: RecordedMotion, retarder: PlacedRetarder, part: Part, end_t: float) -> RetarderUse:
    from_t, to_t = (motion.time_at(m) or end_t for m in motion.axles_in(retarder.from_m, retarder.to_m))

    window = from_t - retarder.type.apply_s, max(to_t - retarder.type.apply_s, from_t)

    def highest(series: Series) -> int:
        return int(max((value for a, b, value in series.spans(*window) if b - a >= LEAST_STAGE_S), default=0))

    history = part.history
    above_cap = any(
        stage > cap and until_t - since_t >= LEAST_STAGE_S
        for a, b, stage in history.stage[retarder.id].spans(*window)
        for since_t, until_t, cap in part.allowed_stage[retarder.id].spans(a, b, default=np.inf)
    )
    return RetarderUse(
        retarder.id,
        highest(part.advised_stage[retarder.id]),
        highest(history.stage[retarder.id]),
        bool(highest(history.unavailable[retarder.id])),
        above_cap,
    )


def _rated_height_m(motion: RecordedMotion, stages: dict[str, Series], t: Floats) -> float:
    """Of every retarder on the route: a long cut can be in two positions at once."""
    head_m = motion.position_at(t)
    axle_m = head_m[:, None] - motion.body.axle_offset_m
    n_per_kn = np.zeros_like(t)
    for retarder in motion.route.retarders:
        axles = ((axle_m >= retarder.from_m) & (axle_m < retarder.to_m)).sum(axis=1)
        if axles.any():
            per_axle = motion.body.brake_n_per_kn(retarder.type, retarder.type.top_stage)
            n_per_kn += axles * per_axle * force_share(stages[retarder.id], retarder.type, t)
    return float(np.trapezoid(n_per_kn, head_m)) / 1000


def _free_gain_m(story: CutStory, motion: RecordedMotion, part: Part, t: Floats) -> float:
    """The energy height that the cut would have gained with the retarders released."""
    body, rolling = motion.body, part.start.settings.rolling
    head_m, speed_mps = motion.position_at(t), np.interp(t, motion.t, motion.speed_mps)
    tables = cut_tables(body, motion.route, rolling)
    along = [np.interp(head_m, tables.position_m, row) for row in tables.integrals]
    weather = part.history.weather(t[0], t[-1]) or Weather()
    air = air_n_per_kn(body, speed_mps, weather, part.start.yard.azimuth_deg, rolling.air_factor)
    lost = (
        np.trapezoid(air + story.last.get("resistance_n_per_kn", body.resistance_n_per_kn), head_m)
        + np.trapezoid(speed_mps**2, along[TURN])
        + body.snow_n_per_kn(weather.temperature_c) * (along[SNOW][-1] - along[SNOW][0])
    )
    return float(along[DROP][-1] - along[DROP][0] - lost) / 1000

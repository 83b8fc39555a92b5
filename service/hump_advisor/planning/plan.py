"""The plan, as frozen values. Each part of a cut's plan has one producer, named in its docstring."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from hump_advisor.advice import (
    Braking,
    PauseReason,
    Quantiles,
    Regime,
    Remedy,
    Separation,
    SkateOrder,
    SpeedBand,
    Stability,
    Why,
)
from hump_advisor.findings import Finding
from hump_advisor.forecast.brakes import Brakes
from hump_advisor.forecast.course import Course
from hump_advisor.forecast.ensemble import Ensemble
from hump_advisor.forecast.meeting import Ahead, Forecast
from hump_advisor.forecast.stability import CutCaps
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import Floats
from hump_advisor.planning.braking.aim import Aim
from hump_advisor.planning.braking.options import Options
from hump_advisor.planning.schedule.pace import Pace
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import CutMakeup, Phase, TrackedCut, YardState

# Each is also the code of an alert.
HoldCode = Literal[
    "no_hump_cut",
    "track_closed",
    "route_blocked",
    "track_full",
    "no_strike_ahead",
    "cannot_brake",
    "would_stall",
]


class Restrictions(NamedTuple):
    """What operators and alerts have imposed."""

    closed: frozenset[str] = frozenset()
    blocked: frozenset[str] = frozenset()
    max_speed_mps: float = math.inf
    stop: Why | None = None
    hiccup: bool = False  # the stop is only for a silent link
    disobeys: bool = False  # the locomotive is faster than its orders


class Committed(NamedTuple):
    """The earliest state of the train that a new order can change."""

    at_s: float
    travel_m: float
    speed_mps: float
    order_mps: float  # in force


class CutModel(NamedTuple):
    """From `models`: what changes only with the cut's makeup or the wind."""

    makeup: CutMakeup
    course: Course
    caps: CutCaps
    brakes: Brakes
    caps_weather: Weather | None  # None while the caps are the quick, cautious ones


class BrakingPlan(NamedTuple):
    """From `braking.planner`."""

    ensemble: Ensemble
    ahead: Ahead
    aim: Aim
    release_m: float
    regime: Regime = "normal"
    regime_reason: str = ""
    skateman: str | None = None  # set when it is braked by skates
    slowest: bool = False  # it can be braked enough only from the lowest humping speed, if at all
    skates_barred: bool = False  # it may come too fast for a skate, and is safer without
    options: Options | None = None  # None until they are weighed, and once the cut is in its track
    weighed_s: float = 0.0
    option: int = 0
    exit_mps: Mapping[int, float] = {}  # by position, before the last brake
    start_times_s: tuple[Floats, Floats] | None = None  # time down the hump against release speed

    def choosing(self, options: Options, option: int) -> "BrakingPlan":
        return self._replace(options=options, option=option, exit_mps=options.exits(option))


class ReleasePlan(NamedTuple):
    """From `schedule.releases`."""

    speed_mps: float
    at_s: float | None = None
    leg_s: float = 0.0  # since the release before it
    stand_s: float | None = None  # the pause before it
    pause_reason: PauseReason = "separation"
    why: Why | None = None
    order_mps: float = 0.0  # the driver's step: it may not be reached by the release
    stop_order_s: float | None = None  # when he is told to stop for the pause or the hold
    go_order_s: float | None = None  # and to start again

    def moved(self, by_s: float) -> "ReleasePlan":
        at_s, stop_s, go_s = (
            None if t is None else t + by_s for t in (self.at_s, self.stop_order_s, self.go_order_s)
        )
        return self._replace(at_s=at_s, stop_order_s=stop_s, go_order_s=go_s)


class Hold(NamedTuple):
    """From `holds`, and then from `remedies`."""

    code: HoldCode
    why: Why
    other_track: str | None
    remedies: list[Remedy] | None = None
    remedies_s: float = -math.inf  # when they were tried


class Risks(NamedTuple):
    stall: float = 0.0
    crash: float = 0.0
    overspeed: float = 0.0  # at the entry of a brake

    @property
    def too_fast(self) -> float:
        return max(self.crash, self.overspeed)


class CutForecast(NamedTuple):
    """From `forecasting`."""

    makeup: CutMakeup
    motion: Forecast | None  # it is large, so a cut far back keeps only its `band`
    band: SpeedBand | None
    risks: Risks
    unsafe: HoldCode | None  # the verdict on a waiting cut
    separations: list[Separation]
    coupling_speed_mps: Quantiles
    rest_m: Quantiles
    stages: list[Braking]  # by position
    stability: Stability
    skates: SkateOrder | None
    regime: Regime
    regime_reason: str


class CutPlan(NamedTuple):
    makeup: CutMakeup
    phase: Phase
    release: ReleasePlan
    model: CutModel | None = None
    braking: BrakingPlan | None = None
    hold: Hold | None = None
    forecast: CutForecast | None = None

    @property
    def waiting(self) -> bool:
        return self.phase == "waiting"

    @property
    def options(self) -> Options | None:
        return self.braking.options if self.braking else None

    @property
    def motion(self) -> Forecast | None:
        return self.forecast.motion if self.forecast else None

    @property
    def skateman(self) -> str | None:
        return self.braking.skateman if self.braking else None

    @property
    def release_m(self) -> float:
        return self.braking.release_m if self.braking else 0.0

    @property
    def fixed_positions(self) -> frozenset[int]:
        """Those whose advice a person already acts on."""
        stages = self.forecast.stages if self.forecast else ()
        return frozenset(entry["position"] for entry in stages if entry.get("fixed"))

    @property
    def why(self) -> Why | None:
        return self.hold.why if self.hold else self.release.why

    @property
    def stop_reason(self) -> PauseReason:
        if self.hold is None:
            return self.release.pause_reason
        return "route_blocked" if self.hold.code == "route_blocked" else "locomotive"

    def way_m(self, head_m: float) -> float:
        """How far the train has to go until this cut leaves it, or stands held."""
        held_m = min(self.release_m - TUNING.hold_short_m, TUNING.hold_at_m)
        return (held_m if self.hold else self.release_m) - head_m


class Situation(NamedTuple):
    """All that the work on one cut reads."""

    state: YardState
    cut: TrackedCut
    plan: CutPlan
    earlier: Sequence[CutPlan]

    def with_braking(self, braking: BrakingPlan) -> "Situation":
        return self._replace(plan=self.plan._replace(braking=braking))


@dataclass(frozen=True, eq=False)
class TrainPlan:
    cuts: tuple[CutPlan, ...]  # in humping order, at the places that they have in the `YardState`
    pace: Pace
    scheduled_s: float
    hazards: Sequence[Finding] = ()

    @cached_property
    def first_paused(self) -> CutPlan | None:
        waiting = (plan for plan in self.cuts if plan.waiting)
        return next((plan for plan in waiting if plan.hold or plan.release.stand_s is not None), None)

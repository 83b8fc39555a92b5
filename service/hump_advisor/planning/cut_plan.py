"""All that the planner keeps about one cut."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from hump_advisor.advice import (
    Braking,
    CutAdvice,
    PauseReason,
    Regime,
    Separation,
    SkateOrder,
    SpeedBand,
    Why,
)
from hump_advisor.forecast.brakes import Brakes
from hump_advisor.forecast.course import Course
from hump_advisor.forecast.elements import Elements
from hump_advisor.forecast.meeting import Ahead, Forecast, Trail
from hump_advisor.forecast.outlook import Outlook
from hump_advisor.forecast.stability import CutCaps
from hump_advisor.physics.body import Floats
from hump_advisor.planning.aim import Aim
from hump_advisor.planning.headways import Headways, headways
from hump_advisor.planning.options import Options
from hump_advisor.tracking.state import TrackedCut

# Each is also the code of an alert.
Hold = Literal["no_hump_cut", "track_closed", "route_blocked", "track_full", "cannot_brake", "would_stall"]

_HOLD_SHORT_M = 6.0  # of the release
_HOLD_AT_M = -2.0


class Model(NamedTuple):
    """What changes only with the cut's list entry, its weights or the wind."""

    course: Course
    caps: CutCaps
    brakes: Brakes
    caps_final: bool
    light_mass_t: Floats


class Survey(NamedTuple):
    outlook: Outlook
    ahead: Ahead
    aim: Aim
    at_s: float


class Risks(NamedTuple):
    stall: float = 0.0
    crash: float = 0.0
    overspeed: float = 0.0  # at the entry of a brake


@dataclass(eq=False)
class Link:
    """An earlier cut from which this one must keep its distance."""

    leader: "CutPlan"
    elements: Elements
    _made_for: tuple[Options, Options] | None = None
    _headways: Headways | None = None

    def headways(self, leader: Options, follower: Options) -> Headways:
        if self._headways is None or self._made_for != (leader, follower):
            self._made_for = (leader, follower)
            rolls = not follower.start.at_release
            self._headways = headways(self.elements, leader.timings, follower.timings, rolls)
        return self._headways


@dataclass(eq=False)
class CutPlan:
    cut: TrackedCut
    speed_mps: float  # at its release
    release_m: float = 0.0
    last_release_m: float = -math.inf  # where its head is when the cut before it leaves the train
    revision: int = -1  # of the cut, when the model was made
    waiting: bool = True
    model: Model | None = None
    survey: Survey | None = None
    regime: Regime = "normal"
    regime_reason: str = ""
    waits_for_route: bool = False
    slowest: bool = False  # it can be braked enough only from the lowest humping speed, if at all
    skateman: str | None = None  # set when it is braked by skates
    links: dict[tuple[object, ...], Link] = field(default_factory=dict)
    links_structure: int = -1

    options: Options | None = None
    options_at_s: float = 0.0
    option: int = 0
    exit_mps: dict[int, float] = field(default_factory=dict)  # by position, before the last brake
    fixed: dict[int, Braking] = field(default_factory=dict)  # advice that a person already acts on
    start_times_s: tuple[Floats, Floats] | None = None  # time down the hump against release speed

    release_s: float | None = None
    leg_s: float = 0.0  # since the release before it
    stand_s: float | None = None  # the pause before it
    run_up_s: float = 0.0  # from the end of that pause to the release
    pause_reason: PauseReason = "separation"
    why: Why | None = None
    hold: Hold | None = None
    unsafe: Hold | None = None  # the forecast's verdict
    other_track: str | None = None

    forecast: Forecast | None = None
    trail: Trail = field(default_factory=Trail)
    risks: Risks = field(default_factory=Risks)
    crash_since_s: float = math.inf  # a crash has been likely since then
    separations: list[Separation] = field(default_factory=list)
    skates: SkateOrder | None = None
    described: CutAdvice | None = None
    band: SpeedBand | None = None

    options_due_s: float = -math.inf
    forecast_due_s: float = -math.inf
    aim_due_s: float = math.inf

    @property
    def hold_m(self) -> float:
        """Where its head stands while it is held."""
        return min(self.release_m - _HOLD_SHORT_M, _HOLD_AT_M)

    @property
    def way_m(self) -> float:
        """How far the train has to go until this cut leaves it, or stands held."""
        return (self.hold_m if self.hold else self.release_m) - self.cut.position_m

    @property
    def has_brakes_ahead(self) -> bool:
        tail_m = self.cut.position_m - self.cut.body.length_m
        return any(tail_m < retarder.to_m for retarder in self.cut.route.retarders)

    @property
    def stands_from_s(self) -> float | None:
        if self.release_s is None or self.stand_s is None:
            return None
        return self.release_s - self.run_up_s - self.stand_s

    @property
    def stop_reason(self) -> PauseReason:
        if self.hold is None:
            return self.pause_reason
        return "route_blocked" if self.hold == "route_blocked" else "locomotive"

    @property
    def labels(self) -> list[str]:
        return [wagon.number or f"#{place}" for place, wagon in enumerate(self.cut.listed.wagons, start=1)]

    def choose(self, option: int) -> None:
        assert self.options is not None
        self.option, self.exit_mps = option, self.options.exits(option)

    def hurry(self) -> None:
        """Have it looked at again before anything else."""
        self.options_due_s = self.forecast_due_s = -math.inf
        if self.survey is not None:
            self.survey = self.survey._replace(at_s=-math.inf)

"""What the tracker knows at one moment. These frozen values are all that the other layers read of it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from hump_advisor.findings import Finding
from hump_advisor.physics.air import Weather, air_n_per_kn
from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.physics.levels import Levels
from hump_advisor.physics.tables import CutTables, cut_tables
from hump_config.layout import Route
from hump_config.settings.rolling import RollingSettings
from hump_config.trains import Cut
from hump_hwio.events import PusherEvent

# The order of a cut's `covariance`.
POSITION = 0  # of the leading coupler, m
SPEED = 1  # m/s
RESISTANCE = 2  # basic resistance at REFERENCE_SPEED_MPS, N/kN, without air, turns and snow
TURN_FACTOR = 3  # on the published switch and curve losses

# "stalled" is at rest, or rolling back, where it is in the way; "standing" is at rest in its track.
Phase = Literal["waiting", "rolling", "stalled", "standing", "removed"]


class Estimate(NamedTuple):
    mean: float
    sd: float


def evidence(prior: Estimate, posterior: Estimate) -> Estimate | None:
    """The measurement that would have turned the prior into the posterior."""
    information = 1 / max(posterior.sd, 1e-4) ** 2 - 1 / prior.sd**2
    if information * prior.sd**2 < 0.05:
        return None
    shift = posterior.mean / max(posterior.sd, 1e-4) ** 2 - prior.mean / prior.sd**2
    return Estimate(shift / information, information**-0.5)


@dataclass(frozen=True, eq=False)
class CutMakeup:
    """What a cut is and where it goes. It is the same object until one of these changes."""

    key: int  # never reused, and rising in humping order within a list
    train_id: str
    listed: Cut
    route: Route  # as listed, until a switch sends it elsewhere
    body: CutBody  # with the best estimate of each mass; the heavier one while in doubt
    physics: RollingSettings
    light_mass_t: Floats  # per wagon: the least that it may weigh, for stability

    @property
    def id(self) -> str:
        return self.listed.id

    @cached_property
    def tables(self) -> CutTables:
        return cut_tables(self.body, self.route, self.physics)


class Rolling(NamedTuple):
    """How a cut rolls and brakes. It is renewed a few times a second."""

    resistance: Estimate
    turn_factor: Estimate
    resistance_slope: float  # N/kN per m/s above REFERENCE_SPEED_MPS
    track_resistance: Estimate  # in the sorting track at the reference speed, with the sd at track speeds
    covariance: Floats | None = None  # once it has left the train
    bites: Mapping[str, Estimate] = {}  # in the retarders that it is passing
    levels: Levels | None = None  # as it has found them itself, once it has left the train


class TrackedCut(NamedTuple):
    makeup: CutMakeup
    phase: Phase
    position_m: float
    speed_mps: float
    position_sd_m: float
    rolling: Rolling

    @property
    def id(self) -> str:
        return self.makeup.listed.id

    @property
    def route(self) -> Route:
        return self.makeup.route

    @property
    def body(self) -> CutBody:
        return self.makeup.body


class Air(NamedTuple):
    weather: Weather
    gust_sd_mps: float
    azimuth_deg: float
    factor: float  # of the formula, from the settings
    scale: float  # learned, on that factor


class RetarderStatus(NamedTuple):
    available: bool
    force_share: float  # of the top stage's force, now
    lag_scale: float  # learned factor on the type's dead, apply and release times


@dataclass(frozen=True, eq=False)
class Bites:
    """The logarithm of the bite that a cut meets is its own term plus the retarder's. These are the terms."""

    retarder_rows: Mapping[str, int]
    cut_rows: Mapping[int, int]  # by key, for the cuts that have been braked
    mean: Floats
    covariance: Floats
    wagon_sd: float
    passage_sd: float

    def retarder(self, retarder_id: str) -> Estimate:
        k = self.retarder_rows[retarder_id]
        return _from_logarithm(self.mean.item(k), self.covariance.item(k, k))

    def cut(self, key: int) -> Estimate:
        """The cut's own factor on every retarder's bite."""
        if (c := self.cut_rows.get(key)) is None:
            return Estimate(1.0, self.wagon_sd)
        return _from_logarithm(self.mean.item(c), self.covariance.item(c, c))

    def expect(self, key: int, wagons: int, retarder_id: str) -> Estimate:
        k, c, item = self.retarder_rows[retarder_id], self.cut_rows.get(key), self.covariance.item
        if c is None:
            own_variance = self.wagon_sd**2 / wagons
            return _from_logarithm(self.mean.item(k), item(k, k) + own_variance + self.passage_sd**2)
        variance = item(k, k) + 2 * item(k, c) + item(c, c) + self.passage_sd**2
        return _from_logarithm(self.mean.item(k) + self.mean.item(c), variance)


def _from_logarithm(mean: float, variance: float) -> Estimate:
    median = math.exp(min(max(mean, -5.0), 2.0))
    return Estimate(median, median * math.sqrt(min(max(variance, 0.0), 1.0)))


@dataclass(frozen=True, eq=False)
class WaitingCuts:
    """The cuts that are still pushed, in humping order. Arrays, because a train may have a thousand."""

    makeups: tuple[CutMakeup, ...]  # the same object until one of them changes
    behind_m: Floats  # each head's place in the train
    resistance: Floats  # [cut, (mean, sd)]
    turn_factor: Estimate
    resistance_growth_per_mps: float
    track_bias: Mapping[str, Estimate]
    position_sd_m: float
    last_release_t: float
    uncoupled_share: float  # of a cut, past the crest when it is uncoupled
    shown_release: tuple[int, float]  # key and place of the last cut that did not leave as expected

    def rolling(self, place: int) -> Rolling:
        mean, sd = self.resistance[place].tolist()
        bias = self.track_bias[self.makeups[place].route.track.id]
        in_track = Estimate(mean + bias.mean, math.hypot(sd, bias.sd))
        return Rolling(Estimate(mean, sd), self.turn_factor, mean * self.resistance_growth_per_mps, in_track)


class Signals(NamedTuple):
    """What the monitors make of the link and of the pusher. The tracker gets no raw events of these."""

    link_is_up: bool
    gap_s: float  # the length of a silence that has just ended
    pusher: Sequence[PusherEvent]
    reckoned: bool  # those speeds come from the orders, in place of a reading


class YardState(NamedTuple):
    t: float
    train_id: str | None
    near_cuts: tuple[TrackedCut, ...]  # all that roll or have stalled, then the next few that wait
    released: int  # so many of them have left the train
    waiting: WaitingCuts
    origin_m: float  # a waiting cut's head is at this less its `behind_m`
    pusher_speed_mps: float
    air: Air
    bite_slope: float  # bite at a speed v is its reference value times 1 + slope · (v − REFERENCE_SPEED_MPS)
    bites: Bites
    retarders: Mapping[str, RetarderStatus]
    standing_tails_m: Mapping[str, Estimate | None]  # by track; None if it is empty
    findings: Sequence[Finding]
    levels: Callable[[Route], Levels]  # by the survey; worked out when asked for
    resistance_change_n_per_kn: float  # the sd of one wagon's, at each retarder

    def cut(self, place: int) -> TrackedCut:
        """By its place among all cuts, the released ones first."""
        if place < len(self.near_cuts):
            return self.near_cuts[place]
        train, k = self.waiting, place - self.released
        head_m = self.origin_m - train.behind_m.item(k)
        speed_mps, sd_m = self.pusher_speed_mps, train.position_sd_m
        return TrackedCut(train.makeups[k], "waiting", head_m, speed_mps, sd_m, train.rolling(k))

    def bite(self, cut: TrackedCut, retarder_id: str) -> Estimate:
        seen = cut.rolling.bites.get(retarder_id)
        return seen or self.bites.expect(cut.makeup.key, len(cut.body.shapes), retarder_id)

    def release_m(self, cut: CutMakeup) -> float:
        train = self.waiting
        return release_m(cut, self.air, self.pusher_speed_mps, train.uncoupled_share, train.shown_release)


def rolls_from_m(cut: CutMakeup, air: Air, speed_mps: float, more_n_per_kn: float = 0.0) -> float:
    """Where the cut's head is when the grade begins to pull it away."""
    speed = np.array([max(speed_mps, 1.0)])
    drag_n_per_kn = air_n_per_kn(cut.body, speed, air.weather, air.azimuth_deg, air.factor).item()
    return cut.tables.release_m(cut.body.resistance_n_per_kn + drag_n_per_kn + more_n_per_kn)


def release_m(
    cut: CutMakeup, air: Air, speed_mps: float, uncoupled_share: float, shown: tuple[int, float]
) -> float:
    """Where the cut's head is when it leaves the train."""
    if shown[0] == cut.key:
        return shown[1]
    head_m = max(rolls_from_m(cut, air, speed_mps), uncoupled_share * cut.body.length_m)
    # Nobody uncouples a no-hump cut, so it rolls only if it is pushed right over.
    return max(head_m, cut.body.length_m / 2 + 1) if cut.listed.must_not_roll else head_m

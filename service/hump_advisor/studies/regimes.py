"""What a hump must do with the braking power it has left, route by route, and the minutes that this costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from hump_advisor.forecast import skatemen
from hump_advisor.physics.body import Floats
from hump_advisor.studies import cycle, parting
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.design_group import DesignGroup
from hump_advisor.studies.runners import (
    AVERAGE,
    VERY_BAD,
    VERY_GOOD,
    Runner,
    Site,
    descent_positions,
    design_winter,
    good_runner,
)
from hump_advisor.studies.skate_visits import Crew, skating_m, walks_s
from hump_config.layout import PARK_POSITION, Route

Regime = Literal["normal", "wait_for_route", "skates", "locomotive"]
REGIMES: tuple[Regime, ...] = ("normal", "wait_for_route", "skates", "locomotive")
POWERS = np.linspace(0, 1, 101)
_LAGS = 6


@dataclass(frozen=True)
class RouteState:
    regime: Regime
    waits: bool  # the descent could not stop a cut
    speed_mps: float


@dataclass(frozen=True)
class TrainMinutes:
    pushing: float
    waiting: float  # for a clear route
    skatemen: float  # pauses for them, beyond the waiting
    lowering: float  # by locomotive, no-hump cuts included

    @property
    def total(self) -> float:
        return self.pushing + self.waiting + self.skatemen + self.lowering


class WornHump:
    """Power is judged on the very good runner in the site's weather; speed on the design group in winter."""

    def __init__(self, site: Site, crew: Crew, speed_mps: float, assumed: Assumptions) -> None:
        self.site, self.crew, self.speed_mps, self.assumed = site, crew, speed_mps, assumed
        self.routes = site.layout.routes
        self._heavy = {track: site.runner(VERY_GOOD, track) for track in self.routes}
        self._states: dict[tuple[object, ...], RouteState] = {}
        self._speeds_mps: dict[tuple[object, ...], float] = {}

    def regimes_by_power(self) -> list[Regime]:
        """The worst route's regime with every retarder at each share of POWERS."""
        worst = np.max([self._judge(runner, POWERS)[0] for runner in self._heavy.values()], axis=0)
        return [REGIMES[k] for k in worst]

    def states(self, power: Mapping[str, float]) -> dict[str, RouteState]:
        return {track: self._state(route, power) for track, route in self.routes.items()}

    def _state(self, route: Route, power: Mapping[str, float]) -> RouteState:
        track = route.track.id
        if (key := (track, *(power[r.id] for r in route.retarders))) not in self._states:
            runner = replace(self.site, power=power).runner(self._heavy[track].body, track)
            regimes, stops = self._judge(runner, np.ones(1))
            regime = REGIMES[regimes[0]]
            self._states[key] = RouteState(regime, not stops[0], self._speed_mps(route, power, regime))
        return self._states[key]

    def _judge(self, runner: Runner, bites: Floats) -> tuple[Floats, Floats]:
        """Each member's place in REGIMES under full braking, and whether the descent stops it."""
        route, limits = runner.route, self.site.layout.yard.limits
        stages = self._heavy[route.track.id].capped_stages
        # A position that could stop the cut must still let it go on to the one that is being judged.
        rolling_on = dict.fromkeys((1, 2), self.site.settings.planning.min_exit_speed_mps)
        passage = runner.roll(self.speed_mps, {**rolling_on, PARK_POSITION: 0.0}, stages=stages, bite=bites)
        stops = np.zeros(len(bites), bool)
        if descent := descent_positions(route):
            last, end_m = descent[-1], runner.exit_m(descent[-1])
            held = runner.roll(
                self.speed_mps, {**rolling_on, last: 0.0}, stages=stages, bite=bites, to_m=end_m
            )
            stops = held.speed_at(end_m) == 0
        has_park = bool(route.park_retarders)
        has_thrower = route.track.skate_thrower_m is not None
        aimed_mps = passage.speed_at(runner.exit_m(PARK_POSITION) if has_park else route.track.fill_from_m)
        # A track that has a thrower and no park retarder was built for skates.
        aims = (aimed_mps <= limits.max_coupling_speed_mps) & (has_park or not has_thrower)
        skates_do = has_thrower & (passage.speed_at(skating_m(runner)[1]) <= limits.max_skate_entry_speed_mps)
        return np.select([aims & stops, aims, skates_do], [0, 1, 2], 3), stops

    def _speed_mps(self, route: Route, power: Mapping[str, float], regime: Regime) -> float:
        """Tracks of one bundle whose park retarders are about equally strong share one answer."""
        if regime == "locomotive":  # the good runners, which limit the speed, do not roll
            return self.speed_mps
        by_skates = regime == "skates"
        descent = [(r.id, power[r.id]) for r in route.descent_retarders]
        park_m = sum(r.type.rated_height_m * power[r.id] for r in route.park_retarders)
        if (key := (*descent, round(park_m / 0.2), len(route.turnouts), by_skates)) not in self._speeds_mps:
            yard, track = self.site.layout.yard, route.track.id
            site = replace(self.site, weather=design_winter(yard), power=power)
            outer, middle = (
                site.runner(VERY_BAD, site.neighbour(track)),
                site.runner(good_runner(yard), track),
            )
            middle.capped_stages = self._heavy[track].capped_stages
            top_mps = DesignGroup(outer, middle, by_skates=by_skates, zooms=2).top_speed_mps(
                self.speed_mps, 0.1
            )
            self._speeds_mps[key] = min(max(top_mps or 0.0, yard.humping.min_speed_mps), self.speed_mps)
        return self._speeds_mps[key]

    @cached_property
    def occupation(self) -> dict[str, tuple[float, float]]:
        """By switch within a bundle: the route's length to its release, and the minutes a mean cut takes."""
        assumed, found = self.assumed, {}
        body = self.site.body(" ".join([AVERAGE] * min(math.floor(assumed.wagons_per_cut), 50)))
        for track, route in self.routes.items():
            runner = self.site.runner(body, track)
            passage = runner.aimed(self.speed_mps, skating_m(runner)[1], assumed.skate_entry_mps)
            for turnout in route.turnouts:
                if parting.within_bundle(route, turnout) and turnout.switch.id not in found:
                    length_m = turnout.circuit.to_m + assumed.wagons_per_cut * assumed.wagon_length_m
                    time_s = min(
                        float(passage.time_at(length_m)[0]),
                        length_m / self.site.layout.yard.humping.min_speed_mps,
                    )
                    found[turnout.switch.id] = (length_m, time_s / 60)
        return found

    @cached_property
    def _wait_s(self) -> Floats:
        """[leader's track, follower's track]."""

        def wait_s(leader: Route, follower: Route) -> float:
            turnout = follower.parting(leader)
            waits = turnout and parting.within_bundle(follower, turnout)
            return 60 * self.occupation[turnout.switch.id][1] if turnout and waits else 0.0

        return np.array([[wait_s(a, b) for b in self.routes.values()] for a in self.routes.values()])

    @cached_property
    def _crew_work(self) -> tuple[Floats, Floats]:
        """For each two tracks: whether one skateman has both, and his time from one cut to the next."""
        tracks = list(self.routes)
        owner = {track: man for man, own in enumerate(self.crew) for track in own}
        owners = np.array([owner[track] for track in tracks])
        walk_s = walks_s(self.site.layout, tracks, self.site.settings.skates)
        return owners[:, None] == owners, walk_s + skatemen.rough_busy_s(self.assumed.wagons_per_cut)

    def minutes(self, states: Mapping[str, RouteState]) -> TrainMinutes:
        """For a mean train, with every track equally busy."""
        assumed, count = self.assumed, len(states)
        speed_mps = count / sum(1 / state.speed_mps for state in states.values())
        too_weak = np.mean([state.regime == "locomotive" for state in states.values()])
        rolling_cuts = assumed.cuts_per_train - assumed.no_hump_cuts
        lowered = assumed.no_hump_cuts + rolling_cuts * assumed.heavy_share * float(too_weak)
        may_wait = parting.cuts_that_may_wait(assumed.cuts_per_train, lowered)

        wait_s = self._wait_s * [state.waits for state in states.values()]
        skated = np.array([state.regime in ("skates", "locomotive") for state in states.values()])
        same_man, needed_s = self._crew_work
        his = same_man & skated[:, None] & skated
        headway_s = assumed.wagons_per_cut * assumed.wagon_length_m / speed_mps
        least_s = cycle.least_pause_s(self.site.layout.yard.humping, speed_mps)

        def pause_s(lag: int) -> Floats:
            lack_s = needed_s - lag * headway_s
            return np.where(his & (lack_s > 0), np.maximum(lack_s, least_s), 0.0)

        pairs = max(count * (count - 1), 1)
        next_s = np.maximum(pause_s(1) - wait_s, 0.0)
        skatemen_s = (next_s.sum() - np.trace(next_s)) / pairs
        # His cut before may be further back, if those between went to others and no pause has come since.
        nothing_between = (1 - np.mean((wait_s > 0) | his)) ** np.arange(1, _LAGS)
        skatemen_s += sum(chance * pause_s(lag).mean() for lag, chance in enumerate(nothing_between, start=2))
        return TrainMinutes(
            pushing=cycle.pushing_min(speed_mps, assumed),
            waiting=may_wait * float(wait_s.sum()) / pairs / 60,
            skatemen=may_wait * float(skatemen_s) / 60,
            lowering=lowered * assumed.lowering_min,
        )

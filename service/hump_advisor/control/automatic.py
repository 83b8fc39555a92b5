"""Braking by automatic control: when to start, at what level, and when to let go, allowing for the lags."""

import math
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from hump_advisor.control.retarders import BrakeLevels, Working, coming_v2
from hump_advisor.control.tuning import TUNING
from hump_advisor.forecast.brakes import SKATES, Zone
from hump_advisor.forecast.ensemble import Ensemble
from hump_advisor.forecast.stage_policy import StagePolicy
from hump_advisor.physics.retarder import speed_factor
from hump_advisor.planning.plan import CutPlan
from hump_advisor.tracking.state import Rolling, TrackedCut, YardState
from hump_config.settings.planning import PlanningSettings


class _Grip(NamedTuple):
    """What is being done to one cut. Retarders are named by their places in its route."""

    position: int = 0
    level: int = 0
    working: tuple[Working, ...] = ()
    spared: frozenset[int] = frozenset()
    released_s: float = -math.inf
    reviewed: Rolling | None = None
    bites: dict[int, tuple[float, float]] = {}  # noqa: RUF012  mean and sd at the last review; never written to


_NO_GRIP = _Grip()


class _Task(NamedTuple):
    state: YardState
    cut: TrackedCut
    ensemble: Ensemble
    zone: Zone
    places: list[int]  # the retarders that can still serve it
    target_mps: float


class AutomaticBraking:
    def __init__(self, policy: StagePolicy, planning: PlanningSettings) -> None:
        self._policy, self._min_descent_mps = policy, planning.min_descent_speed_mps
        self._grips: dict[int, _Grip] = {}
        self._idle: dict[int, tuple[Rolling, CutPlan, list[int], BrakeLevels]] = {}

    def keep(self, keys: Container[int]) -> None:
        self._grips = {key: grip for key, grip in self._grips.items() if key in keys}
        self._idle = {key: idle for key, idle in self._idle.items() if key in keys}

    def levels(self, state: YardState, cut: TrackedCut, plan: CutPlan, near: list[int]) -> BrakeLevels:
        """A cut that is not being braked is looked at again only when more is known."""
        idle = self._idle.get(key := cut.makeup.key)
        if idle and idle[0] is cut.rolling and idle[1] is plan and idle[2] == near:
            return idle[3]
        levels = self._levels(state, cut, plan, near)
        if self._grips.get(key, _NO_GRIP).level:
            self._idle.pop(key, None)
        else:
            self._idle[key] = cut.rolling, plan, near, levels
        return levels

    def _levels(self, state: YardState, cut: TrackedCut, plan: CutPlan, near: list[int]) -> BrakeLevels:
        braking, makeup = plan.braking, cut.makeup
        if braking is None or plan.forecast is None or braking.ensemble.cut.makeup is not makeup:
            return BrakeLevels()
        retarders, zones, grip = (
            makeup.route.retarders,
            braking.ensemble.zones,
            self._grips.get(makeup.key, _NO_GRIP),
        )
        advised = {entry["position"]: entry["exit_speed_mps"] for entry in plan.forecast.stages}
        levels = {place: (0, advised.get(retarders[place].position)) for place in near}
        reach_m = cut.position_m + cut.speed_mps * (retarders[near[-1]].type.apply_s + TUNING.early_s)
        zone = next((zone for zone in reversed(zones) if zone.from_m <= reach_m), None)
        target_mps = None
        if zone is not None and zone is zones[-1]:
            target_mps = None if zone.position == SKATES else braking.aim.exit_mps
        elif zone is not None and cut.position_m <= zone.to_m:
            target_mps = braking.exit_mps.get(zone.position)
        if zone is None or target_mps is None:
            self._grips[makeup.key] = grip = _noted(grip._replace(level=0))
            return BrakeLevels(levels, grip.working)
        if grip.position != zone.position:
            grip = grip._replace(position=zone.position, spared=frozenset())
        places = [k for k in range(near[0], zone.retarders[-1] + 1) if braking.ensemble.bites.item(k) > 0]
        if places:
            grip = self._decide(_Task(state, cut, braking.ensemble, zone, places, target_mps), grip)
        grip = _noted(grip)
        if not grip.level and all(each.position != zone.position for each in grip.working):
            # A person may have braked before this control would. He must be told to let go all the same.
            braked = any(state.retarders[retarders[k].id].force_share > 0 for k in places)
            if braked and zone.from_m < cut.position_m and cut.speed_mps <= advised.get(zone.position, 0.0):
                grip = grip._replace(working=(*grip.working, Working(zone.position, 0, released=True)))
        if grip.level:
            levels |= {
                k: (grip.level, round(target_mps, 2)) for k in places if k in levels and k not in grip.spared
            }
        self._grips[makeup.key] = grip
        return BrakeLevels(levels, grip.working)

    def _decide(self, task: _Task, grip: _Grip) -> _Grip:
        state, cut, ensemble, zone, places, target_mps = task
        reviews = grip.reviewed is not cut.rolling or places[-1] not in grip.bites
        if not (reviews or grip.level):
            return grip
        v2, retarders, too_fast_v2 = cut.speed_mps**2, cut.route.retarders, -math.inf
        for at_m, limit_mps in zone.inner_limits:
            if at_m > cut.position_m:
                over_v2 = (
                    v2
                    + ensemble.free_gain_v2(cut, at_m, limit_mps)
                    - (limit_mps - TUNING.entry_slack_mps) ** 2
                )
                too_fast_v2 = max(too_fast_v2, over_v2)
        excess_v2 = max(v2 + ensemble.free_gain_v2(cut, zone.to_m, target_mps) - target_mps**2, too_fast_v2)
        if reviews:
            at_speed = speed_factor(state.bite_slope, cut.speed_mps)
            estimates = ((place, state.bite(cut, retarders[place].id)) for place in places)
            grip = grip._replace(
                reviewed=cut.rolling, bites={k: (at_speed * e.mean, e.sd) for k, e in estimates}
            )
        tolerance_mps = (
            TUNING.last_tolerance_mps if zone is ensemble.zones[-1] else TUNING.descent_tolerance_mps
        )
        if not grip.level and too_fast_v2 <= 0 and excess_v2 < 2 * max(target_mps, 2.0) * tolerance_mps:
            return grip
        late_v2 = sum(
            grip.bites[k][0] * coming_v2(state, cut, retarders[k]) for k in places if k in grip.bites
        )
        floor_v2 = min(target_mps, self._min_descent_mps) ** 2 * (1.0 if grip.level else 1.2)
        if excess_v2 <= late_v2 or v2 - late_v2 <= floor_v2:
            return grip._replace(level=0, released_s=state.t) if grip.level else grip
        if too_fast_v2 > late_v2:
            # A later retarder of the position must not be entered this fast, so braking cannot wait for it.
            return grip._replace(level=ensemble.brakes.top_level, spared=frozenset())
        releasing = (
            not grip.level
            and state.t - grip.released_s < retarders[places[-1]].type.release_s + TUNING.early_s
        )
        if not reviews or releasing:
            return grip
        if cut.position_m >= zone.to_m:
            return grip._replace(level=max(grip.level, 1))
        return self._review_level(task, grip, excess_v2 - late_v2, late_v2)

    def _review_level(self, task: _Task, grip: _Grip, excess_v2: float, late_v2: float) -> _Grip:
        _, cut, ensemble, zone, places, _ = task
        brakes, kind = ensemble.brakes, cut.route.retarders[places[-1]].type
        bites, sds = np.array([grip.bites[place] for place in places]).T
        takes_hold_m = cut.position_m + cut.speed_mps * (kind.dead_s + kind.apply_s + TUNING.review_s) / 2
        left = brakes.left_between_v2(places, takes_hold_m, zone.end_cell)
        if grip.level:
            engaged = bites * [place not in grip.spared for place in places]
            # Near the end too little is left to tell a shortfall from noise.
            if engaged @ left[:, grip.level] >= excess_v2 - 0.25 * late_v2:
                return grip
        elif zone is not ensemble.probed:
            cautious = TUNING.start_at_share * np.maximum(bites - sds, 0.5 * bites)
            steady = max(brakes.steady_level[place] for place in places)
            latest_m = max(takes_hold_m, zone.to_m - TUNING.shortest_braking_m)
            shortest = (cautious @ brakes.left_between_v2(places, latest_m, zone.end_cell)).tolist()
            level = next((s for s in range(1, steady) if shortest[s] >= excess_v2), steady)
            if excess_v2 < float(cautious @ left[:, level]):
                return grip
        power = (bites @ left).tolist()
        level = self._policy.lowest_stage(power, excess_v2, at_least=max(grip.level, 1))
        first_v2 = float(bites[0] * left[0, level])
        minor = first_v2 < TUNING.minor_share * power[level] and power[level] - first_v2 >= 1.03 * excess_v2
        spares = minor and not grip.level and len(places) > 1
        return grip._replace(level=level, spared=frozenset(places[:1] if spares else ()))


def _noted(grip: _Grip) -> _Grip:
    """With its level in `working`. A position that has let go keeps the level at which it braked."""
    earlier = tuple(
        each._replace(released=True)
        for each in grip.working
        if not grip.level or each.position != grip.position
    )
    working = (*earlier, Working(grip.position, grip.level)) if grip.level else earlier
    return grip if working == grip.working else grip._replace(working=working)

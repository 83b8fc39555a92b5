"""The stage to select now in each retarder, with its lags allowed for."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hump_advisor.advice import RetarderAdvice
from hump_advisor.forecast.brakes import SKATES, Zone
from hump_advisor.physics import tables
from hump_advisor.physics.body import Floats
from hump_advisor.planning.cut_plan import CutPlan, Model, Survey
from hump_advisor.tracking.state import POSITION, REFERENCE_SPEED_MPS, RESISTANCE, TURN_FACTOR
from hump_advisor.tracking.tracker import Tracker
from hump_config.layout import PlacedRetarder
from hump_config.settings.planning import PlanningSettings

_LISTED_FROM_M = 30.0  # a retarder is listed once a cut is this near
_HALF_STEP_S = 0.025
_START_AT_SHARE = 0.8  # braking starts when it needs this much of what its level can still take
_LEVEL_MARGIN = 1.12
_SHORTEST_BRAKING_M = 20.0  # a lower level for longer ends more precisely than a pulse
_MINOR_SHARE = 0.3  # a retarder with less of what is left than this is not worth two stage changes
_TOLERANCE_MPS = {False: 0.2, True: 0.06}  # above the target, by whether it is the last zone
_CAP_MARGIN_M = 0.5
_ENTRY_SLACK_MPS = 0.3
_SURPRISE_SHARE = 0.7  # of the bite that was planned with: below it, the plan is made again at once
_REVIEW_EVERY_S = 0.19  # a release is judged at every step; bites and levels this often


@dataclass(slots=True)
class _Hand:
    """What is being done to one cut."""

    position: int = 0
    level: int = 0
    spared: frozenset[int] = frozenset()
    released_s: float = -math.inf
    reviewed_s: float = -math.inf
    bites: dict[int, float] = field(default_factory=dict)  # by place, at the last review
    reach_m: dict[int, float] = field(default_factory=dict)  # only rises, so that a cap cannot flicker


class _Claim(NamedTuple):
    advice: RetarderAdvice
    binds: bool  # a wheel is inside, or enters before a release could take hold
    leaves_in_s: float


class Steering:
    def __init__(self, tracker: Tracker, planning: PlanningSettings) -> None:
        self._tracker, self._planning = tracker, planning
        self._hands: dict[int, _Hand] = {}

    def stages(self, plans: Sequence[CutPlan], now_s: float) -> dict[str, RetarderAdvice]:
        """`plans` are the cuts on or near the descent, front first."""
        claims: dict[str, _Claim] = {}
        hands: dict[int, _Hand] = {}
        for plan in plans:
            cut = plan.cut
            head_m = cut.position_m
            tail_m = head_m - cut.body.length_m
            retarders = cut.route.retarders
            if not retarders or tail_m > retarders[-1].to_m or plan.model is None:
                continue
            near = [
                k for k, r in enumerate(retarders) if r.from_m - _LISTED_FROM_M < head_m and tail_m < r.to_m
            ]
            if not near:
                continue
            hand = hands[cut.key] = self._hands.get(cut.key) or _Hand()
            levels = self._levels(plan, plan.model, hand, near, now_s)
            for place in near:
                claim = self._claim(plan, plan.model, hand, place, *levels.get(place, (0, None)))
                leader = claims.get(retarders[place].id)
                claims[retarders[place].id] = (
                    claim if leader is None else _shared(leader, claim, retarders[place])
                )
        self._hands = hands
        return {name: claim.advice for name, claim in claims.items()}

    def _levels(
        self, plan: CutPlan, model: Model, hand: _Hand, near: list[int], now_s: float
    ) -> dict[int, tuple[int, float | None]]:
        """The level and the exit speed for each retarder that is near."""
        cut, survey = plan.cut, plan.survey
        if survey is None or plan.described is None or cut.phase != "rolling":
            return {}
        retarders = cut.route.retarders
        advised = {entry["position"]: entry for entry in plan.described["braking"]}
        if self._planning.follower_reaction_s > 0:
            entries = {place: advised.get(retarders[place].position) for place in near}
            return {
                place: (entry["stage"] * (cut.speed_mps > entry["exit_speed_mps"]), entry["exit_speed_mps"])
                for place, entry in entries.items()
                if entry is not None
            }
        shown = {
            place: (0, entry["exit_speed_mps"] if (entry := advised.get(retarders[place].position)) else None)
            for place in near
        }
        reach_m = cut.position_m + cut.speed_mps * (retarders[near[-1]].type.apply_s + 0.2)
        zones = survey.outlook.zones
        zone = next((zone for zone in reversed(zones) if zone.from_m <= reach_m), None)
        if zone is None or zone.position == SKATES:
            hand.level = 0
            return shown
        last = zone is zones[-1]
        target_mps = survey.aim.exit_mps if last else plan.exit_mps.get(zone.position)
        if target_mps is None or (cut.position_m > zone.to_m and not last):
            hand.level = 0
            return shown
        if hand.position != zone.position:
            hand.position, hand.spared = zone.position, frozenset()
        places = [k for k in range(near[0], zone.retarders[-1] + 1) if survey.outlook.bites[k] > 0]
        if places:
            self._decide(plan, model, survey, hand, zone, places, target_mps, now_s)
        for place in set(places).intersection(near) - hand.spared:
            shown[place] = (hand.level, round(target_mps, 2) if hand.level else shown[place][1])
        return shown

    def _decide(
        self,
        plan: CutPlan,
        model: Model,
        survey: Survey,
        hand: _Hand,
        zone: Zone,
        places: list[int],
        target_mps: float,
        now_s: float,
    ) -> None:
        cut, tracker = plan.cut, self._tracker
        reviews = not 0 <= now_s - hand.reviewed_s < _REVIEW_EVERY_S or places[-1] not in hand.bites
        if not (reviews or hand.level):
            return
        head_m, speed_mps, retarders = cut.position_m, cut.speed_mps, cut.route.retarders
        last = zone is survey.outlook.zones[-1]
        kind = retarders[places[-1]].type
        if reviews:
            hand.reviewed_s, hand.bites = now_s, dict.fromkeys(places, 0.0)
        excess_v2 = speed_mps**2 + _gain_v2(plan, survey, zone.to_m, target_mps, tracker) - target_mps**2
        too_fast_v2 = max(
            (
                speed_mps**2
                + _gain_v2(plan, survey, at_m, limit_mps, tracker)
                - (limit_mps - _ENTRY_SLACK_MPS) ** 2
                for at_m, limit_mps in zone.inner_limits
                if at_m > head_m
            ),
            default=-math.inf,
        )
        excess_v2 = max(excess_v2, too_fast_v2)
        if (
            not hand.level
            and too_fast_v2 <= 0
            and excess_v2 < 2 * max(target_mps, 2.0) * _TOLERANCE_MPS[last]
        ):
            return
        if reviews:
            at_speed = 1 + tracker.bite_slope * (speed_mps - REFERENCE_SPEED_MPS)
            estimates = np.array([tracker.bite(cut, retarders[place].id) for place in places])
            bites = at_speed * estimates[:, 0]
            hand.bites = dict(zip(places, bites.tolist(), strict=True))
            if bites[-1] < _SURPRISE_SHARE * survey.outlook.bites[places[-1]]:
                plan.hurry()
        coming_v2 = sum(hand.bites.get(k, 0.0) * self._coming_v2(plan, retarders[k]) for k in places)
        excess_v2 -= coming_v2
        floor_mps = min(target_mps, self._planning.min_descent_speed_mps)
        if excess_v2 <= 0 or speed_mps**2 - coming_v2 <= floor_mps**2 * (1.0 if hand.level else 1.2):
            hand.level, hand.released_s = 0, now_s if hand.level else hand.released_s
            return
        if too_fast_v2 > coming_v2:
            # A later retarder of the position must not be entered this fast, so braking cannot wait for it.
            hand.level, hand.spared = model.brakes.top_level, frozenset()
            return
        if not reviews or (not hand.level and now_s - hand.released_s < kind.release_s + 0.2):
            return

        def left_v2(from_m: float) -> Floats:
            """[retarder, level]"""
            return _left_v2(model, places, from_m, zone.end_cell)

        takes_hold_m = head_m + speed_mps * (kind.dead_s + kind.apply_s + _REVIEW_EVERY_S) / 2
        if head_m >= zone.to_m:
            hand.level = max(hand.level, 1)
            return
        left = left_v2(takes_hold_m)
        if hand.level:
            engaged = bites * [place not in hand.spared for place in places]
            # Near the end too little is left to tell a shortfall from noise.
            if engaged @ left[:, hand.level] >= excess_v2 - 0.25 * coming_v2:
                return
        elif zone is not survey.outlook.probed:
            cautious = np.maximum(bites - estimates[:, 1], 0.5 * bites)
            steady = max(model.brakes.steady_level[place] for place in places)
            shortest = (cautious @ left_v2(max(takes_hold_m, zone.to_m - _SHORTEST_BRAKING_M))).tolist()
            level = next((s for s in range(1, steady) if _START_AT_SHARE * shortest[s] >= excess_v2), steady)
            if excess_v2 < _START_AT_SHARE * float(cautious @ left[:, level]):
                return
        power = (bites @ left).tolist()
        top = next(s for s, v2 in enumerate(power) if v2 >= power[-1] - 1e-9)
        enough = (s for s in range(max(hand.level, 1), top) if power[s] >= _LEVEL_MARGIN * excess_v2)
        starting, hand.level = not hand.level, max(next(enough, top), hand.level, 1)
        first_v2 = float(bites[0] * left[0, hand.level])
        minor = (
            first_v2 < _MINOR_SHARE * power[hand.level] and power[hand.level] - first_v2 >= 1.03 * excess_v2
        )
        hand.spared = frozenset(places[:1]) if starting and minor and len(places) > 1 else frozenset()

    def _coming_v2(self, plan: CutPlan, retarder: PlacedRetarder) -> float:
        """What a retarder would still take at its rated bite if it were released now."""
        state, cut, kind = self._tracker.retarders[retarder.id], plan.cut, retarder.type
        if state.force_share <= 0:
            return 0.0
        fades_s = state.lag_scale * (kind.dead_s + kind.release_s) / 2 + _HALF_STEP_S
        axles_m = cut.position_m - cut.body.axle_offset_m
        ends_m = np.minimum(axles_m + cut.speed_mps * fades_s, retarder.to_m)
        inside_m = float(np.maximum(ends_m - np.maximum(axles_m, retarder.from_m), 0.0).sum())
        n_per_kn = state.force_share * cut.body.brake_n_per_kn(kind, kind.top_stage)
        return 2e-3 * cut.body.gravity_mps2 * n_per_kn * inside_m

    def _claim(
        self, plan: CutPlan, model: Model, hand: _Hand, place: int, level: int, exit_mps: float | None
    ) -> _Claim:
        cut, brakes, retarder = plan.cut, model.brakes, plan.cut.route.retarders[place]
        head_m, speed_mps, kind = cut.position_m, cut.speed_mps, retarder.type
        margin_m = _CAP_MARGIN_M + min(2 * math.sqrt(max(cut.covariance.item(POSITION, POSITION), 0.0)), 10.0)
        late_s = 1.2 * kind.release_s + 0.1 + self._planning.follower_reaction_s
        reach_m = head_m + abs(speed_mps) * late_s + margin_m
        reach_m = hand.reach_m[place] = max(reach_m, hand.reach_m.get(place, reach_m))
        rear_m = head_m - margin_m + min(speed_mps, 0.0) * late_s
        first_axles_m, last_axles_m = brakes.end_axles_m
        entered = bisect_right(first_axles_m, reach_m - retarder.from_m)
        gone = min(bisect_left(last_axles_m, rear_m - retarder.to_m), len(last_axles_m) - 1)
        caps = brakes.caps[place, gone : max(entered, gone + 1)].tolist()
        cap = min(caps)
        leaves_in_s = (retarder.to_m + last_axles_m[-1] - head_m) / max(speed_mps, 0.1)
        arrives = head_m + speed_mps * (kind.apply_s + 0.2) > retarder.from_m + first_axles_m[0]
        advice: RetarderAdvice = {
            "stage": min(level, cap) if arrives and leaves_in_s > 0 else 0,
            "cut": cut.id,
            "max_stage": cap,
            "exit_speed_mps": exit_mps,
        }
        if cap < kind.top_stage:
            own = model.caps.stage[place]
            wagon = gone + caps.index(cap)
            advice["limit"] = model.caps.limit(place, wagon if own[wagon] == cap else int(own.argmin()))
        binds = entered > 0 and rear_m - last_axles_m[-1] <= retarder.to_m
        return _Claim(advice, binds, leaves_in_s)


def _shared(leader: _Claim, follower: _Claim, retarder: PlacedRetarder) -> _Claim:
    """Two cuts at one retarder. Braking the leader for its follower's sake would only close the gap."""
    if not leader.binds:
        return follower if leader.leaves_in_s <= 0 or follower.binds else leader
    if not follower.binds:
        return leader
    chosen = follower if leader.leaves_in_s < retarder.type.dead_s + 0.15 else leader
    advice = chosen.advice.copy()
    advice["max_stage"] = min(leader.advice["max_stage"], follower.advice["max_stage"])
    advice["stage"] = min(advice["stage"], advice["max_stage"])
    return _Claim(advice, True, follower.leaves_in_s)


def _left_v2(model: Model, places: list[int], from_m: float, end_cell: int) -> Floats:
    course = model.course
    cell = min(course.cell_at(from_m), end_cell - 1)
    passed = min(max((from_m - course.position_m.item(cell)) / course.length_m.item(cell), 0.0), 1.0)
    left = model.brakes.left_v2
    left_v2: Floats = (left[:, :, cell] - passed * model.brakes.by_level[:, :, cell] - left[:, :, end_cell])[
        places
    ]
    return left_v2


def _gain_v2(plan: CutPlan, survey: Survey, to_m: float, target_mps: float, tracker: Tracker) -> float:
    """What the cut gains by itself from here on, at a speed between its own and the target."""
    cut = plan.cut
    if cut.position_m >= to_m:
        return 0.0
    integrals, ends = cut.tables.integrals, []
    for head_m in (cut.position_m, to_m):
        column, share = divmod((head_m - tables.TABLE_START_M) / tables.TABLE_STEP_M, 1.0)
        pair = integrals[:, max(int(column), 0) :][:, :2].tolist()
        ends.append([row[0] + share * (row[-1] - row[0]) for row in pair])
    drop, turn, snow = (after - before for before, after in zip(*ends, strict=True))
    v2 = (cut.speed_mps**2 + target_mps**2) / 2
    resistance = cut.mean.item(RESISTANCE) + survey.outlook.drag_n_per_kn(math.sqrt(v2))
    loss = resistance * (to_m - cut.position_m) + turn * cut.mean.item(TURN_FACTOR) * v2
    if tracker.weather.temperature_c < 0:
        loss += snow * cut.body.snow_n_per_kn(tracker.weather.temperature_c)
    return float(2e-3 * cut.body.gravity_mps2 * (drop - loss))

"""The stage to select now in each retarder: a cut's level, within the caps of the wagons that are there."""

from bisect import bisect_left, bisect_right
from collections.abc import Container, Mapping
from typing import NamedTuple, Protocol

from hump_advisor.advice import Act, RetarderAdvice
from hump_advisor.control.tuning import TUNING
from hump_advisor.physics.energy import v2_per_n_per_kn
from hump_advisor.physics.retarder import fading_s
from hump_advisor.planning.plan import CutModel, CutPlan, TrainPlan
from hump_advisor.tracking.state import TrackedCut, YardState
from hump_config.layout import PlacedRetarder


class Working(NamedTuple):
    """The level at which a position brakes a cut, or last did."""

    position: int
    level: int
    released: bool = False
    too_early: bool = False  # the cut has its advised exit speed, but would gain too much if let go


class BrakeLevels(NamedTuple):
    by_place: Mapping[
        int, tuple[int, float | None]
    ] = {}  # the level and the exit speed, by place in the route
    working: tuple[Working, ...] = ()  # the positions that have begun to brake


class BrakingForm(Protocol):
    def levels(self, state: YardState, cut: TrackedCut, plan: CutPlan, near: list[int]) -> BrakeLevels: ...
    def keep(self, keys: Container[int]) -> None: ...


def all_released(working: tuple[Working, ...]) -> tuple[Working, ...]:
    return tuple(each._replace(released=True) for each in working)


def act_at(position: int, plan: CutPlan, working: tuple[Working, ...]) -> Act:
    for each in working:
        if each.position == position:
            return "release" if each.released else "brake" if each.level else "let_run"
    stages = plan.forecast.stages if plan.forecast else ()
    return "brake" if any(entry["position"] == position and entry["stage"] for entry in stages) else "let_run"


def coming_v2(state: YardState, cut: TrackedCut, retarder: PlacedRetarder, reaction_s: float = 0.0) -> float:
    """What a retarder would still take at its rated bite if it were released now."""
    status, body, kind = state.retarders[retarder.id], cut.body, retarder.type
    if status.force_share <= 0:
        return 0.0
    way_m = cut.speed_mps * (status.lag_scale * fading_s(kind) + reaction_s + TUNING.half_step_s)
    axles_m = (cut.position_m - offset_m for offset_m in body.axle_offset_m.tolist())
    from_m, to_m = retarder.from_m, retarder.to_m
    inside_m = sum(min(m + way_m, to_m) - max(m, from_m) for m in axles_m if from_m - way_m < m < to_m)
    return (
        v2_per_n_per_kn(body.gravity_mps2, float(inside_m))
        * status.force_share
        * body.brake_n_per_kn(kind, kind.top_stage)
    )


class Claim(NamedTuple):
    advice: RetarderAdvice
    binds: bool  # a wheel is inside, or enters before a release could take hold
    leaves_in_s: float
    rolls: bool


class Retarders:
    def __init__(self, form: BrakingForm, reaction_s: float) -> None:
        self._form, self._reaction_s = form, reaction_s
        self._reaches_m: dict[int, dict[int, float]] = {}  # by key and place; only rises, so no cap flickers
        self._working: dict[int, tuple[Working, ...]] = {}

    def stages(
        self, state: YardState, plan: TrainPlan
    ) -> tuple[dict[str, RetarderAdvice], dict[int, tuple[Working, ...]]]:
        claims: dict[str, Claim] = {}
        reaches_m, working = {}, {}
        for cut, cut_plan in zip(state.near_cuts[: state.released + 1], plan.cuts, strict=False):
            makeup, head_m = cut.makeup, cut.position_m
            retarders, tail_m = makeup.route.retarders, head_m - makeup.body.length_m
            if done := self._working.get(makeup.key):  # unless it is still at a retarder, below
                working[makeup.key] = done if done[-1].released else all_released(done)
            if not retarders or tail_m > retarders[-1].to_m or (model := cut_plan.model) is None:
                continue
            listed_m = head_m + TUNING.listed_from_m
            if not (near := [k for k, r in enumerate(retarders) if r.from_m < listed_m and tail_m < r.to_m]):
                continue
            reach_m = reaches_m[makeup.key] = self._reaches_m.get(makeup.key, {})
            levels = (
                self._form.levels(state, cut, cut_plan, near) if cut.phase == "rolling" else BrakeLevels()
            )
            if levels.working:
                now_at = {each.position for each in levels.working}
                earlier = (each for each in working.get(makeup.key, ()) if each.position not in now_at)
                working[makeup.key] = (*earlier, *levels.working)
            for place in near:
                claim = self._claim(cut, model, reach_m, place, *levels.by_place.get(place, (0, None)))
                claim.advice["act"] = act_at(retarders[place].position, cut_plan, working.get(makeup.key, ()))
                leader = claims.get(retarders[place].id)
                claims[retarders[place].id] = (
                    claim if leader is None else shared(leader, claim, retarders[place])
                )
        if reaches_m.keys() != self._reaches_m.keys():
            self._form.keep(reaches_m)
        self._reaches_m, self._working = reaches_m, working
        return {name: claim.advice for name, claim in claims.items()}, working

    def _claim(
        self,
        cut: TrackedCut,
        model: CutModel,
        reaches_m: dict[int, float],
        place: int,
        level: int,
        exit_mps: float | None,
    ) -> Claim:
        brakes, retarder = model.brakes, cut.makeup.route.retarders[place]
        head_m, speed_mps, kind = cut.position_m, cut.speed_mps, retarder.type
        margin_m = TUNING.cap_margin_m + min(2 * cut.position_sd_m, 10.0)
        late_s = 1.2 * kind.release_s + 0.1 + self._reaction_s
        reach_m = head_m + abs(speed_mps) * late_s + margin_m
        reach_m = reaches_m[place] = max(reach_m, reaches_m.get(place, reach_m))
        rear_m = head_m - margin_m + min(speed_mps, 0.0) * late_s
        first_axles_m, last_axles_m = brakes.end_axles_m
        entered = bisect_right(first_axles_m, reach_m - retarder.from_m)
        gone = min(bisect_left(last_axles_m, rear_m - retarder.to_m), len(last_axles_m) - 1)
        caps = brakes.wagon_caps[place][gone : max(entered, gone + 1)]
        cap = min(caps)
        leaves_in_s = (retarder.to_m + last_axles_m[-1] - head_m) / max(speed_mps, 0.1)
        arrives = head_m + speed_mps * (kind.apply_s + TUNING.early_s) > retarder.from_m + first_axles_m[0]
        advice: RetarderAdvice = {
            "stage": min(level, cap) if arrives and leaves_in_s > 0 else 0,
            "cut": cut.makeup.listed.id,
            "max_stage": cap,
            "exit_speed_mps": exit_mps,
        }
        if cap < kind.top_stage:
            own, wagon = model.caps.stage[place], gone + caps.index(cap)
            advice["limit"] = model.caps.limit(place, wagon if own[wagon] == cap else int(own.argmin()))
        binds = entered > 0 and rear_m - last_axles_m[-1] <= retarder.to_m
        return Claim(advice, binds, leaves_in_s, cut.phase == "rolling")


def shared(leader: Claim, follower: Claim, retarder: PlacedRetarder) -> Claim:
    """Two cuts at one retarder. Braking the leader for its follower's sake would only close the gap.

    A leader that has stalled has no gap to keep, and its follower needs all the braking that both can bear.
    """
    gives_way = follower.rolls and not leader.rolls
    if not leader.binds:
        return follower if gives_way or leader.leaves_in_s <= 0 or follower.binds else leader
    if not (follower.binds or gives_way):
        return leader
    chosen = follower if gives_way or leader.leaves_in_s < retarder.type.dead_s + 0.15 else leader
    advice = chosen.advice.copy()
    advice["max_stage"] = min(leader.advice["max_stage"], follower.advice["max_stage"])
    advice["stage"] = min(advice["stage"], advice["max_stage"])
    return Claim(advice, True, follower.leaves_in_s, follower.rolls)

"""Braking by a person: the advised stage until the cut has lost enough, and then one release."""

from collections.abc import Container

from hump_advisor.control.retarders import BrakeLevels, Working, coming_v2
from hump_advisor.control.tuning import TUNING
from hump_advisor.forecast.brakes import Zone
from hump_advisor.physics.retarder import speed_factor
from hump_advisor.planning.plan import BrakingPlan, CutPlan
from hump_advisor.tracking.state import TrackedCut, YardState
from hump_config.settings.planning import PlanningSettings


class ManualBraking:
    def __init__(self, planning: PlanningSettings) -> None:
        self._reaction_s, self._min_descent_mps = planning.follower_reaction_s, planning.min_descent_speed_mps
        self._working: dict[tuple[int, int], Working] = {}  # by key and position

    def levels(self, state: YardState, cut: TrackedCut, plan: CutPlan, near: list[int]) -> BrakeLevels:
        retarders, working = cut.route.retarders, []
        levels: dict[int, tuple[int, float | None]] = {}
        for entry in plan.forecast.stages if plan.forecast else ():
            position, stage, exit_mps = entry["position"], entry["stage"], entry["exit_speed_mps"]
            if not (places := [place for place in near if retarders[place].position == position]):
                continue
            now = self._working.get((cut.makeup.key, position), Working(position, stage))
            if stage and not now.released and plan.braking and cut.position_m >= entry_m(cut, position):
                now = self._decide(state, cut, plan.braking, places[0], now, stage, exit_mps)
                self._working[cut.makeup.key, position] = now
            levels |= dict.fromkeys(places, (0 if now.released else now.level, exit_mps))
            working += [now] * bool(stage)
        return BrakeLevels(levels, tuple(working))

    def keep(self, keys: Container[int]) -> None:
        self._working = {at: each for at, each in self._working.items() if at[0] in keys}

    def _decide(
        self,
        state: YardState,
        cut: TrackedCut,
        braking: BrakingPlan,
        place: int,
        was: Working,
        stage: int,
        exit_mps: float,
    ) -> Working:
        """By energy, not by speed: a long cut comes in slowly, and gains its speed under the brake."""
        ensemble, retarders, v2 = braking.ensemble, cut.route.retarders, cut.speed_mps**2
        zone = next((zone for zone in ensemble.zones if place in zone.retarders), None)
        if zone is None or cut.position_m >= zone.to_m or ensemble.cut.makeup is not cut.makeup:
            return Working(was.position, stage, released=cut.speed_mps <= exit_mps)
        target_mps = _target_mps(braking, zone, exit_mps)
        late_v2 = speed_factor(state.bite_slope, cut.speed_mps) * sum(
            state.bite(cut, retarders[k].id).mean * coming_v2(state, cut, retarders[k], self._reaction_s)
            for k in zone.retarders
        )
        if v2 + ensemble.free_gain_v2(cut, zone.to_m, target_mps) - late_v2 <= target_mps**2:
            return Working(was.position, stage, released=True)
        shared = retarders[zone.retarders[0]].position != zone.position
        floor_mps = target_mps if shared else min(target_mps, self._min_descent_mps)
        floor_mps += TUNING.brakes_again_mps * (not was.level)
        waits = zone is not ensemble.zones[-1] and v2 - late_v2 <= floor_mps**2
        too_early = was.too_early or cut.speed_mps <= exit_mps
        return Working(was.position, 0 if waits else stage, too_early=too_early)


def _target_mps(braking: BrakingPlan, zone: Zone, advised_mps: float) -> float:
    if zone is braking.ensemble.zones[-1]:
        return braking.aim.exit_mps
    return braking.exit_mps.get(zone.position, advised_mps)


def entry_m(cut: TrackedCut, position: int) -> float:
    """Where the head is as the first axle enters a position."""
    first_m = min(retarder.from_m for retarder in cut.route.retarders if retarder.position == position)
    return first_m + float(cut.body.axle_offset_m[0])

"""The orders of this moment, from the plan."""

from hump_advisor.advice import Braking, SkateOrder
from hump_advisor.control.automatic import AutomaticBraking
from hump_advisor.control.manual import ManualBraking
from hump_advisor.control.orders import Orders
from hump_advisor.control.retarders import Retarders, Working, act_at
from hump_advisor.control.speed import SpeedControl
from hump_advisor.control.tuning import TUNING
from hump_advisor.forecast.stage_policy import stage_policy
from hump_advisor.planning.plan import CutPlan, Restrictions, TrainPlan
from hump_advisor.tracking.state import YardState
from hump_config.layout import Layout
from hump_config.settings.planning import PlanningSettings

Workings = tuple[Working, ...]


def advised_stages(plan: CutPlan, working: tuple[Working, ...] = ()) -> list[Braking]:
    """The planned stages within today's caps. Where braking has begun, its level is the stage."""
    if plan.forecast is None or plan.model is None or plan.forecast.makeup is not plan.makeup:
        return []
    stages: list[Braking] = []
    for entry in plan.forecast.stages:
        cap = min(plan.model.brakes.position_cap.get(entry["position"], 0), entry["max_stage"])
        now = next((each for each in working if each.position == entry["position"]), None)
        stage, act = min(now.level if now else entry["stage"], cap), act_at(entry["position"], plan, working)
        stages.append({**entry, "stage": stage, "max_stage": cap, "act": act})
        if now and now.too_early:  # for whoever still compares speeds
            stages[-1]["exit_speed_mps"] = min(entry["exit_speed_mps"], TUNING.crawl_mps)
    return stages


class Controller:
    def __init__(self, layout: Layout, planning: PlanningSettings) -> None:
        policy = stage_policy(planning)
        self.times_stages = not policy.by_hand  # so each retarder is expected at its advised stage
        self.speed = SpeedControl(layout.yard.humping, policy.reaction_s)
        form = ManualBraking(planning) if policy.by_hand else AutomaticBraking(policy, planning)
        self._retarders = Retarders(form, policy.reaction_s)
        self._made_for: tuple[TrainPlan | None, dict[int, Workings]] = None, {}
        self._stages: dict[int, tuple[object, object, Workings, list[Braking]]] = {}
        self._cut_orders: tuple[dict[int, list[Braking]], dict[int, SkateOrder], frozenset[int]] = (
            {},
            {},
            frozenset(),
        )

    def step(self, state: YardState, plan: TrainPlan, restrictions: Restrictions) -> Orders:
        speed_mps, stand = self.speed.order(state, plan, restrictions)
        retarders, working = self._retarders.stages(state, plan)
        if plan is not self._made_for[0] or working != self._made_for[1]:
            self._made_for, near = (plan, working), plan.cuts[: len(state.near_cuts)]
            self._stages = {
                cut.makeup.key: self._stages_of(cut, working.get(cut.makeup.key, ())) for cut in near
            }
            skated = (
                cut for cut in near if not cut.hold and (cut.release.at_s is not None or not cut.waiting)
            )
            self._cut_orders = (
                {key: made[3] for key, made in self._stages.items()},
                {cut.makeup.key: order for cut in skated if cut.forecast and (order := cut.forecast.skates)},
                frozenset(cut.makeup.key for cut in near if cut.hold),
            )
        return Orders(speed_mps, retarders, *self._cut_orders, stand)

    def _stages_of(self, plan: CutPlan, working: Workings) -> tuple[object, object, Workings, list[Braking]]:
        """The same list for as long as what it was made from."""
        made = self._stages.get(plan.makeup.key)
        if made and made[0] is plan.forecast and made[1] is plan.model and made[2] == working:
            return made
        return plan.forecast, plan.model, working, advised_stages(plan, working)

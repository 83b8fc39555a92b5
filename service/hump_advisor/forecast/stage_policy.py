"""How a stage is chosen and let go. Forecasts, advised stages and live control all follow this one policy."""

import math
from collections.abc import Sequence

import numpy as np

from hump_advisor.forecast.tuning import TUNING
from hump_advisor.physics.body import Floats
from hump_advisor.physics.retarder import fading_s
from hump_advisor.physics.rolling import Singles
from hump_config.settings.planning import PlanningSettings
from hump_config.yard import RetarderType


class StagePolicy:
    """The automatic form: stages change as the cut passes, and the release is timed at the last moment."""

    by_hand = False  # one stage serves a whole position, from its start
    margin = TUNING.automatic_margin
    exit_error_factor = 1.0
    forecast_every_s = 2.0
    fixes_within_s: float | None = None  # before a cut enters, its advice no longer changes

    def __init__(self, planning: PlanningSettings) -> None:
        self.reaction_s = planning.follower_reaction_s

    def lowest_stage(self, power_v2: Sequence[float], excess_v2: float, at_least: int = 0) -> int:
        """The lowest that suffices, or else the lowest that gives all there is. `power_v2` is by stage."""
        enough_v2 = min(self.margin * excess_v2, power_v2[-1] - 1e-9)
        return max(next(stage for stage, v2 in enumerate(power_v2) if v2 >= enough_v2), at_least)

    def planned_stage(self, power_v2: Sequence[float], excess_v2: float, before: int) -> int:
        """Before the cut comes. The stage advised `before` stays while it serves, so that none flickers."""
        if excess_v2 < TUNING.worth_braking_v2 * (0.5 if before else 1.0):
            return 0
        serves = 0 < before < len(power_v2) and power_v2[before] >= excess_v2
        if serves and power_v2[before - 1] < TUNING.kept_margin * excess_v2:
            return before
        return self.lowest_stage(power_v2, excess_v2)

    def release_v2(
        self,
        kind: RetarderType,
        ends_m: Floats,
        taken_v2: Floats,
        gain_v2: Singles,
        excess_v2: float,
        target_v2: float,
    ) -> float:
        """The speed to advise for letting go. The arrays are by cell of the zone."""
        return target_v2


class ManualPolicy(StagePolicy):
    """A person sets one stage before the cut comes, and lets go once, early enough for his delay."""

    by_hand = True
    margin = TUNING.manual_margin
    forecast_every_s = 1.0

    def __init__(self, planning: PlanningSettings) -> None:
        super().__init__(planning)
        self.exit_error_factor = planning.person_exit_error_factor
        self.fixes_within_s = planning.fix_ahead_s + self.forecast_every_s

    def release_v2(
        self,
        kind: RetarderType,
        ends_m: Floats,
        taken_v2: Floats,
        gain_v2: Singles,
        excess_v2: float,
        target_v2: float,
    ) -> float:
        """The retarder brakes on after he sees this speed, and then the cut gains speed again."""
        late_s = self.reaction_s + fading_s(kind)
        done_m = float(np.interp(min(excess_v2, 0.98 * taken_v2[-1]), taken_v2, ends_m))
        done_v2 = v2 = target_v2 - float(np.interp(done_m, ends_m, gain_v2))
        for _ in range(3):
            at_m = done_m - late_s * (math.sqrt(max(v2, 0.0)) + math.sqrt(max(done_v2, 0.0))) / 2
            to_take_v2 = float(
                np.interp(done_m, ends_m, taken_v2) - np.interp(at_m, ends_m, taken_v2, left=0.0)
            )
            v2 = target_v2 - float(np.interp(at_m, ends_m, gain_v2)) + to_take_v2
        return v2


def stage_policy(planning: PlanningSettings) -> StagePolicy:
    return (ManualPolicy if planning.follower_reaction_s > 0 else StagePolicy)(planning)

"""Braking by a person: the advised stage, until the cut is down to the advised speed."""

from collections.abc import Container

from hump_advisor.control.retarders import Levels
from hump_advisor.planning.plan import CutPlan
from hump_advisor.tracking.state import TrackedCut, YardState


class ManualBraking:
    def levels(self, state: YardState, cut: TrackedCut, plan: CutPlan, near: list[int]) -> Levels:
        advised = {entry["position"]: entry for entry in plan.forecast.stages} if plan.forecast else {}
        entries = {place: advised.get(cut.route.retarders[place].position) for place in near}
        return Levels(
            {
                place: (entry["stage"] * (cut.speed_mps > entry["exit_speed_mps"]), entry["exit_speed_mps"])
                for place, entry in entries.items()
                if entry is not None
            }
        )

    def keep(self, keys: Container[int]) -> None:
        """It remembers nothing of a cut."""

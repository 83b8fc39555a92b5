"""Braking by a person: the advised stage until the cut is down to the advised speed, and then one release."""

from collections.abc import Container

from hump_advisor.control.retarders import Levels, Working
from hump_advisor.planning.plan import CutPlan
from hump_advisor.tracking.state import TrackedCut, YardState


class ManualBraking:
    def __init__(self) -> None:
        self._released: set[tuple[int, int]] = set()  # key and position

    def levels(self, state: YardState, cut: TrackedCut, plan: CutPlan, near: list[int]) -> Levels:
        retarders, working = cut.route.retarders, []
        levels: dict[int, tuple[int, float | None]] = {}
        for entry in plan.forecast.stages if plan.forecast else ():
            position, stage, exit_mps = entry["position"], entry["stage"], entry["exit_speed_mps"]
            if not (places := [place for place in near if retarders[place].position == position]):
                continue
            if stage and cut.speed_mps <= exit_mps and cut.position_m >= entry_m(cut, position):
                self._released.add((cut.makeup.key, position))
            released = (cut.makeup.key, position) in self._released
            levels |= dict.fromkeys(places, (0 if released else stage, exit_mps))
            working += [Working(position, stage, released)] * bool(stage)
        return Levels(levels, tuple(working))

    def keep(self, keys: Container[int]) -> None:
        self._released = {each for each in self._released if each[0] in keys}


def entry_m(cut: TrackedCut, position: int) -> float:
    """Where the head is as the first axle enters a position."""
    first_m = min(retarder.from_m for retarder in cut.route.retarders if retarder.position == position)
    return first_m + float(cut.body.axle_offset_m[0])

"""A person at the retarders, who follows one stage and one exit speed for each cut and position."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from hump_hwio.sim.chance import Chance
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.motion import ROLLING
from hump_hwio.sim.scenario import Staff

_SETS_AHEAD_S = 3.0


class Person:
    """Sets the stage as the cut comes near, and lets go once, when the advice says so. Every act is late."""

    def __init__(self, consist: Consist, staff: Staff, chance: Chance) -> None:
        self._consist, self._staff, self._chance = consist, staff, chance
        self._released: set[tuple[int, int]] = set()
        self._decided: dict[str, int] = {}
        self._acts: deque[tuple[float, dict[str, int]]] = deque()
        self._stages: dict[str, int] = {}

    def stages(self, cuts: Sequence[Mapping[str, Any]], now: float) -> dict[str, int]:
        decided = self._decide(cuts)
        if decided != self._decided:
            self._decided = decided
            late_s = self._staff.reaction_s + self._staff.reaction_spread_s * self._chance.uniform(-1, 1)
            self._acts.append((now + late_s, decided))
        while self._acts and self._acts[0][0] <= now:
            self._stages = self._acts.popleft()[1]
        return self._stages

    def _decide(self, cuts: Sequence[Mapping[str, Any]]) -> dict[str, int]:
        stages: dict[str, int] = {}
        indices = {body.cut.id: body.index for body in self._consist.bodies}  # a split changes them
        advised = {indices[cut["id"]]: cut for cut in cuts if cut["id"] in indices}
        heads_m, speeds_mps = self._consist.heads_m.tolist(), self._consist.speeds_mps.tolist()
        for index in sorted(advised):
            body, head_m, speed_mps = self._consist.bodies[index], heads_m[index], speeds_mps[index]
            for retarder in body.route.retarders:
                if head_m + _SETS_AHEAD_S * speed_mps < retarder.from_m:
                    break
                # The cut in front keeps a retarder until its last axle is out.
                if (
                    head_m - body.cut.axles[-1][0] > retarder.to_m
                    or retarder.id in stages
                    or body.state > ROLLING
                ):
                    continue
                braking = next(
                    (b for b in advised[index]["braking"] if b["position"] == retarder.position), None
                )
                stages[retarder.id] = 0
                if braking:
                    key = (index, retarder.position)
                    if braking.get("act") == "release":
                        self._released.add(key)
                    stages[retarder.id] = 0 if key in self._released else braking["stage"]
        return {retarder: stage for retarder, stage in stages.items() if stage}

"""Braking by radars and circuits alone, for wagons that no tracked cut explains. Any may be an empty."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hump_advisor.advice import RetarderAdvice
from hump_advisor.safety.tuning import TUNING
from hump_advisor.tracking.state import TrackedCut
from hump_config.layout import Layout, PlacedRetarder
from hump_config.yard import Radar
from hump_hwio.events import CircuitEvent, RadarEvent


@dataclass(slots=True)
class _Target:
    """What a radar sees, smoothed."""

    t: float = -math.inf
    speed_mps: float = 0.0
    rate_mps2: float = 0.0
    misses: int = 0
    slowing_mps2: float = 0.0  # smoothed further
    hardest_mps2: float = 0.0
    braked: bool = False

    def take(self, event: RadarEvent) -> None:
        elapsed_s = max(event.t - self.t, 0.02)
        expected_mps = self.speed_mps + self.rate_mps2 * min(elapsed_s, TUNING.fresh_s)
        off_mps = event.speed_mps - expected_mps
        self.misses = self.misses + 1 if abs(off_mps) > TUNING.new_target_mps else 0
        if elapsed_s > TUNING.fresh_s or self.misses >= TUNING.new_target_samples:
            self.t, self.speed_mps, self.rate_mps2, self.misses = event.t, event.speed_mps, 0.0, 0
            self.slowing_mps2 = self.hardest_mps2 = 0.0
        elif not self.misses:
            self.t, self.speed_mps = event.t, expected_mps + TUNING.speed_gain * off_mps
            self.rate_mps2 += TUNING.rate_gain * off_mps / elapsed_s
            self.slowing_mps2 -= 2 * TUNING.rate_gain * (self.rate_mps2 + self.slowing_mps2)
            self.hardest_mps2 = max(self.hardest_mps2, self.slowing_mps2)


class RadarBraking:
    def __init__(self, layout: Layout, release_mps: Sequence[float], empty_caps: Mapping[str, int]) -> None:
        """`release_mps` is by position."""
        self._radars, self._release_mps, self._caps = layout.radars, release_mps, empty_caps
        self._watched: dict[str, dict[str, PlacedRetarder]] = {name: {} for name in layout.radars}
        for route in layout.routes.values():
            for retarder in route.retarders:
                middle_m = (retarder.from_m + retarder.to_m) / 2
                for radar in (r for r in route.radars if r.from_m <= middle_m <= r.to_m):
                    self._watched[radar.id][retarder.id] = retarder
        self._targets = {name: _Target() for name in layout.radars}
        self._occupied: set[str] = set()

    def hear(self, event: RadarEvent | CircuitEvent) -> None:
        if event.type == "radar":
            self._targets[event.id].take(event)
        else:
            (self._occupied.add if event.occupied else self._occupied.discard)(event.id)

    def stages(self, now: float, cuts: Sequence[TrackedCut]) -> dict[str, RetarderAdvice]:
        stages = {}
        for name, target in self._targets.items():
            if now - target.t <= TUNING.fresh_s and target.speed_mps > 0:
                for retarder in self._unexplained(self._radars[name], cuts):
                    stages[retarder.id] = self._advice(retarder, target)
        return stages

    def _unexplained(self, radar: Radar, cuts: Sequence[TrackedCut]) -> list[PlacedRetarder]:
        """The radar sees the furthest wagons, so a tracked cut explains those behind it as well."""
        heads_m = [
            cut.position_m + TUNING.claimed_within_m
            for cut in cuts
            if radar in cut.route.radars
            and radar.from_m < cut.position_m + TUNING.claimed_within_m
            and cut.position_m - cut.body.length_m - TUNING.claimed_within_m < radar.to_m
        ]
        return [
            retarder
            for retarder in self._watched[radar.id].values()
            if not heads_m
            or (retarder.circuit and retarder.circuit.id in self._occupied and max(heads_m) < retarder.from_m)
        ]

    def _advice(self, retarder: PlacedRetarder, target: _Target) -> RetarderAdvice:
        release_mps, cap = self._release_mps[retarder.position - 1], self._caps[retarder.id]
        load = min(
            max((TUNING.light_mps2 - target.hardest_mps2) / (TUNING.light_mps2 - TUNING.load_mps2), 0.0), 1.0
        )
        release_mps *= 1 - TUNING.load_slower_share * load
        fades_s = (retarder.type.dead_s + retarder.type.release_s) / 2
        excess_mps = target.speed_mps + min(target.rate_mps2, 0.0) * fades_s - release_mps
        target.braked = excess_mps > (0.0 if target.braked else TUNING.brakes_again_mps)
        stage = cap if target.braked else 0
        return {"stage": stage, "cut": None, "max_stage": cap, "exit_speed_mps": round(release_mps, 1)}

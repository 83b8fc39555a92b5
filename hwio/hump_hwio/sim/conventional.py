"""The yardstick: conventional automatic control.

It humps at one speed, takes each cut's resistance from its weight class, and closes the loop on exit speeds.
It is granted true positions, speeds and masses, the mean wind, and where the wagons stand in each track.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hump_config.layout import PlacedRetarder
from hump_config.wagons import YAW_ANGLES_DEG
from hump_hwio.sim.body import SKATE_ZONE_M, Body
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.motion import GONE, PUSHED, ROLLING
from hump_hwio.sim.permanent_way import route_pieces
from hump_hwio.sim.retarders import SHOE_MARGIN, lifting_lever, rated_wheel_kn
from hump_hwio.sim.train_run import HOLDING_ZONE_M, TrainRun
from hump_hwio.sim.wagons import GRAVITY_MPS2, weight_class

_ENTRY_MPS = {2: 6.0, 3: 3.8}  # wanted at the next position
_SKATE_ENTRY_MPS = 2.8
_LEAST_EXIT_MPS = 1.0
_LEAST_PARK_MPS = 0.7
# A wagon is on a switch's circuit for about 1.6 of its lengths, and the points must then be thrown.
_CLEARING_OVER_HUMPING = 2.0
_MOST_CLEARING_MPS = 3.5
_SETS_AHEAD_S = 1.5
_RESERVE = 1.25
_BRAKES_AGAIN_ABOVE_MPS = 0.1
_STEP_M = 10.0


@dataclass(slots=True)
class _ConventionalBraking:
    """One cut at one position."""

    position: int
    retarders: list[PlacedRetarder]
    exit_mps: float
    least_mps: float  # anywhere in the position
    stage: int = 0
    free_mps2: float = 0.0
    released: bool = False


class ConventionalController:
    def __init__(self, hump: SimulatedHump, speed_mps: float | None = None, aim_mps: float = 1.1) -> None:
        self._hump, self._aim_mps = hump, aim_mps
        self._speed_mps = speed_mps or hump.layout.yard.humping.nominal_speed_mps
        self._skateman = {track: man.id for man in hump.field.crew for track in man.tracks}
        index = dict.fromkeys(hump.layout.retarders, 0)
        self._pieces = {
            track: np.array(route_pieces(route, index, 0.0))[:, 1:5]
            for track, route in hump.layout.routes.items()
        }
        self._run: TrainRun | None = None
        self._front = 0
        self._plans: dict[int, tuple[str, list[_ConventionalBraking]]] = {}
        self._skates: list[dict[str, Any]] = []

    def advise(self) -> dict[str, Any]:
        hump = self._hump
        if hump.run is not self._run:
            self._run, self._front, self._plans, self._skates = hump.run, 0, {}, []
        consist = hump.run.consist
        bodies = consist.bodies
        while self._front < len(bodies) and bodies[self._front].state != PUSHED:
            self._plan(bodies[self._front])
            self._front += 1
        retarders: dict[str, dict[str, int]] = {}
        cuts = []
        for index, (track, brakings) in list(self._plans.items()):
            body, head_m = bodies[index], consist.heads_m.item(index)
            if track != body.route.track.id:
                self._plan(body)
                continue
            if brakings and head_m - body.cut.axles[-1][0] > brakings[0].retarders[-1].to_m:
                brakings.pop(0)
            if not brakings or body.state > ROLLING:
                del self._plans[index]
                continue
            advised = [
                self._steer(body, braking, head_m, consist.speeds_mps.item(index), retarders)
                for braking in brakings
                if head_m > braking.retarders[0].from_m - SKATE_ZONE_M
            ]
            cuts.append({"id": body.cut.id, "braking": advised})
        return {
            "valid_until": hump.now + 0.5,
            "humping": self._humping(bodies),
            "retarders": retarders,
            "cuts": cuts,
            "skates": self._skates,
        }

    def _humping(self, bodies: list[Body]) -> dict[str, Any]:
        hump = self._hump
        rates, speed_mps = hump.layout.yard.humping, hump.run.pusher.speed_mps
        stop_m = speed_mps * rates.reaction_s + speed_mps**2 / (2 * rates.deceleration_mps2)
        for body in bodies[self._front : self._front + 3]:
            if body.cut.no_hump or body.cut.track in hump.field.tracks.closed:
                if body.index == self._front and body.head_m + stop_m > -HOLDING_ZONE_M / 2:
                    return {"speed_mps": 0.0, "pause": {"before_cut": body.cut.id, "reason": "locomotive"}}
                if body.head_m > -2 * HOLDING_ZONE_M:
                    return {"speed_mps": rates.min_speed_mps, "pause": None}
        return {"speed_mps": self._speed_mps, "pause": None}

    def _plan(self, body: Body) -> None:
        route, cut = body.route, body.cut
        if body.state == GONE:
            return
        ahead = [
            b for b in self._hump.run.consist.bodies[: body.index] if b.route is route and b.state != GONE
        ]
        standing_m = float(body.record["standing_m"])
        for other in ahead:
            standing_m = other.tail_m if other.state > ROLLING else standing_m - other.cut.length_m
        goal = (standing_m, self._aim_mps)
        thrower_m = route.track.skate_thrower_m
        if route.track.id in self._skateman and thrower_m is not None:
            through_m = thrower_m + cut.axles[-1][0]
            order = {"skateman": self._skateman[route.track.id], "cut": cut.id, "track": route.track.id}
            work = {"count": len(cut.wagons), "exit_speed_mps": self._speed_for(body, through_m, *goal)}
            self._skates = [*self._skates, {**order, **work, "at": self._hump.now}]
            if not any(retarder.is_park for retarder in route.retarders):
                goal = (thrower_m - SKATE_ZONE_M / 2, _SKATE_ENTRY_MPS)
        brakings: list[_ConventionalBraking] = []
        for position in sorted({retarder.position for retarder in route.retarders}, reverse=True):
            placed = [retarder for retarder in route.retarders if retarder.position == position]
            exit_mps = self._speed_for(body, placed[-1].to_m + cut.axles[-1][0], *goal)
            least_mps = _LEAST_PARK_MPS
            if any(turnout.points_m > placed[0].from_m for turnout in route.turnouts):
                # The interval comes first. What is then too fast is left to the brakes further on.
                least_mps = min(_CLEARING_OVER_HUMPING * self._speed_mps, _MOST_CLEARING_MPS)
            brakings.insert(0, _ConventionalBraking(position, placed, max(exit_mps, least_mps), least_mps))
            goal = (placed[0].from_m + cut.axles[0][0], _ENTRY_MPS.get(position, 0.0))
        self._plans[body.index] = (route.track.id, brakings)

    def _net_n_per_kn(self, body: Body, head_m: float, speed_mps: float) -> float:
        """Grade less every resistance, for a wagon of its weight class."""
        cut, wind = body.cut, self._hump.run.wind
        pieces = self._pieces[body.route.track.id]
        at_m = head_m - np.array([offset_m for offset_m, _ in cut.axles])
        share = np.array([wagon.axle_load_t for _, wagon in cut.axles]) / cut.mass_t
        grade, turn, snowy = share @ pieces[np.searchsorted(pieces[:, 0], at_m, side="right") - 1, 1:]
        first = int(body.record["first_wagon"])
        snow = float(self._hump.run.consist.wagons["snow"][first : first + len(cut.wagons)].mean())
        basic = (
            sum(weight_class(w.axle_load_t).resistance_n_per_kn * w.mass_t for w in cut.wagons) / cut.mass_t
        )
        angle = math.radians(wind.off_head_deg)
        along_mps, side_mps = speed_mps + wind.mean_mps * math.cos(angle), wind.mean_mps * math.sin(angle)
        yaw_deg = math.degrees(math.atan2(abs(side_mps), abs(along_mps)))
        area_m2 = np.interp(yaw_deg, YAW_ANGLES_DEG, body.record["drag_m2"])
        air = 17.8 * area_m2 * (along_mps**2 + side_mps**2) / ((273 + wind.temperature_c) * cut.mass_t)
        return float(grade - basic - turn * speed_mps**2 - snowy * snow - math.copysign(air, along_mps))

    def _speed_for(self, body: Body, from_m: float, to_m: float, arrival_mps: float) -> float:
        """The speed at one position from which the cut rolls freely to arrive so at another."""
        steps = max(math.ceil(abs(to_m - from_m) / _STEP_M), 1)
        step_m = (to_m - from_m) / steps
        gravity_mps2 = GRAVITY_MPS2 * body.cut.mass_t / body.cut.inertia_t
        speed_mps = arrival_mps
        for step in range(steps):
            net = self._net_n_per_kn(body, to_m - (step + 0.5) * step_m, speed_mps)
            speed_mps = math.sqrt(
                max(speed_mps**2 - 2 * gravity_mps2 * net / 1000 * step_m, _LEAST_EXIT_MPS**2)
            )
        return speed_mps

    def _steer(
        self,
        body: Body,
        braking: _ConventionalBraking,
        head_m: float,
        speed_mps: float,
        stages: dict[str, dict[str, int]],
    ) -> dict[str, Any]:
        cut, placed = body.cut, braking.retarders
        kind = placed[0].type
        first_m, last_m = head_m - cut.axles[0][0], head_m - cut.axles[-1][0]
        if not braking.stage:
            braking.stage = self._stage_for(body, braking, head_m, speed_mps)
        inside = sum(placed[0].from_m <= head_m - offset_m + 1 < placed[-1].to_m for offset_m, _ in cut.axles)
        slowing_mps2 = 2 * inside * rated_wheel_kn(kind, braking.stage) / cut.inertia_t
        lag_loss_mps = slowing_mps2 * (kind.dead_s + kind.release_s) / 2
        # What the grade adds before the cut is out must be taken off too.
        ahead_m = max(placed[-1].to_m - last_m, 0.0)
        leaving_mps = math.sqrt(
            max(max(speed_mps - lag_loss_mps, 0.0) ** 2 + 2 * braking.free_mps2 * ahead_m, 0.0)
        )
        margin_mps = _BRAKES_AGAIN_ABOVE_MPS if braking.released else 0.0
        too_slow = speed_mps - lag_loss_mps < braking.least_mps + margin_mps
        braking.released = leaving_mps <= braking.exit_mps + margin_mps or too_slow
        for retarder in placed:
            if first_m + _SETS_AHEAD_S * speed_mps >= retarder.from_m and last_m <= retarder.to_m:
                stages.setdefault(retarder.id, {"stage": 0 if braking.released else braking.stage})
        late_mps = slowing_mps2 * self._hump.scenario.staff.reaction_s + lag_loss_mps
        slow_enough = first_m >= placed[0].from_m and speed_mps <= braking.exit_mps + late_mps
        return {
            "act": "release" if slow_enough else "brake",
            "position": braking.position,
            "stage": braking.stage,
            "exit_speed_mps": braking.exit_mps + late_mps,
        }

    def _stage_for(self, body: Body, braking: _ConventionalBraking, head_m: float, speed_mps: float) -> int:
        """The lowest stage with power to spare, within what the lightest wheel stands."""
        cut, kind = body.cut, braking.retarders[0].type
        out_m = braking.retarders[-1].to_m + cut.axles[-1][0]
        unbraked_mps = self._speed_for(body, out_m, head_m, speed_mps)
        middle_m = (braking.retarders[-1].from_m + cut.length_m / 2 + out_m) / 2
        net = self._net_n_per_kn(body, middle_m, braking.exit_mps)
        braking.free_mps2 = net / 1000 * GRAVITY_MPS2 * cut.mass_t / cut.inertia_t
        excess_kj = cut.inertia_t * (unbraked_mps**2 - braking.exit_mps**2) / 2
        wheel_metres = 2 * len(cut.axles) * sum(r.to_m - r.from_m for r in braking.retarders)
        lightest_kn = min(wagon.axle_load_t for wagon in cut.wagons) * GRAVITY_MPS2 / 2
        stage = 1
        while (
            stage < kind.top_stage
            and rated_wheel_kn(kind, stage) * wheel_metres < _RESERVE * excess_kj
            and rated_wheel_kn(kind, stage + 1) * lifting_lever(kind) * SHOE_MARGIN <= lightest_kn
        ):
            stage += 1
        return stage

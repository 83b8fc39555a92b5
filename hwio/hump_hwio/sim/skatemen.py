"""Skatemen: they walk to where the advice sends them, wait at blocked tracks, and lay skates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hump_hwio.sim.body import Body
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.clock import TICK_S
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.field import Field
from hump_hwio.sim.motion import ROLLING
from hump_hwio.sim.referee import Referee
from hump_hwio.sim.wagons import GRAVITY_MPS2

SKATE_FRICTION = 0.17
MOST_SKID_M = 20.0
_LEAST_SKID_M = 1.0
_LEAST_EXIT_MPS = 0.5
_LOOK_S = 3.0
_BESIDE_M = 2.0  # he stands this far from a track's centre line
_FRICTION_SPREAD_PER_MPS = 0.4  # goes with the scenario's error of the exit speed

Order = Mapping[str, Any]


@dataclass(eq=False)
class SimulatedSkateman:
    id: str
    tracks: tuple[str, ...]
    offset_m: float
    orders: list[Order] = field(default_factory=list)
    serving: Body | None = None
    order: Order = field(default_factory=dict)
    aim_mps: float = 0.0
    next_wagon: int = 0
    looks_until_t: float = -math.inf


class Crew:
    def __init__(self, yard: Field, consist: Consist, referee: Referee, chance: Chance) -> None:
        self._field, self._consist, self._referee, self._chance = yard, consist, referee, chance
        self._offset_m = {track: route.track.offset_m for track, route in yard.layout.routes.items()}
        self.skatemen = {
            man.id: SimulatedSkateman(
                man.id, man.tracks, sum(self._offset_m[t] for t in man.tracks) / len(man.tracks)
            )
            for man in yard.crew
            if man.tracks
        }
        self._orders: Sequence[Order] = ()
        self._met: set[str] = set()
        self._in_zone: list[Body] = []

    def take_orders(self, orders: Sequence[Order]) -> None:
        if orders == self._orders:
            return
        self._orders = orders
        for man in self.skatemen.values():
            man.orders = []
        for order in sorted(orders, key=lambda order: order["at"]):
            ordered = self.skatemen.get(order["skateman"])
            if ordered and order["cut"] not in self._met and order["track"] in ordered.tracks:
                ordered.orders.append(order)

    def cut_at_zone(self, body: Body, entering: bool) -> None:
        if not entering:
            self._in_zone.remove(body)
            for skateman in self.skatemen.values():
                if skateman.serving is body:
                    skateman.serving = None
            return
        self._in_zone.append(body)
        order = next((order for order in self._orders if order["cut"] == body.cut.id), None)
        if body.cut.id in self._met:
            return
        self._met.add(body.cut.id)
        if order is None:
            return
        man, track = self.skatemen.get(order["skateman"]), body.route.track.id
        if man and order in man.orders:
            man.orders.remove(order)
        if excuse := self._why_absent(man, track):
            detail = f"{order['skateman']} {excuse}; {order['count']} skates ordered"
            self._referee.fault("missed_skateman", [body], track, detail)
        elif man and order["count"] > 0:
            error_mps = self._field.scenario.hidden.skate_exit_mps * self._chance.deviation()
            man.serving, man.order, man.next_wagon = body, order, 0
            man.aim_mps = max(order["exit_speed_mps"] + error_mps, _LEAST_EXIT_MPS)
        elif man:
            man.looks_until_t = self._field.clock.now + _LOOK_S

    def work(self) -> None:
        for man in self.skatemen.values():
            if man.serving:
                self._brake(man, man.serving)
            elif man.orders and self._field.clock.now >= man.looks_until_t:
                self._walk(man, man.orders[0]["track"])

    def _why_absent(self, man: SimulatedSkateman | None, track: str) -> str | None:
        if man is None or track not in man.tracks:
            return "does not work this track"
        if man.serving:
            return f"was braking cut {man.serving.cut.id}"
        away_m = abs(man.offset_m - self._offset_m[track]) - _BESIDE_M
        return f"was {away_m:.1f} m away" if away_m > 1e-6 else None

    def _walk(self, man: SimulatedSkateman, track: str) -> None:
        """Straight across the tracks, but never in front of or through a cut."""
        way_m = self._offset_m[track] - man.offset_m
        direction = math.copysign(1.0, way_m)
        step_m = min(self._field.scenario.staff.walking_speed_mps * TICK_S, abs(way_m) - _BESIDE_M)
        for body in self._in_zone:
            ahead_m = (self._offset_m[body.route.track.id] - man.offset_m) * direction - _BESIDE_M
            if ahead_m > -1e-6:
                step_m = min(step_m, ahead_m)
        man.offset_m += direction * max(step_m, 0.0)

    def _brake(self, man: SimulatedSkateman, body: Body) -> None:
        """One skate a wagon, under its first axle, as far before the thrower as the cut's speed asks."""
        cut, thrower_m = body.cut, body.route.track.skate_thrower_m
        left = min(int(man.order["count"]) - body.outcome.skates, len(cut.wagons) - man.next_wagon)
        if body.state != ROLLING:
            man.serving = None
        if left <= 0 or thrower_m is None:
            return
        wagons = cut.wagons[man.next_wagon : man.next_wagon + left]
        offset_m = cut.axles[sum(wagon.axles for wagon in cut.wagons[: man.next_wagon])][0]
        room_m = thrower_m - (body.head_m - offset_m)
        if room_m < _LEAST_SKID_M:
            man.next_wagon += 1
        if not _LEAST_SKID_M <= room_m <= MOST_SKID_M or body.record["braked"]:
            return
        row = self._consist.wagons[body.record["first_wagon"] + man.next_wagon]
        man.next_wagon += 1
        usual_kn = [SKATE_FRICTION * wagon.axle_load_t * GRAVITY_MPS2 for wagon in wagons]
        excess_kj = self._excess_kj(body, man.aim_mps, thrower_m)
        if excess_kj <= 0:
            return
        limit_mps = self._field.layout.yard.limits.max_skate_entry_speed_mps
        if body.speed_mps > limit_mps:
            detail = f"{body.speed_mps:.2f} m/s, limit {limit_mps:g}"
            self._referee.fault("skate_speed", [body], body.route.track.id, detail)
        spread = _FRICTION_SPREAD_PER_MPS * self._field.scenario.hidden.skate_exit_mps
        friction = self._chance.factor(min(spread, 0.2))
        skid_m = min(excess_kj / (friction * sum(usual_kn)), room_m)
        row["skate_to_m"] = thrower_m + offset_m
        row["skate_from_m"], row["skate_kn"] = thrower_m + offset_m - skid_m, friction * usual_kn[0]
        body.outcome.skates += 1

    def _excess_kj(self, body: Body, aim_mps: float, thrower_m: float) -> float:
        """The energy still to take out before the cut is through, beyond that of the skates laid."""
        record, head_m = body.record, body.head_m
        rows = self._consist.wagons[record["first_wagon"] : record["end_wagon"]]
        laid = [(row["skate_kn"], row["skate_from_m"], row["skate_to_m"]) for row in rows]
        pending_kj = sum(kn * max(to_m - max(from_m, head_m), 0.0) for kn, from_m, to_m in laid)
        skidding_kn = sum(kn for kn, from_m, to_m in laid if from_m <= head_m < to_m)
        free_kn = record["drive_kn"] - record["friction_kn"] + skidding_kn
        run_m = thrower_m + body.cut.axles[-1][0] - head_m
        kinetic_kj = body.cut.inertia_t * (body.speed_mps**2 - aim_mps**2) / 2
        return float(kinetic_kj + free_kn * run_m - pending_kj)

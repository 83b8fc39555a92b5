"""One train's cuts, wagons and axles, as the arrays that the kernels work on."""

import math
from dataclasses import replace

import numpy as np

from hump_config.layout import Route
from hump_hwio.sim import motion
from hump_hwio.sim.body import Body
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.climbs import find_climbs
from hump_hwio.sim.clock import TICK_S
from hump_hwio.sim.motion import Records
from hump_hwio.sim.permanent_way import PermanentWay
from hump_hwio.sim.scenario import Hidden
from hump_hwio.sim.score import CutOutcome
from hump_hwio.sim.wagons import (
    FROST_C,
    ROTATING_MASS_T_PER_AXLE,
    TrueCut,
    TrueTrain,
    TrueWagon,
    weight_class,
)

_FULL_AXLE_LOAD_T = 23.5
_LOAD_CENTRE_M = 2.3
_EMPTY_COUPLER_M = 1.06
_SAG_WHEN_FULL_M = 0.05
_MOST_SIGNALS = 4096


class Consist:
    def __init__(
        self, train: TrueTrain, way: PermanentWay, hidden: Hidden, temperature_c: float, chance: Chance
    ) -> None:
        self.train = train
        self._way = way
        self.rows = np.zeros(len(train.cuts), motion.BODY)
        self.wagons = np.zeros(sum(len(cut.wagons) for cut in train.cuts), motion.WAGON)
        self.axles = np.zeros(sum(len(cut.axles) for cut in train.cuts), motion.AXLE)
        self.axles["offset_m"] = [offset_m for cut in train.cuts for offset_m, _ in cut.axles]
        self.heads_m, self.speeds_mps = self.rows["head_m"], self.rows["speed_mps"]
        self.least_stability = np.full(len(train.cuts), math.inf)
        self._luck = np.array([[chance.deviation() for _ in way.pieces[0]] for _ in train.cuts])
        self._signals = np.zeros((_MOST_SIGNALS, 3), np.int64)
        self._climbs = np.zeros((len(self.wagons), 5))
        self.bodies: list[Body] = []
        head_m, wagon_index, axle_index = train.head_m, 0, 0
        for index, cut in enumerate(train.cuts):
            row = self.rows[index]
            row["group"], row["head_m"], row["turn_factor"] = index, head_m, chance.factor(hidden.turn_loss)
            _fill_cut(row, cut, wagon_index)
            for wagon in cut.wagons:
                _fill_wagon(self.wagons[wagon_index], wagon, axle_index, temperature_c, chance)
                wagon_index, axle_index = wagon_index + 1, axle_index + wagon.axles
            outcome = CutOutcome(train.id, cut.id, cut.track, len(cut.wagons), cut.mass_t, cut.careful)
            body = Body(index, cut, row, outcome, way.routes[way.index[cut.track]])
            self.set_route(body, body.route)
            self.bodies.append(body)
            head_m -= cut.length_m

    def set_route(self, body: Body, route: Route) -> None:
        body.route = route
        body.outcome.reached_track = route.track.id
        row = body.record
        row["route"] = self._way.index[route.track.id]
        row["standing_m"] = self.train.standing_from_m[route.track.id] or route.end_m
        row["watched_to_m"] = route.track.fill_from_m + body.cut.length_m
        first, last = self.wagons[row["first_wagon"]], self.wagons[row["end_wagon"] - 1]
        self.axles["piece"][first["first_axle"] : last["end_axle"]] = 0

    def split(self, body: Body, wagons: int, rest_id: str) -> Body:
        """Make two of a cut that is still pushed. Returns the second."""
        cut, index = body.cut, body.index + 1
        self.rows, self._luck, self.least_stability = (
            np.insert(each, index, each[body.index], axis=0)
            for each in (self.rows, self._luck, self.least_stability)
        )
        self.heads_m, self.speeds_mps = self.rows["head_m"], self.rows["speed_mps"]
        self.rows["group"][index:] = np.arange(index, len(self.rows))
        body.cut, behind = (
            replace(cut, wagons=cut.wagons[:wagons]),
            replace(cut, id=rest_id, wagons=cut.wagons[wagons:]),
        )
        outcome = CutOutcome(
            self.train.id, rest_id, cut.track, len(behind.wagons), behind.mass_t, cut.careful
        )
        rest = Body(index, behind, self.rows[index], outcome, body.route)
        self.bodies.insert(index, rest)
        for place, each in enumerate(self.bodies):
            each.index, each.record = place, self.rows[place]
        body.outcome.wagons, body.outcome.mass_t = wagons, body.cut.mass_t
        _fill_cut(body.record, body.cut, body.record["first_wagon"])
        _fill_cut(rest.record, behind, body.record["end_wagon"])
        rest.record["head_m"] = body.tail_m
        first_axle = self.wagons[rest.record["first_wagon"]]["first_axle"]
        self.axles["offset_m"][first_axle : first_axle + len(behind.axles)] -= body.cut.length_m
        for each in (body, rest):
            self.set_route(each, each.route)
        return rest

    def group_of(self, body: Body) -> list[Body]:
        return [self.bodies[index] for index in np.flatnonzero(self.rows["group"] == body.record["group"])]

    def advance(self, brakes: Records, world: Records, from_t: float) -> list[list[int]]:
        way = self._way
        count = motion.advance(
            self.rows,
            self.wagons,
            self.axles,
            way.pieces,
            way.partings,
            self._luck,
            brakes,
            world,
            self._signals,
            from_t,
            TICK_S,
        )
        return self._signals[:count].tolist() if count else []

    def new_climbs(self, brakes: Records, side_wind_mps: float) -> list[list[float]]:
        count = find_climbs(
            self.rows,
            self.wagons,
            self.axles,
            self._way.pieces,
            brakes,
            side_wind_mps,
            TICK_S,
            self.least_stability,
            self._climbs,
        )
        return self._climbs[:count].tolist() if count else []


def _fill_cut(row: Records, cut: TrueCut, first_wagon: int) -> None:
    row["length_m"], row["inertia_t"] = cut.length_m, cut.inertia_t
    row["first_wagon"], row["end_wagon"] = first_wagon, first_wagon + len(cut.wagons)
    kinds = [wagon.shape.type for wagon in cut.wagons]
    row["drag_m2"] = sum(
        kind.front_area_m2 * np.array(kind.drag_following if place else kind.drag_leading)
        for place, kind in enumerate(kinds)
    )


def _fill_wagon(
    row: Records, wagon: TrueWagon, first_axle: int, temperature_c: float, chance: Chance
) -> None:
    shape, kind = wagon.shape, wagon.shape.type
    load_t = max(wagon.mass_t - kind.tare_t, 0.0)
    load_share = min(load_t / max(_FULL_AXLE_LOAD_T * wagon.axles - kind.tare_t, 1.0), 1.0)
    values = {
        "first_axle": first_axle,
        "end_axle": first_axle + wagon.axles,
        "mass_t": wagon.mass_t,
        "inertia_t": wagon.mass_t + ROTATING_MASS_T_PER_AXLE * wagon.axles,
        "resistance": wagon.resistance_n_per_kn,
        "resistance_per_mps": wagon.resistance_per_mps,
        "snow": np.interp(-temperature_c, FROST_C, weight_class(wagon.axle_load_t).snow_n_per_kn),
        "bite": wagon.bite,
        "length_m": shape.length_m,
        "base_m": shape.base_m,
        "side_area_m2": kind.side_area_m2,
        "centre_height_m": kind.empty_centre_height_m
        + (_LOAD_CENTRE_M - kind.empty_centre_height_m) * load_t / wagon.mass_t,
        "coupler_height_m": _EMPTY_COUPLER_M - _SAG_WHEN_FULL_M * load_share + 0.012 * chance.deviation(),
        "slack_m": chance.uniform(0.02, 0.08),
        "play_m": chance.uniform(0.025, 0.05),
        "ride": chance.uniform(0.5, 1.5),
    }
    for name, value in values.items():
        row[name] = value

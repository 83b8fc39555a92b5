"""The track as the kernels read it: every route cut into pieces over which nothing changes."""

import math
from bisect import bisect_right
from itertools import accumulate

import numpy as np

from hump_config.layout import Layout, Route
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.motion import PIECE

SWITCH_LOSS = 0.56  # mm of energy height per (m/s)²
CURVE_LOSS_PER_DEG = 0.23
SWITCH_SPAN_M = 16.5
_ROUGHNESS = {"good": 0.05, "degree_3": 0.10, "degree_4": 0.15}  # of the wheel load, at 7 m/s

Piece = tuple[int, float, float, float, float, float, float]


class PermanentWay:
    def __init__(self, layout: Layout, grade_sd_permille: float, chance: Chance) -> None:
        self.routes = list(layout.routes.values())
        self.index = {track: index for index, track in enumerate(layout.routes)}
        self.bias_permille = {track: grade_sd_permille * chance.deviation() for track in layout.routes}
        retarders = {retarder: index for index, retarder in enumerate(layout.retarders)}
        rows = [route_pieces(route, retarders, self.bias_permille[route.track.id]) for route in self.routes]
        self.pieces = np.zeros((len(rows), max(map(len, rows)) + 1), PIECE)
        self.pieces["from_m"] = math.inf
        for index, row in enumerate(rows):
            self.pieces[index, : len(row)] = row
        self.partings = np.array([[_parting_m(a, b) for b in self.routes] for a in self.routes])


def _parting_m(route: Route, other: Route) -> tuple[float, float]:
    turnout = route.parting(other)
    return (turnout.points_m, turnout.switch.fouling_m) if turnout else (math.inf, math.inf)


def route_pieces(route: Route, retarder_index: dict[str, int], bias_permille: float) -> list[Piece]:
    """Rows of `PIECE`. The bias is on the sorting track's own grade, from its last switch on."""
    breaks_m = list(accumulate((length_m for length_m, _ in route.profile), initial=route.start_m))
    grades = [0.0, *(grade for _, grade in route.profile), route.profile[-1][1]]
    points_m = [turnout.points_m for turnout in route.turnouts]
    snow_from_m = max((r.to_m for r in route.retarders if not r.is_park), default=0.0)
    spans = [(s.from_m, s.to_m) for s in (*route.curves, *route.conditions)]
    spans += [(r.from_m, r.to_m) for r in route.retarders] + [(m, m + SWITCH_SPAN_M) for m in points_m]
    pieces: list[Piece] = []
    for at_m in sorted({-math.inf, snow_from_m, *breaks_m, *(end_m for span in spans for end_m in span)}):
        deg_per_m = sum(c.angle_deg / (c.to_m - c.from_m) for c in route.curves if c.from_m <= at_m < c.to_m)
        switches = sum(m <= at_m < m + SWITCH_SPAN_M for m in points_m)
        state = next((c.state for c in route.conditions if c.from_m <= at_m < c.to_m), "good")
        pieces.append(
            (
                next((retarder_index[r.id] for r in route.retarders if r.from_m <= at_m < r.to_m), -1),
                at_m,
                grades[bisect_right(breaks_m, at_m)] + bias_permille * (at_m >= max(points_m, default=0.0)),
                CURVE_LOSS_PER_DEG * deg_per_m + SWITCH_LOSS * switches / SWITCH_SPAN_M,
                float(at_m >= snow_from_m),
                math.radians(deg_per_m),
                _ROUGHNESS[state],
            )
        )
    return pieces

"""The regime of a route, from the braking power that its retarders have left."""

from typing import NamedTuple

import numpy as np

from hump_advisor.advice import Regime
from hump_advisor.physics.body import GRAVITY_MPS2
from hump_advisor.tracking.tracker import Tracker
from hump_config.layout import Route
from hump_config.yard import Humping

_GOOD_RUNNER_N_PER_KN = 0.5  # the very good runner of the design rules
_LEAVING_MARGIN = 0.03  # a regime is left only once the power is this much above its threshold


class RouteRegime(NamedTuple):
    regime: Regime
    reason: str


def stopping_height_m(route: Route, at_m: float, humping: Humping) -> float:
    """The energy height of a very good runner that has rolled freely from the crest."""
    lengths_m, grades = np.array(route.profile).T
    breaks_m = route.start_m + np.concatenate(([0.0], lengths_m.cumsum()))
    crest, there = np.interp([0.0, at_m], breaks_m, np.concatenate(([0.0], (lengths_m * grades).cumsum())))
    fall_m = (there - crest - _GOOD_RUNNER_N_PER_KN * at_m) / 1000
    return float(fall_m) + humping.nominal_speed_mps**2 / (2 * GRAVITY_MPS2)


def route_regime(
    route: Route, tracker: Tracker, humping: Humping, worn_below: float, was: Regime
) -> RouteRegime:
    """Skates and the locomotive are decided cut by cut, from each one's forecast."""
    left_m = {
        r.id: r.type.rated_height_m * tracker.retarder_bite(r.id).mean * tracker.retarders[r.id].available
        for r in route.retarders
    }
    rated_m = sum(r.type.rated_height_m for r in route.retarders)
    share = sum(left_m.values()) / rated_m if rated_m else 1.0
    if share >= worn_below + _LEAVING_MARGIN * (was != "normal"):
        return RouteRegime("normal", "")
    worn = f"the retarders to track {route.track.id} have {5 * round(share * 20)} % of their rating"
    if upper := [r for r in route.retarders if r.position < 3]:
        needed_m = stopping_height_m(route, upper[-1].to_m, humping)
        if sum(left_m[r.id] for r in upper) < needed_m * (1 + _LEAVING_MARGIN * (was == "clear_route")):
            return RouteRegime(
                "clear_route", f"{worn}, too little to stop a cut at position {upper[-1].position}"
            )
    return RouteRegime("slower", worn)

"""The regime of a route, from the braking power that its retarders have left."""

from typing import NamedTuple

from hump_advisor.advice import Regime
from hump_advisor.physics.body import GRAVITY_MPS2
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import YardState
from hump_config.layout import Route
from hump_config.yard import Humping


class RouteRegime(NamedTuple):
    regime: Regime
    reason: str


def stopping_height_m(route: Route, at_m: float, humping: Humping) -> float:
    """The energy height of a very good runner that has rolled freely from the crest."""
    fall_m = -route.height_m(at_m) - TUNING.good_runner_n_per_kn * at_m / 1000
    return fall_m + humping.nominal_speed_mps**2 / (2 * GRAVITY_MPS2)


def route_regime(
    route: Route, state: YardState, humping: Humping, worn_below: float, was: Regime
) -> RouteRegime:
    """Skates and the locomotive are decided cut by cut, from each one's forecast."""
    left_m = {
        r.id: r.type.rated_height_m * state.bites.retarder(r.id).mean * state.retarders[r.id].available
        for r in route.retarders
    }
    rated_m = sum(r.type.rated_height_m for r in route.retarders)
    share = sum(left_m.values()) / rated_m if rated_m else 1.0
    if share >= worn_below + TUNING.leaving_margin * (was != "normal"):
        return RouteRegime("normal", "")
    worn = f"the retarders to track {route.track.id} have {5 * round(share * 20)} % of their rating"
    if upper := [r for r in route.retarders if not r.is_park]:
        needed_m = stopping_height_m(route, upper[-1].to_m, humping)
        if sum(left_m[r.id] for r in upper) < needed_m * (1 + TUNING.leaving_margin * (was == "clear_route")):
            return RouteRegime(
                "clear_route", f"{worn}, too little to stop a cut at position {upper[-1].position}"
            )
    return RouteRegime("slower", worn)

"""The places at which a cut must keep its distance from an earlier one."""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from hump_advisor.forecast.skatemen import walk_s, zone_head_m
from hump_advisor.forecast.tuning import TUNING
from hump_advisor.physics.body import Floats
from hump_advisor.tracking.state import CutMakeup
from hump_config.layout import PlacedRetarder, Turnout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Circuit

Kind = Literal["switch", "retarder", "fouling", "skate", "gap", "route"]

# Columns of `Elements.table`.
LEADER_M, FOLLOWER_M, LEAST_S, SIGMAS = range(4)


class Element(NamedTuple):
    """The follower's head may reach its position only `least_s` after the leader's has reached its own."""

    kind: Kind
    id: str
    at_m: float
    leader_m: float
    follower_m: float
    least_s: float


@dataclass(frozen=True, eq=False)
class Elements:
    items: tuple[Element, ...]
    table: Floats


@cache
def sigmas(risk: float) -> float:
    return -NormalDist().inv_cdf(risk)


def pair_elements(
    leader: CutMakeup,
    follower: CutMakeup,
    min_interval_s: float,
    settings: AdvisorSettings,
    *,
    from_m: float = -math.inf,
    skateman: str | None = None,
    clear_route_from_m: float | None = None,
) -> Elements:
    """The elements past `from_m`, up to which another cut runs between the two.

    `skateman` is one who serves both. `clear_route_from_m` is the release of a cut that waits for its route.
    """
    route, parting = follower.route, follower.route.parting(leader.route)
    last_axle_m, length_m = float(leader.body.axle_offset_m[-1]), leader.body.length_m
    first_axle_m = float(follower.body.axle_offset_m[0])

    def occupying(kind: Kind, element_id: str, span: Circuit | PlacedRetarder) -> Element:
        return Element(
            kind, element_id, span.from_m, span.to_m + last_axle_m, span.from_m + first_axle_m, min_interval_s
        )

    shared = [r for r in route.retarders if parting is None or r.from_m < parting.points_m]
    items = [occupying("retarder", r.id, r.circuit or r) for r in shared]
    end_m, name = (parting.switch.fouling_m, parting.switch.id) if parting else (route.track.fill_from_m, "")
    if parting:
        items.append(occupying("switch", name, parting.circuit))
        items.append(Element("fouling", f"{name} fouling", end_m, end_m + length_m, end_m, min_interval_s))
    for at_m in np.arange(
        end_m - (TUNING.gap_spacing_m if parting else 0), TUNING.gap_from_m, -TUNING.gap_spacing_m
    ).tolist():
        items.append(
            Element("gap", f"{at_m:.0f} m", at_m, at_m + length_m + TUNING.gap_m, at_m, TUNING.gap_s)
        )
    if parting and parting.points_m <= from_m:
        items = []
    items = [item for item in items if item.kind in ("switch", "fouling") or item.at_m >= from_m]
    if skateman is not None:
        items.append(_skateman_element(leader, follower, skateman, settings))
    if clear_route_from_m is not None:
        items.append(_route_element(leader, parting, clear_route_from_m))

    planning = settings.planning
    risks = {"retarder": planning.retarder_interval_risk, "skate": planning.skateman_risk, "route": 0.05}
    z = {kind: sigmas(risks.get(kind, planning.separation_risk)) for kind in {item.kind for item in items}}
    table = np.array([(item.leader_m, item.follower_m, item.least_s, z[item.kind]) for item in items])
    return Elements(tuple(items), table.reshape(-1, 4))


def _skateman_element(
    leader: CutMakeup, follower: CutMakeup, skateman: str, settings: AdvisorSettings
) -> Element:
    skates, tracks = settings.skates, (leader.route.track, follower.route.track)
    thrower_m = tracks[1].skate_thrower_m or 0.0
    free_m = zone_head_m(leader.body, tracks[0].skate_thrower_m or 0.0, skates)[2]
    # Counted from the coupler, not the first axle: he must be standing there when the cut comes.
    enter_m = thrower_m - skates.zone_m
    return Element(
        "skate", skateman, enter_m, free_m, enter_m, walk_s(*tracks, skates) + TUNING.order_ahead_s
    )


def _route_element(leader: CutMakeup, parting: Turnout | None, release_m: float) -> Element:
    clear_m = parting.circuit.to_m if parting else leader.route.fouling_m
    name = parting.switch.id if parting else f"track {leader.route.track.id}"
    return Element("route", name, clear_m, clear_m + leader.body.length_m, release_m, 0.0)

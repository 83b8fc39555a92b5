"""Which earlier cuts matter to a cut: the last over each stretch of its route, and its skateman's last."""

import math
from collections.abc import Sequence

from hump_advisor.forecast.elements import pair_elements
from hump_advisor.planning.chain import REACH
from hump_advisor.planning.cut_plan import CutPlan, Link
from hump_config.layout import Layout, Route
from hump_config.settings.advisor import AdvisorSettings


def bundle_m(route: Route) -> float:
    """Routes that part after this share the last retarder before the park position."""
    return max((r.from_m for r in route.retarders if r.position < 3), default=0.0)


def tracks_crossed(layout: Layout, own_tracks: Sequence[str]) -> frozenset[str]:
    """Those between a skateman's outermost tracks."""
    offsets_m = [layout.routes[track].track.offset_m for track in own_tracks] or [0.0]
    low_m, high_m = min(offsets_m), max(offsets_m)
    return frozenset(name for name, route in layout.routes.items() if low_m < route.track.offset_m < high_m)


def link_up(
    plan: CutPlan,
    earlier: Sequence[CutPlan],
    crossed: frozenset[str],
    min_interval_s: float,
    settings: AdvisorSettings,
) -> None:
    """Any other leader has one of these between itself and the cut, wherever they share track.

    `crossed` are the tracks that the cut's skateman may have to cross: a cut on one holds him up too.
    """
    links: dict[tuple[object, ...], Link] = {}
    route, covered_m, skateman = plan.cut.route, -math.inf, plan.skateman
    for leader in reversed(earlier[-REACH:]):
        if leader.hold is not None:
            continue
        parting = route.parting(leader.cut.route)
        shared_m = parting.points_m if parting else math.inf
        same_man = leader.skateman == skateman
        serves_both = skateman if same_man or leader.cut.route.track.id in crossed else None
        if shared_m <= covered_m and serves_both is None:
            continue
        waits = plan.waiting and plan.waits_for_route and shared_m > max(bundle_m(route), covered_m)
        key = (leader.cut.key, leader.cut.revision, plan.cut.revision, covered_m, serves_both, waits)
        links[key] = plan.links.get(key) or Link(
            leader,
            pair_elements(
                leader.cut,
                plan.cut,
                min_interval_s,
                settings,
                from_m=covered_m,
                skateman=serves_both,
                clear_route_from_m=plan.release_m if waits else None,
            ),
        )
        covered_m = max(covered_m, shared_m)
        skateman = None if same_man else skateman
    plan.links = links

"""Which earlier cuts matter to a cut: the last over each stretch of its route, and its skateman's last."""

import math
from collections.abc import Sequence

from hump_advisor.forecast.elements import pair_elements
from hump_advisor.planning.chain import REACH
from hump_advisor.planning.cut_plan import CutPlan, Link
from hump_config.layout import Route
from hump_config.settings.advisor import AdvisorSettings


def bundle_m(route: Route) -> float:
    """Routes that part after this share the last retarder before the park position."""
    return max((r.from_m for r in route.retarders if r.position < 3), default=0.0)


def link_up(
    plan: CutPlan, earlier: Sequence[CutPlan], min_interval_s: float, settings: AdvisorSettings
) -> None:
    """Any other leader has one of these between itself and the cut, wherever they share track."""
    links: dict[tuple[object, ...], Link] = {}
    route, covered_m, skateman = plan.cut.route, -math.inf, plan.skateman
    for leader in reversed(earlier[-REACH:]):
        if leader.hold is not None:
            continue
        parting = route.parting(leader.cut.route)
        shared_m = parting.points_m if parting else math.inf
        serves_both = skateman if leader.skateman == skateman else None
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
        skateman = None if serves_both else skateman
    plan.links = links

"""Which earlier cuts matter to a cut: the last over each stretch of its route, and its skateman's last."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from hump_advisor.forecast.elements import Elements, pair_elements
from hump_advisor.planning.braking.options import Options
from hump_advisor.planning.plan import CutPlan
from hump_advisor.planning.schedule.chain import REACH
from hump_advisor.planning.schedule.headways import Headways, headways
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings


class Link(NamedTuple):
    """An earlier cut from which this one must keep its distance."""

    ahead: int  # by so many places
    elements: Elements


class Links:
    """It remembers what it has worked out for each cut, by what that was worked out from."""

    def __init__(self, layout: Layout, settings: AdvisorSettings) -> None:
        self._layout, self._settings = layout, settings
        self._crossed: dict[str | None, frozenset[str]] = {}  # by skateman: the tracks between his own
        self._links: dict[int, tuple[list[object], list[Link]]] = {}
        self._elements: dict[int, dict[tuple[object, ...], Elements]] = {}
        self._headways: dict[int, dict[Elements, tuple[Options, Options, Headways]]] = {}

    def set_crew(self, crew: Mapping[str, Sequence[str]]) -> None:
        self._crossed, routes = {}, self._layout.routes
        for man, tracks in crew.items():
            offsets_m = [routes[track].track.offset_m for track in tracks] or [0.0]
            low_m, high_m = min(offsets_m), max(offsets_m)
            self._crossed[man] = frozenset(
                name for name, r in routes.items() if low_m < r.track.offset_m < high_m
            )
        self._links.clear()

    def keep(self, keys: Container[int]) -> None:
        for known in (self._links, self._elements, self._headways):
            for key in [key for key in known if key not in keys]:
                del known[key]

    def of(self, plans: Sequence[CutPlan], place: int) -> list[Link]:
        plan, earlier = plans[place], plans[max(place - REACH, 0) : place]
        waits = plan.waiting and plan.braking is not None and plan.braking.regime == "clear_route"
        inputs: list[object] = [
            (p.makeup, p.hold is None, p.braking and p.braking.skateman) for p in (*earlier, plan)
        ]
        inputs.append(waits)
        known = self._links.get(plan.makeup.key)
        if known is None or known[0] != inputs:
            known = self._links[plan.makeup.key] = inputs, self._link_up(plan, earlier, waits)
        return known[1]

    def headways(self, key: int, elements: Elements, leader: Options, follower: Options) -> Headways:
        """`key` is the follower's."""
        known = self._headways.setdefault(key, {})
        if (last := known.get(elements)) is None or last[0] is not leader or last[1] is not follower:
            needed = headways(elements, leader.timings, follower.timings, not follower.start.at_release)
            last = known[elements] = leader, follower, needed
        return last[2]

    def _link_up(self, plan: CutPlan, earlier: Sequence[CutPlan], waits_for_route: bool) -> list[Link]:
        """Any other leader has one of these between itself and the cut, wherever they share track.

        A cut on a track that the skateman may have to cross holds him up too.
        """
        cut, covered_m, skateman = plan.makeup, -math.inf, plan.skateman
        crossed, before = self._crossed.get(skateman, frozenset()), self._elements.get(cut.key, {})
        # Routes that part after this share the last retarder before the park position.
        bundle_m = max((r.from_m for r in cut.route.retarders if not r.is_park), default=0.0)
        links, made = [], {}
        for ahead, leader in enumerate(reversed(earlier), start=1):
            parting = cut.route.parting(leader.makeup.route)
            shared_m, same_man = parting.points_m if parting else math.inf, leader.skateman == skateman
            serves_both = skateman if same_man or leader.makeup.route.track.id in crossed else None
            if leader.hold is not None or (shared_m <= covered_m and serves_both is None):
                continue
            waits = waits_for_route and shared_m > max(bundle_m, covered_m)
            inputs: tuple[object, ...] = (leader.makeup, cut, covered_m, serves_both, waits)
            made[inputs] = before.get(inputs) or pair_elements(
                leader.makeup,
                cut,
                self._layout.yard.limits.min_interval_s,
                self._settings,
                from_m=covered_m,
                skateman=serves_both,
                clear_route_from_m=plan.release_m if waits else None,
            )
            links.append(Link(ahead, made[inputs]))
            covered_m, skateman = max(covered_m, shared_m), None if same_man else skateman
        self._elements[cut.key] = made
        return links

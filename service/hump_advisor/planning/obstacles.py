"""What lies ahead of a cut: the wagons in its track, the cuts bound there before it, or one that stalls."""

import math
from collections.abc import Sequence

from hump_advisor.forecast.meeting import Ahead
from hump_advisor.physics.body import Floats
from hump_advisor.planning.cut_plan import CutPlan
from hump_advisor.tracking.state import POSITION
from hump_advisor.tracking.tracker import Tracker
from hump_config.layout import Layout, Route
from hump_config.trains import Cut
from hump_config.wagons import wagon_shape

_SHORT_OF_THE_END_M = 60.0  # where the first cut on an empty track is aimed
_LIKELY = 0.5
_ROOM_MARGIN_M = 4.0


def ahead_of(plan: CutPlan, earlier: Sequence[CutPlan], tracker: Tracker, draws: Floats) -> Ahead:
    """`draws` are standard normal, one for each member."""
    route = plan.cut.route
    ahead: Ahead | None = None
    unforecast_m = 0.0
    for leader in reversed(earlier):
        if leader.cut.route is route and leader.hold is None and leader.cut.phase != "stalled":
            if leader.forecast is not None:
                ahead = Ahead.behind(leader.forecast)
                ahead = Ahead(ahead.rest_m - unforecast_m) if unforecast_m else ahead
                break
            unforecast_m += leader.cut.body.length_m
    if ahead is None:
        tail = tracker.standing_tail_m(route.track.id)
        tail_m, sd_m = tail or (
            max(route.end_m - _SHORT_OF_THE_END_M, (route.end_m + route.track.fill_from_m) / 2),
            0.0,
        )
        ahead = Ahead(tail_m - unforecast_m + sd_m * draws, open_track=tail is None and not unforecast_m)
    if plan.waiting:
        return ahead

    for leader in earlier:
        cut = leader.cut
        if cut.phase == "stalled":
            sd_m = math.sqrt(max(cut.covariance[POSITION, POSITION], 0.0))
            stalled = Ahead(cut.position_m - cut.body.length_m + sd_m * draws)
        elif leader.risks.stall > _LIKELY and leader.forecast is not None and not leader.waiting:
            stalled = Ahead.behind(leader.forecast)
        else:
            continue
        parting = route.parting(cut.route)
        in_the_way = parting is None or stalled.median_m < parting.switch.fouling_m
        if in_the_way and plan.cut.position_m < stalled.median_m < ahead.median_m:
            ahead = stalled
    return ahead


def has_room(route: Route, length_m: float, tail_ahead_m: float) -> bool:
    """The head gets into the track, and the tail clear of every other route."""
    return tail_ahead_m >= max(route.track.fill_from_m, route.fouling_m + length_m) + _ROOM_MARGIN_M


def tracks_fouled(layout: Layout, route: Route, tail_m: float) -> frozenset[str]:
    """The tracks whose routes a cut blocks if its tail stays at a place."""
    partings = {track: route.parting(other) for track, other in layout.routes.items()}
    return frozenset(
        t for t, parting in partings.items() if parting is None or tail_m < parting.switch.fouling_m
    )


def other_track(layout: Layout, tracker: Tracker, plan: CutPlan, barred: frozenset[str]) -> str | None:
    """The nearest open track that has room for a held cut."""
    own = plan.cut.route.track
    offers = []
    for track, route in layout.routes.items():
        tail = tracker.standing_tail_m(track)
        tail_m = route.end_m if tail is None else tail.mean
        room_m = tail_m - route.track.fill_from_m - plan.cut.body.length_m
        if track != own.id and track not in barred and room_m > _ROOM_MARGIN_M:
            offers.append((abs(route.track.offset_m - own.offset_m), -room_m, track))
    return min(offers)[2] if offers else None


def tails_leaving_free_m(layout: Layout, cuts: Sequence[Cut], free_m: float) -> dict[str, float | None]:
    """A fill of the tracks to plan with when none is measured; None for a track that must be empty."""
    tails_m = {track: route.track.fill_from_m + free_m for track, route in layout.routes.items()}
    for cut in cuts:
        tails_m[cut.track] += sum(wagon_shape(wagon, layout.catalogue).length_m for wagon in cut.wagons)
    return {
        track: tail_m if tail_m < layout.routes[track].end_m - _SHORT_OF_THE_END_M else None
        for track, tail_m in tails_m.items()
    }

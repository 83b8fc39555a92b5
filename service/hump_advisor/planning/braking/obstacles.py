"""What lies ahead of a cut: the wagons in its track, the cuts bound there before it, or one that stalls."""

from collections.abc import Container, Sequence

from hump_advisor.forecast.meeting import Ahead
from hump_advisor.physics.body import Floats
from hump_advisor.planning.plan import Situation
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import CutMakeup, YardState
from hump_config.layout import Layout, Route
from hump_config.trains import Cut
from hump_config.wagons import wagon_shape


def ahead_of(situation: Situation, draws: Floats) -> Ahead:
    """`draws` are standard normal, one for each member."""
    state, cut, plan, earlier = situation
    ahead = _in_the_track(situation, draws)
    for other, leader in zip(() if plan.waiting else state.near_cuts, earlier, strict=False):
        if other.phase == "stalled":
            stalled = Ahead(other.position_m - other.body.length_m + other.position_sd_m * draws)
        elif leader.forecast and leader.forecast.risks.stall > 0.5 and leader.motion:
            stalled = Ahead.behind(leader.motion)
        else:
            continue
        parting = cut.route.parting(other.route)
        in_the_way = parting is None or stalled.median_m < parting.switch.fouling_m
        if in_the_way and cut.position_m < stalled.median_m < ahead.median_m:
            ahead = stalled
    return ahead


def _in_the_track(situation: Situation, draws: Floats) -> Ahead:
    route, unforecast_m = situation.cut.route, 0.0
    for leader in reversed(situation.earlier):
        if leader.makeup.route is route and leader.hold is None and leader.phase != "stalled":
            if leader.motion is not None:
                ahead = Ahead.behind(leader.motion)
                return Ahead(ahead.rest_m - unforecast_m) if unforecast_m else ahead
            unforecast_m += leader.makeup.body.length_m
    tail = situation.state.standing_tails_m[route.track.id]
    middle_m = (route.end_m + route.track.fill_from_m) / 2
    tail_m, sd_m = tail or (max(route.end_m - TUNING.short_of_the_end_m, middle_m), 0.0)
    return Ahead(tail_m - unforecast_m + sd_m * draws, open_track=tail is None and not unforecast_m)


def has_room(route: Route, length_m: float, tail_ahead_m: float) -> bool:
    """The head gets into the track, and the tail clear of every other route."""
    return tail_ahead_m >= max(route.track.fill_from_m, route.fouling_m + length_m) + TUNING.room_margin_m


def tracks_with_room(
    layout: Layout, state: YardState, cut: CutMakeup, barred: Container[str]
) -> dict[str, float]:
    """The other open tracks, with the length that would be left free behind the cut."""
    rooms_m = {}
    for track, route in layout.routes.items():
        tail = state.standing_tails_m[track]
        room_m = (route.end_m if tail is None else tail.mean) - route.track.fill_from_m - cut.body.length_m
        if route is not cut.route and track not in barred and room_m > TUNING.room_margin_m:
            rooms_m[track] = room_m
    return rooms_m


def other_track(layout: Layout, state: YardState, cut: CutMakeup, barred: Container[str]) -> str | None:
    """The nearest open track that has room for a held cut."""
    rooms_m, own_m = tracks_with_room(layout, state, cut, barred), cut.route.track.offset_m
    return min(
        rooms_m, key=lambda track: (abs(layout.tracks[track].offset_m - own_m), -rooms_m[track]), default=None
    )


def tails_leaving_free_m(layout: Layout, cuts: Sequence[Cut], free_m: float) -> dict[str, float | None]:
    """A fill of the tracks to plan with when none is measured; None for a track that must be empty."""
    tails_m = {track: route.track.fill_from_m + free_m for track, route in layout.routes.items()}
    for cut in cuts:
        tails_m[cut.track] += sum(wagon_shape(wagon, layout.catalogue).length_m for wagon in cut.wagons)
    return {
        track: tail_m if tail_m < layout.routes[track].end_m - TUNING.short_of_the_end_m else None
        for track, tail_m in tails_m.items()
    }

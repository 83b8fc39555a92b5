"""The yard as it was built and has settled, which is not quite its file."""

from collections.abc import Mapping
from itertools import accumulate, pairwise

import numpy as np

from hump_config.layout import Layout, Route
from hump_config.yard import Circuit, Segment, Yard
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.scenario import Hidden

_DESCENT_STEP_M = 25.0
_TRACK_STEP_M = 100.0
_SHORTEST_PIECE_M = 1e-6

Levels = tuple[list[float], list[float]]  # places along a route, and how far the rail lies too high there


def as_built(layout: Layout, hidden: Hidden, seed: int) -> Layout:
    """The same object, if nothing differs."""
    if not (hidden.descent_level_m or hidden.track_level_m or hidden.circuit_place_m):
        return layout
    levels: dict[str, Levels] = {}
    for route in layout.all_routes.values():
        levels |= dict.fromkeys(route.segment_ids, _levels(layout, route, hidden, seed))
    segments = tuple(
        segment.model_copy(update={"circuits": tuple(_moved(c, hidden, seed) for c in segment.circuits)})
        for segment in _relevelled(layout, levels)
    )
    return Layout(layout.yard.model_copy(update={"segments": segments}))


def with_track_biases(layout: Layout, bias_permille: Mapping[str, float]) -> Yard:
    """Each track's own grade error, written into its profile."""
    levels = {
        segment.id: ([0.0, 1000.0 * 1000], [0.0, -1000.0 * bias_permille[segment.track.id]])
        for segment in layout.yard.segments
        if segment.track
    }
    return layout.yard.model_copy(update={"segments": _relevelled(layout, levels)})


def _levels(layout: Layout, route: Route, hidden: Hidden, seed: int) -> Levels:
    """A level is drawn for the segment in which its stretch begins, so routes agree as far as they share."""
    places_m, levels_m = [0.0], [0.0]
    step_m = _DESCENT_STEP_M * Chance(seed, "first level").uniform(0.8, 1.6)
    while places_m[-1] < route.end_m:
        begun = [id_ for id_ in route.segment_ids if layout.segment_start_m[id_] <= places_m[-1]]
        chance = Chance(seed, "level", *begun[-1:], len(places_m))
        in_track = places_m[-1] >= route.track.fill_from_m
        places_m.append(places_m[-1] + (_TRACK_STEP_M if in_track else step_m))
        levels_m.append((hidden.track_level_m if in_track else hidden.descent_level_m) * chance.deviation())
        step_m = _DESCENT_STEP_M
    return places_m, levels_m


def _relevelled(layout: Layout, levels: Mapping[str, Levels]) -> tuple[Segment, ...]:
    segments = []
    for segment in layout.yard.segments:
        places_m, levels_m = levels.get(segment.id, ([0.0], [0.0]))
        start_m = layout.segment_start_m[segment.id]
        breaks_m = list(accumulate((length_m for length_m, _ in segment.profile), initial=start_m))
        profile: list[tuple[float, float]] = []
        for (from_m, to_m), (_, grade) in zip(pairwise(breaks_m), segment.profile, strict=True):
            inside_m = [m for m in places_m if from_m + _SHORTEST_PIECE_M < m < to_m - _SHORTEST_PIECE_M]
            edges_m = np.array([from_m, *inside_m, to_m])
            rises = 1000 * np.diff(np.interp(edges_m, places_m, levels_m)) / np.diff(edges_m)
            profile += zip(np.diff(edges_m).tolist(), (grade - rises).tolist(), strict=True)
        segments.append(segment.model_copy(update={"profile": tuple(profile)}))
    return tuple(segments)


def _moved(circuit: Circuit, hidden: Hidden, seed: int) -> Circuit:
    by_m = hidden.circuit_place_m * Chance(seed, "circuit place", circuit.id).deviation()
    return circuit.model_copy(update={"from_m": circuit.from_m + by_m, "to_m": circuit.to_m + by_m})

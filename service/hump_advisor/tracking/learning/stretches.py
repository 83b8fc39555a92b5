"""What the survey has to find on each stretch of track, and how those unknowns lie in a cut's filter.

A level is the one before it, faded with distance, plus a step of its own. The unknowns are those steps and
the circuits' displacements, each in units of its stated standard deviation, so they start independent.
"""

import math
import zlib
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hump_advisor.physics.body import Floats
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import Layout, Route

Ints = NDArray[np.int64]
Information = tuple[Floats, Floats]  # of a Gaussian: the inverse covariance, and that times the mean

DESCENT, TRACK, CIRCUIT, DELAY = KINDS = range(4)


@dataclass(eq=False)
class SurveyedStretch:
    """One segment. Its unknowns follow those of the stretches above it."""

    name: str
    drawing: int  # a checksum of what the yard file says of it and of those above
    above: "SurveyedStretch | None"
    own: slice
    kinds: Ints
    below: list["SurveyedStretch"] = field(default_factory=list)
    lessons: Information | None = None  # of the routes that end here, on all their unknowns
    upward: Information | None = None  # what it and those below say of the unknowns above
    stale: bool = False  # `upward` is
    estimate: tuple[Floats, Floats] | None = None  # means and variances, when they were last worked out
    settled: Floats = field(default_factory=lambda: np.zeros(0))  # the share of each variance that is gone
    strikes: float = 0.0


@dataclass(frozen=True, eq=False)
class RoutePlan:
    stretches: tuple[SurveyedStretch, ...]
    kinds: Ints
    knots_m: Floats
    circuit_entries: dict[str, int]
    entries: Ints  # of a cut's filter
    to_filter: Floats  # from the unknowns to those entries
    levels: Ints  # which of them are the knots


def route_plans(layout: Layout) -> dict[Route, RoutePlan]:
    routes = layout.all_routes.values()
    longest_m = max(_track_from_m(layout, route) for route in routes)
    descent_step_m = max(
        TUNING.survey_descent_step_m, longest_m / (kf.MOST_LEVELS - TUNING.survey_track_knots)
    )
    known: dict[tuple[str, ...], SurveyedStretch] = {}
    return {route: _plan(layout, route, descent_step_m, known) for route in routes}


def _track_from_m(layout: Layout, route: Route) -> float:
    return max(route.track.fill_from_m, layout.segment_start_m[route.segment_ids[-1]], 0.0)


def _plan(
    layout: Layout, route: Route, step_m: float, known: dict[tuple[str, ...], SurveyedStretch]
) -> RoutePlan:
    stated, track_from_m = layout.yard.survey, _track_from_m(layout, route)
    descent_m = step_m * np.arange(1, int(track_from_m / step_m) + 1)
    last_m = float(descent_m[-1]) if descent_m.size else 0.0
    count = min(math.ceil((route.end_m - last_m) / TUNING.survey_track_step_m), TUNING.survey_track_knots)
    knots_m = np.append(descent_m, np.linspace(last_m, route.end_m, count + 1)[1:])
    gaps_m = np.diff(knots_m, prepend=0.0)

    unknowns = [(DELAY, kf.RADAR_DELAY, TUNING.radar_delay_sd_s, 0.0)]  # kind, entry, sd, fading
    circuit_entries: dict[str, int] = {}
    stretches: list[SurveyedStretch] = []
    knot = 0
    for depth, segment in enumerate(layout.segments[id_] for id_ in route.segment_ids):
        for circuit in segment.circuits:
            if circuit.to_m > 0 and len(circuit_entries) < kf.MOST_CIRCUITS:
                circuit_entries[circuit.id] = kf.CIRCUITS + len(circuit_entries)
                unknowns.append((CIRCUIT, circuit_entries[circuit.id], stated.circuit_place_sd_m, 0.0))
        end_m = math.inf if segment.track else layout.segment_start_m[segment.id] + segment.length_m
        while knot < len(knots_m) and (segment.track or knot < len(descent_m)) and knots_m[knot] < end_m:
            kind, sd_m, wave_m = (
                (DESCENT, stated.descent_level_sd_m, TUNING.survey_descent_wave_m)
                if knot < len(descent_m)
                else (TRACK, stated.track_level_sd_m, TUNING.survey_track_wave_m)
            )
            fading = math.exp(-gaps_m[knot] / wave_m)
            unknowns.append((kind, kf.LEVELS + knot, sd_m * math.sqrt(1 - fading**2), fading))
            knot += 1
        path = route.segment_ids[: depth + 1]
        if path not in known:
            above = stretches[-1] if stretches else None
            own = slice(above.own.stop if above else 0, len(unknowns))
            places = [(c.from_m, c.to_m) for c in segment.circuits]
            drawing = zlib.crc32(
                repr((segment.profile, places, unknowns[own])).encode(), above.drawing if above else 0
            )
            kinds = np.array([unknown[0] for unknown in unknowns[own]], np.int64)
            known[path] = SurveyedStretch(f"{route.lead}/{segment.id}", drawing, above, own, kinds)
            if above:
                above.below.append(known[path])
        stretches.append(known[path])

    kinds, entries = np.array([unknown[:2] for unknown in unknowns], np.int64).T
    to_filter = np.diag([unknown[2] for unknown in unknowns])
    levels = np.flatnonzero(kinds <= TRACK)
    for before, row in pairwise(levels):
        to_filter[row] += unknowns[row][3] * to_filter[before]
    return RoutePlan(tuple(stretches), kinds, knots_m, circuit_entries, entries, to_filter, levels)

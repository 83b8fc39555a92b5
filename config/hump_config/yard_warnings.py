"""What is possible in a yard, but more often a slip, or costs the advice something."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean

from hump_config.layout import Layout, Route
from hump_config.text_files import Problem
from hump_config.yard import Span
from hump_config.yard_checks import TOLERANCE_M, named_items

_STEEPEST_USUAL_GRADE = 60.0
_USUAL_HEIGHT_M = (0.5, 7.0)
_TIGHTEST_USUAL_RADIUS_M = 100.0
_DEGREES_PER_RADIAN = 57.3
_WALKING_PACE_MPS = 1.8  # assumed


def yard_warnings(layout: Layout) -> list[Problem]:
    yard = layout.yard
    paths = {(kind, item_id): path for kind, item_id, path in named_items(yard)}
    warnings = list(_about_crew(layout))
    if yard.uncoupling is None and yard.humping.max_speed_mps > _WALKING_PACE_MPS:
        cause = "there is no [uncoupling] table, so cuts may be let go faster than a person can pull pins"
        warnings.append((("humping", "max_speed_mps"), cause))
    for index, segment in enumerate(yard.segments):
        for number, (_, grade) in enumerate(segment.profile):
            if abs(grade) > _STEEPEST_USUAL_GRADE:
                warnings.append(
                    (("segments", index, "profile", number), f"a grade of {grade:g} ‰ is very steep")
                )
        for number, curve in enumerate(segment.curves):
            radius_m = (curve.to_m - curve.from_m) / curve.angle_deg * _DEGREES_PER_RADIAN
            if radius_m < _TIGHTEST_USUAL_RADIUS_M:
                warnings.append(
                    (("segments", index, "curves", number), f"its radius is only {radius_m:.0f} m")
                )
    for name in _turned_switches(layout):
        warnings.append((paths["switch", name], "by the tracks' offset_m, left and right are swapped"))
    for route in layout.all_routes.values():
        warnings += [(paths["track", route.track.id], cause) for cause in _about_track(route, layout)]
        for earlier, later in pairwise(route.circuits):
            if later.from_m < earlier.to_m - TOLERANCE_M:
                warnings.append((paths["circuit", later.id], f"overlaps circuit {earlier.id!r}"))
        for retarder in route.retarders:
            spans: tuple[Span, ...] = (*route.radars, *route.circuits)
            if not any(span.from_m < retarder.to_m and span.to_m > retarder.from_m for span in spans):
                cause = "no radar or circuit sees this retarder: its braking cannot be corrected"
                warnings.append((paths["retarder", retarder.id], cause))
    if not any(circuit.from_m < 40 and circuit.to_m > -40 for circuit in layout.circuits.values()):
        warnings.append((("segments", 0), "no circuit within 40 m of the crest: releases will be seen late"))
    return list(dict.fromkeys(warnings))


def _turned_switches(layout: Layout) -> list[str]:
    """Offsets may rise to either side, so these are the switches that disagree with most."""
    rises = {}
    for name, switch in layout.switches.items():
        left_m, right_m = (
            fmean(layout.tracks[track].offset_m for track in layout.tracks_through(branch))
            for branch in (switch.left, switch.right)
        )
        if left_m != right_m:
            rises[name] = right_m > left_m
    usual = 2 * sum(rises.values()) >= len(rises)
    return [name for name, rise in rises.items() if rise != usual]


def _about_crew(layout: Layout) -> Iterator[Problem]:
    for track, count in Counter(track for man in layout.yard.skatemen for track in man.tracks).items():
        if count > 1:
            yield ("skatemen",), f"track {track!r} is listed {count} times"
        if layout.tracks[track].skate_thrower_m is None:
            yield ("skatemen",), f"track {track!r} has a skateman but no skate_thrower_m"


def _about_track(route: Route, layout: Layout) -> Iterator[str]:
    track = route.track
    if track.fill_from_m < route.fouling_m:
        yield f"fill_from_m is short of the last fouling point, at {route.fouling_m:g} m"
    if route.retarders and track.fill_from_m < route.retarders[-1].to_m:
        yield f"fill_from_m is short of the end of retarder {route.retarders[-1].id!r}"
    if not route.retarders and not any(track.id in man.tracks for man in layout.yard.skatemen):
        yield "nothing brakes a cut on this route: no retarder, and no skateman"
    drop_m = -route.height_m(track.fill_from_m)
    if not _USUAL_HEIGHT_M[0] <= drop_m <= _USUAL_HEIGHT_M[1]:
        yield f"the crest is {drop_m:.2f} m above this track; are the grades per mille?"
    for kind, spans in (("curves", route.curves), ("conditions", route.conditions)):
        for earlier, later in pairwise(spans):
            if later.from_m < earlier.to_m - TOLERANCE_M:
                yield f"two {kind} on its route overlap at {later.from_m:g} m"

"""`check --plot`: a yard's plan and profile, drawn so that a wrong figure stands out."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import fmean
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hump_config.errors import InputError
from hump_config.layout import Layout, PlacedRetarder, Route
from hump_config.yard import Segment, Span

_SUFFIXES = (".png", ".svg", ".pdf")
_RAIL, _RETARDER, _CIRCUIT, _RADAR, _CURVE = "#444444", "#d55e00", "#0072b2", "#f0e442", "#009e73"
_BANDS = {"radar": (_RADAR, 9), "circuit": (_CIRCUIT, 6), "retarder": (_RETARDER, 4), "curve": (_CURVE, 2)}
_MARKS = {"points": "o", "fouling point": "x", "weigher": "D", "fill measured from": ">"}
_SPREAD_M = 20.0  # over which a branch is drawn to leave its switch
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # ids are users' text
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.solid_capstyle": "butt",
}


def plot_yard(layout: Layout, path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot {path}: the name should end in one of {', '.join(_SUFFIXES)}")
    routes = list(layout.routes.values())
    descent_m = (max(routes[0].start_m, -150) - 5, max(route.track.fill_from_m for route in routes) + 25)
    plan_height = min(max(0.24 * len(routes), 3), 30)
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(15, plan_height + 5.5), layout="constrained")
        plan, descent, whole = figure.subplots(3, height_ratios=(plan_height, 3, 1.7))
        _draw_plan(plan, layout, descent_m[1])
        plan.set(title=f"{layout.yard.name}: plan, with cuts rolling to the right", xlim=descent_m)
        _draw_profiles(descent, routes, *descent_m)
        _draw_grades(descent, max(routes, key=lambda route: len(route.turnouts)), *descent_m)
        _draw_profiles(whole, routes, routes[0].start_m, max(route.end_m for route in routes))
        whole.set(title="Every route, to the end of its track", xlabel="Metres from the crest")
        try:
            figure.savefig(path, dpi=110)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _draw_plan(axes: Axes, layout: Layout, to_m: float) -> None:
    """A branch leaves on its own side and ends at its offset, so a mistake in either shows as a crossing."""
    places = {name: track.offset_m for name, track in layout.tracks.items()}
    has_offsets = any(places.values())
    if not has_offsets:
        places = {name: float(index) for index, name in enumerate(places)}
    levels = {name: fmean(places[t] for t in layout.tracks_through(name)) for name in layout.segments}
    half_spacing = (max(places.values()) - min(places.values())) / max(len(places) - 1, 1) / 2
    root = layout.yard.segments[0].id
    courses = {root: (levels[root],) * 3}
    for name, segment in layout.segments.items():
        if switch := segment.switch:
            for branch, side in ((switch.left, -1), (switch.right, 1)):
                onward = (levels[branch] - levels[name]) / 2
                swing = onward if onward * side > 0 else side * half_spacing
                courses[branch] = (levels[name], levels[name] + swing, levels[branch])
    for name, segment in layout.segments.items():
        _draw_segment(axes, layout, segment, courses[name])
        if segment.track:
            axes.text(to_m, levels[name], f" {segment.track.id}", va="center", fontsize=8)
    axes.axvline(0, color=_RAIL, linewidth=0.6, linestyle=":")
    axes.invert_yaxis()
    axes.set_ylabel("Offset, m (left is up)" if has_offsets else "Tracks from left to right")
    if not has_offsets:
        axes.set_yticks([])
    handles = [
        Line2D([], [], color=colour, linewidth=width, label=k) for k, (colour, width) in _BANDS.items()
    ]
    handles += [Line2D([], [], color="black", marker=m, linestyle="", label=k) for k, m in _MARKS.items()]
    axes.legend(handles=handles, loc="upper left", ncols=2, frameon=False)


def _draw_segment(axes: Axes, layout: Layout, segment: Segment, course: Sequence[float]) -> None:
    start_m = layout.segment_start_m[segment.id]
    end_m = start_m + segment.length_m
    bends_m = np.linspace(start_m, min(start_m + _SPREAD_M, end_m), len(course))

    def levels(positions_m: list[float]) -> list[float]:
        return list(np.interp(positions_m, bends_m, course))

    def line(from_m: float, to_m: float, colour: str, width: float, order: float) -> None:
        positions_m = [from_m, *(at_m for at_m in bends_m if from_m < at_m < to_m), to_m]
        axes.plot(positions_m, levels(positions_m), color=colour, linewidth=width, zorder=order)

    def mark(kind: str, at_m: float, label: str = "") -> None:
        axes.plot(at_m, *levels([at_m]), _MARKS[kind], color="black", markersize=4, zorder=20)
        write(label, at_m, -9, "right")

    def write(label: str, at_m: float, rise_pt: float, side: str) -> None:
        place = (at_m, levels([at_m])[0])
        offset: dict[str, Any] = {"xytext": (0, rise_pt), "textcoords": "offset points"}
        axes.annotate(label, place, ha=side, va="center", fontsize=6.5, zorder=21, **offset)

    line(start_m, end_m, _RAIL, 0.8, 15)
    retarders = [layout.retarders[retarder.id] for retarder in segment.retarders]
    spans: dict[str, Sequence[Span | PlacedRetarder]] = {
        "radar": segment.radars,
        "circuit": segment.circuits,
        "retarder": retarders,
        "curve": segment.curves,
    }
    for kind, (colour, width) in _BANDS.items():
        for span in spans[kind]:
            line(span.from_m, span.to_m, colour, width, 12 - width)
    for retarder in retarders:
        write(retarder.id, (retarder.from_m + retarder.to_m) / 2, 8, "center")
    for weigher in segment.weighers:
        mark("weigher", weigher.at_m, weigher.id)
    if segment.switch:
        mark("points", end_m, segment.switch.id)
        mark("fouling point", segment.switch.fouling_m)
    if segment.track:
        mark("fill measured from", segment.track.fill_from_m)


def _breaks_m(route: Route, from_m: float, to_m: float) -> list[float]:
    to_m = min(to_m, route.end_m)
    ends_m = accumulate((length_m for length_m, _ in route.profile), initial=route.start_m)
    return [from_m, *(at_m for at_m in ends_m if from_m < at_m < to_m), to_m]


def _draw_profiles(axes: Axes, routes: list[Route], from_m: float, to_m: float) -> None:
    """Routes lie on each other, so one with a wrong grade or length leaves the rest."""
    for route in routes:
        positions_m = _breaks_m(route, from_m, to_m)
        axes.plot(positions_m, list(map(route.height_m, positions_m)), color=_RAIL, linewidth=0.8)
        for retarder in route.retarders:
            positions_m = _breaks_m(route, retarder.from_m, retarder.to_m)
            axes.plot(positions_m, list(map(route.height_m, positions_m)), color=_RETARDER, linewidth=4)
    axes.set(xlim=(from_m, to_m), ylabel="Above the crest, m")
    axes.margins(y=0.12)
    axes.grid(alpha=0.25)


def _draw_grades(axes: Axes, route: Route, from_m: float, to_m: float) -> None:
    stretches: list[tuple[float, float, float]] = []
    for start_m, end_m in pairwise(_breaks_m(route, from_m, to_m)):
        grade = round(1000 * (route.height_m(start_m) - route.height_m(end_m)) / (end_m - start_m), 2) + 0.0
        if stretches and stretches[-1][2] == grade:
            start_m = stretches.pop()[0]
        stretches.append((start_m, end_m, grade))
    for start_m, end_m, grade in stretches:
        middle = ((start_m + end_m) / 2, route.height_m((start_m + end_m) / 2))
        axes.annotate(f"{grade:g}", middle, xytext=(2, 6), textcoords="offset points", ha="center")
        axes.plot(end_m, route.height_m(end_m), "|", color=_RAIL)
    axes.set_title(f"Profile of every route, with the grades to track {route.track.id} in ‰")

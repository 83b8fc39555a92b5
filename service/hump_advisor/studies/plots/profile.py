"""Figures of the studies of the hump itself: height, intervals, region and placement."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hump_advisor.studies.height import HeightStudy
from hump_advisor.studies.intervals import IntervalsStudy, Pair
from hump_advisor.studies.placement import PlacementStudy
from hump_advisor.studies.region import RegionStudy

_ALONG = "metres from the crest"
_PAIRS = ("bad runner, then good", "good runner, then bad")


def _height(figure: Figure, study: HeightStudy) -> None:
    axes = figure.subplot_mosaic([["profile", "speed"], ["work", "work"]])
    verdict = "reaches" if study.reaches else f"stops at {study.stop_m:.0f} m, short of"
    figure.suptitle(f"{study.yard}: on track {study.hardest_track} the bad runner {verdict} the design point")
    axes["profile"].plot(*zip(*study.profile, strict=True), color="black")
    axes["profile"].set(title="Profile", xlabel=_ALONG, ylabel="height, m")
    axes["speed"].plot(study.trace.position_m, study.trace.speed_mps)
    axes["speed"].axvline(study.design_point_m, color="C3", linestyle="--", label="design point")
    axes["speed"].set(title="Speed", xlabel=_ALONG, ylabel="m/s", ylim=(0, None))
    axes["speed"].legend()
    names, below_m = [track.track for track in study.tracks], np.zeros(len(study.tracks))
    for cause in study.tracks[0].work_by_cause_m:
        work_m = [track.work_by_cause_m[cause] for track in study.tracks]
        axes["work"].bar(names, work_m, bottom=below_m, label=cause.replace("_", " "))
        below_m += work_m
    axes["work"].plot(names, [track.drop_m for track in study.tracks], "k_", markersize=14, label="drop")
    axes["work"].set(
        title="Work of resistance up to the design point", xlabel="track, hardest first", ylabel="m"
    )
    axes["work"].legend(loc="upper left", bbox_to_anchor=(1, 1))


def _columns(pairs: list[Pair]) -> np.ndarray:
    return np.array(pairs, dtype=float).reshape(-1, 2).T


def _intervals(figure: Figure, study: IntervalsStudy) -> None:
    axes, group = figure.subplots(2, 2).ravel(), study.at_speed
    top = f"{study.max_humping_speed_mps:.2f} m/s" if study.max_humping_speed_mps else "none"
    figure.suptitle(f"{study.yard}: the design group at {group.humping_speed_mps:g} m/s; top speed {top}")
    outer, middle = study.traces
    starts_s = np.cumsum([0, *_columns([group.crest_intervals_s])[:, 0]])
    for trace, start_s, color in zip((outer, middle, outer), starts_s, ("C7", "C2", "C7"), strict=True):
        axes[0].plot(trace.position_m, np.add(trace.time_s, start_s), color=color)
    axes[0].set(title="Heads of the three cuts", xlabel=_ALONG, ylabel="s")
    axes[1].plot(outer.position_m, outer.speed_mps, color="C7", label="bad runner")
    axes[1].plot(middle.position_m, middle.speed_mps, color="C2", label="good runner, best braking")
    axes[1].set(title="Speed", xlabel=_ALONG, ylabel="m/s", ylim=(0, None))
    names = [f"{e.id} fouling" if e.kind == "fouling point" else e.id for e in group.elements]
    speeds_mps = [point.humping_speed_mps for point in study.by_speed]
    at_elements = _columns([element.intervals_s for element in group.elements])
    least = _columns([point.least_intervals_s for point in study.by_speed])
    for k, pair in enumerate(_PAIRS):
        axes[2].plot(at_elements[k], "o-", label=pair)
        axes[3].plot(speeds_mps, least[k], label=pair)
    axes[2].set_xticks(range(len(names)), names, rotation=45, ha="right", fontsize=8)
    axes[2].set(title="Interval at each element", ylabel="s")
    axes[3].set(title="Least interval against humping speed", xlabel="m/s", ylabel="s")
    if study.max_humping_speed_mps:
        axes[3].axvline(study.max_humping_speed_mps, color="black", linestyle=":", label="top speed")
    for each in axes[2:]:
        each.axhline(study.min_interval_s, color="C3", linestyle="--", label="least permitted")
    for each in axes[1:]:
        each.legend()


def _region(figure: Figure, study: RegionStudy) -> None:
    axes, speeds_mps = figure.subplots(), study.speeds_mps
    verdict = "no exit speeds are permissible" if study.empty else "permissible exit speeds"
    figure.suptitle(f"{study.yard}, track {study.tracks[1]}, {study.humping_speed_mps:g} m/s: {verdict}")
    # With one position the region is a range, drawn as a band.
    across = speeds_mps if len(study.positions) > 1 else np.array([0.0, 1.0])
    shape = (len(across), len(speeds_mps))
    if not study.empty:
        axes.contourf(
            across, speeds_mps, np.broadcast_to(study.allowed, shape).T, [0.5, 1.5], colors=["#d5ecd4"]
        )
        axes.fill([], [], color="#d5ecd4", label="permissible")
    colors = [*colormaps["tab10"](range(10)), *colormaps["Dark2"](range(8))]
    shown = sorted((b for b in study.boundaries if 0 < b.excludes_share < 1), key=lambda b: not b.binds)
    for k, boundary in enumerate(shown):
        color, width, dashes = colors[k % len(colors)], *((2.2, "-") if boundary.binds else (1.0, "--"))
        margin = np.broadcast_to(np.clip(boundary.margin, -20, 20), shape).T
        axes.contour(across, speeds_mps, margin, [0], colors=[color], linewidths=width, linestyles=dashes)
        axes.plot([], [], color=color, linewidth=width, linestyle=dashes, label=boundary.name)
    for boundary in (b for b in study.boundaries if b.excludes_share == 1):
        axes.plot([], [], " ", label=f"{boundary.name}: broken everywhere")
    if len(study.positions) > 1:
        axes.set_xlabel(f"exit speed from position {study.positions[0]}, m/s")
        if study.centre_mps:
            axes.plot(*study.centre_mps, "k+", markersize=12, label="furthest from every boundary")
    else:
        axes.set_xticks([])
    axes.set_ylabel(f"exit speed from position {study.positions[-1]}, m/s")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), title="solid: bounds the region")


def _placement(figure: Figure, study: PlacementStudy) -> None:
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(5, 1))
    found = (
        f"cost {study.cost:g}, {study.equally_good:,} equally good" if study.cost is not None else "no layout"
    )
    figure.suptitle(f"{study.yard}, light retarders at {study.humping_speed_mps:g} m/s: {found}")
    layout = study.layouts[0] if study.layouts else None
    tracks = list(
        dict.fromkeys(
            [*(layout.park_retarders if layout else ()), *(t for s in study.slots for t in s.tracks)]
        )
    )
    for slot in study.slots:
        rows = [tracks.index(track) for track in slot.tracks]
        stage = layout.stages.get(slot.id) if layout else None
        color = "C0" if stage else "#bcd6ea" if slot.share_of_layouts else "white"
        width_m, middle = slot.to_m - slot.from_m, float(np.mean(rows))
        left.barh(middle, width_m, len(rows) - 0.3, slot.from_m, color=color, edgecolor="grey", linewidth=0.5)
        if stage:
            left.text(slot.from_m + width_m / 2, middle, str(stage), color="white", ha="center", va="center")
    _slot_legend(left)
    left.set_yticks(range(len(tracks)), tracks)
    left.set(
        title="Slots, each across the tracks that it serves", xlabel=_ALONG, ylabel="track", xlim=(0, None)
    )
    left.invert_yaxis()
    left.grid(False)
    if layout:
        right.barh(range(len(tracks)), [layout.park_retarders[track] for track in tracks], color="C1")
    right.set_title("Park retarders")
    right.locator_params(axis="x", integer=True)


def _slot_legend(axes: Axes) -> None:
    kinds = {
        "layout 1, with the good runner's stage": "C0",
        "used in another equal layout": "#bcd6ea",
        "empty": "white",
    }
    for label, color in kinds.items():
        axes.fill([], [], facecolor=color, edgecolor="grey", label=label)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=3)


DRAWINGS: dict[type, Callable[[Figure, Any], None]] = {
    HeightStudy: _height,
    IntervalsStudy: _intervals,
    RegionStudy: _region,
    PlacementStudy: _placement,
}

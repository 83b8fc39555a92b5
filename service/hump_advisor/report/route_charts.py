"""Charts against distance from the crest, and the profile that goes under them."""

from collections.abc import Iterable

import numpy as np

from hump_advisor.report.figures import KMH, kmh
from hump_advisor.report.markup import Content, Html, note, tag
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.plot import WIDTH, Plot, Range, legend, short
from hump_advisor.report.train import TrainReport
from hump_config.layout import Route

DISTANCE = "head of the cut, metres from the crest"
FROM_M = -20.0


def _reach(cuts: Iterable[ReportedCut]) -> Range:
    return FROM_M, max(float(cut.motion.position_m.max()) for cut in cuts if cut.motion) + 25


def _top_kmh(cuts: Iterable[ReportedCut]) -> float:
    return max(max(float(cut.motion.speed_mps.max()) for cut in cuts if cut.motion), 1.0) * KMH * 1.12


def _retarder_spans(routes: Iterable[Route]) -> set[Range]:
    return {(retarder.from_m, retarder.to_m) for route in routes for retarder in route.retarders}


def _merged(spans: Iterable[Range]) -> list[Range]:
    merged: list[Range] = []
    for from_m, to_m in sorted(spans):
        if merged and from_m <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(to_m, merged[-1][1]))
        else:
            merged.append((from_m, to_m))
    return merged


def profile_chart(routes: list[Route], reach: Range, height: float = 110) -> Html:
    curves = {}
    for route in routes:
        lengths_m, grades = np.array(route.profile).T
        at_m = route.start_m + np.concatenate(([0.0], np.cumsum(lengths_m)))
        height_m = -np.concatenate(([0.0], np.cumsum(lengths_m * grades))) / 1000
        curves[route.profile] = at_m, height_m - np.interp(0.0, at_m, height_m)
    lowest_m = min(float(height_m.min()) for _, height_m in curves.values()) - 0.5
    plot = Plot(reach, (lowest_m, 0.5), DISTANCE, "profile, metres", height=height)
    for span in _merged(_retarder_spans(routes)):
        plot.box(span, None, "retarder")
    for at_m, height_m in curves.values():
        plot.line(at_m, height_m, "line ground")
    at_m, height_m = next(iter(curves.values()))
    for points_m in {turnout.points_m for route in routes for turnout in route.turnouts}:
        plot.dot(points_m, float(np.interp(points_m, at_m, height_m)), "dot points", radius=2.5)
    return plot.svg("The profile, with retarders and switches")


def _style(cut: ReportedCut, train: TrainReport) -> str:
    return "bad" if train.troubles(cut) else "cut"


def speed_distance(train: TrainReport) -> Content:
    cuts = sorted((cut for cut in train.cuts if cut.motion), key=lambda cut: bool(train.troubles(cut)))
    routes = [cut.motion.route for cut in cuts if cut.motion]
    plot = Plot(_reach(cuts), (0, _top_kmh(cuts)), "", "speed, km/h", height=290)
    for span in _merged(_retarder_spans(routes)):
        plot.box(span, None, "retarder")
    plot.level(train.yard.limits.max_coupling_speed_mps * KMH, "coupling limit")
    for cut in cuts:
        if motion := cut.motion:
            style, link = _style(cut, train), f"#{cut.anchor}"
            plot.line(motion.position_m, motion.speed_mps * KMH, f"line {style}", f"cut {cut.id}", link)
            end = motion.position_m[-1], motion.speed_mps[-1] * KMH
            plot.text(*end, short(cut.id), f"label {style}-label", dx=3, dy=-3, link=link)
    keys = ("line cut", "a cut, as tracked"), ("line bad", "needs a look"), ("retarder", "retarders")
    return tag(
        "figure",
        plot.svg("Speed against distance for every cut"),
        profile_chart(routes, _reach(cuts)),
        legend(*keys, ("dot points", "switch")),
    )


def time_distance(train: TrainReport) -> Content:
    cuts = [cut for cut in train.cuts if cut.motion]
    routes = [cut.motion.route for cut in cuts if cut.motion]
    # Cuts can only meet until they have parted; the long roll in the track would crowd that out.
    reach = FROM_M, max(max(r.fouling_m, r.track.fill_from_m) for r in routes) + 40
    from_s = train.time_axis[0]
    left_t = (c.motion.time_at(reach[1] + c.motion.body.length_m) or c.motion.t[-1] for c in cuts if c.motion)
    to_s = train.seconds(max(left_t))
    height = round(min(max(2 * (to_s - from_s), 260), 900))
    plot = Plot(reach, (to_s, from_s), "", train.time_label, height=height, width=WIDTH)
    for span in _merged(_retarder_spans(routes)):
        plot.box(span, None, "retarder")
    for stand in train.story.stands:
        plot.box(reach, (train.seconds(stand.from_t), train.seconds(stand.to_t)), "pause", stand.reason)
    for cut in cuts:
        if motion := cut.motion:
            t, link = motion.t - train.file_start_t, f"#{cut.anchor}"
            tail_m = motion.position_m - motion.body.length_m
            outline = np.concatenate((motion.position_m, tail_m[::-1])), np.concatenate((t, t[::-1]))
            plot.line(*outline, f"area {_style(cut, train)}-area", f"cut {cut.id}, track {cut.track}", link)
            plot.text(FROM_M, t[0], short(cut.id), "label", dx=3, dy=9, link=link)
    return tag(
        "figure",
        plot.svg("Time against distance for every cut"),
        profile_chart(routes, reach),
        legend(("cut-area", "a cut, from head to tail"), ("bad-area", "needs a look"), ("pause", "pause")),
        note("Bands that cross after their routes have parted are on different tracks."),
    )


def cut_chart(cut: ReportedCut) -> Content:
    """One cut's speed, and beneath it the forecast of its coupling speed as that changed along the way."""
    if not (motion := cut.motion) or not cut.story:
        return None
    plot = Plot(_reach([cut]), (0, _top_kmh([cut])), DISTANCE, "km/h", height=215)
    for passage in cut.passages:
        plot.box((passage.from_m, passage.to_m), None, "retarder")
        plot.text(passage.from_m, _top_kmh([cut]), f"position {passage.position}", "label", dx=3, dy=11)
    if forecasts := [(s.position_m, s.coupling_mps) for s in cut.story.samples if s.coupling_mps]:
        at_m = [position_m for position_m, _ in forecasts]
        low, middle, high = np.array([(q["p05"], q["p50"], q["p95"]) for _, q in forecasts]).T * KMH
        plot.band(at_m, low, high, "forecast-area")
        plot.line(at_m, middle, "line forecast")
    plot.level(cut.limit_mps * KMH, f"limit {kmh(cut.limit_mps)}")
    for t, speed_mps in zip(
        *(column[:: max(cut.radar[0].size // 70, 1)] for column in cut.radar), strict=True
    ):
        plot.dot(float(motion.position_at(t)), speed_mps * KMH, "dot radar", radius=2.2)
    plot.line(motion.position_m, motion.speed_mps * KMH, "line speed")
    for passage in cut.passages:
        if passage.advice:
            advised_mps = passage.advice["exit_speed_mps"]
            plot.dot(passage.to_m, advised_mps * KMH, "dot advised", f"advised exit {kmh(advised_mps)} km/h")
    return plot.svg(f"Speed of cut {cut.id} against distance")


CUT_CHART_LEGEND = legend(
    ("line speed", "speed, as tracked"),
    ("dot radar", "radar"),
    ("dot advised", "advised exit speed"),
    ("line forecast", "coupling speed, as forecast at that point (5 to 95 %)"),
    ("retarder", "an axle in the retarders"),
)

"""Charts against distance from the crest, and the profile that goes under them."""

from collections.abc import Iterable

import numpy as np
from markupsafe import Markup

from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.plot import Plot, Range, short
from hump_advisor.report.train import TrainReport
from hump_advisor.report.words import KMH, Words
from hump_config.layout import Route

TALLEST = 620  # with its profile, half a printed page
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


def _profile(routes: list[Route], reach: Range, w: Words) -> Markup:
    curves = {}
    for route in routes:
        lengths_m, grades = np.array(route.profile).T
        at_m = route.start_m + np.concatenate(([0.0], np.cumsum(lengths_m)))
        height_m = -np.concatenate(([0.0], np.cumsum(lengths_m * grades))) / 1000
        curves[route.profile] = at_m, height_m - np.interp(0.0, at_m, height_m)
    lowest_m = min(float(height_m.min()) for _, height_m in curves.values()) - 0.5
    plot = Plot(w, reach, (lowest_m, 0.5), w("chart.distance"), w("chart.profile"), height=110)
    for span in _merged(_retarder_spans(routes)):
        plot.box(span, None, "retarder")
    for at_m, height_m in curves.values():
        plot.line(at_m, height_m, "line ground")
    at_m, height_m = next(iter(curves.values()))
    points_m = sorted({turnout.points_m for route in routes for turnout in route.turnouts})
    plot.dots(points_m, np.interp(points_m, at_m, height_m), "dot points", radius=2.5)
    return plot.svg(w("chart.profile"))


def _style(cut: ReportedCut, train: TrainReport) -> str:
    return "bad" if train.troubles(cut) else "cut"


def speed_distance(train: TrainReport) -> Markup:
    w = train.words
    cuts = sorted((cut for cut in train.cuts if cut.motion), key=lambda cut: bool(train.troubles(cut)))
    motions = [(cut, cut.motion) for cut in cuts if cut.motion]
    routes = [motion.route for _, motion in motions]
    plot = Plot(w, _reach(cuts), (0, _top_kmh(cuts)), "", w("chart.speed"), height=290)
    for span in _merged(_retarder_spans(routes)):
        plot.box(span, None, "retarder")
    limit_mps = train.yard.limits.max_coupling_speed_mps
    plot.level(limit_mps * KMH, w("chart.limit", value=w.kmh(limit_mps)))
    for cut, motion in motions:
        style = f"line {_style(cut, train)}"
        plot.line(motion.position_m, motion.speed_mps * KMH, style, w("cut", id=cut.id), f"#{cut.anchor}")
    for cut, motion in reversed(motions):  # those that need a look get the best places
        end = motion.position_m[-1], motion.speed_mps[-1] * KMH
        plot.label(*end, short(cut.id), f"label {_style(cut, train)}-label", link=f"#{cut.anchor}")
    return plot.svg(w("section.speed")) + _profile(routes, _reach(cuts), w)


def time_distance(train: TrainReport) -> Markup:
    w = train.words
    motions = [(cut, cut.motion) for cut in train.cuts if cut.motion]
    routes = [motion.route for _, motion in motions]
    # Cuts can only meet until they have parted; the long roll in the track would crowd that out.
    reach = FROM_M, max(max(r.fouling_m, r.track.fill_from_m) for r in routes) + 40
    from_s = train.time_axis[0]
    to_s = train.seconds(max(m.time_at(reach[1] + m.body.length_m) or m.t[-1] for _, m in motions))
    height = round(min(max(2 * (to_s - from_s), 260), TALLEST))
    plot = Plot(w, reach, (to_s, from_s), "", train.time_label, height=height)
    for span in _merged(_retarder_spans(routes)):
        plot.box(span, None, "retarder")
    for stand in train.story.stands:
        during = train.seconds(stand.from_t), train.seconds(stand.to_t)
        plot.box(reach, during, "pause", w.code("reason", stand.reason))
    for cut, motion in motions:
        t, link = motion.t - train.file_start_t, f"#{cut.anchor}"
        tail_m = motion.position_m - motion.body.length_m
        outline = np.concatenate((motion.position_m, tail_m[::-1])), np.concatenate((t, t[::-1]))
        title = f"{w('cut', id=cut.id)}, {w('track', id=cut.track)}"
        plot.area(*outline, f"{_style(cut, train)}-area", title, link)
        plot.label(motion.position_m[0], t[0], short(cut.id), dy=-9, link=link)
    return plot.svg(w("section.time")) + _profile(routes, reach, w)


def cut_chart(cut: ReportedCut, w: Words) -> Markup:
    """One cut's speed, and beneath it the forecast of its coupling speed as that changed along the way."""
    if not (motion := cut.motion) or not cut.story:
        return Markup()
    plot = Plot(w, _reach([cut]), (0, _top_kmh([cut])), w("chart.distance"), w("chart.speed"), height=190)
    for passage in cut.passages:
        plot.box((passage.from_m, passage.to_m), None, "retarder")
        plot.label(passage.from_m, _top_kmh([cut]), w("chart.position", number=passage.position), dy=-12)
    if forecasts := [(s.position_m, s.coupling_mps) for s in cut.story.samples[::2] if s.coupling_mps]:
        at_m = [position_m for position_m, _ in forecasts]
        low, middle, high = np.array([(q["p05"], q["p50"], q["p95"]) for _, q in forecasts]).T * KMH
        plot.band(at_m, low, high, "forecast-area")
        plot.line(at_m, middle, "line forecast")
    plot.level(cut.limit_mps * KMH, w("chart.limit", value=w.kmh(cut.limit_mps)))
    t, speed_mps = (column[:: max(cut.radar[0].size // 70, 1)] for column in cut.radar)
    plot.dots(motion.position_at(t), speed_mps * KMH, "dot radar", radius=2.2)
    plot.line(motion.position_m, motion.speed_mps * KMH, "line speed")
    for passage in cut.passages:
        if passage.advice:
            advised_mps = passage.advice["exit_speed_mps"]
            plot.dots(
                passage.to_m, advised_mps * KMH, "dot advised", f"{w('legend.exit')} {w.kmh(advised_mps)}"
            )
    return plot.svg(f"{w('cut', id=cut.id)}: {w('chart.speed')}")

"""Sections on margins: intervals, stability, and forecasts against outcomes."""

from collections.abc import Iterable
from statistics import fmean
from typing import Literal

from hump_advisor.advice import Quantiles
from hump_advisor.report.braking import ReportedValue
from hump_advisor.report.figures import KMH, NOTHING, kmh, shown, spoken, spread
from hump_advisor.report.intervals import Interval
from hump_advisor.report.markup import Content, note, table, tag
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.plot import WIDTH, Plot, legend, short
from hump_advisor.report.train import TrainReport

LONGEST_INTERVAL_S = 20.0
LONGEST_TABLE = 8
HIGHEST_COEFFICIENT = 6.0
MOST_LABELS = 45
_READINGS = ("dot measured", "measured"), ("dot estimated", "estimated")
_WAYS: tuple[Literal["rail", "shoe", "squeeze"], ...] = ("rail", "shoe", "squeeze")


def _dot_style(reading: ReportedValue, bad: bool = False) -> str:
    return f"dot {'measured' if reading.measured else 'estimated'}{' bad-dot' if bad else ''}"


def _element(interval: Interval) -> str:
    return f"{interval.element}, fouling point" if interval.kind == "fouling" else interval.element


def interval_table(pairs: Iterable[tuple[ReportedCut, Interval]], train: TrainReport) -> Content:
    rows = [
        (
            train.linked(cut.id),
            train.linked(interval.leader),
            _element(interval),
            f"{interval.position_m:.0f}",
            spread(interval.forecast_s, 1),
            shown(interval.outcome_s, 1),
        )
        for cut, interval in pairs
    ]
    return table(("Cut", "Behind cut", "Element", ">At, m", ">First forecast, s", ">Interval, s"), rows)


def intervals(train: TrainReport) -> Content:
    pairs = [(c, i) for c in train.cuts for i in c.intervals if i.outcome_s.value < LONGEST_INTERVAL_S]
    if not pairs:
        return note(f"No cut came within {LONGEST_INTERVAL_S:.0f} s of another at a switch or retarder.")
    limit_s = train.yard.limits.min_interval_s
    places = {interval.element: interval.position_m for _, interval in reversed(pairs)}
    names = sorted(places, key=lambda name: (places[name], name))
    lowest_s = min(0.0, min(interval.outcome_s.value for _, interval in pairs) - 0.5)
    plot = Plot((lowest_s, LONGEST_INTERVAL_S), (0, 1), "interval, seconds", "", rows=names)
    plot.line((limit_s, limit_s), (0, len(names)), "limit")
    for cut, interval in pairs:
        value_s = interval.outcome_s.value
        where = f"cut {cut.id} behind cut {interval.leader} at {_element(interval)}"
        title = f"{where}: {spoken(interval.outcome_s, 1)} s"
        style = _dot_style(interval.outcome_s, value_s < limit_s)
        plot.dot(value_s, names.index(interval.element) + 0.5, style, title, f"#{cut.anchor}")
    pairs.sort(key=lambda pair: pair[1].outcome_s.value)
    return (
        tag(
            "figure", plot.svg("Intervals at each element"), legend(*_READINGS, ("limit", "least permitted"))
        ),
        note("A switch's row includes its fouling point. The shortest intervals:"),
        interval_table(pairs[:LONGEST_TABLE], train),
    )


def stability(train: TrainReport) -> Content:
    cuts = [(cut, cut.story.stability) for cut in train.cuts if cut.story and cut.story.stability]
    if not cuts:
        return note("The advice holds no stability figures.")
    settings = train.story.part.start.settings.stability
    permitted = {
        "rail": settings.permitted_rail,
        "shoe": settings.permitted_shoe,
        "squeeze": settings.permitted_squeeze,
    }
    charts = []
    for way in _WAYS:
        plot = Plot(
            (0, len(cuts) + 1),
            (0, HIGHEST_COEFFICIENT * 1.05),
            "cuts, in order",
            way,
            height=190,
            width=WIDTH / 3,
        )
        plot.level(permitted[way], f"permitted {permitted[way]:g}")
        for number, (cut, least) in enumerate(cuts, 1):
            style = _dot_style(ReportedValue(least[way], False), least[way] < permitted[way])
            title = f"cut {cut.id}: {least[way]:.2f}"
            plot.dot(number, min(least[way], HIGHEST_COEFFICIENT), style, title, train.link(cut.id), radius=3)
        charts.append(plot.svg(f"Least {way} coefficient of each cut"))
    cuts.sort(key=lambda pair: min(pair[1][way] / permitted[way] for way in _WAYS))
    rows = [
        (
            train.linked(cut.id),
            least["wagon"],
            *(shown(ReportedValue(least[way], False), 1, 2) for way in _WAYS),
            _caps(cut),
        )
        for cut, least in cuts[:LONGEST_TABLE]
    ]
    return (
        tag("figure", tag("div", charts, class_="side-by-side")),
        note(
            "The least coefficient against climbing the rail, climbing the shoe and being squeezed out, "
            f"as the advisor calculated it while the cut rolled; above {HIGHEST_COEFFICIENT:g} it is drawn "
            "at the top. The allowed stage is for the whole cut: automatic control may go higher while only "
            "heavier wagons are inside. Red is above what the wagons inside allowed. "
            "The cuts nearest their limits:"
        ),
        table(
            ("Cut", "Wagon", ">Rail", ">Shoe", ">Squeeze", "Highest stage applied / allowed, by position"),
            rows,
        ),
    )


def _caps(cut: ReportedCut) -> Content:
    cells: list[Content] = []
    for passage in cut.passages:
        applied = max(use.applied_stage for use in passage.retarders)
        allowed = passage.advice["max_stage"] if passage.advice else None
        style = "cap over" if any(use.above_cap for use in passage.retarders) else "cap"
        cells.append(tag("span", f"{applied} / {NOTHING if allowed is None else allowed}", class_=style))
    return cells


def _within(forecast: Quantiles, value: float, slack: float) -> bool:
    return forecast["p05"] - slack <= value <= forecast["p95"] + slack


def forecasts(train: TrainReport) -> Content:
    ended = [(c, c.forecast_mps, c.coupling_mps) for c in train.cuts if c.forecast_mps and c.coupling_mps]
    if not ended:
        return note("No cut with a forecast came to rest.")
    limit_mps = train.yard.limits.max_coupling_speed_mps
    top_kmh = (
        max(limit_mps, *(max(forecast["p95"], outcome.value) for _, forecast, outcome in ended)) * KMH * 1.15
    )
    plot = Plot(
        (0, len(ended) + 1), (-top_kmh * 0.12, top_kmh), "", "coupling speed, km/h", height=220, x_grid=False
    )
    plot.level(limit_mps * KMH, f"limit {kmh(limit_mps)}")
    for number, (cut, forecast, outcome) in enumerate(ended, 1):
        across, link = (number - 0.25, number + 0.25), f"#{cut.anchor}"
        plot.box(across, (forecast["p05"] * KMH, forecast["p95"] * KMH), "forecast-area", spread(forecast))
        plot.line(across, (forecast["p50"] * KMH,) * 2, "line forecast")
        title = f"cut {cut.id}: {spoken(outcome)} km/h"
        plot.dot(number, outcome.value * KMH, _dot_style(outcome, cut.too_hard), title, link)
        if len(ended) <= MOST_LABELS:
            plot.text(number, 0, short(cut.id), "label middle", dy=15, link=link)
    close = [i for c in train.cuts for i in c.intervals if i.outcome_s.value < LONGEST_INTERVAL_S]
    groups = {
        "Coupling speed, km/h": ([(f, outcome) for _, f, outcome in ended], KMH),
        f"Interval under {LONGEST_INTERVAL_S:.0f} s": (
            [(i.forecast_s, i.outcome_s) for i in close if i.forecast_s],
            1.0,
        ),
    }
    rows = [
        (
            name,
            str(len(pairs)),
            str(sum(outcome.measured for _, outcome in pairs)),
            f"{100 * fmean(_within(f, outcome.value, 0.05 / scale) for f, outcome in pairs):.0f} %",
            f"{fmean(outcome.value - f['p50'] for f, outcome in pairs) * scale:+.2f}",
            f"{fmean(abs(outcome.value - f['p50']) for f, outcome in pairs) * scale:.2f}",
        )
        for name, (pairs, scale) in groups.items()
        if pairs
    ]
    keys = ("forecast-area", "forecast at release, 5 to 95 %"), ("line forecast", "its median"), *_READINGS
    return (
        tag("figure", plot.svg("Forecast and outcome of each cut's coupling speed"), legend(*keys)),
        table(
            (
                "First forecast of",
                ">Forecasts",
                ">Measured",
                ">Within 5 to 95 %",
                ">Mean error",
                ">Mean size of error",
            ),
            rows,
        ),
    )

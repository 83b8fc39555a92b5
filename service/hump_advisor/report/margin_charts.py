"""Charts on margins: intervals, stability, and forecasts against outcomes."""

from collections.abc import Iterable
from statistics import fmean
from typing import Literal, NamedTuple

from markupsafe import Markup

from hump_advisor.advice import Quantiles, Stability
from hump_advisor.report.braking import ReportedValue
from hump_advisor.report.intervals import Interval
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.plot import WIDTH, Plot, short
from hump_advisor.report.train import TrainReport
from hump_advisor.report.words import KMH

LONGEST_INTERVAL_S = 20.0
HIGHEST_COEFFICIENT = 6.0
MOST_LABELS = 45
WAYS: tuple[Literal["rail", "shoe", "squeeze"], ...] = ("rail", "shoe", "squeeze")


def _dot_style(reading: ReportedValue, bad: bool = False) -> str:
    return f"dot {'measured' if reading.measured else 'estimated'}{' bad-dot' if bad else ''}"


def close_pairs(cuts: Iterable[ReportedCut]) -> list[tuple[ReportedCut, Interval]]:
    return [(cut, i) for cut in cuts for i in cut.intervals if i.outcome_s.value < LONGEST_INTERVAL_S]


def intervals(train: TrainReport) -> Markup:
    w, pairs = train.words, close_pairs(train.cuts)
    limit_s = train.yard.limits.min_interval_s
    places = {interval.element: interval.position_m for _, interval in reversed(pairs)}
    names = sorted(places, key=lambda name: (places[name], name))
    lowest_s = min(0.0, min(interval.outcome_s.value for _, interval in pairs) - 0.5)
    plot = Plot(w, (lowest_s, LONGEST_INTERVAL_S), (0, 1), w("chart.interval"), "", rows=names)
    plot.line((limit_s, limit_s), (0, len(names)), "limit")
    for cut, interval in pairs:
        value_s, text = interval.outcome_s.value, w("seconds", value=w.reading(interval.outcome_s, 1))
        title = f"{interval.leader} → {cut.id}, {train.element(interval)}: {text}"
        style = _dot_style(interval.outcome_s, value_s < limit_s)
        plot.dots(value_s, names.index(interval.element) + 0.5, style, title, f"#{cut.anchor}")
    return plot.svg(w("section.intervals"))


def _stabilities(train: TrainReport) -> list[tuple[ReportedCut, Stability]]:
    return [(cut, cut.story.stability) for cut in train.cuts if cut.story and cut.story.stability]


def _permitted(train: TrainReport) -> dict[str, float]:
    limits = train.story.part.start.settings.stability
    return {"rail": limits.permitted_rail, "shoe": limits.permitted_shoe, "squeeze": limits.permitted_squeeze}


def least_stable(train: TrainReport) -> list[ReportedCut]:
    """The cut nearest to a limit first."""
    permitted = _permitted(train)
    pairs = sorted(_stabilities(train), key=lambda pair: min(pair[1][way] / permitted[way] for way in WAYS))
    return [cut for cut, _ in pairs]


def stability(train: TrainReport) -> Markup:
    w, cuts, permitted = train.words, _stabilities(train), _permitted(train)
    charts = Markup()
    for way in WAYS:
        name, ranges = w(f"head.{way}"), ((0, len(cuts) + 1), (0, HIGHEST_COEFFICIENT * 1.05))
        plot = Plot(w, *ranges, w("chart.order"), name, height=190, width=WIDTH / 3)
        plot.level(permitted[way], w("chart.limit", value=w.brief(permitted[way])))
        for number, (cut, least) in enumerate(cuts, 1):
            style = _dot_style(ReportedValue(least[way], False), least[way] < permitted[way])
            title = f"{w('cut', id=cut.id)}: {w.number(least[way], 2)}"
            plot.dots(number, min(least[way], HIGHEST_COEFFICIENT), style, title, f"#{cut.anchor}", radius=3)
        charts += plot.svg(name)
    return charts


def _ended(train: TrainReport) -> list[tuple[ReportedCut, Quantiles, ReportedValue]]:
    return [(c, c.forecast_mps, c.coupling_mps) for c in train.cuts if c.forecast_mps and c.coupling_mps]


def forecasts(train: TrainReport) -> Markup:
    w, ended = train.words, _ended(train)
    limit_mps = train.yard.limits.max_coupling_speed_mps
    top_kmh = 1.15 * KMH * max(limit_mps, *(max(f["p95"], outcome.value) for _, f, outcome in ended))
    ranges = (0, len(ended) + 1), (-top_kmh * 0.12, top_kmh)
    plot = Plot(w, *ranges, "", w("chart.coupling"), height=220, x_grid=False)
    plot.level(limit_mps * KMH, w("chart.limit", value=w.kmh(limit_mps)))
    for number, (cut, forecast, outcome) in enumerate(ended, 1):
        across, link = (number - 0.25, number + 0.25), f"#{cut.anchor}"
        plot.box(across, (forecast["p05"] * KMH, forecast["p95"] * KMH), "forecast-area", w.spread(forecast))
        plot.line(across, (forecast["p50"] * KMH,) * 2, "line forecast")
        title = f"{w('cut', id=cut.id)}: {w.reading(outcome)}"
        plot.dots(number, outcome.value * KMH, _dot_style(outcome, cut.too_hard), title, link)
        if len(ended) <= MOST_LABELS:
            plot.label(number, 0, short(cut.id), dx=None, dy=-15, link=link)
    return plot.svg(w("section.forecasts"))


class ForecastErrors(NamedTuple):
    name: str
    forecasts: int
    measured: int
    within: float  # the share of outcomes between p05 and p95
    mean: float
    mean_size: float


def forecast_errors(train: TrainReport) -> list[ForecastErrors]:
    close = [(i.forecast_s, i.outcome_s) for _, i in close_pairs(train.cuts) if i.forecast_s]
    groups = ("head.coupling", [pair[1:] for pair in _ended(train)], KMH), ("head.interval", close, 1.0)
    return [
        ForecastErrors(
            train.words(key),
            len(pairs),
            sum(outcome.measured for _, outcome in pairs),
            fmean(f["p05"] - 0.05 / scale <= o.value <= f["p95"] + 0.05 / scale for f, o in pairs),
            fmean(outcome.value - f["p50"] for f, outcome in pairs) * scale,
            fmean(abs(outcome.value - f["p50"]) for f, outcome in pairs) * scale,
        )
        for key, pairs, scale in groups
        if pairs
    ]

"""Charts that run along time: stages, humping speed and pauses, skatemen."""

from markupsafe import Markup

from hump_advisor.advice import SkateOrder
from hump_advisor.recording.history import Series
from hump_advisor.report.braking import PositionPassage, RetarderUse
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.plot import Plot, short
from hump_advisor.report.train import TrainReport
from hump_advisor.report.words import KMH


def _uses(train: TrainReport) -> list[tuple[ReportedCut, PositionPassage, RetarderUse]]:
    return [
        (cut, passage, use) for cut in train.cuts for passage in cut.passages for use in passage.retarders
    ]


def other_stages(train: TrainReport) -> list[tuple[ReportedCut, PositionPassage, RetarderUse]]:
    return [row for row in _uses(train) if row[2].advised_stage != row[2].applied_stage]


def stages(train: TrainReport) -> Markup:
    w, part, window = train.words, train.story.part, train.humping_t
    used = {use.id for _, _, use in _uses(train)}
    retarders = sorted((r for r in part.layout.retarders.values() if r.id in used), key=lambda r: r.position)
    plot = Plot(w, train.time_axis, (0, 1), train.time_label, "", rows=[r.id for r in retarders])
    for row, retarder in enumerate(retarders):
        advised, applied = part.advised_stage[retarder.id], part.history.stage[retarder.id]
        for from_t, to_t, out in part.history.unavailable[retarder.id].spans(*window):
            if out:
                plot.box(
                    (train.seconds(from_t), train.seconds(to_t)), (row, row + 1), "pause", w("legend.out")
                )
        for series, style, side in ((advised, "advised-bar", -1), (applied, "applied-bar", 1)):
            for from_t, to_t, stage in series.spans(*window):
                if stage:
                    y = row + 0.5, row + 0.5 + side * 0.45 * min(stage / retarder.type.top_stage, 1)
                    title = w("chart.stage", id=retarder.id, stage=int(stage), time=train.clock(from_t))
                    plot.box((train.seconds(from_t), train.seconds(to_t)), y, style, title)
    return plot.svg(w("section.stages"))


def _steps(plot: Plot, series: Series, train: TrainReport, style: str) -> None:
    spans = series.spans(*train.humping_t)
    times = [train.seconds(t) for from_t, to_t, _ in spans for t in (from_t, to_t)]
    plot.line(times, [value * KMH for _, _, value in spans for _ in range(2)], style)


def pauses(train: TrainReport) -> Markup:
    w, part = train.words, train.story.part
    top_mps = max([train.yard.humping.max_speed_mps, *part.history.pusher_mps.between(*train.humping_t)[1]])
    plot = Plot(
        w, train.time_axis, (0, top_mps * KMH * 1.1), train.time_label, w("chart.humping"), height=170
    )
    for stand in train.story.stands:
        during = train.seconds(stand.from_t), train.seconds(stand.to_t)
        plot.box(during, None, "pause", w.code("reason", stand.reason))
    _steps(plot, part.history.pusher_mps, train, "line speed")
    _steps(plot, part.advised_speed_mps, train, "line forecast")
    return plot.svg(w("section.pauses"))


def skate_orders(train: TrainReport) -> list[SkateOrder]:
    orders = (cut.story.skate for cut in train.cuts if cut.story and cut.story.skate and cut.motion)
    return sorted(orders, key=lambda order: (order["skateman"], order["at"]))


def skatemen(train: TrainReport) -> Markup:
    w, orders = train.words, skate_orders(train)
    names = sorted({order["skateman"] for order in orders})
    plot = Plot(w, train.time_axis, (0, 1), train.time_label, "", rows=names)
    for order in orders:
        row, link = names.index(order["skateman"]), train.link(order["cut"])
        busy = train.seconds(order["at"]), train.seconds(order.get("free_at", order["at"] + 1))
        title = f"{w('cut', id=order['cut'])}, {w('track', id=order['track'])}"
        plot.box(busy, (row + 0.12, row + 0.88), "cut-area" if order["count"] else "pause", title, link)
        plot.label(sum(busy) / 2, row + 0.5, short(order["cut"]), dx=None, dy=-4, link=link)
    return plot.svg(w("section.skatemen"))

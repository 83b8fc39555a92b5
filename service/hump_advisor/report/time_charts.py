"""Sections that run along time: stages, humping speed and pauses, skatemen, alerts and commands."""

from collections import defaultdict

from hump_advisor.recording.history import Series
from hump_advisor.report.figures import KMH, NOTHING, kmh, minutes
from hump_advisor.report.markup import Content, note, table, tag
from hump_advisor.report.plot import Plot, legend, short
from hump_advisor.report.story import AlertSpan
from hump_advisor.report.train import TrainReport

_REASONS = {
    "separation": "Cuts would come too close",
    "skateman_busy": "A skateman is busy",
    "route_not_clear": "The route is not yet clear",
    "route_blocked": "The route is blocked",
    "locomotive": "A locomotive must take the cut",
    "alarm": "An alarm",
}


def stages(train: TrainReport) -> Content:
    part, window = train.story.part, train.humping_t
    used = {use.id for cut in train.cuts for passage in cut.passages for use in passage.retarders}
    retarders = sorted((r for r in part.layout.retarders.values() if r.id in used), key=lambda r: r.position)
    if not retarders:
        return note("No cut passed a retarder.")
    plot = Plot(train.time_axis, (0, 1), train.time_label, "", rows=[retarder.id for retarder in retarders])
    for row, retarder in enumerate(retarders):
        advised, applied = part.advised_stage[retarder.id], part.history.stage[retarder.id]
        for from_t, to_t, out in part.history.unavailable[retarder.id].spans(*window):
            if out:
                plot.box((train.seconds(from_t), train.seconds(to_t)), (row, row + 1), "pause", "out of use")
        for series, style, side in ((advised, "advised-bar", -1), (applied, "applied-bar", 1)):
            for from_t, to_t, stage in series.spans(*window):
                if stage:
                    y = row + 0.5, row + 0.5 + side * 0.45 * min(stage / retarder.type.top_stage, 1)
                    title = f"{retarder.id}: stage {stage:.0f} at {train.clock(from_t)}"
                    plot.box((train.seconds(from_t), train.seconds(to_t)), y, style, title)
    rows = [
        (
            train.linked(cut.id),
            use.id,
            train.clock(passage.from_t),
            str(use.advised_stage),
            str(use.applied_stage),
        )
        for cut in train.cuts
        for passage in cut.passages
        for use in passage.retarders
        if use.advised_stage != use.applied_stage
    ]
    keys = ("advised-bar", "advised, upwards"), ("applied-bar", "applied, downwards"), ("pause", "out of use")
    return (
        tag("figure", plot.svg("Advised and applied stages of each retarder"), legend(*keys)),
        table(
            ("Cut", "Retarder", "Time", ">Highest advised", ">Highest applied"),
            rows,
            "In every passage the highest stage applied was the highest advised.",
        ),
    )


def _steps(plot: Plot, series: Series, train: TrainReport, style: str) -> None:
    spans = series.spans(*train.humping_t)
    times = [train.seconds(t) for from_t, to_t, _ in spans for t in (from_t, to_t)]
    plot.line(times, [value * KMH for _, _, value in spans for _ in range(2)], style)


def pauses(train: TrainReport) -> Content:
    part = train.story.part
    top_kmh = (
        max([train.yard.humping.max_speed_mps, *part.history.pusher_mps.between(*train.humping_t)[1]]) * KMH
    )
    plot = Plot(train.time_axis, (0, top_kmh * 1.1), train.time_label, "humping speed, km/h", height=170)
    for stand in train.story.stands:
        plot.box((train.seconds(stand.from_t), train.seconds(stand.to_t)), None, "pause", stand.reason)
    _steps(plot, part.history.pusher_mps, train, "line speed")
    _steps(plot, part.advised_speed_mps, train, "line forecast")
    rows = [
        (
            train.clock(stand.from_t),
            minutes(stand.to_t - stand.from_t),
            train.linked(stand.before_cut) if stand.before_cut else NOTHING,
            _REASONS.get(stand.reason, stand.reason),
            stand.why,
        )
        for stand in train.story.stands
    ]
    keys = ("line forecast", "advised"), ("line speed", "the locomotive's"), ("pause", "pause")
    return (
        tag("figure", plot.svg("Advised and actual humping speed"), legend(*keys)),
        table(
            (">From", ">Advised for", "Before cut", "Reason", "In the advisor's words"),
            rows,
            "No pause was advised.",
        ),
    )


def skatemen(train: TrainReport) -> Content:
    jobs = defaultdict(list)
    for cut in train.cuts:
        if cut.story and cut.story.skate and cut.motion:
            jobs[cut.story.skate["skateman"]].append(cut.story.skate)
    if not jobs:
        return note("No skateman was given an order.")
    names = sorted(jobs)
    plot = Plot(train.time_axis, (0, 1), train.time_label, "", rows=names)
    for row, name in enumerate(names):
        for order in jobs[name]:
            busy = train.seconds(order["at"]), train.seconds(order.get("free_at", order["at"] + 1))
            title, link = f"cut {order['cut']}, track {order['track']}", train.link(order["cut"])
            plot.box(busy, (row + 0.12, row + 0.88), "cut-area" if order["count"] else "pause", title, link)
            plot.text(sum(busy) / 2, row + 0.7, short(order["cut"]), "label middle", link=link)
    rows = [
        (
            name,
            train.linked(order["cut"]),
            order["track"],
            train.clock(order["at"]),
            train.clock(order["free_at"]) if "free_at" in order else NOTHING,
            str(order["count"]),
            kmh(order["exit_speed_mps"]),
        )
        for name in names
        for order in sorted(jobs[name], key=lambda order: order["at"])
    ]
    return (
        tag(
            "figure",
            plot.svg("Each skateman's orders"),
            legend(("cut-area", "lays skates"), ("pause", "only looks")),
        ),
        note("These are the last orders given. No sensor sees a skateman, so all their times are estimates."),
        table(("Skateman", "Cut", "Track", "At the track", "Free", ">Skates", ">Exit, km/h"), rows),
    )


def alert_table(spans: list[AlertSpan], train: TrainReport) -> Content:
    rows = [
        (
            train.clock(span.from_t),
            "to the end" if span.to_t is None else minutes(span.to_t - span.from_t),
            tag("span", span.alert["severity"], class_=f"severity {span.alert['severity']}"),
            (span.alert["text"], " ", tag("code", span.alert["code"])),
            NOTHING if span.acknowledged_t is None else train.clock(span.acknowledged_t),
        )
        for span in spans
    ]
    return table((">From", ">For", "Severity", "Alert", "Acknowledged"), rows, "No alert was raised.")


def alerts_and_commands(train: TrainReport) -> Content:
    rows = [
        (
            train.clock(command.t),
            command.action,
            command.track
            or command.retarder
            or command.cut
            or command.code
            or (command.train and command.train.id),
            answer,
        )
        for command, answer in train.story.commands
    ]
    return (
        alert_table(train.story.alerts, train),
        table((">Time", "Command", "For", "Answer"), rows, "No command was given."),
    )

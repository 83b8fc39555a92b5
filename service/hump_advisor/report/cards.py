"""The table of cuts, and a card for each cut that rolled."""

from hump_advisor.report.braking import PositionPassage
from hump_advisor.report.causes import alerts_about, causes
from hump_advisor.report.figures import NOTHING, counted, kmh, shown, spoken, spread
from hump_advisor.report.margin_charts import LONGEST_INTERVAL_S, interval_table
from hump_advisor.report.markup import Content, note, table, tag
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.route_charts import CUT_CHART_LEGEND, cut_chart
from hump_advisor.report.time_charts import alert_table
from hump_advisor.report.train import TrainReport

_CUT_HEADINGS = (
    *("Cut", "Track", ">Wagons", ">Mass, t", ">Released", "Stages applied", ">Least interval, s"),
    *(">Forecast, km/h", ">Coupling, km/h", "Outcome"),
)
_BRAKING_HEADINGS = (
    *("Position", "Stage advised / applied", ">Allowed", ">In, km/h", ">Out, km/h", ">Advised out"),
    *(">Advised, m", ">Applied, m", ">Taken, m", ">Bite, %"),
)


def cut_table(train: TrainReport) -> Content:
    rows = []
    for cut in train.cuts:
        released_t = cut.story.released_t if cut.story else None
        least = cut.least_interval
        rows.append(
            (
                train.linked(cut.id),
                f"{cut.track} (for {cut.listed.track})" if cut.misrouted and cut.listed else cut.track,
                str(len(cut.listed.wagons)) if cut.listed else NOTHING,
                NOTHING if cut.mass_t is None else f"{cut.mass_t:.0f}",
                NOTHING if released_t is None else train.clock(released_t),
                " · ".join(str(max(use.applied_stage for use in p.retarders)) for p in cut.passages),
                shown(least.outcome_s if least else None, 1),
                spread(cut.forecast_mps),
                tag("span", shown(cut.coupling_mps), class_="over" if cut.too_hard else None),
                tag("span", cut.ending, class_="over" if cut.ending == "stalled" else None),
            )
        )
    return table(_CUT_HEADINGS, rows, "No cut was listed.")


def cards(train: TrainReport) -> Content:
    return (
        note(
            "Braking is given as energy height, from the first axle's entry to the last one's exit: what the "
            "advised and the applied stages are rated to take, and what the speeds show was taken. "
            "Bite is taken over applied."
        ),
        CUT_CHART_LEGEND,
        [_card(cut, train) for cut in train.cuts if cut.motion],
    )


def _ending(cut: ReportedCut) -> str:
    at = f"≈{cut.story.last['position_m']:.0f} m" if cut.story else ""
    if cut.ending == "coupled" and cut.coupling_mps:
        return f"coupled at {spoken(cut.coupling_mps)} km/h, at {at}"
    return (
        f"still rolling at {at} when the file ends"
        if cut.ending == "still rolling"
        else f"{cut.ending} at {at}"
    )


def _wagons(cut: ReportedCut) -> str:
    if not cut.listed:
        return "It is not in the list."
    names = (
        " ".join(filter(None, (w.number, w.type, f"{w.mass_t:g} t", "(careful)" if w.careful else "")))
        for w in cut.listed.wagons
    )
    return f"{counted(len(cut.listed.wagons), 'wagon')}: {', '.join(names)}."


def _card(cut: ReportedCut, train: TrainReport) -> Content:
    released_t = cut.story.released_t if cut.story else None
    why, alerts = causes(cut, train.cuts), alerts_about(cut, train.story)
    close = [(cut, i) for i in cut.intervals if i.outcome_s.value < LONGEST_INTERVAL_S]
    return tag(
        "article",
        tag("h4", f"Cut {cut.id}, track {cut.track}: {_ending(cut)}"),
        note(f"Released at {train.clock(released_t or 0.0)}. {_wagons(cut)}"),
        tag("ol", (tag("li", text) for text in why)) if why else None,
        cut_chart(cut),
        table(_BRAKING_HEADINGS, map(_braking_row, cut.passages), "It passed no retarder."),
        alert_table(alerts, train) if alerts else None,
        interval_table(close, train) if close else None,
        id=cut.anchor,
        class_="card troubled" if train.troubles(cut) else "card",
    )


def _braking_row(passage: PositionPassage) -> list[Content]:
    advice = passage.advice
    stages = (
        tag(
            "span",
            f"{use.id} {use.advised_stage} / {'out' if use.unavailable else use.applied_stage}",
            class_="cap" if use.advised_stage == use.applied_stage and not use.unavailable else "cap over",
        )
        for use in passage.retarders
    )
    return [
        str(passage.position),
        list(stages),
        str(advice["max_stage"]) if advice else NOTHING,
        shown(passage.entry_mps),
        shown(passage.exit_mps if passage.complete else None),
        kmh(advice["exit_speed_mps"]) if advice else NOTHING,
        f"{passage.advised_m:.2f}",
        f"{passage.applied_m:.2f}",
        shown(passage.taken, 1, 2),
        shown(passage.bite, 100, 0),
    ]

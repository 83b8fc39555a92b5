"""The page: one file, with no script and nothing to fetch."""

import base64
from collections.abc import Callable
from importlib.resources import files

from hump_advisor.recording.source import StepSource
from hump_advisor.recording.times import date_text
from hump_advisor.replay.feed import advised
from hump_advisor.report import cards, margin_charts, route_charts, time_charts
from hump_advisor.report.causes import causes
from hump_advisor.report.cut_csv import cuts_csv
from hump_advisor.report.figures import ESTIMATE, NOTHING, counted, minutes, shown
from hump_advisor.report.markup import Content, Html, note, table, tag
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.story import read_stories
from hump_advisor.report.train import TrainReport
from hump_config.errors import InputError
from hump_config.model_errors import unknown

CAUSES_IN_SUMMARY = 3
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
# Title, maker, and whether it needs a cut that rolled.
_SECTIONS: tuple[tuple[str, Callable[[TrainReport], Content], bool], ...] = (
    ("Cuts", cards.cut_table, False),
    ("Speed and distance", route_charts.speed_distance, True),
    ("Time and distance", route_charts.time_distance, True),
    ("Intervals", margin_charts.intervals, True),
    ("Stability", margin_charts.stability, True),
    ("Advised and applied stages", time_charts.stages, True),
    ("Forecast and outcome", margin_charts.forecasts, True),
    ("Humping speed and pauses", time_charts.pauses, False),
    ("Skatemen", time_charts.skatemen, True),
    ("Alerts and commands", time_charts.alerts_and_commands, False),
    ("Cut by cut", cards.cards, True),
)


def read_trains(source: StepSource, train_id: str | None = None) -> list[TrainReport]:
    stories = read_stories(advised(source))
    if not stories:
        raise InputError(f"{source.path}: holds no whole step to report")
    start_t = stories[0].part.advised_speed_mps.t[0]
    chosen = [story for story in stories if train_id in (None, story.id)]
    if not chosen:
        raise InputError(
            f"{source.path}: {unknown('train', train_id or '', [story.id for story in stories])}"
        )
    return [TrainReport(story, f"train-{number}", start_t) for number, story in enumerate(chosen, 1)]


def findings(train: TrainReport) -> list[tuple[ReportedCut, str, list[str]]]:
    """The cuts that need a look, the worst first, each with what happened and why."""

    def gravity(cut: ReportedCut) -> float:
        return cut.coupling_mps.value / cut.limit_mps if cut.too_hard and cut.coupling_mps else 1.5

    return [
        (cut, f"{' and '.join(train.troubles(cut))}.", causes(cut, train.cuts))
        for cut in sorted(filter(train.troubles, train.cuts), key=gravity, reverse=True)
    ]


def report_html(source: StepSource, trains: list[TrainReport]) -> str:
    first = trains[0]
    made_by = first.story.part.start.made_by
    origin = (
        f"The advice is as recorded by hump-advisor {made_by.get('version', '')}."
        if source.has_advice
        else "It is a log of field events: the advice is what would have been given; nobody followed it."
    )
    title = f"{first.yard.name}: {first.title if len(trains) == 1 else counted(len(trains), 'train')}"
    table_url = "data:text/csv;base64," + base64.b64encode(cuts_csv(trains)).decode()
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Html(files(__package__).joinpath("report.css").read_text("utf-8"))),
    )
    header = tag(
        "header",
        tag("h1", title),
        note(
            f"{source.path.name}. {origin} ",
            tag("span", f"{ESTIMATE} marks an estimate", class_="estimate"),
            ": no sensor saw it. Curves are the advisor's own tracking. ",
            tag("a", "The table of cuts as CSV.", href=table_url, download="cuts.csv", class_="screen-only"),
        ),
        [tag("p", warning, class_="file-warning") for warning in source.warnings],
        _overview(trains) if len(trains) > 1 else None,
    )
    body = tag("body", header, tag("main", (_train(train, len(trains) > 1) for train in trains)))
    return "<!doctype html>\n" + tag("html", tag("head", head), body, lang="en") + "\n"


def _overview(trains: list[TrainReport]) -> Content:
    rows = [
        (
            tag("a", train.title, href=f"#{train.anchor}"),
            train.clock(train.story.from_t),
            str(len(train.cuts)),
            [(train.linked(cut.id), " ") for cut in train.cuts if train.troubles(cut)],
        )
        for train in trains
    ]
    return table(("Train", "From", ">Cuts", "Cuts that need a look"), rows)


def _train(train: TrainReport, one_of_several: bool) -> Content:
    rolled = any(cut.motion for cut in train.cuts)
    sections = [
        (f"{train.anchor}-section-{number}", title, make)
        for number, (title, make, needs_motion) in enumerate(_SECTIONS, 1)
        if rolled or not needs_motion
    ]
    return tag(
        "section",
        tag("h2", train.title) if one_of_several else None,
        _key_figures(train),
        tag(
            "nav", (tag("a", title, href=f"#{anchor}") for anchor, title, _ in sections), class_="screen-only"
        ),
        tag("h3", "Needs a look"),
        _needs_a_look(train),
        (tag("section", tag("h3", title), make(train), id=anchor) for anchor, title, make in sections),
        id=train.anchor,
        class_="train",
    )


def _key_figures(train: TrainReport) -> Content:
    story = train.story
    released = [cut.released_t for cut in story.cuts.values() if cut.released_t is not None]
    couplings = [cut.coupling_mps for cut in train.cuts if cut.coupling_mps]
    weather = story.part.history.weather(*train.humping_t)
    figures: dict[str, Content] = {
        "Began": date_text(story.from_t) or train.clock(story.from_t),
        "Cuts released": f"{len(released)} of {len(train.cuts)}",
        "First to last release": minutes(max(released) - min(released)) if released else NOTHING,
        "Pauses": f"{len(story.stands)} ({minutes(sum(s.to_t - s.from_t for s in story.stands))})",
        "Over the limit": f"{sum(cut.too_hard for cut in train.cuts)} of {len(couplings)}",
        "Hardest, km/h": shown(max(couplings, default=None)),
        "Weather": (
            f"{weather.temperature_c:.0f} °C, {weather.wind_mps:.1f} m/s from {weather.wind_from_deg:.0f}°"
            if weather
            else NOTHING
        ),
    }
    return tag("dl", (tag("div", tag("dt", name), tag("dd", value)) for name, value in figures.items()))


def _needs_a_look(train: TrainReport) -> Content:
    items = [
        tag(
            "li",
            tag("strong", tag("a", f"Cut {cut.id}", href=train.link(cut.id)), f" {what}"),
            " ",
            " ".join(why[:CAUSES_IN_SUMMARY]) or "The recording shows no clear departure from the advice.",
        )
        for cut, what, why in findings(train)
    ]
    items += [
        tag("li", tag("strong", f"Alarm at {train.clock(span.from_t)}."), " ", span.alert["text"])
        for span in train.story.alerts
        if span.alert["severity"] == "alarm"
    ]
    return (
        tag("ul", items, class_="findings")
        if items
        else note("No hard coupling, stall, misroute, short interval or alarm.")
    )

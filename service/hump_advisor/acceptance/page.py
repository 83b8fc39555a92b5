"""The sheet as one HTML page that can be printed and signed."""

from collections.abc import Iterable, Sequence
from importlib.resources import files

from hump_advisor.acceptance.sheet import ForecastRow, Sheet
from hump_advisor.report.figures import counted
from hump_advisor.report.markup import Content, Html, note, table, tag

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_FORECAST_HEADINGS = (
    *("", ">Measurements", ">Below p05", ">Above p95"),
    *(">Speed over p50, m/s", ">Rest past p50, m", ""),
)


def sheet_html(sheet: Sheet, profile_url: str, file_warnings: Iterable[str]) -> str:
    title = f"{sheet.yard}: acceptance sheet"
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Html(files("hump_advisor.report").joinpath("report.css").read_text("utf-8"))),
    )
    caps = [(r.retarder, str(r.passages), _share(r.above_cap, r.passages)) for r in sheet.caps if r.above_cap]
    warnings = [(row.code, str(row.count), row.consequence, row.first_text) for row in sheet.warnings]
    body = (
        tag("h1", title),
        note(scope(sheet), " This sheet is no safety approval."),
        [tag("p", warning, class_="file-warning") for warning in file_warnings],
        tag("h2", f"Verdict: {sheet.verdict}", class_=None if sheet.verdict == "pass" else "over"),
        tag("p", sheet.meaning),
        _listed(sheet.reasons, ""),
        tag("h3", "Not yet known well enough"),
        _listed(sheet.not_yet_known, "Nothing."),
        tag("h3", "Forecasts against measurements"),
        note(
            "Radars measure the speed at a position, and the fill reading the place of rest. Each forecast "
            "was made when the cut had left the position before. 5 % should be below p05, and 5 % above p95. "
            "The last two figures are medians."
        ),
        [_forecasts(rows) for rows in (sheet.by_position, sheet.by_weight_class, sheet.by_track)],
        tag("h3", "Stages above the advisor's cap"),
        tag("p", caps_text(sheet)),
        table(("Retarder", ">Passages", ">Above the cap"), caps) if caps else None,
        tag("h3", "Warnings and alarms that would have been raised"),
        table(("Code", ">Times", "Consequence", "The first of them"), warnings),
        tag("h3", "Retarders that need repair"),
        _listed(sheet.repairs, "None is shown to."),
        tag("h3", "The profile"),
        tag("img", src=profile_url, alt="The fitted levels against the stated profile", width="100%"),
    )
    return "<!doctype html>\n" + tag("html", tag("head", head), tag("body", body), lang="en") + "\n"


def scope(sheet: Sheet) -> str:
    trains, cuts = counted(sheet.trains, "train"), counted(sheet.cuts, "cut")
    return f"{trains} and {cuts} in {counted(sheet.files, 'file')}."


def caps_text(sheet: Sheet) -> str:
    above, passages = sum(row.above_cap for row in sheet.caps), sum(row.passages for row in sheet.caps)
    return f"The selected stage was above the cap in {above} of {passages} passages through a retarder."


def _listed(texts: Sequence[str], empty: str) -> Content:
    return tag("ul", (tag("li", f"{text}.") for text in texts)) if texts else note(empty)


def _share(count: int, total: int) -> str:
    return f"{count} ({count / total:.0%})"


def _forecasts(rows: Sequence[ForecastRow]) -> Html:
    cells: list[Sequence[Content]] = [
        (
            row.name,
            str(row.count),
            _share(row.below_p05, row.count),
            _share(row.above_p95, row.count),
            "" if row.speed_miss_mps is None else f"{row.speed_miss_mps:+.2f}",
            "" if row.rest_miss_m is None else f"{row.rest_miss_m:+.0f}",
            tag("span", "fails", class_="over") if row.fails else "",
        )
        for row in rows
        if row.count
    ]
    return table(_FORECAST_HEADINGS, cells)

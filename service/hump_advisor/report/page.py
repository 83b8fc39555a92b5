"""The page: one file, with no script and nothing to fetch."""

import base64

from hump_advisor.recording.source import StepSource
from hump_advisor.report import margin_charts, route_charts, time_charts
from hump_advisor.report.cut_csv import cuts_csv
from hump_advisor.report.rendering import render
from hump_advisor.report.train import TrainReport, findings


def report_html(source: StepSource, trains: list[TrainReport]) -> str:
    return render(
        "report.html",
        trains[0].words,
        source=source,
        trains=trains,
        findings=findings,
        charts={"route": route_charts, "time": time_charts, "margin": margin_charts},
        table_base64=base64.b64encode(cuts_csv(trains)).decode(),
    )

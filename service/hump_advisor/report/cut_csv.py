"""The table of cuts as CSV, in the units of the advice."""

import csv
import io
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from hump_advisor.recording.times import is_unix_time
from hump_advisor.report.braking import ReportedValue
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.train import TrainReport

Cell = str | float | None
POSITIONS = (1, 2, 3)
_BY_POSITION = (
    "advised_stage",
    "applied_stage",
    "max_stage",
    "advised_exit_mps",
    "exit_mps",
    "exit_source",
    "bite",
)
COLUMNS = (
    *("train", "cut", "listed_track", "track", "wagons", "wagon_numbers", "mass_t"),
    *("released_t", "outcome", "end_m"),
    *("coupling_speed_mps", "coupling_source", "coupling_limit_mps"),
    *("forecast_p05_mps", "forecast_p50_mps", "forecast_p95_mps"),
    *("least_interval_s", "interval_source", "interval_element", "interval_leader"),
    *("stability_rail", "stability_shoe", "stability_squeeze"),
    *(f"position_{position}_{name}" for position in POSITIONS for name in _BY_POSITION),
    *("skates", "skateman", "alerts", "causes"),
    *("released_at", "outcome_source", "stalled_m"),
)
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


class _WithDecimalComma(Decimal):
    """Still a number to the CSV writer, which quotes all else."""

    def __str__(self) -> str:
        return super().__str__().replace(".", ",")


def cuts_csv(trains: Sequence[TrainReport]) -> bytes:
    """UTF-8 with a byte-order mark, and every text quoted, so that spreadsheets read it as it is meant.

    In a language with a decimal comma the numbers have one too, and semicolons part the cells.
    """
    text, commas = io.StringIO(), trains[0].words.decimal_mark == ","
    delimiter = ";" if commas else ","
    csv.writer(text, delimiter=delimiter).writerow(COLUMNS)
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    for train in trains:
        for cut in train.cuts:
            row = _row(cut, train)
            writer.writerow(_cell(row.get(column), commas) for column in COLUMNS)
    return text.getvalue().encode("utf-8-sig", "replace")


def _cell(value: Cell, commas: bool) -> Cell | Decimal:
    if value is None:
        return None
    if not isinstance(value, str):
        return _WithDecimalComma(str(round(value, 3))) if commas else round(value, 3)
    text = "".join(letter if letter.isprintable() else " " for letter in value)
    # A spreadsheet set to split on semicolons ignores our quotes, and would begin a cell after one.
    pieces = ("'" + p if p.lstrip(' "').startswith(_FORMULA_STARTS) else p for p in text.split(";"))
    return ";".join(pieces)


def _source(reading: ReportedValue) -> str:
    return "measured" if reading.measured else "estimate"


def _row(cut: ReportedCut, train: TrainReport) -> dict[str, Cell]:
    row: dict[str, Cell] = {
        "train": train.story.id,
        "cut": cut.id,
        "track": cut.track,
        "mass_t": cut.mass_t,
        "outcome": cut.ending,
        "outcome_source": "estimate" if cut.ending_is_estimate else "recorded",
        "stalled_m": cut.stalled_m,
        "coupling_limit_mps": cut.limit_mps,
        "alerts": " ".join(dict.fromkeys(span.alert["code"] for span in train.alerts_about(cut))),
        "causes": " ".join(train.causes(cut)),
    }
    if cut.listed:
        numbers = " ".join(wagon.number for wagon in cut.wagons if wagon.number)
        row |= {"listed_track": cut.listed.track, "wagons": len(cut.wagons), "wagon_numbers": numbers}
    if (story := cut.story) and story.released_t is not None:
        row |= {"released_t": story.released_t, "end_m": story.last["position_m"]}
        if is_unix_time(story.released_t):
            row["released_at"] = datetime.fromtimestamp(story.released_t).isoformat(" ", "seconds")
        if story.stability:
            row |= {f"stability_{way}": story.stability[way] for way in ("rail", "shoe", "squeeze")}
        if story.skate:
            row |= {"skates": story.skate["count"], "skateman": story.skate["skateman"]}
    if cut.coupling_mps:
        row |= {"coupling_speed_mps": cut.coupling_mps.value, "coupling_source": _source(cut.coupling_mps)}
    if forecast := cut.forecast_mps:
        row |= {f"forecast_{name}_mps": forecast[name] for name in ("p05", "p50", "p95")}
    if least := cut.least_interval:
        row |= {"least_interval_s": least.outcome_s.value, "interval_source": _source(least.outcome_s)}
        row |= {"interval_element": least.element, "interval_leader": least.leader}
    for passage in cut.passages:
        values = (
            max(use.advised_stage for use in passage.retarders),
            passage.applied_stage,
            passage.advice["max_stage"] if passage.advice else None,
            passage.advice["exit_speed_mps"] if passage.advice else None,
            passage.exit_mps.value if passage.complete else None,
            _source(passage.exit_mps) if passage.complete else None,
            passage.bite.value if passage.bite else None,
        )
        row |= {
            f"position_{passage.position}_{name}": v for name, v in zip(_BY_POSITION, values, strict=True)
        }
    return row

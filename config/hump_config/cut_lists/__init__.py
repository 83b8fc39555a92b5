"""Cut lists as yards keep them: CSV, TSV, XLSX or JSON, in three languages."""

import re
from dataclasses import dataclass
from pathlib import Path

from hump_config.cut_lists.assembly import Assembly
from hump_config.cut_lists.checks import check_cuts
from hump_config.cut_lists.columns import find_header, read_columns
from hump_config.cut_lists.delimited import read_delimited
from hump_config.cut_lists.json_lists import read_json
from hump_config.cut_lists.report import Report
from hump_config.cut_lists.table import Row, Table
from hump_config.cut_lists.wagon_rows import WagonRows
from hump_config.encodings import possible_readings
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.places import printable
from hump_config.text_files import read_bytes
from hump_config.trains import UNKNOWN_TYPE, Cut

__all__ = ["MAX_LIST_BYTES", "CutList", "check_cuts", "load_cut_list", "read_cut_list"]

MAX_LIST_BYTES = 1024 * 1024
_TRAIN_NUMBER = re.compile(r"(?i)\b(?:train|поїзд|поезд|состав)а?[\s№#:]{0,9}(\d{1,12})\b")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, slots=True)
class CutList:
    cuts: tuple[Cut, ...]
    warnings: tuple[str, ...]
    reading: tuple[str, ...]  # how the file was understood, for a person to confirm
    train_id: str | None = None
    head_m: float | None = None
    titled_train: str | None = None  # the train's number in a sheet's title: a name to offer, never to assume


def load_cut_list(path: str | Path, layout: Layout, *, encoding: str | None = None) -> CutList:
    return read_cut_list(read_bytes(path, MAX_LIST_BYTES), str(path), layout, encoding=encoding)


def read_cut_list(data: bytes, name: str, layout: Layout, *, encoding: str | None = None) -> CutList:
    """The format is told from the content. What is ambiguous or unsafe raises InputError."""
    name = printable(name, 200)
    table = _read_table(data, name, encoding)
    if not table.rows:
        raise InputError(f"{name}: the list is empty")
    if (start := find_header(table.rows)) is None:
        raise InputError(
            f"{name}, {table.rows[0].place}: no row of headings was found; a list needs at least "
            "a track (колія, путь) and a mass (маса, вес), as in: cut,track,number,type,mass_t,no_hump"
        )
    report = Report(name)
    titles, header = table.rows[:start], table.rows[start]
    columns, rows = read_columns(header, table.rows[start + 1 :], name)
    reader = WagonRows(columns, layout, report)
    for row in titles:
        reader.marks.refuse_stray(row)
        if reader.is_a_wagon(row):
            report.refuse(
                row, None, f"this looks like a wagon, but the headings come later, in {header.place}"
            )
    reader.check_units(titles)
    for column in columns:
        if column.meaning is None and any(row.cell(column.index) for row in rows):
            report.warn(None, column, "not understood, and not used")
    assembly = Assembly(reader, layout, report)
    cuts = assembly.cuts(header, rows, table.comma_separated)
    untyped = sum(wagon.type == UNKNOWN_TYPE for cut in cuts for wagon in cut.wagons)
    if untyped and "type" not in reader.by_meaning:
        report.warn(
            None, None, f"no type is given for {untyped} of the wagons: each is capped as the worst type"
        )
    reading = (table.form, *_describe(reader, header, [*titles, *assembly.skipped]))
    titled = _TRAIN_NUMBER.search(" ".join(cell for row in titles for cell in row.cells))
    warnings = (*table.warnings, *report.warnings)
    return CutList(cuts, warnings, reading, table.train_id, table.head_m, titled[1] if titled else None)


def _read_table(data: bytes, name: str, encoding: str | None) -> Table:
    if len(data) > MAX_LIST_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_LIST_BYTES // 1024} KiB")
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{name}: an XLS or password-protected workbook; save it as plain XLSX or CSV")
    if data.startswith(_ZIP):
        from hump_config.cut_lists.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(data, name)
    readings = possible_readings(data, name, encoding)
    if re.match(r"\s*(\{|\[\s*[\[\]{])", readings[0].text) or name.lower().endswith(".json"):
        return read_json(readings[0], name)
    return read_delimited(readings, name)


def _describe(reader: WagonRows, header: Row, skipped: list[Row]) -> list[str]:
    used = [column for column in reader.columns if column.meaning not in (None, "other")]
    named = (
        f"{printable(c.title, 40)} = {c.meaning}" + (f" in {c.unit.replace('_', ' ')}" if c.unit else "")
        for c in used
    )
    lines = [f"columns ({header.place}): {'; '.join(named)}"]
    if "count" in reader.by_meaning:
        lines.append(
            "a row may hold several wagons: until it is weighed, each is as light as the total allows"
        )
    if "mass" not in reader.by_meaning:
        lines.append("the gross mass is cargo plus tare")
    if "cut" not in reader.by_meaning:
        lines.append("no cut column: neighbours bound for one track form a cut")
    if "no_hump" not in reader.by_meaning:
        lines.append("no column of no-hump marks")
    lines += [
        f"skipped {row.place}: {printable(' '.join(filter(None, row.cells)), 60)}" for row in skipped[:10]
    ]
    return lines + [f"skipped {len(skipped) - 10} more rows"] * (len(skipped) > 10)

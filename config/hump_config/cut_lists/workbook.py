"""Cut lists as XLSX."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from hump_config.cut_lists import mark_words, vocabulary
from hump_config.cut_lists.columns import find_header
from hump_config.cut_lists.marks import may_be_a_mark
from hump_config.cut_lists.table import MAX_COLUMNS, MAX_ROWS, Table, cell_text, tidy_rows
from hump_config.cut_lists.workbook_parts import check_parts, parse_parts, results_are_stale
from hump_config.errors import InputError
from hump_config.places import printable

MAX_UNPACKED_BYTES = 4 * 1024 * 1024
MAX_SHEETS = 20
MAX_CELLS = 50_000  # blank ones too: each costs as much to open as a full one
_MAX_ELEMENTS = 4 * MAX_CELLS
_MAX_PARTS = 500
_MAX_RANGE_CELLS = 100_000
_RANGE = re.compile(rb"""<(?:\w+:)?(?:mergeCell|hyperlink)\b[^>]{0,500}?\bref\s*=\s*["']([^"']*)""")


def read_sheets(data: bytes, name: str) -> tuple[dict[str, Table], Sequence[str]]:
    """By title, and the warnings about the whole workbook."""
    try:
        parts = _unpack(data, name)
        has_formulas = _inspect(b"".join(parts.values()), name)
        roots = parse_parts(parts, name)
        notes, stale = check_parts(roots, name), results_are_stale(roots)
        with warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data)) if has_formulas else values
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever the zip and XML readers raise
        raise InputError(f"{name}: not an XLSX workbook, or a damaged one; save it as XLSX or CSV") from None
    if not 0 < len(values.worksheets) <= MAX_SHEETS:
        raise InputError(f"{name}: a workbook needs from 1 to {MAX_SHEETS} sheets")
    tables = {
        sheet.title: _read_sheet(sheet, formulas[sheet.title], stale, name) for sheet in values.worksheets
    }
    return tables, notes


def read_workbook(data: bytes, name: str) -> Table:
    tables, notes = read_sheets(data, name)
    lists = [title for title, table in tables.items() if find_header(table.rows) is not None]
    if len(lists) > 1:
        raise InputError(f"{name}: sheets {printable(', '.join(lists), 200)} each hold a cut list; keep one")
    chosen = lists[0] if lists else next(iter(tables))
    for title, table in tables.items():
        marked = (row for row in table.rows if any(map(mark_words.speaks_of_a_mark, row.cells)))
        if lists and title != chosen and (row := next(marked, None)):
            place = f"sheet '{printable(title)}', {row.place}"
            raise InputError(f"{name}, {place}: a no-hump mark outside the list; put it in its wagon's row")
    unread = [
        f"{name}: sheet '{printable(t)}' was not read" for t in tables if t != chosen and tables[t].rows
    ]
    return replace(tables[chosen], warnings=(*tables[chosen].warnings, *notes, *unread))


def _unpack(data: bytes, name: str) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{name}: unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB")
        if len(archive.infolist()) > _MAX_PARTS:
            raise InputError(f"{name}: a workbook of more than {_MAX_PARTS} parts")
        parts = {}
        for entry in archive.infolist():
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # the other methods unpack without a bound
            with archive.open(entry) as part:
                parts[entry.filename] = part.read(entry.file_size + 1)  # its stated size may be false
    return parts


def _inspect(xml: bytes, name: str) -> bool:
    """Refuses what would take long to open. Returns whether there are formulas."""
    if re.search(rb"<\x00?!\x00?E\x00?N\x00?T\x00?I\x00?T\x00?Y|<\x00c\x00[ >]\x00", xml):
        raise InputError(f"{name}: its XML has entities or is in UTF-16, which hides its size; save it again")
    sheets = _count(b"sheet", xml)
    if sheets > MAX_SHEETS:
        raise InputError(f"{name}: a workbook needs from 1 to {MAX_SHEETS} sheets")
    readings = max(sheets - _count(b"sheetData", xml), 0) + 1  # several sheets may name the same part
    elements = xml.count(b"<") - xml.count(b"</")
    if readings * elements > _MAX_ELEMENTS or readings * _count(b"c", xml) > MAX_CELLS:
        raise InputError(
            f"{name}: more than {MAX_CELLS} cells, blank ones included, or as much formatting; "
            "copy the list into a new workbook, or save it as CSV"
        )
    cells = 0
    for reference in _RANGE.findall(xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        cells += (right - left + 1) * (bottom - top + 1)
    if cells > _MAX_RANGE_CELLS:
        raise InputError(f"{name}: more than {_MAX_RANGE_CELLS} merged cells")
    return re.search(rb"<(?:\w+:)?f[ >]", xml) is not None


def _count(tag: bytes, xml: bytes) -> int:
    return sum(1 for _ in re.finditer(rb"<(?:\w{1,20}:)?" + tag + rb"[\s/>]", xml))


def _read_sheet(sheet: Any, with_formulas: Any, stale: bool, name: str) -> Table:
    grid: dict[int, dict[int, object]] = {}
    notes = []
    # `iter_rows` would make every cell up to the last formatted one, which may be a million rows down.
    for (row, column), cell in sorted(sheet._cells.items()):
        value = cell.value
        written = with_formulas.cell(row, column)
        # A formula that was never calculated is neither a blank nor a 0.
        if written.data_type == "f" and (stale or (value is None and cell.data_type != "str")):
            value = written.value if isinstance(written.value, str) and written.value != "=" else "=formula"
        if cell.comment and may_be_a_mark(_without_author(cell.comment)):
            raise InputError(
                f"{name}, cell {cell.coordinate}: its comment may be a no-hump mark; put it in a cell"
            )
        if value is None:
            continue
        if column > MAX_COLUMNS or len(grid) > MAX_ROWS:
            raise InputError(f"{name}: more than {MAX_ROWS} rows or {MAX_COLUMNS} columns")
        if cell.font and cell.font.strike:
            raise InputError(
                f"{name}, cell {cell.coordinate}: struck through; delete it, or remove the stroke"
            )
        grid.setdefault(row, {})[column] = value
    for merged in sheet.merged_cells.ranges:
        # A mark, cut or track merged downwards holds for each row. A mass does not, and stays a blank.
        value = grid.get(merged.min_row, {}).get(merged.min_col)
        if not _is_mass_or_count(grid, merged.min_row, merged.min_col):
            for row in range(merged.min_row + 1, merged.max_row + 1):
                if row in grid:
                    grid[row][merged.min_col] = value
    if hidden := [str(row) for row in grid if sheet.row_dimensions[row].hidden]:
        notes.append(f"{name}: hidden rows were read like the others: {printable(', '.join(hidden))}")
    rows = ((f"row {row}", [cells.get(c) for c in range(1, max(cells) + 1)]) for row, cells in grid.items())
    return Table(tidy_rows(rows, name), f"XLSX, sheet '{printable(sheet.title)}'", tuple(notes))


def _without_author(comment: Any) -> str:
    return str(comment.text).removeprefix(f"{comment.author}:")


def _is_mass_or_count(grid: dict[int, dict[int, object]], below_row: int, column: int) -> bool:
    above = (cells.get(column) for row, cells in grid.items() if row < below_row)
    meanings = (vocabulary.heading(cell_text(value))[0] for value in above if isinstance(value, str))
    return any(meaning in ("mass", "gross", "cargo", "tare", "count") for meaning in meanings)

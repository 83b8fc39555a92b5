"""Finding a cut list's heading row, and what each column means."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hump_config.cut_lists import mark_words, spelling, values, vocabulary
from hump_config.cut_lists.table import Row
from hump_config.errors import InputError
from hump_config.places import printable

MAX_TITLE_ROWS = 50
OWN_MARKS = ("no_hump", "no_retarder", "no_strike", "careful")  # each answered with yes or no
_NOT_DATA = (None, "ordinal", "other", "note", "marks")
_MAY_REPEAT = (*_NOT_DATA, *OWN_MARKS)
MASSES = ("mass", "gross", "cargo", "tare", "least_mass")
_UNITS = {**dict.fromkeys(MASSES, values.TONNES), "length": values.METRES, "base": values.METRES}


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    title: str
    meaning: str | None
    unit: str | None = None

    @property
    def place(self) -> str:
        return f"column {self.index + 1}" + (f" ({printable(self.title, 40)})" if self.title else "")


def header_score(cells: Sequence[str]) -> int:
    return len({vocabulary.heading(cell)[0] for cell in cells}.difference(_NOT_DATA))


def find_header(rows: Sequence[Row]) -> int | None:
    scores = [header_score(row.cells) for row in rows[:MAX_TITLE_ROWS]]
    return scores.index(max(scores)) if max(scores, default=0) >= 2 else None


def read_columns(header: Row, below: Sequence[Row], name: str) -> tuple[list[Column], Sequence[Row]]:
    """The columns, and the rows that are left when a row of units has been taken into the headings."""
    width = max(len(row.cells) for row in (header, *below))
    titles = [header.cell(index) for index in range(width)]
    if below and all(
        cell in ("", title) or spelling.key(cell) in (*vocabulary.UNITS, "")
        for cell, title in zip(below[0].cells, titles, strict=False)
    ):
        units = [below[0].cell(index) for index in range(width)]
        titles = [
            title if unit == title else f"{title} {unit}".strip()
            for title, unit in zip(titles, units, strict=True)
        ]
        below = below[1:]
    columns = [Column(index, title, *vocabulary.heading(title)) for index, title in enumerate(titles)]
    columns = _settle_meanings(columns, below)
    where = f"{name}, {header.place}"
    _require_essentials(columns, where)
    first: dict[str | None, Column] = {}
    for column in columns:
        twin = first.setdefault(column.meaning, column)
        differ = any(row.cell(twin.index) != row.cell(column.index) for row in below)
        if column.meaning not in _MAY_REPEAT and differ:
            raise InputError(
                f"{where}: {twin.place} and {column.place} both give the {column.meaning}; keep one"
            )
        if column.unit == "tons" and column.meaning in MASSES:
            raise InputError(f"{where}, {column.place}: {values.WHICH_TONS} in the heading")
        if column.unit and column.meaning in _UNITS and column.unit not in _UNITS[column.meaning]:
            raise InputError(f"{where}, {column.place}: {column.unit} is not a unit of {column.meaning}")
    return columns, below


def _settle_meanings(columns: list[Column], rows: Sequence[Row]) -> list[Column]:
    meanings = {column.meaning for column in columns}
    settled = []
    for column in columns:
        meaning = column.meaning
        if meaning == "conventional_length":
            meaning, column = "length", replace(column, unit=column.unit or "units_of_14_m")
            if "length" in meanings:
                meaning = "other"
        if meaning is None and mark_words.heads_marks(column.title):
            meaning = "marks"
        elif (meaning is None or not column.title) and _counts_rows(column, rows):
            meaning = "other"
        elif meaning == "ordinal":
            meaning = _what_it_numbers(column, rows, meanings)
            meanings.add(meaning)
        elif meaning == "gross":
            meaning = "mass"
        elif meaning == "mass" and "gross" in meanings:
            meaning = "other"
        elif meaning == "length" and "count" in meanings:
            meaning = "other"  # of the cut or of a wagon: too unsure to use
        settled.append(replace(column, meaning=meaning))
    return settled


def _counts_rows(column: Column, rows: Sequence[Row]) -> bool:
    cells = [cell for row in rows if (cell := values.plain_id(row.cell(column.index)))]
    rising = any(cells == [str(first + step) for step in range(len(cells))] for first in (0, 1))
    return bool(cells) and rising and (column.index == 0 or len(cells) >= max(len(rows) - 1, 3))


def _what_it_numbers(column: Column, rows: Sequence[Row], taken: set[str | None]) -> str | None:
    cells = [cell for row in rows if (cell := row.cell(column.index))]
    long_numbers = sum(len(re.sub(r"\D", "", cell)) >= 6 for cell in cells)
    if not column.title:
        return None
    if "number" not in taken and 2 * long_numbers > len(cells):
        return "number"
    if "count" in taken and "cut" not in taken and cells:
        return "cut"
    return (
        "number"
        if spelling.key(column.title) == spelling.key("number") and "number" not in taken
        else "other"
    )


def _require_essentials(columns: list[Column], where: str) -> None:
    meanings = {column.meaning for column in columns}
    strange = ", ".join(f"'{printable(c.title, 40)}'" for c in columns if c.title and c.meaning is None)
    hint = f"; headings that were not understood: {strange}" if strange else ""
    if "track" not in meanings:
        raise InputError(f"{where}: no column for the track (track, колія, путь){hint}")
    if "mass" in meanings or {"cargo", "tare"} <= meanings:
        return
    if "cargo" in meanings:
        raise InputError(
            f"{where}: only the cargo's mass is given; add a column for the gross mass, or the tare"
        )
    raise InputError(f"{where}: no column for the gross mass in t or kg (mass_t, маса, вес){hint}")

"""What every format of cut list is first turned into: rows of text."""

from collections.abc import Iterable
from dataclasses import dataclass

from hump_config.errors import InputError
from hump_config.trains import MAX_WAGONS_PER_TRAIN

MAX_ROWS = 5 * MAX_WAGONS_PER_TRAIN
MAX_COLUMNS = 100
MAX_FILLED_CELLS = 30_000
MAX_CHARACTERS = 300_000
MAX_CELL_CHARACTERS = 2000


@dataclass(frozen=True, slots=True)
class Row:
    place: str  # "row 7"
    cells: tuple[str, ...]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True, slots=True)
class Table:
    rows: tuple[Row, ...]  # without the empty ones
    form: str  # how it was saved, in words
    warnings: tuple[str, ...] = ()
    comma_separated: bool = False
    train_id: str | None = None
    head_m: float | None = None


def cell_text(value: object) -> str:
    if value is None:
        return ""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    text = " ".join(text.replace("\u200b", "").split())
    # Spreadsheets keep digits as text by writing '0123 or ="0123".
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text[:1] == "'" and text[1:].isdigit() else text


def tidy_rows(rows: Iterable[tuple[str, Iterable[object]]], name: str) -> tuple[Row, ...]:
    kept: list[Row] = []
    filled = characters = 0
    for place, values in rows:
        cells = tuple(cell_text(value) if value != "" else "" for value in values)
        if not any(cells):
            continue
        if (filled := filled + len(cells) - cells.count("")) > MAX_FILLED_CELLS:
            raise InputError(f"{name}: more than {MAX_FILLED_CELLS} filled cells")
        if (characters := characters + sum(map(len, cells))) > MAX_CHARACTERS:
            raise InputError(f"{name}: more than {MAX_CHARACTERS} characters in its cells")
        if len(kept) >= MAX_ROWS:
            raise InputError(
                f"{name}: more than {MAX_ROWS} rows; a train has at most {MAX_WAGONS_PER_TRAIN} wagons"
            )
        if any(cells[MAX_COLUMNS:]):
            raise InputError(f"{name}, {place}: more than {MAX_COLUMNS} columns")
        if max(map(len, cells)) > MAX_CELL_CHARACTERS:
            raise InputError(f"{name}, {place}: a cell has more than {MAX_CELL_CHARACTERS} characters")
        kept.append(Row(place, cells[:MAX_COLUMNS]))
    return tuple(kept)

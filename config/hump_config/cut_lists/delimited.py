"""Cut lists as CSV and TSV."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

from hump_config.cut_lists import spelling, vocabulary
from hump_config.cut_lists.columns import MAX_TITLE_ROWS, header_score
from hump_config.cut_lists.table import MAX_COLUMNS, Table, tidy_rows
from hump_config.encodings import DecodedText
from hump_config.errors import InputError

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SAMPLE_CHARACTERS = 20_000


def read_delimited(readings: list[DecodedText], name: str) -> Table:
    """Of the possible encodings and separators, takes those under which most words are known."""
    reading, separator = max(
        ((reading, separator) for reading in readings for separator in _SEPARATORS),
        key=lambda pair: _score(pair[0].text[:_SAMPLE_CHARACTERS], pair[1]),
    )
    form = f"text separated by {_SEPARATORS[separator]}, in {reading.encoding}"
    return Table(
        tidy_rows(_records(reading.text, separator, name), name),
        form + (" (told from its words)" if reading.guessed else ""),
        comma_separated=separator == ",",
    )


def _score(text: str, separator: str) -> tuple[int, int]:
    rows = [row[:MAX_COLUMNS] for row in csv.reader(io.StringIO(text), delimiter=separator) if any(row)]
    foreign = {cell for row in rows for cell in row if not cell.isascii()}
    known = sum(vocabulary.is_known(cell) for cell in foreign if spelling.words(cell))
    return max(map(header_score, islice(rows, MAX_TITLE_ROWS)), default=0), known


def _records(text: str, separator: str, name: str) -> Iterator[tuple[str, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An unclosed quote swallows the rows below it, and their wagons.
            if any(part.count(separator) >= 2 for cell in cells for part in cell.split("\n")[1:]):
                raise InputError(f'{name}, row {line}: a quote (") is not closed, and takes in the next rows')
            yield f"row {line}", cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {line}: {error}") from None

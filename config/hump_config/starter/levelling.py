"""A levelling survey: chainage and elevation along the descent and along each track, in CSV or XLSX."""

import csv
import io
import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from hump_config.cut_lists.table import Row, tidy_rows
from hump_config.encodings import possible_readings
from hump_config.errors import InputError
from hump_config.places import printable
from hump_config.text_files import read_bytes

MAX_SURVEY_BYTES = 1024 * 1024
Points = Sequence[tuple[float, float]]  # (position_m, height_m) from the crest, in order

_HEADINGS = {
    "chainage": ("chainage", "distance", "пікет", "пикет", "відстань", "расстояние"),
    "elevation": ("elevation", "level", "height", "відмітка", "позначка", "отметка"),
    "track": ("track", "колія", "путь"),
}
_NUMBER = re.compile(r"-?\d{1,7}(?:[.,]\d+)?")
_PICKETS = re.compile(r"(?:ПК|PK)\s*(\d{1,5})\s*\+\s*(\d{1,2}(?:[.,]\d+)?)", re.IGNORECASE)
_PICKET_M = 100.0
_STEEPEST_GRADE = 100.0


@dataclass(frozen=True, slots=True)
class Levelling:
    descent: Points
    tracks: Mapping[str, Points]

    def along(self, track_id: str | None, from_m: float) -> Points:
        """The line of a segment that starts here. A track leaves the descent's at its own first point."""
        own = [point for point in self.tracks.get(track_id or "", ()) if point[0] > from_m]
        if not own:
            return self.descent
        shared = [point for point in self.descent if from_m < point[0] < own[0][0]]
        return [(from_m, height_m(self.descent, from_m)), *shared, *own]


def height_m(points: Points, position_m: float) -> float:
    """Level before the first point and after the last."""
    after = bisect_right(points, position_m, key=lambda point: point[0])
    if after in (0, len(points)):
        return points[max(after - 1, 0)][1]
    (from_m, low_m), (to_m, high_m) = points[after - 1 : after + 1]
    return low_m + (high_m - low_m) * (position_m - from_m) / (to_m - from_m)


def profile(points: Points, from_m: float, to_m: float) -> list[tuple[float, float]]:
    places_m = [from_m, *(at_m for at_m, _ in points if from_m + 0.01 < at_m < to_m - 0.01), to_m]
    return [
        (
            round(end - start, 3),
            round(1000 * (height_m(points, start) - height_m(points, end)) / (end - start), 3),
        )
        for start, end in pairwise(places_m)
    ]


def load_levelling(path: str | Path) -> Levelling:
    """Rows without a track are the descent, whose highest point is the crest."""
    name = printable(str(path), 200)
    lines: dict[str, dict[float, tuple[float, Row]]] = {}
    for rows in _sheets(read_bytes(path, MAX_SURVEY_BYTES), name):
        start = next((k for k, row in enumerate(rows) if _columns(row)), len(rows))
        columns = _columns(rows[start]) if rows[start:] else {}
        for row in rows[start + 1 :]:
            chainage_m, elevation_m = (_metres(row, columns, key, name) for key in ("chainage", "elevation"))
            line = lines.setdefault(row.cell(columns["track"]) if "track" in columns else "", {})
            if line.setdefault(chainage_m, (elevation_m, row))[0] != elevation_m:
                raise InputError(f"{name}, {row.place}: chainage {chainage_m:g} has two elevations")
    if len(lines.get("", ())) < 2:
        raise InputError(
            f"{name}: no descent was found. It needs the headings chainage and elevation (пікет, відмітка), "
            "and at least two rows with nothing under the heading track, if there is one"
        )
    for line in lines.values():
        for (from_m, (high_m, _)), (to_m, (low_m, row)) in pairwise(sorted(line.items())):
            if abs(grade := 1000 * (high_m - low_m) / (to_m - from_m)) > _STEEPEST_GRADE:
                raise InputError(
                    f"{name}, {row.place}: a grade of {grade:.0f} ‰; are both columns in metres?"
                )
    top_m, crest_m = max((elevation_m, chainage_m) for chainage_m, (elevation_m, _) in lines[""].items())
    if crest_m == max(lines[""]):
        raise InputError(f"{name}: the descent ends at its highest point; chainage must grow as cuts roll")
    points = {
        track: [(at_m - crest_m, level_m - top_m) for at_m, (level_m, _) in sorted(line.items())]
        for track, line in lines.items()
    }
    return Levelling(points.pop(""), points)


def _sheets(data: bytes, name: str) -> list[tuple[Row, ...]]:
    if data.startswith(b"PK\x03\x04"):
        from hump_config.cut_lists.workbook import read_sheets  # openpyxl is slow to import

        return [table.rows for table in read_sheets(data, name)[0].values()]
    for reading in possible_readings(data, name, None):
        for separator in ";\t,":
            try:
                records = list(csv.reader(io.StringIO(reading.text), delimiter=separator))
            except csv.Error as error:
                raise InputError(f"{name}: {error}") from None
            if heading := next((cells for cells in records[:20] if _columns(Row("", tuple(cells)))), None):
                rows = tidy_rows(((f"row {k}", cells) for k, cells in enumerate(records, 1)), name)
                if wide := next((row for row in rows if any(row.cells[len(heading) :])), None):
                    raise InputError(f"{name}, {wide.place}: more cells than headings; is a comma decimal?")
                return [rows]
    return []


def _columns(row: Row) -> dict[str, int]:
    """Empty unless the row has the two headings that are needed."""
    found: dict[str, int] = {}
    for index, cell in enumerate(row.cells):
        for key, words in _HEADINGS.items():
            if cell.strip().casefold().startswith(words):
                found.setdefault(key, index)
    return found if {"chainage", "elevation"} <= found.keys() else {}


def _metres(row: Row, columns: Mapping[str, int], key: str, name: str) -> float:
    text = row.cell(columns[key])
    if key == "chainage" and (pickets := _PICKETS.fullmatch(text)):
        return _PICKET_M * int(pickets[1]) + float(pickets[2].replace(",", "."))
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{name}, {row.place}: the {key} '{printable(text)}' is not a number of metres")
    return float(text.replace(",", "."))

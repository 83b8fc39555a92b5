"""Reading the wagons in one row of a cut list."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from hump_config.cut_lists import checks, mark_words, spelling, values, vocabulary
from hump_config.cut_lists.columns import MASSES, Column
from hump_config.cut_lists.marks import MarkReader
from hump_config.cut_lists.report import Report
from hump_config.cut_lists.table import Row
from hump_config.cut_lists.values import METRES, TONNES
from hump_config.layout import Layout
from hump_config.places import printable
from hump_config.trains import MAX_WAGONS_PER_CUT, UNKNOWN_TYPE, Wagon, type_by_number
from hump_config.wagons import STAND_IN_TYPE

_QUANTITIES = {
    "length": ("length_m", METRES),
    "base": ("base_m", METRES),
    "tare": ("tare_t", TONNES),
    "least_mass": ("least_mass_t", TONNES),
}
_SHORTEST_WAGON_M = 5.0
_AMERICAN_NUMBER = re.compile(r"[A-Za-z]{2,4}[ -]?[0-9]{1,6}")
_NAME_THE_UNIT = "put t, short tons, long tons or lb in the heading of the mass"


class WagonRows:
    def __init__(self, columns: Sequence[Column], layout: Layout, report: Report) -> None:
        self.columns = columns
        self.by_meaning = {column.meaning: column for column in reversed(columns)}
        self.mass_column = self.by_meaning.get("mass") or self.by_meaning["cargo"]
        self.marks = MarkReader(columns, layout, report)
        self._catalogue, self._tracks = layout.catalogue, layout.tracks
        self._report = report
        self._numbers_seen: set[str] = set()
        self._types_seen: dict[str, str] = {}

    def text(self, row: Row, meaning: str) -> str:
        column = self.by_meaning.get(meaning)
        return row.cell(column.index) if column else ""

    def mass_t(self, row: Row) -> float:
        if "mass" in self.by_meaning:
            return self._quantity(row, "mass", TONNES)
        cargo_t = self._quantity(row, "cargo", TONNES) if spelling.key(self.text(row, "cargo")) else 0.0
        return round(cargo_t + self._quantity(row, "tare", TONNES), 6)

    def is_a_wagon(self, row: Row) -> bool:
        return self.text(row, "track") in self._tracks and row.cell(self.mass_column.index)[:1].isdigit()

    def check_units(self, other_rows: Sequence[Row]) -> None:
        """A mass without a unit is in tonnes, unless a title or a footer suggests another."""
        for row in other_rows if self.mass_column.unit is None else ():
            if vocabulary.units_named(" ".join(row.cells)) & {"tons", "lb"}:
                self._report.refuse(row, None, f"this speaks of tons or pounds; {_NAME_THE_UNIT}")

    def wagons(self, row: Row) -> list[Wagon]:
        """Nothing, if the row has a problem; the report then has it."""
        report, problems_before = self._report, len(self._report.problems)
        fields = self.marks.wagon_fields(row)
        count, mass_t = 1, 0.0
        if column := self.by_meaning.get("count"):
            with report.at(row, column):
                count = values.whole_number(self.text(row, "count"))
                if not 1 <= count <= MAX_WAGONS_PER_CUT:
                    raise ValueError(f"a cut has from 1 to {MAX_WAGONS_PER_CUT} wagons, not {count}")
        with report.at(row, self.mass_column):
            mass_t = self.mass_t(row)
            self._require_unit_if_american(row)
        fields |= self._build(row, count)
        if len(report.problems) > problems_before:
            return []
        numbers = self._numbers(row, count)
        types, share_t = self._types(row, numbers), round(mass_t / count, 6)
        with report.at(row, self.mass_column):
            for type_name in set(types):
                checks.check_mass(
                    share_t, type_name, fields.get("axles"), self._catalogue, fields.get("tare_t")
                )
        if len(report.problems) > problems_before:
            return []
        if count > 1:
            fields |= {
                "mass_in_doubt": True,
                "least_mass_t": self._least_mass_t(row, mass_t, types, fields.get("axles")),
            }
        with report.at(row, None):
            return [
                Wagon.model_validate({"number": number, "type": type_name, "mass_t": share_t, **fields})
                for number, type_name in zip(numbers, types, strict=True)
            ]
        return []

    def _build(self, row: Row, count: int) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        with self._report.at(row, self.by_meaning.get("mass_in_doubt")):
            fields["mass_in_doubt"] = values.yes_or_no(self.text(row, "mass_in_doubt"))
        if spelling.key(self.text(row, "axles")):
            with self._report.at(row, self.by_meaning["axles"]):
                fields["axles"] = _axles_per_wagon(values.whole_number(self.text(row, "axles")), count)
        for meaning, (name, units) in _QUANTITIES.items():
            if not mark_words.says_nothing(self.text(row, meaning)) and (count == 1 or units is METRES):
                with self._report.at(row, self.by_meaning[meaning]):
                    fields[name] = self._quantity(row, meaning, units)
                    if meaning == "length" and fields[name] < _SHORTEST_WAGON_M:
                        raise ValueError(
                            f"{fields[name]:g} m is no wagon's length; if it is in units of 14 m, "
                            "head the column 'conventional length'"
                        )
        return fields

    def _least_mass_t(self, row: Row, total_t: float, types: list[str], axles: int | None) -> float | None:
        if axles is None and spelling.key(self.text(row, "axles")):
            return None  # its wagons are unlike, so one may be much heavier than the others
        kinds = [self._catalogue.get(name, self._catalogue[STAND_IN_TYPE]) for name in types]
        metric = self.mass_column.unit in (None, "t", "kg")
        axles = axles or max(kind.axles for kind in kinds)
        least_t = checks.least_share_t(total_t, len(types), axles, metric=metric)
        return least_t if least_t > max(kind.tare_t for kind in kinds) else None

    def _require_unit_if_american(self, row: Row) -> None:
        is_bare = self.mass_column.unit is None and row.cell(self.mass_column.index)[-1:].isdigit()
        if is_bare and _AMERICAN_NUMBER.fullmatch(self.text(row, "number")):
            raise ValueError(f"a wagon numbered so may be weighed in short tons; {_NAME_THE_UNIT}")

    def _quantity(self, row: Row, meaning: str, units: Mapping[str, float]) -> float:
        unit = self.by_meaning[meaning].unit
        if unit is None and units is TONNES:  # often only one of a list's masses has the unit in its heading
            named = (column.unit for column in self.columns if column.meaning in MASSES)
            unit = next((each for each in named if each in ("short_tons", "long_tons")), None)
        return values.quantity(self.text(row, meaning), unit, units)

    def _types(self, row: Row, numbers: list[str | None]) -> list[str]:
        text, count = self.text(row, "type"), len(numbers)
        parts = re.split(r"\s*[,;+/]\s*", text)
        parts = parts if 1 < count == len(parts) else [text] * count
        by_number = (type_by_number(number or "") for number in numbers)
        return [
            told if told != UNKNOWN_TYPE and not spelling.key(part) else self._type(part, row)
            for part, told in zip(parts, by_number, strict=True)
        ]

    def _type(self, text: str, row: Row) -> str:
        if text not in self._types_seen:
            known = values.wagon_type(text, self._catalogue)
            self._types_seen[text] = known or printable(text, 12) or UNKNOWN_TYPE
            if not known and "type" in self.by_meaning:
                self._report.warn(row, self.by_meaning["type"], checks.unknown_type(text, self._catalogue))
        return self._types_seen[text]

    def _numbers(self, row: Row, count: int) -> list[str | None]:
        text, column = self.text(row, "number"), self.by_meaning.get("number")
        numbers = [values.wagon_number(part) for part in (re.split(r"[,; ]+", text) if count > 1 else [text])]
        if len(numbers) != count:
            return [None] * count  # a sorting sheet names only the wagon to uncouple at
        for number in filter(None, numbers):
            if doubt := checks.number_doubt(number, self._numbers_seen):
                self._report.warn(row, column, doubt)
        return [number if number and number.isprintable() else None for number in numbers]


def _axles_per_wagon(axles: int, count: int) -> int | None:
    if count == 1 or axles < 2 * count:
        return axles
    # On a sorting sheet it is the cut's total, of which only an even share says anything.
    return axles // count if axles % (2 * count) == 0 and axles >= 4 * count else None

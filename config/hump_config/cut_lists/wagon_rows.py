"""Reading the wagons in one row of a cut list."""

import re
from collections.abc import Sequence

from hump_config.cut_lists import checks, values, vocabulary
from hump_config.cut_lists.columns import Column
from hump_config.cut_lists.marks import read_marks
from hump_config.cut_lists.report import Report
from hump_config.cut_lists.table import Row
from hump_config.layout import Layout
from hump_config.places import printable
from hump_config.trains import MAX_WAGONS_PER_CUT, UNKNOWN_TYPE, Wagon

TONNES, METRES = ("t", "kg"), ("m", "mm")


class WagonRows:
    def __init__(self, columns: Sequence[Column], layout: Layout, report: Report) -> None:
        self.columns = columns
        self.by_meaning = {column.meaning: column for column in reversed(columns)}
        self.mass_column = self.by_meaning.get("mass") or self.by_meaning["cargo"]
        self._catalogue = layout.catalogue
        self._report = report
        self._numbers_seen: set[str] = set()
        self._types_seen: dict[str, str] = {}

    def text(self, row: Row, meaning: str) -> str:
        column = self.by_meaning.get(meaning)
        return row.cell(column.index) if column else ""

    def mass_t(self, row: Row) -> float:
        if "mass" in self.by_meaning:
            return self._quantity(row, "mass", TONNES)
        cargo_t = self._quantity(row, "cargo", TONNES) if vocabulary.key(self.text(row, "cargo")) else 0.0
        return round(cargo_t + self._quantity(row, "tare", TONNES), 6)

    def wagons(self, row: Row) -> list[Wagon]:
        """Nothing, if the row has a problem; the report then has it."""
        report, problems_before = self._report, len(self._report.problems)
        no_hump, careful = read_marks(row, self.columns, report)
        count, mass_t, in_doubt, axles = 1, 0.0, False, None
        if column := self.by_meaning.get("count"):
            with report.at(row, column):
                count = values.whole_number(self.text(row, "count"))
                if not 1 <= count <= MAX_WAGONS_PER_CUT:
                    raise ValueError(f"a cut has from 1 to {MAX_WAGONS_PER_CUT} wagons, not {count}")
        with report.at(row, self.mass_column):
            mass_t = self.mass_t(row)
        with report.at(row, self.by_meaning.get("mass_in_doubt")):
            in_doubt = values.mark(self.text(row, "mass_in_doubt"), frozenset(), "yes or no")
        with report.at(row, self.by_meaning.get("no_strike")):
            no_strike = values.mark(self.text(row, "no_strike"), frozenset(), "yes or no")
        with report.at(row, self.by_meaning.get("no_retarder")):
            no_retarder = values.mark(self.text(row, "no_retarder"), frozenset(), "yes or no")
        if vocabulary.key(self.text(row, "axles")):
            with report.at(row, self.by_meaning["axles"]):
                axles = _axles_per_wagon(values.whole_number(self.text(row, "axles")), count)
        sizes_m = {}
        for meaning in ("length", "base"):
            if vocabulary.key(self.text(row, meaning)):
                with report.at(row, self.by_meaning[meaning]):
                    sizes_m[f"{meaning}_m"] = self._quantity(row, meaning, METRES)
        if len(report.problems) > problems_before:
            return []
        types, share_t = self._types(row, count), round(mass_t / count, 6)
        with report.at(row, self.mass_column):
            for type_name in set(types):
                checks.check_mass(share_t, type_name, axles, self._catalogue)
        if len(report.problems) == problems_before:
            common = {"mass_t": share_t, "axles": axles, "mass_in_doubt": in_doubt or count > 1, **sizes_m}
            with report.at(row, None):
                return [
                    Wagon.model_validate(
                        {
                            "number": number,
                            "type": type_name,
                            "no_hump": no_hump,
                            "careful": careful,
                            "no_strike": no_strike,
                            "no_retarder": no_retarder,
                            **common,
                        }
                    )
                    for number, type_name in zip(self._numbers(row, count), types, strict=True)
                ]
        return []

    def _quantity(self, row: Row, meaning: str, units: tuple[str, str]) -> float:
        return values.quantity(self.text(row, meaning), self.by_meaning[meaning].unit, units)

    def _types(self, row: Row, count: int) -> list[str]:
        text = self.text(row, "type")
        parts = re.split(r"\s*[,;+/]\s*", text)
        return [self._type(part, row) for part in (parts if 1 < count == len(parts) else [text] * count)]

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

"""From the rows under the headings to cuts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from hump_config.cut_lists import values, vocabulary
from hump_config.cut_lists.columns import header_score
from hump_config.cut_lists.report import Report
from hump_config.cut_lists.table import Row
from hump_config.cut_lists.unreadable import why_unreadable
from hump_config.cut_lists.wagon_rows import WagonRows
from hump_config.layout import Layout
from hump_config.places import printable
from hump_config.trains import MAX_WAGONS_PER_CUT, MAX_WAGONS_PER_TRAIN, Cut, Wagon

_TOTAL_TOLERANCE = 0.002  # totals are sums of masses before rounding
_MAX_ID_CHARACTERS = 64


@dataclass
class _Group:
    id: str
    track: str
    first_row: Row
    wagons: list[Wagon] = field(default_factory=list)


class Assembly:
    def __init__(self, reader: WagonRows, layout: Layout, report: Report) -> None:
        self._reader, self._layout, self._report = reader, layout, report
        self._groups: list[_Group] = []
        self._wagons = 0
        self._mass_t = self._mass_at_last_total_t = 0.0
        self.skipped: list[Row] = []

    def cuts(self, header: Row, rows: Sequence[Row], comma_separated: bool) -> tuple[Cut, ...]:
        above = Row("", ())
        for row in rows:
            if header_score(row.cells) >= 2 and not self._looks_like_wagons(row):
                if any(cell not in ("", header.cell(index)) for index, cell in enumerate(row.cells)):
                    self._report.refuse(
                        row, None, "a second row of headings, unlike the first; keep one table"
                    )
            elif self._is_total(row):
                self._check_total(row)
            elif self._refuses_cells(row):
                continue
            elif not self._looks_like_wagons(row):
                self._reader.marks.refuse_stray(row, under_headings=True)
                self.skipped.append(row)
            elif comma_separated and self._has_split_decimal(row, header):
                cause = "a decimal comma splits the mass over two columns; use a point, quotes or semicolons"
                self._report.refuse(row, self._reader.mass_column, cause)
            else:
                cells = (above.cell(i) or c if vocabulary.is_ditto(c) else c for i, c in enumerate(row.cells))
                above = Row(row.place, tuple(cells))
                self._add(above)
        self._reader.check_units(self.skipped)
        self._check_whole()
        self._report.raise_problems()
        return tuple(
            Cut(id=g.id, track=g.track, no_hump=any(w.no_hump for w in g.wagons), wagons=tuple(g.wagons))
            for g in self._groups
        )

    def _refuses_cells(self, row: Row) -> bool:
        before = len(self._report.problems)
        for column in self._reader.columns:
            text = row.cell(column.index)
            if text and (cause := why_unreadable(text)):
                self._report.refuse(row, column, f"'{printable(text)}' {cause}")
        if self._is_comment(row) and self._reader.is_a_wagon(row):
            self._report.refuse(row, None, "a wagon's row that begins with #; delete the row, or the sign")
        return len(self._report.problems) > before

    @staticmethod
    def _is_comment(row: Row) -> bool:
        return row.cells[0].startswith("#") and not row.cells[0][1:].strip().isdigit()

    def _looks_like_wagons(self, row: Row) -> bool:
        """Anything that may be a damaged wagon's row counts, so that it is refused and not skipped."""
        text = self._reader.text
        if self._is_comment(row):
            return False
        return (
            any(text(row, meaning)[:1].isdigit() for meaning in ("track", "mass", "cargo", "count"))
            or text(row, "cut").isdigit()
            or text(row, "track") in self._layout.tracks
            or values.wagon_type(text(row, "type"), self._layout.catalogue) is not None
            or any(re.search(r"(?<!\d)\d{8}(\d{4})?(?!\d)", cell) for cell in row.cells)
        )

    def _is_total(self, row: Row) -> bool:
        if vocabulary.is_total(next(filter(None, row.cells))):
            return True
        # Without a label, a sum is told by its value; after one wagon it might be a second like it.
        bare = not any(self._reader.text(row, meaning) for meaning in ("cut", "track", "number", "type"))
        return bare and self._wagons > 1 and self._is_sum(self._stated_mass_t(row), self._mass_t)

    def _stated_mass_t(self, row: Row) -> float | None:
        try:
            return self._reader.mass_t(row)
        except ValueError:
            return None

    @staticmethod
    def _is_sum(stated_t: float | None, sum_t: float) -> bool:
        # 3,412 under a column of tonnes reads as a decimal.
        readings = () if stated_t is None else (stated_t, 1000 * stated_t)
        return any(abs(reading - sum_t) <= 1 + _TOTAL_TOLERANCE * sum_t for reading in readings)

    def _check_total(self, row: Row) -> None:
        self._reader.marks.refuse_stray(row)
        self.skipped.append(row)
        stated_t, sums_t = self._stated_mass_t(row), (self._mass_t, self._mass_t - self._mass_at_last_total_t)
        if stated_t is not None and not any(self._is_sum(stated_t, sum_t) for sum_t in sums_t):
            cause = (
                f"the total is {stated_t:g} t, but the wagons add up to {self._mass_t:g} t; is one missing?"
            )
            self._report.warn(row, self._reader.mass_column, cause)
        self._mass_at_last_total_t = self._mass_t

    def _has_split_decimal(self, row: Row, header: Row) -> bool:
        index = self._reader.mass_column.index
        return (
            len(row.cells) > len(header.cells) and row.cell(index).isdigit() and row.cell(index + 1).isdigit()
        )

    def _add(self, row: Row) -> None:
        reader, report = self._reader, self._report
        last = self._groups[-1] if self._groups else None
        cut_id, track = values.plain_id(reader.text(row, "cut")), ""
        has_cuts = "cut" in reader.by_meaning
        continues = has_cuts and last and cut_id in ("", last.id)
        with report.at(row, reader.by_meaning["track"]):
            text = reader.text(row, "track")
            track = (
                last.track if last and continues and not text else values.track_id(text, self._layout.tracks)
            )
        if not has_cuts:
            cut_id = last.id if last and last.track == track else str(len(self._groups) + 1)
        elif last and continues and track and last.track not in ("", track):
            cause = (
                f"cut {printable(last.id)} goes to track {last.track} ({last.first_row.place}), not {track}"
            )
            report.refuse(
                row, reader.by_meaning["track"], cause + ("" if cut_id else "; is its cut missing?")
            )
        elif last and continues:
            if not cut_id and "count" in reader.by_meaning:
                report.warn(
                    row, reader.by_meaning["cut"], f"empty: taken as part of cut {printable(last.id)}"
                )
        elif not cut_id or len(cut_id) > _MAX_ID_CHARACTERS or not cut_id.isprintable():
            report.refuse(
                row,
                reader.by_meaning["cut"],
                f"it needs 1 to {_MAX_ID_CHARACTERS} characters",
            )
        if not last or (cut_id and cut_id != last.id):
            self._groups.append(_Group(cut_id, track, row))
        wagons = reader.wagons(row)
        self._groups[-1].wagons += wagons
        self._mass_t += sum(wagon.mass_t for wagon in wagons)
        self._wagons += len(wagons)
        if self._wagons > MAX_WAGONS_PER_TRAIN:
            report.refuse(row, None, f"a train may have at most {MAX_WAGONS_PER_TRAIN} wagons")
            report.raise_problems()

    def _check_whole(self) -> None:
        report, cut_column = self._report, self._reader.by_meaning.get("cut")
        first: dict[str, _Group] = {}
        for group in self._groups:
            if (earlier := first.setdefault(group.id, group)) is not group:
                cause = f"cut {printable(group.id)} began in {earlier.first_row.place}"
                report.refuse(group.first_row, cut_column, f"{cause}; its wagons must be neighbours")
            if len(group.wagons) > MAX_WAGONS_PER_CUT:
                report.refuse(group.first_row, None, f"a cut may have at most {MAX_WAGONS_PER_CUT} wagons")
        for one, following in pairwise(self._groups):
            if one.id.isdecimal() and following.id.isdecimal() and int(following.id) < int(one.id):
                cause = f"cut {following.id} follows cut {one.id}; the rows are taken as the humping order"
                report.warn(following.first_row, cut_column, cause)
                break
        if not self._groups and not report.problems:
            report.refuse(None, None, "there are no wagons under the headings")

"""Finding marks wherever they were written, so that none is dropped silently."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from hump_config.cut_lists import mark_words, values
from hump_config.cut_lists.columns import OWN_MARKS, Column
from hump_config.cut_lists.report import Report
from hump_config.cut_lists.spelling import key
from hump_config.cut_lists.table import Row
from hump_config.layout import Layout
from hump_config.places import printable
from hump_config.trains import MAX_REMARK_CHARACTERS, Mark

_MAY_HOLD_CODES = (None, "note", "marks")
_FLAGGED_NUMBER = re.compile(r"[0-9]{8,12}\s*[^\d\s.,;'-]\D{0,5}|[^\d\s'№#]{1,3}\s*[0-9]{8,12}|.*[*!].*")


@dataclass
class _FoundMarks:
    marks: set[str] = field(default_factory=set)
    unknown: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


class MarkReader:
    def __init__(self, columns: Sequence[Column], layout: Layout, report: Report) -> None:
        self._columns, self._report, self._types = columns, report, layout.catalogue
        self._codes: dict[tuple[str, str], list[Mark]] = {}  # by heading, which may be empty, and code
        for name, mark in layout.yard.mark_codes.items():
            title, _, code = name.rpartition(":")
            self._codes.setdefault((key(title), _code_key(code)), []).append(mark)

    def wagon_fields(self, row: Row) -> dict[str, Any]:
        found = _FoundMarks()
        for column in self._columns:
            if text := row.cell(column.index):
                with self._report.at(row, column):
                    self._read_cell(text, row, column, found)
        return {
            **dict.fromkeys(found.marks - {"harmless"}, True),
            "unknown_mark": _joined(found.unknown),
            "remark": _joined(found.remarks),
        }

    def refuse_stray(self, row: Row, *, under_headings: bool = False) -> None:
        """For a title, a totals row, a footer, or what may be the second line of a wagon's row."""
        for column in self._columns:
            text = row.cell(column.index)
            in_marks = under_headings and column.meaning in (*OWN_MARKS, "marks")
            in_notes = under_headings and column.meaning in _MAY_HOLD_CODES and column.index > 0
            if (
                mark_words.speaks_of_a_mark(text)
                or (in_marks and not mark_words.says_nothing(text))
                or (in_notes and may_be_a_mark(text))
            ):
                cause = f"'{printable(text)}' may be a no-hump mark outside the wagons' rows"
                self._report.refuse(row, None, f"{cause}; put it in its wagon's row")
                return

    def _read_cell(self, text: str, row: Row, column: Column, found: _FoundMarks) -> None:
        if column.meaning in OWN_MARKS:
            self._read_answer(text, column, found)
        elif column.meaning in _MAY_HOLD_CODES:
            self._read_codes(text, row, column, found)
        else:
            self._read_among_data(text, row, column, found)

    def _read_answer(self, text: str, column: Column, found: _FoundMarks) -> None:
        if key(values.plain_id(text)) in mark_words.YES:
            found.marks.add(str(column.meaning))
        elif not mark_words.says_nothing(text):
            known = [self._meaning(clause, column) for clause in self._clauses(text, column)]
            if not known or not all(known):
                raise ValueError(
                    f"'{printable(text)}' is not understood as a mark; write yes or no, or leave it empty"
                )
            found.marks.update(*known)
            if known != [{"harmless"}]:
                found.marks.add(str(column.meaning))

    def _read_codes(self, text: str, row: Row, column: Column, found: _FoundMarks) -> None:
        is_dropped = self._codes.get((key(column.title), "*")) == ["harmless"]
        free = []
        for clause in self._clauses(text, column):
            if marks := self._meaning(clause, column):
                self._take(marks, clause, row, column, found)
            elif mark_words.says_nothing(clause) or (is_dropped and not mark_words.mentioned(clause)):
                continue
            elif column.meaning is None and _asks_about_humping(clause, column):
                raise ValueError(
                    f"'{printable(text)}' may be a no-hump mark; head the column no_hump, and write yes or no"
                )
            else:
                found.marks |= mark_words.mentioned(clause) & {"careful", "no_strike"}
                for code in filter(str.isupper, re.findall(r"\w+", clause)):
                    found.marks |= self._meaning(code, column)
                if _is_unknown_mark(clause, column, alone=clause == text.strip(". ")):
                    self._hold(clause, row, column, found)
                else:
                    free.append(clause)
        if free and (column.meaning == "note" or not column.title):
            found.remarks.append(text)

    def _read_among_data(self, text: str, row: Row, column: Column, found: _FoundMarks) -> None:
        """Less counts here than in a remark: a station may well be called Горки."""
        flagged = column.meaning in ("number", "cut", "type") and _FLAGGED_NUMBER.fullmatch(text)
        special = column.meaning == "type" and mark_words.forbids(text) and text not in self._types
        if flagged or special or mark_words.is_alarming(text):
            if marks := self._meaning(text, column):
                self._take(marks, text, row, column, found)
            else:
                self._hold(text, row, column, found)
        for clause in mark_words.clauses(text) if mark_words.mentioned(text) else ():
            if key(clause) in mark_words.PHRASES:
                self._take(_phrase_marks(clause), clause, row, column, found)
            elif mark_words.mentioned(clause) == {"careful"}:
                found.marks.add("careful")
        if mark_words.mentioned(text) - found.marks:
            raise ValueError(f"'{printable(text)}' may be a no-hump mark; put it in a column of its own")

    def _clauses(self, text: str, column: Column) -> list[str]:
        if self._meaning(text, column):
            return [text]
        clauses = []
        for clause in mark_words.clauses(values.plain_id(text)) or [text]:
            parts = clause.split()
            clauses += parts if all(self._meaning(part, column) for part in parts) else [clause]
        return clauses

    def _meaning(self, clause: str, column: Column) -> set[str]:
        """The yard's table adds to what a phrase says, and cannot take from it."""
        code = _code_key(clause)
        listed = self._codes.get((key(column.title), code)) or self._codes.get(("", code), [])
        return _phrase_marks(clause).union(listed)

    def _take(self, marks: set[str], clause: str, row: Row, column: Column, found: _FoundMarks) -> None:
        found.marks |= marks
        if marks & {"no_hump", "no_retarder"}:
            self._report.warn(row, column, f"'{printable(clause)}' was taken as a no-hump mark")

    def _hold(self, text: str, row: Row, column: Column, found: _FoundMarks) -> None:
        named = column.title and column.meaning != "note" and key(column.title) != key("unknown mark")
        found.unknown.append(f"{text} ({printable(column.title, 40)})" if named else text)
        self._report.warn(
            row,
            column,
            f"the mark '{printable(text)}' is not understood, so its cut is held; "
            "say what it means in the yard's mark_codes",
        )


def may_be_a_mark(text: str) -> bool:
    """For text that belongs to no wagon's row."""
    codes = (
        clause
        for clause in mark_words.clauses(text)
        if mark_words.is_short_code(clause) and not re.search(r"\d", clause)
    )
    return bool(
        mark_words.mentioned(text)
        or mark_words.may_restrict(text)
        or not all(map(mark_words.says_nothing, codes))
    )


def _phrase_marks(clause: str) -> set[str]:
    mark = mark_words.PHRASES.get(key(clause))
    # A wagon that rolls meets others itself, so those words forbid that too.
    return set() if mark is None else {mark, "no_hump"} if mark == "no_strike" else {mark}


def _asks_about_humping(clause: str, column: Column) -> bool:
    """A yes under such a heading, or under none, may mean either."""
    is_tick = key(clause) in mark_words.YES
    return is_tick and (not column.title or mark_words.is_about_humping(column.title))


def _is_unknown_mark(clause: str, column: Column, *, alone: bool) -> bool:
    if column.meaning == "marks" or mark_words.may_restrict(clause):
        return True
    if column.meaning is None and column.title:
        # Here most numbers are data of some other kind.
        return mark_words.is_short_code(clause) and not re.search(r"\d{3}|\d\W\d", clause)
    return mark_words.is_short_code(clause) and (alone or clause.isupper() or not clause[0].isalnum())


def _code_key(text: str) -> str:
    return re.sub(r"^0+(?=[0-9])", "", key(values.plain_id(text.strip())))


def _joined(texts: list[str]) -> str | None:
    return printable("; ".join(dict.fromkeys(texts)), MAX_REMARK_CHARACTERS - 1) or None

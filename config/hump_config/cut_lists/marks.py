"""Finding no-hump and careful marks wherever they were written, so that none is dropped silently."""

from collections.abc import Sequence

from hump_config.cut_lists import values, vocabulary
from hump_config.cut_lists.columns import Column
from hump_config.cut_lists.report import Report
from hump_config.cut_lists.table import Row
from hump_config.places import printable

_FREE_TEXT = (None, "note", "other", "type", "number", "cut", "length", "cargo", "tare")


def read_marks(row: Row, columns: Sequence[Column], report: Report) -> tuple[bool, bool]:
    """Whether the row says no-hump, and whether it says careful."""
    no_hump = careful = False
    has_own_column = any(column.meaning == "no_hump" for column in columns)
    for column in columns:
        if not (text := row.cell(column.index)):
            continue
        with report.at(row, column):
            if column.meaning == "no_hump":
                no_hump |= values.mark(text, vocabulary.NO_HUMP, "no-hump")
            elif vocabulary.has_phrase(text, vocabulary.NO_HUMP):
                no_hump = True
                report.warn(row, column, f"'{printable(text)}' was taken as a no-hump mark")
            elif column.meaning == "careful":
                careful |= values.mark(text, vocabulary.CAREFUL, "careful")
            elif column.meaning in _FREE_TEXT:
                careful |= vocabulary.has_phrase(text, vocabulary.CAREFUL)
                if _may_be_a_mark(text, column, has_own_column):
                    raise ValueError(
                        f"'{printable(text)}' may be a no-hump mark; "
                        "write yes or no in a column headed no_hump, and remove this"
                    )
                if (
                    column.meaning == "note"
                    and vocabulary.key(text) not in vocabulary.NO | vocabulary.CAREFUL
                ):
                    report.warn(row, column, f"the remark '{printable(text)}' was not acted on")
    return no_hump, careful


def _may_be_a_mark(text: str, column: Column, has_own_column: bool) -> bool:
    if column.meaning is None and vocabulary.is_about_humping(column.title):
        return True
    if vocabulary.mentions_no_hump(text):
        return True
    if column.meaning not in (None, "note"):
        return False  # a station may well be called Горки
    if vocabulary.is_about_humping(text):
        return True
    is_tick = vocabulary.key(text) in vocabulary.YES and not (text == "1" and column.index == 0)
    return is_tick and not (has_own_column and column.title)


def refuse_stray_mark(row: Row, report: Report) -> None:
    """For a title, a totals row or a footer."""
    if any(map(vocabulary.mentions_no_hump, row.cells)):
        report.refuse(row, None, "a no-hump mark outside the wagons' rows; put it in its wagon's row")

"""The sheet as one HTML page that can be printed and signed."""

from collections.abc import Iterable

from hump_advisor.acceptance.sheet import Sheet
from hump_advisor.report.rendering import render
from hump_advisor.report.words import Words


def sheet_html(sheet: Sheet, profile_url: str, file_warnings: Iterable[str]) -> str:
    told = {"scope": scope(sheet), "caps_text": caps_text(sheet), "file_warnings": file_warnings}
    return render("acceptance.html", Words(), sheet=sheet, profile_url=profile_url, **told)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def scope(sheet: Sheet) -> str:
    trains, cuts = _counted(sheet.trains, "train"), _counted(sheet.cuts, "cut")
    return f"{trains} and {cuts} in {_counted(sheet.files, 'file')}."


def caps_text(sheet: Sheet) -> str:
    above, passages = sum(row.above_cap for row in sheet.caps), sum(row.passages for row in sheet.caps)
    return f"The selected stage was above the cap in {above} of {passages} passages through a retarder."

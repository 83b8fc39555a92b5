"""Cells whose text is not what their writer meant to say."""

import re

# #REF!, #ДЕЛ/0!, #N/A, #NV, #¡VALOR!, a column too narrow for its number, and LibreOffice's Err:502.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w./]*[!?]|#\w+/\w+|#{2,}|Err:\d+")
_ERROR_IN_CAPITALS = re.compile(r"#[^\W\d]{2,}")
_FORMULA = re.compile(r"\{?=\S*\w.*")
_STRUCK = re.compile("[\u0334-\u0338]|~~.+~~|<(?:s|del|strike)>")


def why_unreadable(text: str) -> str | None:
    if _ERROR.fullmatch(text) or (_ERROR_IN_CAPITALS.fullmatch(text) and text.isupper()):
        return "is a spreadsheet's error; mend its formula"
    if _FORMULA.fullmatch(text):
        return "is a formula that was never calculated; open the workbook in a spreadsheet, and save it"
    if _STRUCK.search(text):
        return "is struck through; delete it, or remove the stroke"
    return None

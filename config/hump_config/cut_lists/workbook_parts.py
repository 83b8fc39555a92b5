"""What a workbook holds beside its cells' values. openpyxl passes over most of it."""

import re
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

from hump_config.cut_lists import mark_words
from hump_config.cut_lists.marks import may_be_a_mark
from hump_config.errors import InputError
from hump_config.places import printable

_STRICT = "{http://purl.oclc.org/ooxml/"
_OFF = ("0", "false")
_MARGINS = {f"{page}{end}": end.lower() for page in ("odd", "even", "first") for end in ("Header", "Footer")}
_MARGIN_CODES = re.compile(r'&"[^"]*"|&K[0-9A-Fa-f+-]{6}|&\d+|&[A-Za-z]')
_WAGON_NUMBER = re.compile(r"(?<!\d)\d{8}(\d{4})?(?!\d)")


def parse_parts(parts: Mapping[str, bytes], name: str) -> dict[str, ElementTree.Element]:
    roots = {}
    for part, xml in parts.items():
        if part.endswith(".vml"):
            xml = re.sub(rb"<br\s*>|&nbsp;", b" ", xml)  # old Excel writes HTML there
        if part.endswith((".xml", ".vml")) and "/theme/" not in part and not part.startswith("docProps"):
            roots[part] = ElementTree.fromstring(xml)
    if any(root.tag.startswith(_STRICT) for root in roots.values()):
        raise InputError(f"{name}: a workbook in Strict Open XML; save it as an ordinary XLSX, or as CSV")
    return roots


def results_are_stale(roots: Mapping[str, ElementTree.Element]) -> bool:
    """Programs that write formulas without working them out leave a 0, and ask for a calculation."""
    return any(
        each.get("fullCalcOnLoad", "0") not in _OFF
        or each.get("calcCompleted") in _OFF
        or (each.get("calcMode") == "manual" and each.get("calcOnSave") in _OFF)
        for root in roots.values()
        for each in root.findall("{*}calcPr")
    )


def check_parts(roots: Mapping[str, ElementTree.Element], name: str) -> list[str]:
    """Refuses what may be a mark or a wagon, and returns warnings of the rest."""
    warnings = []
    for root in roots.values():
        _refuse_strokes(root, name)
        for place, text in _texts(root):
            shown = printable(" ".join(text.split()))
            if may_be_a_mark(text) or _WAGON_NUMBER.search(text):
                raise InputError(
                    f"{name}, {place}: '{shown}' may be a no-hump mark or a wagon; put it in its wagon's row"
                )
            if shown:
                warnings.append(f"{name}, {place}: '{shown}' was not acted on")
        if _tag(root) == "wsDr" and any(_tag(each) in ("pic", "cxnSp") for each in root.iter()):
            warnings.append(f"{name}: pictures and drawn lines are not read, so none can serve as a mark")
    return warnings[:20]


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _is_struck(element: ElementTree.Element) -> bool:
    return any(_tag(each) == "strike" and each.get("val") not in _OFF for each in element.iter())


def _refuse_strokes(root: ElementTree.Element, name: str) -> None:
    for element in root.iter():
        if (tag := _tag(element)) in ("c", "si", "dxf") and _is_struck(element):
            places = {
                "c": f"cell {printable(element.get('r', ''))}",
                "si": f"the cell with '{printable(''.join(element.itertext()))}'",
                "dxf": "a conditional format",
            }
            raise InputError(f"{name}, {places[tag]}: struck through; delete it, or remove the stroke")


def _texts(root: ElementTree.Element) -> Iterator[tuple[str, str]]:
    for element in root.iter():
        tag = _tag(element)
        if tag in _MARGINS:
            yield f"the page's {_MARGINS[tag]}", _without_page_numbers(element.text or "")
        elif tag in ("twoCellAnchor", "oneCellAnchor", "absoluteAnchor"):
            row = element.findtext("{*}from/{*}row", "")
            lines = ("".join(t.text or "" for t in p.findall(".//{*}t")) for p in element.findall(".//{*}p"))
            yield "a text box" + (f" at row {int(row) + 1}" if row.isdecimal() else ""), "\n".join(lines)
        elif tag == "textbox":
            yield "a text box", "".join(element.itertext())
        elif tag == "threadedComment":
            yield f"the comment on cell {printable(element.get('ref', ''))}", "".join(element.itertext())
        elif tag in ("numFmt", "sheet"):
            text = element.get("formatCode") or element.get("name") or ""
            if mark_words.mentioned(text.replace("\\", "")):
                yield "a number format" if tag == "numFmt" else "a sheet's name", text.replace("\\", "")


def _without_page_numbers(text: str) -> str:
    sections = re.split(r"&[LCR]", text)
    return "\n".join(_MARGIN_CODES.sub(lambda code: " 1 " * (code[0] in ("&P", "&N")), s) for s in sections)

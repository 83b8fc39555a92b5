"""Building HTML and SVG. A plain string is always text; only `tag` makes markup."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import TypeAlias


class Html(str):
    """Markup that is safe as it stands."""


Content: TypeAlias = "str | Iterable[Content] | None"
_VOID = frozenset({"meta", "br"})
# Control characters, and those that would turn the direction of the text around them.
_UNSEEN = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def _text(text: str) -> str:
    return escape(_UNSEEN.sub("\ufffd", text))


def _attribute(value: str | float) -> str:
    return _text(value) if isinstance(value, str) else str(round(value, 1))


def join(content: Content) -> Html:
    if isinstance(content, Html):
        return content
    if isinstance(content, str):
        return Html(_text(content))
    return Html("".join(map(join, content or ())))


def tag(element: str, /, *content: Content, **attributes: str | float | None) -> Html:
    """`class_` and `stroke_width` stand for `class` and `stroke-width`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
        if value is not None and value != ""
    )
    closing = "" if element in _VOID else f"{join(content)}</{element}>"
    return Html(f"<{element}{written}>{closing}")


def table(headings: Sequence[str], rows: Iterable[Sequence[Content]], empty: str = "None.") -> Html:
    """A heading that begins with `>` stands over figures, which are set to the right."""
    kinds = ["figure" if heading.startswith(">") else None for heading in headings]
    body = [
        tag("tr", (tag("td", c, class_=kind) for c, kind in zip(row, kinds, strict=True))) for row in rows
    ]
    if not body:
        return tag("p", empty, class_="note")
    head = (
        tag("th", h.lstrip(">"), class_=kind, scope="col") for h, kind in zip(headings, kinds, strict=True)
    )
    return tag("div", tag("table", tag("thead", tag("tr", head)), tag("tbody", body)), class_="table")


def note(*content: Content) -> Html:
    return tag("p", content, class_="note")

"""Charts by Matplotlib, as inline SVG: with links and tooltips, and styled by the page's style sheet."""

import io
import itertools
import re
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from xml.etree import ElementTree

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, IdentityTransform
from numpy.typing import ArrayLike

from hump_advisor.report.words import Words, visible

Range = tuple[float, float]
WIDTH = 960
_RIGHT, _TOP, _BOTTOM = 14, 20, 34
_ROW_HEIGHT = 20
_LABEL_LETTERS = 12
# Bold DejaVu Sans is at least as wide as the fonts that a browser is likely to choose.
_LABEL_FONT = FontProperties(family="DejaVu Sans", weight="bold", size=10.5)
_LABEL_HEIGHT, _LABEL_DESCENT = 15.0, 3.5
# Where a label may move to, the nearest first.
_SHIFTS = sorted(itertools.product(range(-60, 61, 6), range(-48, 97, 4)), key=lambda s: np.hypot(*s))
_SVG, _XLINK = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}"


class _Mark(NamedTuple):
    style: str
    title: str = ""
    link: str = ""


def short(label: str) -> str:
    return label if len(label) <= _LABEL_LETTERS else label[: _LABEL_LETTERS - 1] + "…"


@lru_cache(1024)
def _width(text: str) -> float:
    with warnings.catch_warnings(action="ignore"):  # of letters that only the browser's fonts have
        return float(text_to_path.get_text_width_height_descent(text, _LABEL_FONT, False)[0]) + 3


class Plot:
    """With `rows`, the y axis is those names from the top down, and row k lies between y = k and k + 1.

    Marks are placed in pixels of a bare figure: axes would take most of the time of a page with fifty charts.
    """

    def __init__(
        self,
        words: Words,
        x: Range,
        y: Range,
        x_label: str,
        y_label: str,
        *,
        height: float = 300,
        width: float = WIDTH,
        rows: Sequence[str] = (),
        x_grid: bool = True,
    ) -> None:
        if rows:
            y, height = (len(rows), 0), _ROW_HEIGHT * len(rows) + _TOP + _BOTTOM
        self._x, self._y = ((a, b if abs(b - a) > 1e-6 else a + 1) for a, b in (x, y))
        self._figure = Figure((width / 72, height / 72), dpi=72, frameon=False)
        self._area = Bbox.from_extents(
            84 if rows else 44, _BOTTOM if x_label else 6, width - _RIGHT, height - _TOP
        )
        self._marks: dict[str, _Mark] = {}
        self._labelled: list[tuple[float, float, float, float]] = []
        area = self._area
        for value in _ticks(self._x, int(area.width / 55)) if x_grid else ():
            self.line((value, value), self._y, "grid")
            if x_label:
                self._text(self._pixels(value, 0)[0, 0], area.y0 - 14, words.brief(value), _Mark("middle"))
        named = [(k + 0.5, float(k), short(name)) for k, name in enumerate(rows)]
        ticks = [(v, v, words.brief(v)) for v in _ticks(self._y, max(int(area.height / 26), 3))]
        for value, rule, label in named or ticks:
            self.line(self._x, (rule, rule), "grid")
            self._text(area.x0 - 6, self._pixels(0, value)[0, 1] - 4, label, _Mark("end"))
        self._text(area.x1, area.y0 - 30, x_label, _Mark("axis end"))
        self._text(area.x0, area.y1 + 7, y_label, _Mark("axis"))

    def line(self, x: ArrayLike, y: ArrayLike, style: str, title: str = "", link: str = "") -> None:
        points = self._pixels(x, y)
        self._add(Line2D(points[:, 0], points[:, 1]), _Mark(style, title, link))

    def area(self, x: ArrayLike, y: ArrayLike, style: str, title: str = "", link: str = "") -> None:
        self._add(Polygon(self._pixels(x, y)), _Mark(style, title, link))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, style: str) -> None:
        self._add(Polygon(np.vstack((self._pixels(x, low), self._pixels(x, high)[::-1]))), _Mark(style))

    def box(self, x: Range, y: Range | None, style: str, title: str = "", link: str = "") -> None:
        (left, bottom), (right, top) = np.sort(self._pixels(x, y or self._y), axis=0)
        right = max(right, left + 0.8)
        corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
        self._add(Polygon(corners), _Mark(style, title, link))

    def level(self, y: float, label: str) -> None:
        self.line(self._x, (y, y), "limit")
        self.label(self._x[0], y, label, "limit-label", dx=4, dy=-12)

    def dots(
        self, x: ArrayLike, y: ArrayLike, style: str, title: str = "", link: str = "", radius: float = 3.5
    ) -> None:
        points = self._pixels(x, y)
        dots = Line2D(points[:, 0], points[:, 1], linestyle="none", marker="o", markersize=2 * radius)
        self._add(dots, _Mark(style, title, link))

    def label(
        self,
        x: float,
        y: float,
        text: str,
        style: str = "label",
        dx: float | None = 3,
        dy: float = 3,
        link: str = "",
    ) -> None:
        """Centred if `dx` is None. It gives way to earlier labels; with no room nearby it is left out."""
        ((at_x, at_y),), width, area = self._pixels(x, y), _width(visible(text)), self._area
        for shift_x, shift_y in _SHIFTS:
            left = at_x + shift_x + (-width / 2 if dx is None else dx)
            bottom = at_y + shift_y + dy - _LABEL_DESCENT
            right, top = left + width, bottom + _LABEL_HEIGHT
            if left < area.x0 or right > area.x1 or bottom < area.y0 or top > area.y1:
                continue
            if any(
                left < x1 and x0 < right and bottom < y1 and y0 < top for x0, y0, x1, y1 in self._labelled
            ):
                continue
            self._labelled.append((left, bottom, right, top))
            if np.hypot(shift_x, shift_y) > _LABEL_HEIGHT / 2:
                end = np.clip(at_x, left, right), np.clip(at_y, bottom + 3, top - 3)
                self._add(Line2D((at_x, end[0]), (at_y, end[1])), _Mark("leader"))
            self._text(left + width / 2, bottom + _LABEL_DESCENT, text, _Mark(f"{style} middle", link=link))
            return

    def svg(self, description: str) -> Markup:
        self.box(self._x, None, "frame")
        drawn = io.BytesIO()
        with (
            matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "report"}),
            warnings.catch_warnings(action="ignore"),
        ):
            self._figure.savefig(drawn, format="svg")
        root = ElementTree.fromstring(drawn.getvalue())
        for parent in list(root.iter()):
            parent[:] = [e for e in parent if e.tag not in (f"{_SVG}metadata", f"{_SVG}style")]
        for element in list(root.iter()):
            self._restyle(element)
        root.attrib = {"viewBox": root.attrib["viewBox"], "class": "plot", "role": "group"}
        root.set("aria-label", visible(description))
        return Markup(ElementTree.tostring(root, "unicode"))

    def _restyle(self, element: ElementTree.Element) -> None:
        element.tag, element.tail = element.tag.removeprefix(_SVG), None
        element.attrib.pop("style", None)
        if element.tag != "text":
            element.text = None
        if path := element.get("d"):
            element.set("d", re.sub(r"(?<=\.\d)\d+|\s+(?=[A-Za-z])", "", path))
        if f"{_XLINK}href" in element.attrib:
            element.set("xlink:href", element.attrib.pop(f"{_XLINK}href"))
        if element.tag == "g" and (mark := self._marks.get(element.attrib.pop("id", ""))):
            element.set("class", mark.style)
            if mark.link:
                element.tag = "a"
                element.set("href", mark.link)
            if mark.title:
                ElementTree.SubElement(element, "title").text = visible(mark.title)

    def _text(self, x: float, y: float, text: str, mark: _Mark) -> None:
        self._add(Text(x, y, " ".join(visible(text).split()), parse_math=False), mark, clipped=False)

    def _add(self, artist: Artist, mark: _Mark, *, clipped: bool = True) -> None:
        name = f"mark-{len(self._marks)}"
        self._marks[name] = mark
        artist.set_gid(name)
        artist.set_zorder(2 if clipped else 3)
        artist.set_transform(IdentityTransform())
        self._figure.add_artist(artist)
        if clipped:
            artist.set_clip_box(self._area)

    def _pixels(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        origin, end = np.transpose((self._x, self._y))
        shares = (np.column_stack((np.ravel(x), np.ravel(y))) - origin) / (end - origin)
        return np.asarray(self._area.p0 + shares * self._area.size)


def _ticks(span: Range, most: int) -> list[float]:
    low, high = sorted(span)
    return [
        float(v) for v in MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= v <= high
    ]

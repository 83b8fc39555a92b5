"""Charts as inline SVG: sharp in print, with links and tooltips, and styled by the page's style sheet."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hump_advisor.report.markup import Content, Html, tag

Range = tuple[float, float]
WIDTH = 960
_RIGHT, _TOP, _BOTTOM = 14, 20, 34
_ROW_HEIGHT = 20
_LABEL_LETTERS = 12


def ticks(low: float, high: float, most: int) -> list[float]:
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(unit * factor for factor in (1, 2, 5, 10) if (high - low) / (unit * factor) <= most)
    return [step * k for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def short(label: str) -> str:
    return label if len(label) <= _LABEL_LETTERS else label[: _LABEL_LETTERS - 1] + "…"


class Plot:
    """With `rows`, the y axis is those names from the top down, and row k lies between y = k and k + 1."""

    def __init__(
        self,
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
        self._labels = x_label, y_label
        self._rows, self._x_grid = rows, x_grid
        self._left = 84 if rows else 44
        self._size = width, height
        self._inner = width - self._left - _RIGHT, height - _TOP - (_BOTTOM if x_label else 6)
        self._marks: list[Html] = []

    def line(self, x: ArrayLike, y: ArrayLike, style: str, title: str = "", link: str = "") -> None:
        self._add(tag("polyline", _title(title), points=self._points(x, y), class_=style), link)

    def band(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, style: str, title: str = "", link: str = ""
    ) -> None:
        points = f"{self._points(x, low)} {self._points(np.flip(x), np.flip(high))}"
        self._add(tag("polygon", _title(title), points=points, class_=style), link)

    def box(self, x: Range, y: Range | None, style: str, title: str = "", link: str = "") -> None:
        (left, right), (top, bottom) = sorted(map(self._px, x)), sorted(map(self._py, y or self._y))
        size = {"width": max(right - left, 0.8), "height": bottom - top}
        self._add(tag("rect", _title(title), x=left, y=top, class_=style, **size), link)

    def level(self, y: float, label: str) -> None:
        self.line(self._x, (y, y), "limit")
        self.text(self._x[1], y, label, "limit-label end", dx=-4, dy=-4)

    def dot(
        self, x: float, y: float, style: str, title: str = "", link: str = "", radius: float = 3.5
    ) -> None:
        self._add(tag("circle", _title(title), cx=self._px(x), cy=self._py(y), r=radius, class_=style), link)

    def text(
        self, x: float, y: float, text: str, style: str = "", dx: float = 0, dy: float = 0, link: str = ""
    ) -> None:
        self._add(tag("text", text, x=self._px(x) + dx, y=self._py(y) + dy, class_=style), link)

    def svg(self, description: str) -> Html:
        width, height = self._inner
        marks = tag("svg", self._marks, width=width, height=height)  # an inner svg clips
        frame = tag("rect", width=width, height=height, class_="frame")
        return tag(
            "svg",
            tag("g", self._axes(), marks, frame, transform=f"translate({self._left} {_TOP})"),
            viewBox=f"0 0 {self._size[0]} {self._size[1]}",
            class_="plot",
            role="group",
            aria_label=description,
        )

    def _axes(self) -> Iterable[Html]:
        width, height = self._inner
        x_label, y_label = self._labels
        for value in ticks(min(self._x), max(self._x), int(width / 55)) if self._x_grid else ():
            x = self._px(value)
            yield tag("line", x1=x, x2=x, y1=0, y2=height, class_="grid")
            if x_label:
                yield tag("text", f"{value:g}", x=x, y=height + 14, class_="middle")
        named = [(k + 0.5, float(k), short(name)) for k, name in enumerate(self._rows)]
        most = max(int(height / 26), 3)
        for value, rule, label in named or [
            (v, v, f"{v:g}") for v in ticks(min(self._y), max(self._y), most)
        ]:
            yield tag("line", x1=0, x2=width, y1=self._py(rule), y2=self._py(rule), class_="grid")
            yield tag("text", label, x=-6, y=self._py(value) + 4, class_="end")
        yield tag("text", x_label, x=width, y=height + 29, class_="axis end")
        yield tag("text", y_label, x=0, y=-7, class_="axis")

    def _add(self, mark: Html, link: str) -> None:
        self._marks.append(tag("a", mark, href=link) if link else mark)

    def _px(self, x: float) -> float:
        return float((x - self._x[0]) / (self._x[1] - self._x[0]) * self._inner[0])

    def _py(self, y: float) -> float:
        return float((self._y[1] - y) / (self._y[1] - self._y[0]) * self._inner[1])

    def _points(self, x: ArrayLike, y: ArrayLike) -> str:
        """Leaves out the points that lie within a pixel and a half of the one before."""
        points = [
            (self._px(a), self._py(b))
            for a, b in zip(np.ravel(x).tolist(), np.ravel(y).tolist(), strict=True)
        ]
        kept = points[:1]
        for point in points[1:-1]:
            if math.dist(point, kept[-1]) > 1.5:
                kept.append(point)
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in kept + points[-1:])


def _title(title: str) -> Content:
    return tag("title", title) if title else None


def legend(*entries: tuple[str, str]) -> Html:
    """Each entry is a style and its meaning."""
    return tag("p", (tag("span", _swatch(style), meaning) for style, meaning in entries), class_="legend")


def _swatch(style: str) -> Html:
    if "dot" in style:
        shape = tag("circle", cx=11, cy=6, r=3.5, class_=style)
    elif "line" in style or style == "limit":
        shape = tag("polyline", points="0,6 22,6", class_=style)
    else:
        shape = tag("rect", x=3, y=1, width=16, height=10, class_=style)
    return tag("svg", shape, width=22, height=12, aria_hidden="true")

"""Draws plots as SVG that needs no style sheet, so that an editor or LaTeX shows what a browser does.

Each mark also has a class, by which report.css recolours it on a dark screen.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Literal, NamedTuple

from crawler.text import printable

Point = tuple[float, float]
Style = Literal["main", "dashed", "dotted", "solid", "hollow", "bar"]

_WIDTH, _HEIGHT, _KEY_HEIGHT = 380, 246, 16
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 362, 32, 204
_MOST_POINTS = 600
_LETTER_WIDTH, _LABEL_HEIGHT, _LONGEST_LABEL = 5.6, 9, 24
_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#57606a"
_STYLES: dict[Style, str] = {  # They differ in shape as well as in colour.
    "main": f'fill="none" stroke="{_BLUE}" stroke-width="1.75" stroke-linejoin="round"',
    "dashed": f'fill="none" stroke="{_ORANGE}" stroke-width="1.75" stroke-dasharray="5 3"',
    "dotted": f'fill="none" stroke="{_GREY}" stroke-width="1.5" stroke-dasharray="1.5 2.5"',
    "solid": f'fill="{_BLUE}" stroke="{_BLUE}"',
    "hollow": f'fill="#fff" stroke="{_BLUE}"',
    "bar": f'fill="none" stroke="{_BLUE}" stroke-opacity="0.45" stroke-width="1.5"',
}


class Axis(NamedTuple):
    name: str
    ticks: Sequence[float]
    position: Callable[[float], float]
    """Where a value lies, from 0 to 1."""
    label: Callable[[float], str]


def linear_axis(name: str, largest: float) -> Axis:
    """For counts."""
    ticks = _even_ticks(largest, least_step=1)
    return Axis(name, ticks, lambda value: value / ticks[-1], _short)


def percent_axis(name: str, largest: float) -> Axis:
    ticks = _even_ticks(largest, least_step=0.0001)
    return Axis(name, ticks, lambda value: value / ticks[-1], lambda share: f"{100 * share:.4g}%")


def log_axis(name: str, least: float, largest: float) -> Axis:
    """Ticks are powers of ten, with 2 and 5 between them where there is room."""
    powers = range(math.floor(math.log10(least)), math.floor(math.log10(largest)) + 2)
    steps = [size * 10**power for power in powers for size in ((1, 2, 5) if largest < 50 * least else (1,))]
    ticks = steps[max(0, bisect_right(steps, least) - 1) : bisect_right(steps, largest) + 1]
    low, high = math.log10(ticks[0]), math.log10(max(ticks[-1], 2 * ticks[0]))
    return Axis(f"{name} (log scale)", ticks, lambda value: (math.log10(value) - low) / (high - low), _short)


class _Box(NamedTuple):
    left: float
    right: float
    top: float
    bottom: float

    def overlaps(self, other: "_Box") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )


@dataclass
class Plot:
    title: str
    x: Axis
    y: Axis
    keys: list[tuple[Style, str]] = field(default_factory=list)
    _marks: list[str] = field(default_factory=list)
    _occupied: list[_Box] = field(default_factory=list)

    def line(self, points: Sequence[Point], style: Style) -> None:
        some = [*points[: -1 : len(points) // _MOST_POINTS + 1], points[-1]]
        self._marks.append(_line([self._place(point) for point in some], style))

    def dot(self, point: Point, style: Style, radius: float = 3.2) -> None:
        x, y = self._place(point)
        self._occupied.append(_Box(x - radius, x + radius, y - radius, y + radius))
        self._marks.append(_dot((x, y), style, radius))

    def label(self, point: Point, text: str) -> None:
        """Write to the right of a point, or else to its left, where that covers no dot and no other label."""
        text = printable(text)
        text = text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
        (x, y), width = self._place(point), _LETTER_WIDTH * len(text)
        for anchor, at, left in (("start", x + 6, x + 6), ("end", x - 6, x - 6 - width)):
            box = _Box(left, left + width, y - _LABEL_HEIGHT / 2, y + _LABEL_HEIGHT / 2)
            if box.left >= _LEFT and box.right <= _WIDTH and not any(map(box.overlaps, self._occupied)):
                self._occupied.append(box)
                self._marks.append(_text(at, y + 3, text, anchor, 'font-size="9.5"'))
                return

    @property
    def height(self) -> int:
        return _HEIGHT + _KEY_HEIGHT * len(self.keys)

    def shapes(self) -> Iterator[str]:
        yield _text(2, 16, self.title, "start", 'class="title" font-size="13.5" font-weight="bold" fill="#1b1f24"')
        for tick in self.y.ticks:
            yield f'<path class="grid" stroke="#d8dde3" d="M{_LEFT} {self._up(tick)}H{_RIGHT}"/>'
            yield _text(_LEFT - 6, self._up(tick) + 4, self.y.label(tick), "end")
        for tick in self.x.ticks:
            yield _text(self._across(tick), _BOTTOM + 16, self.x.label(tick), "middle")
        yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 32, self.x.name, "middle")
        yield _text(-(_TOP + _BOTTOM) / 2, 12, self.y.name, "middle", 'transform="rotate(-90)"')
        yield from self._marks
        for number, (style, text) in enumerate(self.keys):
            y = _HEIGHT + _KEY_HEIGHT * number + 6
            yield _dot((14, y), style, 3.2) if style in ("solid", "hollow") else _line([(4, y), (24, y)], style)
            yield _text(30, y + 4, text, "start")

    def _place(self, point: Point) -> Point:
        return self._across(point[0]), self._up(point[1])

    def _across(self, value: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * self.x.position(value), 1)

    def _up(self, value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * self.y.position(value), 1)


def inline_svg(plot: Plot) -> str:
    return _svg(_WIDTH, plot.height, plot.title, "".join(plot.shapes()))


def as_svg(plots: Sequence[Plot]) -> str:
    """A file with the plots side by side."""
    panels = [f'<g transform="translate({_WIDTH * at})">{"".join(plot.shapes())}</g>' for at, plot in enumerate(plots)]
    body = "\n".join(panels) or _text(2, 16, "Nothing was found.", "start")
    width, height = _WIDTH * max(len(plots), 1), max((plot.height for plot in plots), default=24)
    paper = f'<rect width="{width}" height="{height}" fill="#fff"/>\n'
    attributes = f'xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
    return _svg(width, height, "; ".join(plot.title for plot in plots), paper + body, attributes) + "\n"


def _svg(width: int, height: int, title: str, body: str, attributes: str = "") -> str:
    font = f'font-family="Helvetica, Arial, sans-serif" font-size="11" fill="{_GREY}"'
    return f'<svg {attributes}viewBox="0 0 {width} {height}" role="img" aria-label="{_xml(title)}" {font}>{body}</svg>'


def _line(points: Sequence[Point], style: Style) -> str:
    return f'<polyline class="{style}" {_STYLES[style]} points="{" ".join(f"{x:g},{y:g}" for x, y in points)}"/>'


def _dot(point: Point, style: Style, radius: float) -> str:
    return f'<circle class="{style}" {_STYLES[style]} cx="{point[0]:g}" cy="{point[1]:g}" r="{radius}"/>'


def _text(x: float, y: float, text: str, anchor: str, attributes: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" {attributes}>{_xml(text)}</text>'


def _xml(text: str) -> str:
    """Besides the control characters, XML has no way to write two code points."""
    return escape(printable(text).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff"))


def _even_ticks(largest: float, least_step: float) -> list[float]:
    rough = max(largest / 5, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough * (1 - 1e-9))
    return [step * at for at in range(max(1, math.ceil(largest / step - 1e-9)) + 1)]


def _short(number: float) -> str:
    for size, unit in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if number >= size:
            return f"{number / size:g}{unit}"
    return f"{number:g}"

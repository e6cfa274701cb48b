"""Draw a `Chart` as an SVG image. Lengths are in points.

A report has some thirty charts, and matplotlib would take longer over them than all the tests do.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.arrays import Floats
from ...core.presentation.charts import Chart, Layer
from ...core.presentation.formatting import printable
from .ticks import Ticks, date_ticks, number_ticks

_LINES = ("#1f5fa8", "#d9822b", "#2e8b6e", "#8a55a8", "#b3403a", "#5b6672")
_FIXED = {"context": "#aab2bb", "guide": "#b3403a", "marks": "#b3403a", "bars": "#6f9bd1"}
_BAND, _AXES, _INK = "#2d73c3", "#8a939d", "#1d242b"
_FONT, _LEGEND_FONT, _ROW, _SWATCH = 9, 8, 12, 16
_GRID = 4  # The data are drawn in whole quarters of a point, which are short to write.
_LETTER = 0.58  # The mean width of a character in the widest usual font, over the font's size.

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class _Scale:
    """Takes the values from `low` to `high` to the places from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, values: ArrayLike) -> Floats:
        shares = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return np.asarray(self.start + shares * (self.end - self.start))


def render_svg(chart: Chart, wide: bool) -> bytes:
    width, height = (662, 238) if wide else (260, 209)
    layers = list(zip(chart.layers, _colours(chart.layers), strict=True))
    legend = _legend_rows([pair for pair in layers if pair[0].label], width - 12)
    across, up = _limits(chart)
    y_ticks = number_ticks(*up, 5)
    left = max(44, 22 + max(_width(label, _FONT) for _, label in y_ticks))
    x = _Scale(*across, left, width - 14)
    y = _Scale(*up, height - 33, 10 + _ROW * max(len(legend), 1))
    filled_first = sorted(layers, key=lambda pair: pair[0].kind not in ("band", "bars"))
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt"'
        f' viewBox="0 0 {width} {height}" font-family="system-ui, sans-serif" font-size="{_FONT}"'
        f' fill="{_INK}" stroke-linejoin="round">',
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
        f'<g transform="scale({1 / _GRID})">',
        *(_shape(layer, colour, _outline(layer, x, y), _GRID) for layer, colour in filled_first),
        "</g>",
        *_axes(chart, x, y, _x_ticks(chart, x, wide), y_ticks),
        *_legend(legend, x.end),
        "</svg>",
    ]
    return "\n".join(parts).encode()


def _colours(layers: list[Layer]) -> Iterator[str]:
    lines = -1
    for layer in layers:
        # A line without a label continues the one before it.
        lines += layer.kind in ("line", "points") and (bool(layer.label) or lines < 0)
        yield _BAND if layer.kind == "band" else _FIXED.get(layer.kind, _LINES[lines % len(_LINES)])


def _limits(chart: Chart) -> tuple[tuple[float, float], tuple[float, float]]:
    across, up = [np.arange(float(len(chart.ticks)))], [np.zeros(0)]
    bars = [layer for layer in chart.layers if layer.kind == "bars"]
    for layer in chart.layers:
        across.append(np.asarray(layer.x, float))
        up += [np.asarray(layer.y, float), np.asarray(layer.upper, float)]
    across += [np.add(layer.x, side * _half_bar(layer)) for layer in bars for side in (-1, 1)]
    heights = np.concatenate([*up, np.zeros(len(bars))])
    on_the_axis = bool(bars) and not (heights < 0).any()
    low, high = _with_margins(heights)
    return _with_margins(np.concatenate(across)), (0.0 if on_the_axis else low, high)


def _with_margins(values: Floats) -> tuple[float, float]:
    if not len(finite := values[np.isfinite(values)]):
        return 0.0, 1.0
    low, high = float(finite.min()), float(finite.max())
    size = max(abs(low), abs(high))
    margin = 0.05 * (high - low if high - low > 1e-10 * size else size or 1)
    return low - margin, high + margin


def _half_bar(layer: Layer) -> float:
    return 0.4 * (float(np.diff(layer.x).min()) if len(layer.x) > 1 else 1.0)


def _outline(layer: Layer, x: _Scale, y: _Scale) -> str:
    """The layer's path, on the `_GRID`. It breaks where a value is missing."""
    values = _GRID * np.array([x(layer.x), y(layer.y), *[y(layer.upper)] * (layer.kind == "band")])
    if layer.kind == "bars":
        half = max(round(_GRID * (float(x(x.low + _half_bar(layer))) - x.start)), 1)
        base = round(_GRID * float(y(0)))
    known = np.flatnonzero(np.isfinite(values).all(axis=0))
    pieces = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else []:
        across, up, *upper = np.rint(values[:, run]).astype(np.int64)
        if layer.kind == "bars":
            tops = zip(across.tolist(), up.tolist(), strict=True)
            pieces += [f"M{a - half},{base}V{b}h{2 * half}V{base}z" for a, b in tops]
        elif layer.kind in ("points", "marks"):  # A stroke of no length, with round ends.
            pieces.append(_steps(np.c_[across, up], "M%d,%dh0", "m%d,%dh0"))
        else:
            edges = [_thinned(across, up), *(_thinned(across, top)[::-1] for top in upper)]
            pieces.append(_steps(np.concatenate(edges), "M%d,%dl0,0", ",%d,%d"))
    return "".join(pieces).replace(",-", "-")


def _thinned(across: Integers, up: Integers) -> Integers:
    """A row for each point that shows: the ends, and the extremes within each point's width."""
    strip = np.cumsum(np.diff(across // _GRID, prepend=across[0] // _GRID) != 0)
    order, last = np.lexsort((up, strip)), np.flatnonzero(np.diff(strip, append=-1))
    keep = np.zeros(len(up), bool)
    keep[order[last]] = keep[order[np.r_[0, last[:-1] + 1]]] = keep[[0, -1]] = True
    return np.stack([across[keep], up[keep]], axis=1)


def _steps(points: Integers, first: str, later: str) -> str:
    """The first point, then each from the one before."""
    moves = np.diff(points, axis=0, prepend=0).ravel().tolist()
    return (first + later * (len(points) - 1)) % tuple(moves)


def _shape(layer: Layer, colour: str, path: str, unit: int = 1) -> str:
    def stroke(width: float) -> str:
        return f'fill="none" stroke="{colour}" stroke-width="{width * unit:g}"'

    style = {
        "line": stroke(1.1),
        "context": stroke(0.6),
        "guide": f'{stroke(1.1)} stroke-dasharray="{4 * unit} {2 * unit}"',
        "points": f'{stroke(3.5 if len(layer.x) > 30 else 6)} stroke-linecap="round"',
        "marks": f'{stroke(5)} stroke-linecap="round"',
        "band": f'fill="{colour}" fill-opacity="0.2"',  # Nested bands darken.
        "bars": f'fill="{colour}"',
    }
    return f'<path d="{path}" {style[layer.kind]}/>'


def _x_ticks(chart: Chart, x: _Scale, wide: bool) -> Ticks:
    """As many as have room for their labels."""
    for most in range(9 if wide else 6, 1, -1):
        if chart.ticks:
            ticks: Ticks = list(enumerate(chart.ticks))
        else:
            ticks = (date_ticks if chart.dates else number_ticks)(x.low, x.high, most)
        room = np.diff(x([place for place, _ in ticks])).min(initial=np.inf)
        if all(_width(label.partition("\n")[0], _FONT) + 3 < room for _, label in ticks):
            break
    return ticks


def _axes(chart: Chart, x: _Scale, y: _Scale, x_ticks: Ticks, y_ticks: Ticks) -> Iterator[str]:
    frame = f"M{x.start:.1f} {y.end}V{y.start}H{x.end}"
    for place, label in x_ticks:
        frame += f"M{x(place):.1f} {y.start}v3.5"
        for row, line in enumerate(label.split("\n")):
            yield _text(float(x(place)), y.start + 14 + 10 * row, line, "middle")
    for place, label in y_ticks:
        frame += f"M{x.start:.1f} {y(place):.1f}h-3.5"
        yield _text(x.start - 6, float(y(place)) + 3.2, label, "end")
    yield f'<path d="{frame}" fill="none" stroke="{_AXES}" stroke-width="0.8"/>'
    below = 31 if any("\n" in label for _, label in x_ticks) else 27
    yield _text((x.start + x.end) / 2, y.start + below, chart.x_label, "middle")
    beside = x.start - 12 - max(_width(label, _FONT) for _, label in y_ticks)
    title = _text(-(y.start + y.end) / 2, beside, chart.y_label, "middle")
    yield f'<g transform="rotate(-90)">{title}</g>'


def _legend_rows(entries: list[tuple[Layer, str]], room: float) -> list[list[tuple[Layer, str]]]:
    rows: list[list[tuple[Layer, str]]] = []
    for entry in entries:
        if not rows or sum(_entry_width(layer) for layer, _ in [*rows[-1], entry]) > room:
            rows.append([])
        rows[-1].append(entry)
    return rows


def _legend(rows: list[list[tuple[Layer, str]]], right: float) -> Iterator[str]:
    widest = max((sum(_entry_width(layer) for layer, _ in row) for row in rows), default=0)
    yield f'<g font-size="{_LEGEND_FONT}">'
    for number, row in enumerate(rows):
        left, middle = max(right + 8 - widest, 4), 8 + _ROW * number
        for layer, colour in row:
            if layer.kind in ("points", "marks"):
                swatch = f"M{left + _SWATCH / 2:.1f} {middle}h0"
            elif layer.kind in ("band", "bars"):
                swatch = f"M{left:.1f} {middle - 3}h{_SWATCH}v6h-{_SWATCH}z"
            else:
                swatch = f"M{left:.1f} {middle}h{_SWATCH}"
            yield _shape(layer, colour, swatch)
            yield _text(left + _SWATCH + 5, middle + 2.8, layer.label, "start")
            left += _entry_width(layer)
    yield "</g>"


def _entry_width(layer: Layer) -> float:
    return _SWATCH + 13 + _width(layer.label, _LEGEND_FONT)


def _width(text: str, size: float) -> float:
    return _LETTER * size * len(text)


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(printable(text))}</text>'

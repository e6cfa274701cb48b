"""Draw `Chart`s with matplotlib. It is imported only when a user asks for a plot."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator

from ..errors import InputError
from .charts import Chart, Layer
from .formatting import amount

_LINES = ("#1f5fa8", "#d9822b", "#2e8b6e", "#8a55a8", "#b3403a", "#5b6672")
_GUIDE, _BAND, _CONTEXT = "#b3403a", "#2d73c3", "#aab2bb"
_ACROSS = 3


def draw_all(charts: list[Chart], ax: Any) -> Any:
    given = _new_axes(charts) if ax is None else np.ravel(ax).tolist()
    if not given or not all(isinstance(axes, Axes) for axes in given):
        raise InputError(
            f"ax must be matplotlib axes, not {type(ax).__name__}. To choose a picture, pass chart."
        )
    drawn = [draw(chart, axes) for chart, axes in zip(charts, given, strict=False)]
    return drawn[0] if len(drawn) == 1 else np.array(drawn)


def draw(chart: Chart, axes: Axes) -> Axes:
    lines = -1
    for layer in chart.layers:
        # A line without a label continues the one before it.
        lines += layer.kind in ("line", "points") and (bool(layer.label) or lines < 0)
        _draw_layer(axes, layer, chart.dates, _LINES[max(lines, 0) % len(_LINES)])
    _label(axes, chart)
    return axes


def _new_axes(charts: list[Chart]) -> list[Axes]:
    """A wide chart has a row to itself, and the others share theirs."""
    from matplotlib import pyplot

    rows: list[list[Chart]] = []
    for chart in charts:
        if chart.wide or not rows or rows[-1][0].wide or len(rows[-1]) == _ACROSS:
            rows.append([])
        rows[-1].append(chart)
    size = 10 if len(charts) > 1 or charts[0].wide else 5, 3.2 * len(rows)
    figure = pyplot.figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(rows), 6)
    return [
        figure.add_subplot(grid[r, 6 * k // len(row) : 6 * (k + 1) // len(row)])
        for r, row in enumerate(rows)
        for k in range(len(row))
    ]


def _draw_layer(axes: Axes, layer: Layer, dates: bool, colour: str) -> None:
    x, y, label = np.array(layer.x), layer.y, layer.label
    if dates:
        x += date2num(np.datetime64("1970-01-01"))  # type: ignore[no-untyped-call]
    match layer.kind:
        case "line":
            axes.plot(x, y, color=colour, linewidth=1.1, label=label)
        case "context":
            axes.plot(x, y, color=_CONTEXT, linewidth=0.5, label=label)
        case "guide":
            axes.plot(x, y, color=_GUIDE, linewidth=1.1, linestyle="--", label=label)
        case "points":
            axes.plot(x, y, "o", color=colour, markersize=2.5 if len(x) > 30 else 5, label=label)
        case "marks":
            axes.plot(x, y, "o", color=_GUIDE, markersize=4, label=label)
        case "band":  # Translucent, so that nested bands darken.
            axes.fill_between(x, y, layer.upper, color=_BAND, alpha=0.2, linewidth=0, label=label)
        case "bars":
            gap = float(np.diff(x).min()) if len(x) > 1 else 1.0
            axes.bar(x, y, width=0.8 * gap, color="#6f9bd1", label=label)


def _label(axes: Axes, chart: Chart) -> None:
    title = textwrap.fill(chart.title, 90 if chart.wide else 36)
    texts = [axes.set_title(title, fontsize="medium")]
    texts += [axes.set_xlabel(chart.x_label), axes.set_ylabel(chart.y_label)]
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if max(map(abs, axes.get_ylim())) >= 1000:  # Money, which reads badly as a power of ten.
        axes.yaxis.set_major_formatter(lambda value, _: amount(value, 12))
    if chart.ticks:
        axes.set_xticks(range(len(chart.ticks)), chart.ticks)
    elif chart.dates:
        axes.xaxis_date()  # Users can then add their own dated series.
        locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if any(layer.label for layer in chart.layers):
        texts += axes.legend(fontsize="small", framealpha=0.7, edgecolor="none").get_texts()
    for text in texts:
        text.set_parse_math(False)

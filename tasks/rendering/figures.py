"""Draw a `Chart` as an SVG image."""

import io
import threading
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...core.charts import Chart, Layer

_LINES = ("#1f5fa8", "#d9822b", "#2e8b6e", "#8a55a8", "#b3403a", "#5b6672")
_GUIDE, _BAND, _CONTEXT = "#b3403a", "#2d73c3", "#aab2bb"
_STYLE: dict[Any, Any] = {
    "axes.edgecolor": "#8a939d",
    "axes.formatter.limits": (-3, 6),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "date.epoch": "1970-01-01T00:00:00",
    "font.family": "sans-serif",
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "garchcheck",
    "text.parse_math": False,
    "text.usetex": False,
}
_drawing = threading.Lock()  # matplotlib's settings are global.


def render_svg(chart: Chart, wide: bool) -> bytes:
    width, height = (9.2, 3.3) if wide else (3.6, 2.9)
    labelled = sum(bool(layer.label) for layer in chart.layers)
    legend_rows = 1 if wide else max(labelled if labelled == 3 else (labelled + 1) // 2, 1)
    with _drawing, matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(width, height))
        # Fixed margins, in inches: a layout engine would draw everything twice.
        top = 0.14 + 0.18 * legend_rows
        axes = figure.add_axes(
            (0.66 / width, 0.46 / height, 1 - 0.8 / width, 1 - (0.46 + top) / height)
        )
        lines = -1
        for layer in chart.layers:
            # A line without a label continues the one before it.
            lines += layer.kind in ("line", "points") and (bool(layer.label) or lines < 0)
            _draw(axes, layer, _LINES[max(lines, 0) % len(_LINES)])
        _label_axes(axes, chart)
        if labelled:
            columns = -(-labelled // legend_rows)
            figure.legend(loc="upper right", ncols=columns, frameon=False, fontsize=8, borderpad=0)
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    return image.getvalue()


def _draw(axes: Axes, layer: Layer, colour: str) -> None:
    x, y, label = layer.x, layer.y, layer.label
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


def _label_axes(axes: Axes, chart: Chart) -> None:
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if chart.ticks:
        axes.set_xticks(range(len(chart.ticks)), chart.ticks)
    elif chart.dates:
        locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))

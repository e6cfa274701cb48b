"""Forecasts and traffic lights over the runs of a schedule."""

from typing import Any

from ...core.forecasting.options import percent
from ...core.presentation.charts import Chart, layer
from ...data.outputs.history import Entry
from .risk import numbers_table

_MOST_CHARTS, _ROWS = 12, 20


def risk_history(runs: list[Entry]) -> dict[str, Any]:
    """From runs with the newest first: a table of its numbers, and each series' path to them."""
    good = [run for run in runs if run.folder]
    paths: dict[str, list[tuple[Entry, dict[str, Any]]]] = {}
    for run in good:
        for finding in run.findings:
            name = f"{finding.series}, {finding.model}"
            if finding.risk and (run is good[0] or name in paths):
                paths.setdefault(name, []).append((run, finding.risk))
    return {
        "outlook": numbers_table("series", [(name, path[0][1]) for name, path in paths.items()]),
        "paths": [
            (
                name,
                numbers_table(
                    "run (UTC)", [(f"{run.started:%Y-%m-%d %H:%M}", of) for run, of in path[:_ROWS]]
                ),
                _charts(path) if len(paths) <= _MOST_CHARTS else [],
            )
            for name, path in paths.items()
            if len(path) > 1
        ],
    }


def _charts(path: list[tuple[Entry, dict[str, Any]]]) -> list[Chart]:
    tail = path[0][1]["tail"]
    points = [(run, of) for run, of in path if of.get("var") is not None and of["tail"] == tail]
    if len(points) < 2:
        return []
    days = [run.started.timestamp() / 86400 for run, _ in points]
    labels = {
        "volatility": "volatility",
        "var": f"VaR {percent(tail)}",
        "es": f"ES {percent(tail)}",
    }
    layers = [
        layer("line", label, days, [of[key] for _, of in points]) for key, label in labels.items()
    ]
    caption = "What each run forecast for the step after its data."
    return [Chart("Risk by run", caption, "", "units of the returns", layers, True, True)]

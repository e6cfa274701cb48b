"""Forecasts, what came of them, and traffic lights over the runs of a schedule."""

from typing import Any, NamedTuple

import numpy as np

from ...core.backtesting.hits import BASEL_DAYS, traffic_light
from ...core.forecasting.options import column, percent
from ...core.presentation.charts import Chart, layer
from ...core.presentation.formatting import Table, amount
from ...data.outputs.history import Entry, Finding, Outcome
from .csv import inert
from .risk import numbers_table
from .risk_csv import as_csv

_MOST_CHARTS, _ROWS = 12, 20


class Course(NamedTuple):
    """One series and model over the runs."""

    name: str
    record: str
    """Its count of exceptions, in words."""
    table: Table | None
    charts: list[Chart]


def risk_history(runs: list[Entry]) -> dict[str, Any]:
    """From runs with the newest first: a table of its numbers, and each series' path to them."""
    good = [run for run in runs if run.folder]
    paths: dict[str, list[tuple[Entry, Finding]]] = {}
    for run in good:
        for finding in run.findings:
            name = f"{finding.series}, {finding.model}"
            if finding.risk and (run is good[0] or name in paths):
                paths.setdefault(name, []).append((run, finding))
    drawn = len(paths) <= _MOST_CHARTS
    return {
        "outlook": numbers_table("series", [(name, of[0][1].risk) for name, of in paths.items()]),
        "courses": [_course(name, path, drawn) for name, path in paths.items() if len(path) > 1],
    }


def outcomes_csv(runs: list[Entry]) -> str:
    """A file that `garchcheck validate` reads."""
    found = [(of.series, of.model, of.outcome) for run in runs for of in run.findings if of.outcome]
    several = len({of[:2] for of in found}) > len({of[0] for of in found})
    heading = "day" if any(outcome.day.isdecimal() for *_, outcome in found) else "date"
    rows = [
        {heading: of.day, "series": inert(series + f", {model}" * several), "return": of.value}
        | {
            "volatility": of.volatility,
            column("var", of.tail): of.var,
            column("es", of.tail): of.es,
        }
        for series, model, of in found
    ]
    return as_csv(rows) if rows else ""


def _course(name: str, path: list[tuple[Entry, Finding]], drawn: bool) -> Course:
    tail, shown = path[0][1].risk["tail"], path[:_ROWS]
    outcomes = [of.outcome for _, of in path[::-1] if of.outcome and of.outcome.tail == tail]
    table = numbers_table(
        "run (UTC)", [(f"{run.started:%Y-%m-%d %H:%M}", of.risk) for run, of in shown]
    )
    if table and any(of.moved for _, of in shown):
        causes = "positions", "market"
        moves = [
            [amount(of.moved.get(key), like=of.risk["var"]) for key in causes] for _, of in shown
        ]
        rows = [row + more for row, more in zip(table.rows, moves, strict=True)]
        table = Table(table.title, table.columns + [f"VaR moved by {key}" for key in causes], rows)
    charts = [*_outcome_charts(outcomes), *_charts(path, tail)] if drawn else []
    return Course(name, _record(outcomes, tail), table, charts)


def _record(outcomes: list[Outcome], tail: float) -> str:
    if not outcomes:
        return ""
    count, hits, recent = len(outcomes), sum(of.hit for of in outcomes), outcomes[-BASEL_DAYS:]
    light = traffic_light(sum(of.hit for of in recent), len(recent), tail)
    return (
        f"{hits:,} of {count:,} outcomes went beyond the {percent(tail)} VaR, where"
        f" {count * tail:.2g} are expected ({light})"
    )


def _outcome_charts(outcomes: list[Outcome]) -> list[Chart]:
    if len(outcomes) < 2:
        return []
    dated, tail = not outcomes[0].day.isdecimal(), outcomes[0].tail
    days = np.array([of.day for of in outcomes], "M8[s]" if dated else float).astype(float)
    days /= 86400 if dated else 1
    y, var, hits = (
        np.array([getattr(of, key) for of in outcomes]) for key in ("value", "var", "hit")
    )
    layers = [
        layer("points", "outcome", days, y),
        layer("line", f"minus the {percent(tail)} VaR", days, -var),
        layer("marks", f"exceptions ({hits.sum():,})", days[hits], y[hits]),
    ]
    counts = [
        layer("line", "exceptions", days, hits.cumsum()),
        layer("guide", "expected", days, tail * np.arange(1, len(days) + 1)),
    ]
    caption = "Each forecast was on record before its day, so nobody could have tuned it."
    return [
        Chart("Forecasts and what happened", caption, "", "outcome", layers, True, dated),
        Chart("Running count of exceptions", "", "", "exceptions", counts, True, dated),
    ]


def _charts(path: list[tuple[Entry, Finding]], tail: float) -> list[Chart]:
    points = [
        (run, of.risk)
        for run, of in path
        if of.risk.get("var") is not None and of.risk["tail"] == tail
    ]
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

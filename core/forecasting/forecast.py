"""A forecast of the next steps, whoever made it: a row for each, and what its numbers rest on."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..presentation.formatting import MISSING, Table, number
from ..series.sample import Dates
from .options import column, percent

Row = dict[str, int | float | str | None]


_SHOWN_STEPS = (1, 2, 3, 5, 10, 20, 60, 125, 250, 500)


@dataclass(frozen=True)
class Forecast:
    """Made after return number `after`, on the date `origin`. A row's date is the one it is for."""

    origin: str | None
    after: int
    tails: list[float]
    distribution: str
    paths: int
    simulated: list[str]
    """Which of "mean" and "variance" are not exact beyond one step."""
    coverage: float
    draws: int
    """Those behind the intervals, of which `failed` gave no value."""
    failed: int
    rows: list[Row]
    fan: dict[str, list[float | None]]
    """Quantiles of the cumulative return, by their probability."""
    notes: list[str]
    warnings: list[str]

    @property
    def made(self) -> str:
        return f"after {self.origin or f'return {self.after:,}'}"


def date_texts(dates: Dates) -> list[str]:
    """With the time of day if any has one."""
    daily = (dates == dates.astype("datetime64[D]")).all()
    return list(map(str, np.datetime_as_string(dates, "D" if daily else "s")))


def plain(value: Any) -> float | None:
    """As JSON can hold it."""
    return float(value) if math.isfinite(value) else None


def forecast_table(forecast: Forecast, every_step: bool = False) -> Table:
    """Under the first step come the ends of its intervals."""
    risks = {
        column(m, p): f"{label} {percent(p)}" for p in forecast.tails for m, label in _MEASURES
    }

    def cells(row: Any, names: list[str], end: str = "") -> list[str]:
        return [number(row[name + end], 4) if name + end in row else "" for name in names]

    names, rows, first = ["mean", "volatility", *risks], [], forecast.rows[0]
    for step, row in enumerate(forecast.rows, 1):
        if every_step or step in (*_SHOWN_STEPS, len(forecast.rows)):
            day = row["date"] or f"return {forecast.after + step:,}"
            rows.append([str(day), str(step), *cells(row, names)])
        for end in ("lower", "upper") if row is first else ():
            if (limits := cells(row, names, f"_{end}"))[-1] not in ("", MISSING):
                rows.append([f"  {percent(forecast.coverage)} interval, {end}", "", *limits])
    columns = ["for", "step", "mean", "volatility", *risks.values()]
    return Table(f"Forecast {forecast.made}", columns, rows)


_MEASURES = ("var", "VaR"), ("es", "ES")

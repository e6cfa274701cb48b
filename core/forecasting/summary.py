"""A forecast as it is reported: a row for each step, and what its numbers rest on."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..formatting import MISSING, Table, listing, number
from ..results import Draws
from ..sample import Dates
from .innovations import Residuals
from .intervals import COVERAGE, FEWEST_DRAWS
from .options import column, percent
from .steps import FAN, Origin, Steps, forecast_steps

Row = dict[str, int | float | str | None]

FEWEST_IN_TAIL = 5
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


def summarise_forecast(origin: Origin, dates: Dates | None, seed: int, draws: Draws) -> Forecast:
    """`dates` are those of the steps, and `draws` those of the intervals, if any."""
    with np.errstate(all="ignore"):
        steps = forecast_steps(origin, seed)
        columns: dict[str, Any] = {
            "mean": steps.mean,
            "variance": steps.variance,
            "volatility": np.sqrt(steps.variance),
            "cumulative_mean": steps.mean.cumsum(),
            "cumulative_variance": steps.cumulative_variance,
        }
    for k, tail in enumerate(origin.risk.tail):
        columns |= {column("var", tail): steps.var[k], column("es", tail): steps.es[k]}
    finite = all(np.isfinite(values).all() for values in columns.values())
    usable = np.isfinite(draws["var"].sum(axis=1)) if draws else np.zeros(0, bool)
    if usable.sum() >= FEWEST_DRAWS:
        columns |= _intervals(origin, {name: values[usable] for name, values in draws.items()})
    past, labels = origin.observed.dates, [None] * (origin.horizon + 1)
    texts = labels if past is None or dates is None else date_texts(np.r_[past[-1], dates])
    rows: list[Row] = [
        {"step": k + 1, "date": date} | {name: plain(of[k]) for name, of in columns.items()}
        for k, date in enumerate(texts[1:])
    ]
    return Forecast(
        origin=texts[0],
        after=len(origin.observed),
        tails=origin.risk.tail,
        distribution=origin.innovations.label,
        paths=steps.paths,
        simulated=steps.simulated,
        coverage=COVERAGE,
        draws=len(usable),
        failed=int((~usable).sum()),
        rows=rows,
        fan={f"{p:g}": list(map(plain, values)) for p, values in zip(FAN, steps.fan, strict=True)},
        notes=_notes(origin, steps, len(usable), int(usable.sum())),
        warnings=_warnings(origin, finite),
    )


def _intervals(origin: Origin, draws: Draws) -> dict[str, Any]:
    later, ends = np.full(origin.horizon - 1, np.nan), [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2]
    return {
        f"{column(measure, tail)}_{end}": np.r_[value, later]
        for k, tail in enumerate(origin.risk.tail)
        for measure in ("var", "es")
        for end, value in zip(
            ("lower", "upper"),
            np.quantile(draws[measure][:, k], ends, method="weibull"),
            strict=True,
        )
    }


def _notes(origin: Origin, steps: Steps, draws: int, usable: int) -> list[str]:
    innovations = origin.innovations
    source = (
        "residuals" if isinstance(innovations, Residuals) else f"{innovations.label} distribution"
    )
    notes = [f"VaR and ES are losses in the units of the returns, and come from the {source}."]
    if steps.paths:
        averaged = [f"the {name}" for name in steps.simulated]
        notes += [
            "Beyond one step they are those of the sum of the returns, from"
            f" {steps.paths:,} simulated paths"
            + (f", which also give {listing(averaged)}." if averaged else ".")
        ]
        if origin.later_innovations.label != innovations.label:
            notes += [
                "Steps after the first use the residuals, since heavy tails can make this model's"
                " expected variance infinite."
            ]
    if usable >= FEWEST_DRAWS:
        notes += [
            f"The {percent(COVERAGE)} intervals allow for estimation, by {usable:,} bootstrap"
            " draws, but not for a wrong model."
        ]
    elif draws:
        notes += [f"Intervals need at least {FEWEST_DRAWS} draws, and there are {usable}."]
    return notes


def _warnings(origin: Origin, finite: bool) -> list[str]:
    warnings, tail = [], origin.risk.tail[0]
    if isinstance(origin.innovations, Residuals) and origin.fit.n * tail < FEWEST_IN_TAIL:
        warnings += [
            f"The {percent(tail)} VaR and ES rest on the worst {math.ceil(origin.fit.n * tail)} of"
            f" {origin.fit.n:,} residuals, so they are rough and their intervals too narrow. Use"
            " more returns, or a fitted distribution such as t."
        ]
    if not finite:
        warnings += ["The forecast overflows: this fit is explosive. Use a shorter horizon."]
    return warnings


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

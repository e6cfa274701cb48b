"""From one model's steps and bootstrap draws to its `Forecast`."""

import math
from typing import Any

import numpy as np

from ..presentation.formatting import listing
from ..results import Draws
from ..series.sample import Dates
from .forecast import Forecast, Row, date_texts, plain
from .innovations import Residuals
from .intervals import COVERAGE, FEWEST_DRAWS
from .options import column, percent
from .steps import FAN, Origin, Steps, forecast_steps

FEWEST_IN_TAIL = 5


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

"""From the steps and bootstrap draws of a model or a blend to its `Forecast`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..presentation.formatting import listing, number
from ..results import Draws
from .forecast import Forecast, Row, date_texts, plain
from .future import Future
from .innovations import Residuals
from .intervals import COVERAGE, FEWEST_DRAWS
from .options import column, main_tail, percent
from .origin import Origin
from .soundness import soundness_warnings
from .steps import FAN, Steps, forecast_steps

FEWEST_IN_TAIL = 5


def summarise_forecast(origin: Origin, future: Future, seed: int, draws: Draws) -> Forecast:
    """`draws` are those of the intervals, if any."""
    with np.errstate(all="ignore"):
        return summarise_steps(origin, future, forecast_steps(origin, seed), draws)


def summarise_steps(origin: Origin, future: Future, steps: Steps, draws: Draws) -> Forecast:
    observed, dates = origin.members[0].observed, future.dates
    with np.errstate(all="ignore"):
        variance = steps.variances.mean(axis=0)
        columns: dict[str, Any] = {
            "mean": steps.mean,
            "variance": variance,
            "volatility": np.sqrt(variance),
            "cumulative_mean": steps.mean.cumsum(),
            "cumulative_variance": steps.cumulative_variance,
        }
    for k, tail in enumerate(origin.risk.tail):
        columns |= {column("var", tail): steps.var[k], column("es", tail): steps.es[k]}
    finite = all(np.isfinite(values).all() for values in columns.values())
    usable = np.isfinite(draws["var"].sum(axis=1)) if draws else np.zeros(0, bool)
    if usable.sum() >= FEWEST_DRAWS:
        columns |= _intervals(origin, {name: values[usable] for name, values in draws.items()})
    past, labels = observed.dates, [None] * (origin.horizon + 1)
    texts = labels if past is None or dates is None else date_texts(np.r_[past[-1], dates])
    rows: list[Row] = [
        {"step": k + 1, "date": date} | {name: plain(of[k]) for name, of in columns.items()}
        for k, date in enumerate(texts[1:])
    ]
    return Forecast(
        origin=texts[0],
        after=len(observed),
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
        warnings=[
            *_warnings(origin, finite),
            *soundness_warnings(origin.blend, variance),
            *_assumed(origin, future),
            *future.warnings,
        ],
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
        square = float(np.mean(origin.blend.residuals**2))
        if isinstance(innovations, Residuals) and abs(square - 1) > 0.05:
            notes += [
                f"The residuals have a mean square of {square:.2f}. The paths draw them as they"
                " are, so later VaR and ES drift apart from the model's own volatility."
            ]
        if any(member.fit.model.measure for member in origin.members):
            notes += ["Future values of the measure are resampled with the residuals."]
    if usable >= FEWEST_DRAWS:
        notes += [
            f"The {percent(COVERAGE)} intervals allow for estimation, by {usable:,} bootstrap"
            " draws, but not for a wrong model."
        ]
    elif draws:
        notes += [f"Intervals need at least {FEWEST_DRAWS} draws, and there are {usable}."]
    return notes


def _assumed(origin: Origin, future: Future) -> list[str]:
    """What the calendar terms took for granted, with the VaR in the other case."""
    if not (later := future.after_closure) or later.dates is None or future.dates is None:
        return future.notes
    pairs = zip(origin.members, later.regressors, strict=True)
    other = Origin(tuple(replace(member, regressors=x) for member, x in pairs), origin.risk)
    tail, (shut, opens) = (
        main_tail(origin.risk.tail),
        date_texts(np.r_[future.dates[0], later.dates]),
    )
    now, then = (
        number(of.first_risk()[0][origin.risk.tail.index(tail)], 4) for of in (origin, other)
    )
    return [
        f"{' '.join(future.notes)} If the market is shut on {shut}, the next {percent(tail)} VaR is"
        f" {then}, for {opens}, and not {now}."
    ]


def thin_tail_warnings(n: int, tail: float) -> list[str]:
    text = (
        f"The {percent(tail)} VaR and ES rest on the worst {math.ceil(n * tail)} of {n:,}"
        " residuals, so they are rough and their intervals too narrow. Use more returns, or a"
        " fitted distribution such as t."
    )
    return [text] if n * tail < FEWEST_IN_TAIL else []


def _warnings(origin: Origin, finite: bool) -> list[str]:
    empirical = isinstance(origin.innovations, Residuals)
    warnings = thin_tail_warnings(origin.blend.n, origin.risk.tail[0]) if empirical else []
    if not finite:
        warnings += ["The forecast overflows: this fit is explosive. Use a shorter horizon."]
    return warnings

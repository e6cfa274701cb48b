"""The user's forecasts as they were given, and what they become once signs and gaps are settled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats
from ..backtesting.counts import regulatory_counts
from ..backtesting.forecasts import Forecasts
from ..errors import InputError
from ..forecasting.options import TAILS, percent
from ..series.data_warnings import Place, on_days
from ..series.sample import Dates
from . import mistakes

FEWEST_DAYS = 20

Measure = Literal["var", "es", "volatility", "pit"]


@dataclass(frozen=True, eq=False)
class Claim:
    """One column, with a value on the row of each outcome that it forecasts, or NaN."""

    measure: Measure
    name: str
    values: Floats
    tail: float | None = None


@dataclass(eq=False)
class _Remarks:
    place: Place
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def as_forecasts(
    outcomes: Floats,
    dates: Dates | None,
    place: Place,
    claims: list[Claim],
    tails: list[float],
    horizon: int | None = None,
    holes: Sequence[int] = (),
) -> Forecasts:
    """One model's `claims`. `tails` are those at which transforms are judged, if there is no VaR.

    Outcomes are profits, or NaN. With a `horizon`, each forecast is for that many days. `holes`
    are the rows before which a day with a forecast and no outcome was dropped.
    """
    for claim in claims:
        if not np.isfinite(claim.values + outcomes).any():
            raise InputError(f"{claim.name} has no value on any day that has an outcome.")
    said = _Remarks(place)
    outcomes, rows = _days(outcomes, dates, claims, horizon, said)
    said.place, y = (lambda t: place(rows[t])), outcomes[rows]
    if len(rows) < FEWEST_DAYS:
        raise InputError(
            f"Only {len(rows):,} days have an outcome and every forecast, and a backtest needs"
            f" {FEWEST_DAYS}."
        )
    if not np.ptp(y):
        raise InputError("The outcome is the same on every day. Is this the right column?")
    given = [_settled(replace(of, values=of.values[rows]), y, said) for of in claims]
    var, es = (
        {c.tail: c.values for c in given if c.measure == m and c.tail} for m in ("var", "es")
    )
    sigma, pit = (
        next((c.values for c in given if c.measure == m), None) for m in ("volatility", "pit")
    )
    said.warnings += _out_of_order(var, es, said.place)
    scales = [claim for claim in given if claim.measure != "pit"]
    early = [c.name for c in scales if (horizon or 1) == 1 and mistakes.lag(c.values, y) == 0]
    for claim in scales:
        said.warnings += mistakes.suspicions(claim.name, claim.values, claim.tail, y, said.place)
    whole = {
        own.tail: np.insert(of.values * _factor(own.values, of.values[rows]), holes, 0.0)
        for of, own in zip(claims, given, strict=True)
        if own.measure == "var" and own.tail and (horizon or 1) == 1
    }
    return Forecasts(
        outcomes=y,
        var=var,
        es=es,
        variance=None if sigma is None else sigma**2,
        probability=pit,
        dates=None if dates is None else dates[rows],
        first=int(rows[0]) + 1,
        notes=said.notes,
        warnings=said.warnings,
        transform_tails=[] if pit is None or var else tails or [*es] or list(TAILS),
        density=pit is not None,
        numbers=None if rows[-1] - rows[0] < len(rows) else (rows + 1).tolist(),
        regulatory=regulatory_counts(np.insert(outcomes, holes, np.nan), whole),
        horizon=horizon or 1,
        caveat=f"Do not rely on that: {early[0]} seems to know its own day's outcome."
        if early
        else "",
    )


def _factor(settled: Floats, given: Floats) -> float:
    """Of the sign and the units."""
    row = np.abs(given).argmax()
    return float(settled[row] / given[row])


def _days(
    outcomes: Floats, dates: Dates | None, claims: list[Claim], horizon: int | None, said: _Remarks
) -> tuple[Floats, np.typing.NDArray[np.intp]]:
    """The outcomes over the horizon, and the rows that are judged."""
    known = np.isfinite(outcomes)
    overlap = mistakes.overlap(outcomes[known])
    if overlap and horizon is None:
        raise InputError(
            f"Each outcome shares much with the one before (autocorrelation {overlap:.2f}), as"
            " overlapping sums of several days do. Their hits cluster even under right forecasts."
            " Give the days that each covers as the horizon, such as --horizon 10, or 1 if they"
            " are one day's."
        )
    present = np.array([known, *(np.isfinite(claim.values) for claim in claims)])
    complete = present.all(axis=0)
    first, gaps = int(complete.argmax()), np.asarray(present.any(axis=0) & ~complete)
    gaps[:first], gaps[-1] = False, gaps[-1] & known[-1]
    if first:
        said.notes.append(
            f"The first {first:,} rows lack a forecast or an outcome, and are skipped."
        )
    if gaps.any() and complete.any():
        said.warnings.append(
            f"A forecast or the outcome is missing {on_days(gaps, said.place)}. The tests leave"
            " those days out, which flatters the forecasts if they failed on bad days."
        )
    if horizon and horizon > 1:
        step = 0 if dates is None else np.median(np.diff(dates)) / np.timedelta64(1, "D")
        if horizon <= step < 1.6 * horizon and step > 4:
            raise InputError(
                f"The rows are {step:.0f} days apart, so each outcome covers that horizon already."
                " Leave the horizon out."
            )
        if not overlap:
            padded = np.r_[outcomes, np.full(horizon - 1, np.nan)]
            outcomes = sliding_window_view(padded, horizon).sum(axis=1)
        complete &= np.isfinite(outcomes) & ((np.arange(len(known)) - first) % horizon == 0)
        what = (
            f"Each row's outcome is taken to cover {horizon} days"
            if overlap
            else f"Each forecast is judged on the sum of {horizon} outcomes, from its own row on"
        )
        said.notes.append(f"{what}. Only one row in {horizon} is used, so that none overlap.")
    return outcomes, np.flatnonzero(complete)


def _settled(claim: Claim, y: Floats, said: _Remarks) -> Claim:
    """With a risk as a positive loss, in the units of the outcomes."""
    name, x = claim.name, claim.values
    if claim.measure == "pit":
        if (outside := (x < 0) | (x > 1)).any():
            raise InputError(
                f"{name} lies outside 0 to 1 {on_days(outside, said.place)}. Give the forecast"
                " distribution function at the outcome."
            )
        if np.ptp(x) and np.corrcoef(x, y)[0, 1] < -0.3:
            said.notes.append(
                f"{name} is high where the profit is low, so it is read as the loss's."
            )
            x = 1 - x
        return replace(claim, values=x)
    if claim.tail:
        negative = np.median(x) < 0
        way = "a negative quantile, and its sign turned" if negative else "a positive loss"
        label = f"the {percent(claim.tail)} {'VaR' if claim.measure == 'var' else 'ES'}"
        said.notes.append(f"{name} is read as {label}, given as {way}.")
        x = -x if negative else x
    if (wrong := x <= 0).any():
        text = f"{name} is 0 or has the other sign {on_days(wrong, said.place)}."
        if claim.measure != "var" or wrong.mean() > 0.2:
            raise InputError(f"{text} Fix those rows, or leave them empty.")
        said.warnings.append(f"{text} Any loss is then a hit. If they are gaps, leave them empty.")
    factor, remark = mistakes.units(name, x, claim.tail, y)
    said.warnings += [remark] * bool(remark)
    return replace(claim, values=x * factor)


def _out_of_order(var: dict[float, Floats], es: dict[float, Floats], place: Place) -> Iterator[str]:
    """An ES is never below its VaR, nor a VaR below that of a wider tail."""
    pairs = [(f"{percent(p)} ES", es[p], f"{percent(p)} VaR", var[p]) for p in es.keys() & var]
    for far, near in zip(sorted(var), sorted(var)[1:], strict=False):
        pairs.append((f"{percent(far)} VaR", var[far], f"{percent(near)} VaR", var[near]))
    for larger, high, smaller, low in pairs:
        if (wrong := high < low * (1 - 1e-6)).any():
            text = f"The {larger} is below the {smaller} {on_days(wrong, place)}, as it cannot be."
            if wrong.mean() > 0.5:
                raise InputError(f"{text} Are the columns swapped, or their tails?")
            yield f"{text} Check those rows."
        elif np.allclose(high, low):
            yield f"The {larger} equals the {smaller} on every day. Is one column a copy?"

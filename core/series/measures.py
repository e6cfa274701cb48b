"""A measure of each day's variance, made fit for a model: a variance, without gaps.

A day's value comes from that day and earlier ones. The whole sample only decides what a column is.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from .data_warnings import Place, missing_codes, on_days, places
from .matching import as_table, matched
from .measure_checks import doubts, elasticity
from .ranges import find_bars, range_variance
from .returns import dates_of
from .vocabulary import VARIANCE, VOLATILITY, phrases

RANGE = "measure:range"
_LATE_START = 5
_BETWEEN = 1.45  # Realised variances of 14 indices have elasticities of 0.9 to 1.15.


class Measure(NamedTuple):
    term: str
    values: Floats
    notes: list[str]
    warnings: list[str]


def measure_column(measure: Any, returns: Floats, index: "pd.Index[Any]") -> Measure:
    """From a Series, an array, or a table with open, high, low and close, matched by date."""
    if isinstance(measure, str):
        raise InputError(
            f"measure cannot be {measure!r}. Pass the data themselves: a Series of realised"
            " variance or volatility, or a table with open, high, low and close."
        )
    table, place = as_table("measure", measure), places(dates_of(index), index)
    labels = [" ".join(map(str, np.atleast_1d(label))) for label in table.columns]
    if len(labels) == 1:
        name = labels[0] if isinstance(table.columns[0], str) else "x"
        return from_column(name, matched("measure", measure, index)[1][:, 0], returns, place)
    bars = find_bars(labels)
    if not bars or not bars.closes:
        raise InputError(
            f"measure has the columns {', '.join(labels[:12])}. Pass one column of realised"
            " variance or volatility, or one series' open, high, low and close, under those names."
        )
    chosen = table.iloc[:, [bars.open, bars.high, bars.low, *bars.closes]]
    return from_prices(list(matched("measure", chosen, index)[1].T), returns, place)


def from_prices(prices: Sequence[Floats], returns: Floats, place: Place) -> Measure:
    """`prices` are the open, the high, the low, and each column that may be the close."""
    x, notes, warnings = range_variance(prices, returns, place)
    gaps = np.isnan(x)
    filled = _filled(x, returns, np.ones(len(x)))
    if not gaps.all():
        notes.insert(0, "The measure is the squared overnight return plus the Garman-Klass range.")
        _report_gaps("range", gaps, place, notes, warnings)
        warnings += doubts("range", filled, returns, place)
    return Measure(RANGE, filled, notes, warnings)


def from_column(name: str, values: Floats, returns: Floats, place: Place) -> Measure:
    """A realised variance or volatility, in any units. A volatility is squared."""
    x = np.where(np.isfinite(values) & ~missing_codes(values), values, np.nan)
    notes: list[str] = []
    warnings: list[str] = []
    if (negative := x < 0).sum() > max(1, 0.05 * np.isfinite(x).sum()):
        raise InputError(
            f"The measure {name} is negative {on_days(negative, place)}, as no variance is. If it"
            " is a logarithm, take its exponential."
        )
    if negative.any():
        warnings.append(f"The measure {name} is negative {on_days(negative, place)}.")
    known = x > 0
    _require_cover(name, known, place)
    if not np.ptp(x[known]):
        raise InputError(f"The measure {name} never changes. Choose another column.")
    squared = _is_volatility(name, x[known], returns[known], notes, warnings)
    x = np.where(known, x**2 if squared else x, np.nan)
    so_far = np.cumsum(np.where(known, returns**2, 0))
    ratio = np.divide(np.nancumsum(x), so_far, out=np.zeros(len(x)), where=so_far > 0)
    filled = _filled(x, returns, ratio)
    _report_gaps(name, ~known, place, notes, warnings)
    warnings += doubts(name, filled, returns, place)
    return Measure(f"measure:{name}", filled, notes, warnings)


def _require_cover(name: str, known: Any, place: Place) -> None:
    if known.any() and (first := int(known.argmax())) > _LATE_START:
        raise InputError(
            f"The measure {name} has no value for the first {first:,} returns. Start the sample"
            f" where it starts, at {place(first)}."
        )
    if 2 * known.sum() < len(known):
        raise InputError(
            f"The measure {name} has a positive value for only {known.sum():,} of {len(known):,}"
            " returns. Give one for every day, or shorten the sample."
        )


def _is_volatility(
    name: str, x: Floats, returns: Floats, notes: list[str], warnings: list[str]
) -> bool:
    """Many a "realised volatility" holds variances, so that name only breaks a tie."""
    slope, error = elasticity(x, returns)
    clear, steep = abs(slope - _BETWEEN) > 2 * error and slope > 0.5, slope > _BETWEEN
    evidence = f"the returns' variance moves as its power {slope:.1f}"
    called = phrases(name)
    if called & VARIANCE:
        found, reason = False, "by its name"
        if clear and steep:
            warnings.append(f"{name} is named as a variance, but {evidence}. Is it a volatility?")
    elif not clear and called & VOLATILITY:
        found, reason = True, "by its name"
    else:
        found, reason = steep and error < 0.5, f"as {evidence}" if clear else "by a guess"
        if not clear:
            warnings.append(
                f"The data do not tell whether {name} is a variance or a volatility. Put one of"
                " those words in its name."
            )
    what = "a volatility, and squared" if found else "a variance"
    notes.append(f"The measure {name} is read as {what}, {reason}.")
    return found


def _filled(x: Floats, returns: Floats, ratio: Floats) -> Floats:
    """A gap gets the mean of the day before's value and its own squared return times `ratio`.

    Carrying the last value forward would hide a crash on a day that has no measure.
    """
    x, own = x.copy(), ratio * returns**2
    for t in np.flatnonzero(np.isnan(x)).tolist():
        x[t] = (x[t - 1] + own[t]) / 2 if t else own[t]
    return x


def _report_gaps(name: str, gaps: Any, place: Place, notes: list[str], warnings: list[str]) -> None:
    if gaps.any():
        (warnings if gaps.mean() > 0.05 else notes).append(
            f"The measure {name} has no usable value {on_days(gaps, place)}. The day's squared"
            " return and the day before's measure stand in."
        )
    if gaps[-1]:
        warnings.append(
            f"The measure {name} ends at {place(int(np.flatnonzero(~gaps)[-1]))}, before the"
            " returns do, so the next forecast rests on a stand-in."
        )

"""Sum the returns of each week or month."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.models.terms import kind_of
from ...core.series.quantities import quantity_of
from ..series import Series
from .table import Cells, Rows

_COARSEST = {"week": 4, "month": 20}
"""The usual days between returns beyond which there is nothing to sum."""
_WAYS = {"level": "its last value", "change": "its sum", "event": "whether it occurred"}


def resampled(series: Series, period: str | None) -> Series:
    """Each sum has the date of its last return. A first or last period that is cut is left out."""
    if period is None or series.dates is None:
        return series
    origin, days = series.provenance, series.dates.astype("M8[D]")
    subject = f"{origin.source}: {origin.name}"
    if len(days) > 1 and (step := np.median(np.diff(days).astype(int))) > _COARSEST[period]:
        raise InputError(f"{subject} has a return every {step:.0f} days. Drop --resample {period}.")
    counts = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7)
    trading = (counts > counts.max() / 4).tolist()
    opens, closes = _bounds(days, period, trading)
    starts = np.flatnonzero(np.r_[True, opens[1:] != opens[:-1]])
    ends = np.r_[starts[1:], len(days)] - 1
    whole = np.ones(len(starts), bool)
    # A period may well begin with a holiday, whereas the last may not be over yet.
    whole[0] = np.busday_count(opens[0], days[0], trading) <= 1
    whole[-1] &= np.busday_count(days[-1] + 1, closes[-1], trading) == 0
    if not whole.any():
        raise InputError(f"{subject} does not cover one whole {period}. Drop --resample.")
    notes = [f"The {len(days):,} returns are summed by {period}, each sum dated by its last day."]
    if cut := [end for end, kept in (("first", whole[0]), ("last", whole[-1])) if not kept]:
        notes.append(f"Left out as incomplete: the {' and the '.join(cut)} {period}.")
    columns = {}
    for name, values in series.columns.items():
        measure = kind_of(name) == "measure"
        quantity = "change" if measure else quantity_of(values)
        columns[name] = _of_periods(values, quantity, starts, ends)[whole]
        notes.append(f"Of {name.removeprefix('measure:')}, each {period} has {_WAYS[quantity]}.")
    returns = np.add.reduceat(series.returns, starts)[whole]
    dates = days[ends][whole].astype(series.dates.dtype)
    return Series(returns, dates, replace(origin, notes=origin.notes + notes), columns)


def _bounds(days: Cells, period: str, trading: list[bool]) -> tuple[Cells, Cells]:
    """The first day of each date's period, and of the next. A week starts after the weekend."""
    if period == "month":
        months = days.astype("M8[M]")
        return months.astype("M8[D]"), (months + 1).astype("M8[D]")
    first = next((day for day in (0, 6, 5) if trading[day] and not trading[day - 1]), 0)
    opens = days - (days.astype(np.int64) + 3 - first) % 7
    return opens, opens + 7


def _of_periods(values: Floats, quantity: str, starts: Rows, ends: Rows) -> Floats:
    if quantity == "level":
        return values[ends]
    return (np.maximum if quantity == "event" else np.add).reduceat(values, starts)

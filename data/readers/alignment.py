"""Put a column that has dates of its own beside the returns, with no value from a later date."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.series.clock import is_daily, rows_at
from ...core.series.data_warnings import moment, on_days, places
from ...core.series.quantities import quantity_of
from .table import Cells, Rows, Table, counted

_DAY = np.timedelta64(1, "D")
_LONGEST_CLOSURE = 14 * _DAY
_COARSER = 3


class Dated(NamedTuple):
    """A column in time order. `source` and `name` are for messages."""

    source: str
    name: str
    stamps: Cells
    values: Floats


def exactly(own: Dated, dates: Cells, table: Table) -> Floats:
    """The value on each date, or NaN. What did not match is noted in `table`."""
    if is_daily(dates) and not is_daily(own.stamps):
        raise InputError(
            f"{own.source} has several values of {own.name} a day, and the returns have one."
            " Give one row for each day."
        )
    rows = rows_at(own.stamps, dates)
    if rows.max() < 0:
        raise _disjoint(own, dates)
    table.notes.append(_mismatches(own, dates, rows))
    return np.where(rows < 0, np.nan, own.values[rows])


def bridged(own: Dated, dates: Cells, table: Table, period: str | None) -> Floats:
    """A regressor on each date, from its rows up to then. The returns are summed by `period`.

    A level keeps its last value. A change or an event counts on the first return from its date on.
    """
    quantity, step = quantity_of(own.values), _step(own.stamps)
    coarser = quantity != "event" and step > _COARSER * _step(dates)
    known, delay = _known_from(own.stamps, period) if coarser else (own.stamps, "")
    if is_daily(dates):  # A day's return is known when the day ends, as is all else of that day.
        known, days = known.astype("M8[D]"), dates.astype("M8[D]")
    else:
        days = dates
    latest = np.searchsorted(known, days, side="right") - 1
    same = np.where(known[latest] == days, latest, -1)
    if quantity == "event":
        if known[0] > days[-1] or known[-1] < days[0]:
            raise _disjoint(own, dates)
    else:
        stale = days - known[latest] > max(_LONGEST_CLOSURE, 2 * step)
        _require_cover(own, dates, (latest < 0) | stale)
    if coarser:
        table.notes.append(
            f"{own.name} in {own.source} has fewer dates than the returns. Each value stands from"
            f" {delay or 'its date'} until the next. If it was published later, shift its dates."
        )
        return own.values[latest]
    table.notes.append(_mismatches(own, dates, same))
    if quantity == "level":
        if (same < 0).any():
            table.notes.append(f"There {own.name} keeps its last earlier value.")
        if known[-1] < days[-1]:
            table.warnings.append(
                f"{own.name} in {own.source} ends at {moment(own.stamps[-1])}, before the returns"
                " do, so a forecast rests on that day's value."
            )
        return own.values[latest]
    inside = (known >= days[0]) & (known <= days[-1])
    sums = np.bincount(np.searchsorted(days, known[inside]), own.values[inside], len(days))
    if (same < 0).any() or inside.sum() > len(days):
        table.notes.append(
            f"{own.name} is 0 where it has no row, and a row without a return counts on the next."
        )
    return np.minimum(sums, 1.0) if quantity == "event" else sums.astype(float)


def _step(stamps: Cells) -> np.timedelta64:
    return np.median(np.diff(stamps)) if len(stamps) > 1 else _DAY


def _known_from(stamps: Cells, period: str | None) -> tuple[Cells, str]:
    """A value that is dated by the start of its day, month or quarter is known only at the end."""
    days, months = stamps.astype("M8[D]"), stamps.astype("M8[M]")
    if len(stamps) > 1 and (days - months < 4 * _DAY).all():
        length = int(np.median(np.diff(months).astype(int)))
        if (length, period) == (1, "month"):
            return stamps, ""
        return (months + length).astype(stamps.dtype), "the end of the period that it starts"
    if _step(stamps) < 2 * _DAY and is_daily(stamps) and (stamps == days).all():
        return stamps + _DAY, "the end of its day"
    return stamps, ""


def _mismatches(own: Dated, dates: Cells, rows: Rows) -> str:
    matched = rows[rows >= 0]
    days, (first, last) = own.stamps.astype("M8[D]"), dates[[0, -1]].astype("M8[D]")
    spare = int(((days >= first) & (days <= last)).sum()) - len(matched)
    lacking = (
        f"has no value {on_days(rows < 0, places(dates))}, of the {len(dates):,} with a return"
    )
    return (
        f"Matched by date, {own.source} "
        + (lacking if len(matched) < len(dates) else "has a value for every return")
        + (f"; no return falls on {counted(spare, 'row')} of it." if spare else ".")
    )


def _require_cover(own: Dated, dates: Cells, lacking: Cells) -> None:
    if lacking.all():
        raise _disjoint(own, dates)
    if lacking.any():
        covered = dates[~lacking].astype("M8[D]")
        end = min(covered[-1], max(own.stamps[-1].astype("M8[D]"), covered[0]))
        window = [f"--start {covered[0]}"] * bool(lacking[0]) + [f"--end {end}"] * bool(lacking[-1])
        advice = f"Pass {' '.join(window)}." if window else "Fill the gap, or shorten the sample."
        raise InputError(
            f"{own.source} has no recent value of {own.name} {on_days(lacking, places(dates))}."
            f" {advice}"
        )


def _disjoint(own: Dated, dates: Cells) -> InputError:
    theirs, ours = (" to ".join(map(moment, stamps[[0, -1]])) for stamps in (own.stamps, dates))
    return InputError(
        f"{own.name} in {own.source} ({theirs}) shares no date with the returns ({ours}). Check"
        " that both have the same period, frequency and time zone."
    )

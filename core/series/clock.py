"""Local clock times, and which rows of two series belong together."""

import numpy as np
from numpy.typing import NDArray

from .sample import Dates


def steadily(local: Dates) -> Dates:
    """Local times that always rise. The hour that autumn repeats keeps its day and its hour.

    Each of its times becomes a microsecond later than the one before.
    """
    if (local[1:] > local[:-1]).all():
        return local
    ticks = np.arange(len(local)).astype("m8[us]")
    return np.asarray(np.maximum.accumulate(local - ticks) + ticks)


def is_daily(dates: Dates) -> bool:
    """Whether no day has two of these rising times."""
    days = dates.astype("M8[D]")
    return bool((days[1:] != days[:-1]).all())


def rows_at(own: Dates, wanted: Dates, carry: bool = False) -> NDArray[np.intp]:
    """For each wanted date, the row of `own` that has it, or -1. Both are in time order.

    Two daily series are matched by the day, whatever their times of day. With `carry`, a date
    that `own` lacks gets the last row before it.
    """
    if not len(own):
        return np.full(len(wanted), -1)
    if is_daily(own) and is_daily(wanted):
        own, wanted = own.astype("M8[D]"), wanted.astype("M8[D]")
    rows = np.searchsorted(own, wanted, side="right") - 1
    return rows if carry else np.where(own[rows] == wanted, rows, -1)

"""Local clock times, and which rows of two series belong together."""

from typing import NamedTuple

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


class Midnight(NamedTuple):
    days: Dates
    """The dates in the zone where it is midnight."""
    plain: bool
    """Whether the days of the week or month show that these are the dates."""


def hidden_midnight(times: Dates) -> Midnight | None:
    """Of daily times in UTC that could all be midnight in another zone, in summer time or not.

    From 10:00 on, that zone lies to the east and has begun the next day.
    """
    clocks = np.unique(times - times.astype("M8[D]")) / np.timedelta64(15, "m")
    if (
        len(clocks) > 2
        or not clocks.any()
        or (clocks % 1).any()
        or np.ptp(clocks) not in (0, 4, 92)
    ):
        return None
    days, local = times.astype("M8[D]"), (times + np.timedelta64(14, "h")).astype("M8[D]")
    if (local == days).all():
        return Midnight(local, True)
    as_given, moved = (1 - np.is_busday(each).mean() for each in (days, local))
    if (local == local.astype("M8[M]")).all() or as_given > moved + 0.07:
        return Midnight(local, True)
    return None if moved > as_given + 0.07 else Midnight(local, False)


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

"""The days that a forecast is for: their dates, and the regressors on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError, unknown
from ..models.model import Model
from ..models.regressors import Columns, sample_for
from ..models.terms import column_of, kind_of
from ..series.sample import Dates

_RECENT = 260  # The dates whose pattern is continued.
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True, eq=False)
class Future:
    dates: Dates | None
    regressors: Floats
    """A row for each step."""


def future_of(
    model: Model,
    n: int,
    dates: Dates | None,
    columns: Columns,
    horizon: int,
    given: Mapping[str, Any],
    ahead: Dates | None = None,
) -> Future:
    """What follows n returns with these dates and columns.

    `given` has each column's next values, or one value for all steps. The dates are inferred unless
    they are in `ahead`.
    """
    if dates is not None and ahead is None:
        ahead = next_dates(dates, horizon)
    needed: dict[str, int] = {}
    for term in model.regressors:
        if name := column_of(term):
            needed[name] = max(needed.get(name, 0), horizon - (kind_of(term) == "lag"))
    for name in given.keys() - needed.keys():
        raise unknown("regressor", name, needed)
    longer = {
        name: np.r_[columns[name], _next_values(name, given.get(name, []), count, horizon)]
        for name, count in needed.items()
    }
    all_dates = None if dates is None or ahead is None else np.r_[dates, ahead]
    regressors = sample_for(model, np.zeros(n + horizon), all_dates, longer).regressors[n:]
    for term, values in zip(model.regressors, regressors.T, strict=True):
        if not np.isfinite(values).all():
            raise InputError(
                f"The forecast needs {column_of(term)} on the last day. It is missing."
            )
    if not model.variance_x.signed:
        for regressor in model.variance_x.added:
            if (regressors[:, regressor.column] < 0).any():
                raise InputError(
                    f"A future value of {regressor.name} is negative, which could make the"
                    " variance negative."
                )
    return Future(ahead, regressors)


def _next_values(name: str, given: Any, count: int, horizon: int) -> Floats:
    """`horizon` values, of which the first `count` matter."""
    try:
        values = np.array(given, float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"The future values of {name} must be numbers.") from None
    values = np.repeat(values, count) if len(values) == 1 else values[:count]
    if len(values) < count or not np.isfinite(values).all():
        wanted = "value" if count == 1 else f"{count} values, or one for all steps"
        raise InputError(
            f"The forecast needs the regressor {name} after the last return. Give its next"
            f" {wanted}: --future {name}=1.5,1.4 or, in Python, x={{{name!r}: [1.5, 1.4]}}."
        )
    return np.pad(values, (0, horizon - count))


def next_dates(dates: Dates, count: int) -> Dates:
    """Continue the pattern of the recent dates. Future holidays are unknown, and so are ignored."""
    recent = np.unique(dates)[-_RECENT:]
    gap = np.median(np.diff(recent)) / _DAY if len(recent) > 1 else 1.0
    if gap < 0.8:
        found = _intraday(np.unique(dates), count)
    elif gap < 5:
        days = recent.astype("datetime64[D]")
        found = _next_days(days, count) + (recent[-1] - days[-1])
    elif gap < 27:
        found = _weekly(recent, round(gap), count)
    else:
        found = _monthly(pd.DatetimeIndex(recent), round(gap / 30.44), count)
    return found.astype(np.result_type(dates, found))


def _weekdays(days: Dates) -> Any:
    return (days.astype("datetime64[D]").astype(np.int64) + 3) % 7


def _next_days(days: Dates, count: int) -> Dates:
    """On the weekdays that are usual among `days`."""
    counts = np.bincount(_weekdays(days), minlength=7)
    usual = (counts > counts.max() / 4) | ((np.arange(7) < 5) & (len(days) < 7))
    steps = np.arange(1, count + 1)
    return np.busday_offset(days[-1], steps, roll="backward", weekmask=usual.tolist())


def _intraday(dates: Dates, count: int) -> Dates:
    """At the usual times of day, or evenly spaced where the times do not repeat."""
    days = dates.astype("datetime64[D]")
    recent = np.unique(days)[-20:]
    times, seen = np.unique((dates - days)[days >= recent[0]], return_counts=True)
    usual = times[seen >= max(len(recent) / 2, 2)]
    if len(usual) < 2:
        return np.asarray(dates[-1] + np.median(np.diff(dates)) * np.arange(1, count + 1))
    slots = np.add.outer(np.r_[days[-1], _next_days(recent, count)], usual).ravel()
    return np.asarray(slots[slots > dates[-1]][:count])


def _weekly(dates: Dates, gap: int, count: int) -> Dates:
    last = dates[-1]
    if gap % 7 == 0:  # A holiday may have moved the last date off its usual weekday.
        weekdays = _weekdays(dates)
        last = last + ((np.bincount(weekdays).argmax() - weekdays[-1] + 3) % 7 - 3) * _DAY
    return np.asarray(last + gap * _DAY * np.arange(1, count + 1))


def _monthly(dates: pd.DatetimeIndex, months: int, count: int) -> Dates:
    """At the start or end of a month, by calendar or business days, or else on the usual day."""
    usual = int(np.median(dates.day))
    starts = dates.to_numpy()[-1].astype("datetime64[M]") + months * np.arange(1, count + 1)
    first, last = starts.astype("datetime64[D]"), (starts + 1).astype("datetime64[D]") - 1
    days = last if usual > 28 else first if usual < 3 else first + (usual - 1)
    if (dates.day_of_week < 5).all():
        days = np.busday_offset(days, 0, roll="backward" if usual > 28 else "forward")
    return np.asarray(days)

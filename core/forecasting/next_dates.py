"""The dates that follow a series' own, at its frequency."""

from typing import Any

import numpy as np
import pandas as pd

from ..series.sample import Dates
from .calendars import Calendar

_RECENT = 260  # The dates whose pattern is continued.
_DAY = np.timedelta64(1, "D")
_MISMATCHES = 2  # More recent returns than this on a calendar's holidays, and it is another's.


def next_dates(dates: Dates, count: int, calendar: Calendar | None = None) -> Dates:
    """Continue the pattern of the recent dates. Without a calendar, no day is a holiday."""
    recent, gap = np.unique(dates)[-_RECENT:], _gap(dates)
    if gap < 0.8:
        found = _intraday(np.unique(dates), count, calendar)
    elif gap < 5:
        days = recent.astype("datetime64[D]")
        found = _next_days(days, count, calendar) + (recent[-1] - days[-1])
    elif gap < 27:
        found = _weekly(recent, round(gap), count)
    else:
        found = _monthly(pd.DatetimeIndex(recent), round(gap / 30.44), count)
    return found.astype(np.result_type(dates, found))


def is_daily(dates: Dates) -> bool:
    return 0.8 <= _gap(dates) < 5


def calendar_warnings(dates: Dates, calendar: Calendar) -> list[str]:
    if _gap(dates) >= 5:
        return ["The returns are weekly or coarser, so the calendar changes nothing."]
    days = np.unique(dates.astype("datetime64[D]"))[-_RECENT:]
    if len(shut := days[~calendar.is_open(days, np.ones(len(days), bool))]) <= _MISMATCHES:
        return []
    return [
        f"By {calendar.label} the market was shut on {len(shut)} of the last {len(days)} days that"
        f" have a return, such as {shut[-1]}. It may be another market's calendar."
    ]


def _gap(dates: Dates) -> float:
    """The usual time between recent dates, in days."""
    recent = np.unique(dates)[-_RECENT:]
    return float(np.median(np.diff(recent)) / _DAY) if len(recent) > 1 else 1.0


def _weekdays(days: Dates) -> Any:
    return (days.astype("datetime64[D]").astype(np.int64) + 3) % 7


def _next_days(days: Dates, count: int, calendar: Calendar | None) -> Dates:
    """On the weekdays that are usual among `days`, or on an exchange's."""
    counts = np.bincount(_weekdays(days), minlength=7)
    usual = (counts > counts.max() / 4) | ((np.arange(7) < 5) & (len(days) < 7))
    span = count
    while True:
        later = days[-1] + np.arange(1, span + 1) * _DAY
        opens = (calendar or Calendar()).is_open(later, usual[_weekdays(later)])
        if opens.sum() >= count:
            return np.asarray(later[opens][:count])
        span += 7 + (count - opens.sum()) * 7 // 5


def _intraday(dates: Dates, count: int, calendar: Calendar | None) -> Dates:
    """At each weekday's usual times, or evenly spaced where the times do not repeat."""
    recent = np.unique(dates.astype("datetime64[D]"))[-20:]
    lately = dates[dates >= recent[0]]
    if len(usual := _usual_times(lately)) < 2:
        return np.asarray(dates[-1] + np.median(np.diff(dates)) * np.arange(1, count + 1))
    # A market that is open round the clock has a short Friday and a shorter Sunday.
    own = [_usual_times(lately[_weekdays(lately) == weekday]) for weekday in range(7)]
    times = [of if len(of) else usual for of in own]
    days = np.r_[recent[-1], _next_days(recent, count // min(map(len, times)) + 1, calendar)]
    slots = np.concatenate([day + times[_weekdays(day)] for day in days])
    return np.asarray(slots[slots > dates[-1]][:count])


def _usual_times(dates: Dates) -> Any:
    """The times of day that recur, on half of these days or more."""
    days = dates.astype("datetime64[D]")
    times, seen = np.unique(dates - days, return_counts=True)
    return times[seen >= max(len(np.unique(days)) / 2, 2)]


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

"""The effects that dates can have, as dummies. Tests look for them and models fit them."""

import numpy as np
from numpy.typing import NDArray

from .sample import Dates

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

MONTHLY = (
    *(f"{day}{week}" for week in (1, 2, 3, 4, "Last") for day in WEEKDAYS),
    *(f"day{number}" for number in range(1, 32)),
    *(f"workday{number}" for number in (*range(1, 24), "Last")),
)
"""The days that come once a month. A working day is a Monday to Friday, even a holiday."""


def dummies(group: str, dates: Dates) -> dict[str, NDArray[np.bool_]]:
    """Every dummy of "weekday", "hour" or "closure" by name, even one that these dates never set.

    "closure" marks the first return after a Monday to Friday that has none: a holiday, where the
    data are daily or finer. Ordinary weekends are left to "weekday:Mon". Each value depends only
    on its own date and the one before, so later dates change nothing.
    """
    days = dates.astype("datetime64[D]")
    if group == "weekday":
        weekday = (days.astype(np.int64) + 3) % 7
        return {f"weekday:{name}": weekday == day for day, name in enumerate(WEEKDAYS)}
    if group == "hour":
        hours = (dates - days).astype("timedelta64[h]").astype(np.int64)
        return {f"hour:{hour:02d}": hours == hour for hour in range(24)}
    return {"closure": np.r_[False, np.busday_count(days[:-1] + 1, days[1:]) > 0]}


def days_of_month(dates: Dates) -> NDArray[np.intp]:
    """Five ways to name each date's place in its month, as positions in `MONTHLY`. -1 for none."""
    days, months = dates.astype("datetime64[D]"), dates.astype("datetime64[M]")
    first, following = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]")
    weekday, before = (days.astype(np.int64) + 3) % 7, (days - first).astype(np.int64)
    working = weekday < 5
    ways = {
        "Mon1": (before < 28, 7 * (before // 7) + weekday),
        "MonLast": (days + 7 >= following, weekday),
        "day1": (True, before),
        "workday1": (working, np.busday_count(first, days)),
        "workdayLast": (working & (np.busday_count(days, following) == 1), 0),
    }
    places = [np.where(has, MONTHLY.index(name) + k, -1) for name, (has, k) in ways.items()]
    return np.column_stack(places).astype(np.intp)


def day_in_words(name: str) -> str:
    """Of one of `MONTHLY`."""
    stem = name.removesuffix("Last").rstrip("0123456789")
    if stem == "day":
        return f"day {name.removeprefix(stem)} of the month"
    day = "working day" if stem == "workday" else DAY_NAMES[WEEKDAYS.index(stem)]
    place = name.removeprefix(stem)
    order = {"1": "first", "2": "second", "3": "third", "4": "fourth", "Last": "last"}.get(place)
    return f"the {order} {day} of the month" if order else f"{day} {place} of the month"

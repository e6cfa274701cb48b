"""The effects that dates can have, as dummies. Tests look for them and models fit them."""

import numpy as np
from numpy.typing import NDArray

from .sample import Dates

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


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

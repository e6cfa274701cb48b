"""The days on which a market opens: an exchange's, or the usual weekdays less given holidays."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import InputError, unknown
from ..series.sample import Dates


@dataclass(frozen=True)
class Calendar:
    exchange: str | None = None
    """Its code in exchange_calendars, such as XNYS."""
    holidays: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Any) -> Self:
        """From an exchange's code, or a list of holidays."""
        if isinstance(given, str):
            return cls(_code(given))
        try:
            days = [pd.Timestamp(day) for day in given if not isinstance(day, int | float)]
            complete = len(days) == len(given) and not any(map(pd.isna, days))
        except (TypeError, ValueError):
            complete = False
        if not complete:
            raise InputError(
                "calendar must be an exchange's code, such as 'XNYS', or a list of holidays."
            )
        return cls(None, tuple(sorted({str(day.date()) for day in days})))

    @property
    def label(self) -> str:
        return f"the {self.exchange} calendar" if self.exchange else "the given holidays"

    def is_open(self, days: Dates, usual: Any) -> Any:
        """For `days` in time order. `usual` says which of them fall on a usual weekday."""
        if not self.exchange:
            return usual & ~np.isin(days, np.array(self.holidays, "datetime64[D]"))
        return np.isin(days, _sessions(self.exchange, str(days[0] - 7), str(days[-1])))


def _code(name: str) -> str:
    import exchange_calendars  # It takes half a second to load.

    codes = {code.upper(): code for code in exchange_calendars.get_calendar_names()}
    if name.upper() not in codes:
        raise unknown("calendar", name.upper(), sorted(codes.values()))
    return str(exchange_calendars.resolve_alias(codes[name.upper()]))


@lru_cache(maxsize=16)  # Many series ask for the same days.
def _sessions(exchange: str, first: str, last: str) -> Dates:
    import exchange_calendars

    try:
        found = exchange_calendars.get_calendar(exchange, start=first, end=last)
    except (ValueError, exchange_calendars.errors.CalendarError):
        raise InputError(
            f"The {exchange} calendar does not cover {first} to {last}. Give the holidays"
            " themselves, or forecast fewer steps."
        ) from None
    return np.asarray(found.sessions.to_numpy().astype("datetime64[D]"))

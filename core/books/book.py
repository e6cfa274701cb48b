"""Positions, and the returns of their series on one calendar."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from ..series.sample import Dates

MAX_POSITIONS = 2000

_TRADING = 0.1  # Of the gross position. A day on which less trades would pass for a calm one.


@dataclass(frozen=True, eq=False)
class Holding:
    """Money in one series, with that series' whole history."""

    name: str
    amount: float
    returns: Floats
    """Simple returns in percent, so that a day's profit is amount * return / 100."""
    days: NDArray[Any]
    """Their dates, or their numbers if they have none."""

    @classmethod
    def of(cls, name: str, amount: float, log_returns: Floats, dates: Dates | None) -> Self:
        """From percent log returns."""
        days = np.arange(len(log_returns)) if dates is None else dates.astype("datetime64[us]")
        with np.errstate(over="ignore"):
            return cls(name, amount, 100 * np.expm1(log_returns / 100), days)

    def during(self, chosen: NDArray[np.bool_]) -> Self:
        return replace(self, returns=self.returns[chosen], days=self.days[chosen])


@dataclass(frozen=True, eq=False)
class Book:
    """Its days are those on which any series has a price, once all of them have begun.

    A series whose market is closed keeps its price, and its next return holds the whole move.
    A day on which hardly any of the money trades is joined to the next.
    """

    holdings: list[Holding]
    """By name, so that no number depends on the order in which positions are given."""
    days: NDArray[Any]
    idle: list[str]
    """The names of positions of 0, which have no say in the calendar or the models."""

    @classmethod
    def of(cls, holdings: Iterable[Holding]) -> Self:
        given = sorted(holdings, key=lambda holding: holding.name)
        if not (held := [each for each in given if each.amount]):
            raise InputError("Every position is 0, so there is no risk. Give amounts of money.")
        if undated := [each for each in held if each.days.dtype.kind != "M"]:
            odd = next((each for each in held if not _alike(each, undated[0])), None)
            if odd:
                raise InputError(
                    f"{undated[0].name} has no dates, so its {len(undated[0].days):,} returns"
                    f" cannot be matched with the {len(odd.days):,} of {odd.name}. Give every"
                    " series dates."
                )
        days = np.unique(np.concatenate([each.days for each in held]))
        idle = [each.name for each in given if not each.amount]
        days, sizes = days[days >= max(of.days[0] for of in held)], [abs(of.amount) for of in held]
        shares = np.average([np.isin(days, of.days) for of in held], axis=0, weights=sizes)
        kept = shares >= _TRADING
        kept[len(kept) - kept[::-1].argmax() :] = True  # So that stale prices show.
        return cls(held, days[kept], idle)

    def __len__(self) -> int:
        return len(self.days)

    @property
    def names(self) -> list[str]:
        return [holding.name for holding in self.holdings]

    @property
    def positions(self) -> dict[str, float]:
        return {of.name: of.amount for of in self.holdings} | dict.fromkeys(self.idle, 0.0)

    @property
    def dates(self) -> Dates | None:
        return self.days if self.days.dtype.kind == "M" else None

    @cached_property
    def amounts(self) -> Floats:
        return np.array([holding.amount for holding in self.holdings])

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        """How many of each series' returns each day holds (day, series). As a rule it is 1."""
        return np.column_stack([np.diff(self._edges(each)) for each in self.holdings])

    @cached_property
    def open(self) -> NDArray[np.bool_]:
        return self.counts > 0

    @cached_property
    def returns(self) -> Floats:
        """In percent (day, series). They are 0 where a market is closed."""
        columns = []
        for each, counts in zip(self.holdings, self.counts.T, strict=True):
            edges = self._edges(each)
            growth = np.multiply.reduceat(np.r_[1 + each.returns / 100, 1.0], edges)[:-1]
            single = np.r_[each.returns, 0.0][edges[:-1]]
            columns.append(np.where(counts > 1, 100 * (growth - 1), single * counts))
        return np.column_stack(columns)

    @cached_property
    def profit(self) -> Floats:
        """What today's positions would have made on each past day."""
        return np.asarray((self.returns * self.amounts).sum(axis=1) / 100)

    def rows(self, holding: Holding) -> NDArray[np.intp]:
        """For each day, the place of the series' first return since the day before."""
        return self._edges(holding)[:-1]

    def _edges(self, holding: Holding) -> NDArray[np.intp]:
        own = holding.days
        return np.concatenate(
            [own.searchsorted(self.days[:1]), own.searchsorted(self.days, "right")]
        )

    def between(self, start: int, stop: int) -> "Book":
        """Days start..stop. Only from day 0 on do the series keep their earlier returns."""
        first, last = self.days[start], self.days[stop - 1]
        held = [
            each.during((each.days <= last) & ((each.days >= first) | (start == 0)))
            for each in self.holdings
        ]
        return Book(held, self.days[start:stop], self.idle)


def _alike(one: Holding, other: Holding) -> bool:
    return one.days.dtype == other.days.dtype and len(one.days) == len(other.days)

"""What stops a portfolio's forecast, and what its user should know. No position is left out."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from ..presentation.formatting import amount, some
from ..series.data_warnings import moment
from .book import Book

FEWEST_DAYS = 100

_LONGEST_SILENCE = 10  # Days since a series' last price. The longest regular holidays are shorter.
_LEAST_OPEN = 0.6  # Stocks beside a coin that trades every day are open on 69% of the days.
_FROZEN, _THIN, _RECENT = 3, 0.2, 250
_CLOSED, _REMARKS = 0.06, 8


def check_book(book: Book) -> None:
    """Raise `InputError` if no sound forecast can be made."""
    for holding in book.holdings:
        if (silence := int((book.days > holding.days[-1]).sum())) > _LONGEST_SILENCE:
            last = _day(holding.days[-1])
            raise InputError(
                f"The prices of {holding.name} end on {last}, {silence:,} days before the"
                " portfolio's last, so its risk today is unknown. Update them, remove the position,"
                f" or measure the risk as it was then with --end {last[:10]}."
            )
    if len(book) < FEWEST_DAYS:
        youngest = max(book.holdings, key=lambda holding: holding.days[0])
        raise InputError(
            f"{youngest.name} has only {len(youngest.days):,} returns, and a portfolio needs"
            f" {FEWEST_DAYS} days that all its series cover. Give a longer history, or put that"
            " money in a similar series that has one."
        )
    for holding, share in zip(book.holdings, book.open.mean(axis=0), strict=True):
        if share < _LEAST_OPEN:
            raise InputError(
                f"{holding.name} has a price on only {share:.0%} of the portfolio's {len(book):,}"
                " dates. All series need the same frequency and the same times of day."
            )
    check_moves(book)


def check_moves(book: Book) -> None:
    """Raise `InputError` if a series or the whole has no variance to model."""
    for holding, returns in zip(book.holdings, book.returns.T, strict=True):
        if not np.abs(holding.returns).max(initial=0) < 1e12:
            raise InputError(f"A return of {holding.name} is beyond belief. Are these prices?")
        if np.count_nonzero(returns) < FEWEST_DAYS // 4 or np.ptp(holding.returns) < 1e-9:
            raise InputError(
                f"The price of {holding.name} hardly ever moves up to {_day(book.days[-1])}, so it"
                " has no variance to model. If it is cash, leave it out: it adds no risk."
            )
    if book.profit.std() < 1e-9 * np.abs(book.amounts) @ book.returns.std(axis=0) / 100:
        raise InputError(
            "The positions cancel on every day, so there is no risk to measure. Is one series"
            " there under two names?"
        )


def book_notes(book: Book) -> list[str]:
    notes = ["All prices and amounts must be in one currency: none is converted."]
    gross, closed = np.abs(book.amounts).sum(), (~book.open).sum(axis=0)
    if abs(book.amounts.sum()) < 1e-3 * gross:
        notes += [
            "The positions net to zero. The risk is that of the long side against the short one,"
            " and is no percentage of the net value."
        ]
    if book.idle:
        notes += [f"No money is held in {some(book.idle)}, which therefore adds no risk."]
    if closed.any():
        counts = [f"{book.names[i]} ({closed[i]:,})" for i in np.argsort(-closed) if closed[i]]
        notes += [
            f"On {(~book.open).any(axis=1).sum():,} of the {len(book):,} days some series have no"
            f" price, as on a holiday: {some(counts)}. Their last price is carried forward while"
            " the others move. A series' own models skip those days."
        ]
    if (joined := book.counts > 1).any():
        notes += [
            f"{some([book.names[i] for i in np.flatnonzero(joined.any(axis=0))])} also traded on"
            " days when nearly all the money was in closed markets. Those moves count on the next"
            " day."
        ]
    return notes


def book_warnings(book: Book) -> list[str]:
    return [*_fractions(book), *_short_history(book), *_stale(book), *_twins(book), *_closed(book)]


def _closed(book: Book) -> Iterator[str]:
    if (share := np.average((~book.open).mean(axis=0), weights=np.abs(book.amounts))) > _CLOSED:
        yield (
            f"On an average day {share:.0%} of the money is in a closed market. The models of the"
            " profit take such days for calm ones, so the risk of a day on which all are open is"
            " understated. Keep only the days that all markets share."
        )


def _fractions(book: Book) -> Iterator[str]:
    gross, net = np.abs(book.amounts).sum(), book.amounts.sum()
    percent = min(abs(gross - 100), abs(net - 100)) < 0.5 and len(book.amounts) > 1
    if np.abs(book.amounts).max() <= 2 or percent:
        yield (
            f"The positions add up to {amount(net)}, so they look like weights and not money. Every"
            f" figure is then {'a percentage' if percent else 'a fraction'} of the portfolio's"
            " value. For money, multiply the positions by that value."
        )


def _short_history(book: Book) -> Iterator[str]:
    longest = max(len(holding.days) for holding in book.holdings)
    if len(book) < 0.9 * longest:
        late = [holding.name for holding in book.holdings if holding.days[0] == book.days[0]]
        yield (
            f"The history of {some(late)} begins only on {_day(book.days[0])}. So the"
            f" correlations, the tails and the worst days rest on {len(book):,} days, though other"
            f" series have up to {longest:,}."
        )


def _stale(book: Book) -> Iterator[str]:
    ended, frozen, thin = [], [], []
    for holding in book.holdings:
        still = holding.returns[::-1] == 0
        if holding.days[-1] < book.days[-1]:
            ended.append(f"{holding.name} (last on {_day(holding.days[-1])})")
        if (run := int(still.argmin())) >= _FROZEN:
            frozen.append(f"{holding.name} ({run:,} days)")
        elif (share := still[:_RECENT].mean()) > _THIN:
            thin.append(f"{holding.name} ({share:.0%})")
    if ended:
        yield (
            f"There is no price on {_day(book.days[-1])} for {some(ended)}. The forecast leaves"
            " out whatever has happened to such a stale price since."
        )
    if frozen:
        yield (
            f"The latest prices do not change for {some(frozen)}. If they are stale, the models"
            " take them for calm days and the risk is understated."
        )
    if thin:
        yield (
            f"The price is unchanged on many recent days for {some(thin)}. Stale prices understate"
            " correlations. Where a market was closed, leave the cell empty."
        )


def _twins(book: Book) -> Iterator[str]:
    correlations = np.atleast_2d(np.corrcoef(book.returns.T))
    pairs = np.argwhere(np.triu(correlations, 1) > 1 - 1e-6)
    if twins := [f"{book.names[i]} = {book.names[j]}" for i, j in pairs]:
        yield (
            f"Some series have the same returns: {some(twins)}. They count as one risk. Check that"
            " a column is not a copy."
        )


def gathered(remarks: dict[str, list[str]]) -> list[str]:
    """The remarks on each series, each once, with the names of those that it is not true of all."""
    names: dict[str, list[str]] = {}
    for name, texts in remarks.items():
        for text in dict.fromkeys(texts):
            names.setdefault(text, []).append(name)
    found = [
        text if len(of) == len(remarks) else f"{some(of)}: {text}" for text, of in names.items()
    ]
    more = len(found) - _REMARKS
    return found[:_REMARKS] + [f"There are {more:,} more such remarks on single series."] * (
        more > 0
    )


def _day(day: Any) -> str:
    return moment(day) if isinstance(day, np.datetime64) else f"return {day + 1:,}"

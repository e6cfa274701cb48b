"""What a portfolio's forecasts would have been on past days, with today's positions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..backtesting.forecasts import Forecasts
from ..backtesting.summary import Refits
from ..bootstrap import join
from ..errors import InputError
from ..forecasting.innovations import Residuals
from ..results import Draws
from ..rolling.forecasts import refit_warnings, window_warnings
from ..rolling.scheme import Scheme
from ..series.data_warnings import places
from .book import Book
from .checks import FEWEST_DAYS, check_moves
from .views import Views

REFIT = 250
"""Each refit estimates five models on every series."""


class Stretch(NamedTuple):
    """The first `known` days of this book are fitted, and the others forecast."""

    book: Book
    known: int

    @property
    def fitted(self) -> Book:
        return self.book.between(0, self.known)


def stretches(book: Book, scheme: Scheme) -> Iterator[Stretch]:
    n = len(book)
    if n - scheme.days < (needed := max(scheme.window or 0, FEWEST_DAYS)):
        raise InputError(
            f"A backtest of {scheme.days:,} days needs {needed:,} before them, and the portfolio's"
            f" series share only {n:,}. Backtest fewer days."
        )
    if scheme.window and scheme.window < FEWEST_DAYS:
        raise InputError(f"A portfolio's window must hold at least {FEWEST_DAYS} days.")
    for origin in scheme.origins(n):
        start = scheme.start(origin)
        stretch = Stretch(book.between(start, min(origin + scheme.refit, n)), origin - start)
        check_moves(stretch.fitted)
        yield stretch


def forecast_stretch(views: Views, tails: list[float]) -> Draws:
    """Named arrays whose first axis is the day forecast."""
    known = views.known
    mean, variance = (of[known:-1] for of in views.average)
    residuals = Residuals(views.standardised[:known])
    var, es = (
        -(mean + np.outer(of, np.sqrt(variance))).T for of in residuals.tail(np.array(tails))
    )
    probability = residuals.cdf(views.standardised[known:])
    found = {"mean": mean, "variance": variance, "var": var, "es": es, "probability": probability}
    return found | {"degenerate": np.full(len(mean), bool(views.unsound))}


def book_forecasts(book: Book, parts: list[Draws], scheme: Scheme) -> tuple[Forecasts, Refits]:
    days = {name: values[-scheme.days :] for name, values in join(parts).items()}
    first = len(book) - scheme.days
    place = places(book.dates)
    forecasts = Forecasts(
        outcomes=book.profit[-scheme.days :],
        var=dict(zip(scheme.tail, days["var"].T, strict=True)),
        es=dict(zip(scheme.tail, days["es"].T, strict=True)),
        mean=days["mean"],
        variance=days["variance"],
        probability=days["probability"],
        innovations=Residuals(np.zeros(1)),
        dates=None if book.dates is None else book.dates[-scheme.days :],
        first=first + 1,
        notes=["Every day holds today's positions. The models and correlations see no later day."],
        warnings=[
            *refit_warnings(days, lambda day: place(first + day)),
            *window_warnings(scheme.window or first, scheme.tail[0]),
        ],
    )
    return forecasts, Refits(scheme.window, scheme.refit, len(parts))

"""The stages of a portfolio. A series' fits know nothing of the positions."""

from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.backtesting.summary import summarise_backtest
from ..core.books.backtest import Stretch, book_forecasts, forecast_stretch
from ..core.books.book import Book
from ..core.books.forecast import forecast_book
from ..core.books.views import Views, book_models, fit_members, series_to_fit
from ..core.estimation.qmle import Estimate
from ..core.forecasting.future import Future
from ..core.rolling.scheme import Scheme
from ..core.series.sample import Sample
from ..data.datasets import Dataset
from ..data.store.entries import Store
from .backtest import write_backtest
from .forecast import write_forecast
from .keys import make_key
from .refits import load_days, write_days
from .serialising import dump
from .step import Step, stage


@stage
def holding(store: Store, key: str, returns: Floats) -> None:
    """All the models of one series share an entry, since a book can have thousands of series."""
    fits = [
        {"theta": fit.theta.tolist(), "scale": fit.scale, "converged": fit.converged}
        for fit in fit_members(returns)
    ]
    store.write(key, Dataset(attrs={"fits": fits}))


def holding_steps(book: Book) -> list[Step]:
    """One for each series, and the last for the profit."""
    code = [holding, *(root for model in book_models() for root in model.code)]
    return [
        Step(
            holding, make_key("holding", returns, code=code), (returns,), "fit a position's series"
        )
        for returns in series_to_fit(book)
    ]


def _views(store: Store, stretch: Stretch, fitted: list[str]) -> Views:
    def fits(key: str, returns: Floats) -> list[Estimate]:
        stored = zip(book_models(), store.read(key).attrs["fits"], strict=True)
        return [
            Estimate.at(
                model,
                Sample.of(returns / of["scale"]),
                of["scale"],
                np.array(of["theta"]),
                of["converged"],
            )
            for model, of in stored
        ]

    return Views.of(*stretch, list(map(fits, fitted, series_to_fit(stretch.fitted))))


@stage
def portfolio(
    store: Store,
    key: str,
    book: Book,
    fitted: list[str],
    horizon: int,
    tails: list[float],
    future: Future,
    seed: int,
) -> None:
    views = _views(store, Stretch(book, len(book)), fitted)
    forecast, summary = forecast_book(views, horizon, tails, future, seed)
    write_forecast(store, key, forecast, future, {}, portfolio=dump(summary))


def portfolio_step(
    book: Book, fitted: list[str], horizon: int, tails: list[float], future: Future, seed: int
) -> Step:
    inputs = _identity(book), horizon, tails, future.identity, seed
    key = make_key("portfolio", *inputs, code=[portfolio], after=fitted, messages=True)
    return Step(portfolio, key, (book, fitted, horizon, tails, future, seed), "portfolio")


@stage
def stretch(store: Store, key: str, days: Stretch, fitted: list[str], tails: list[float]) -> None:
    write_days(store, key, forecast_stretch(_views(store, days, fitted), tails))


def stretch_step(days: Stretch, fitted: list[str], tails: list[float]) -> Step:
    key = make_key("stretch", _identity(days.book), days.known, tails, code=[stretch], after=fitted)
    return Step(stretch, key, (days, fitted, tails), "the portfolio's past forecasts")


@stage
def book_backtest(
    store: Store, key: str, book: Book, stretches: list[str], scheme: Scheme, seed: int
) -> None:
    parts = [load_days(store, of) for of in stretches]
    write_backtest(store, key, summarise_backtest(*book_forecasts(book, parts, scheme), seed), {})


def book_backtest_step(book: Book, stretches: list[str], scheme: Scheme, seed: int) -> Step:
    inputs = len(book), scheme.model_dump(), seed
    key = make_key("backtest", *inputs, code=[book_backtest], after=stretches, messages=True)
    return Step(book_backtest, key, (book, stretches, scheme, seed), "backtest")


def _identity(book: Book) -> list[Any]:
    return [book.idle, [[of.name, of.amount, of.returns, of.days] for of in book.holdings]]

"""`portfolio`: the risk of money held in several series."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..backtesting.summary import summarise_backtest
from ..books import backtest
from ..books.book import MAX_POSITIONS, Book, Holding
from ..books.checks import book_notes, book_warnings, check_book, gathered
from ..books.forecast import forecast_book
from ..books.summary import BookSummary, contributions_table, exposure, profit_chart
from ..books.views import Views, fit_members, series_to_fit
from ..errors import InputError, unknown
from ..forecasting.calendars import Calendar
from ..forecasting.charts import forecast_charts
from ..forecasting.forecast import Forecast, forecast_table
from ..forecasting.future import Past, future_of
from ..forecasting.options import TAILS, Horizon, Risk
from ..options import OptionalSampling, Seed
from ..presentation.charts import Chart
from ..presentation.display import Block, Plotted, remarks
from ..presentation.progress import progress
from ..rolling.scheme import Scheme
from ..series.data_warnings import places, suspicions
from ..series.matching import as_table
from ..series.returns import as_outcomes, dates_of
from .backtest_result import Backtest
from .forecast_frame import ForecastFrame, next_index
from .workers import exact_products, spread


class _Request(Risk):
    horizon: Horizon
    seed: Seed


@dataclass(frozen=True, repr=False, eq=False)
class Portfolio(Plotted):
    """Positions with their models. Print it for tomorrow's risk and who contributes it."""

    notes: list[str]
    _warnings: list[str]
    _book: Book

    @property
    def pnl(self) -> "pd.Series[float]":
        """What today's positions would have made on each past day."""
        return pd.Series(self._book.profit, pd.Index(self._book.days), name="pnl", copy=True)

    @property
    def contributions(self) -> pd.DataFrame:
        """A row for each position: its part of tomorrow's VaR and ES, and its figures alone."""
        return _by_series(self._tomorrow[1].contributions)

    @property
    def correlations(self) -> pd.DataFrame:
        """Tomorrow's, by DCC."""
        return pd.DataFrame(self._views.correlations, self._book.names, self._book.names, copy=True)

    @property
    def warnings(self) -> list[str]:
        return [*self._warnings, *self._tomorrow[0].warnings]

    def forecast(
        self,
        horizon: int = 1,
        *,
        tail: float | Sequence[float] = TAILS,
        calendar: Any = None,
        draws: int = 0,
        seed: int = 0,
    ) -> ForecastFrame:
        """Forecast the value at risk and expected shortfall of the whole, in money.

        Parameters
        ----------
        horizon, tail, calendar, seed
            As for `Fit.forecast`.
        draws
            Has no effect, as a portfolio's forecast has no intervals.

        Returns
        -------
        DataFrame
            As from `Fit.forecast`. `attrs["contributions"]` lists those of the last step.

        Examples
        --------
        >>> book.forecast(10)["es_0.025"]
        """
        asked = _Request.parse({"horizon": horizon, "tail": np.ravel(tail).tolist(), "seed": seed})
        book, days = self._book, None if calendar is None else Calendar.of(calendar)
        future = future_of([], Past(len(book), book.dates, {}), asked.horizon, {}, days)
        with exact_products():
            found, summary = forecast_book(
                self._views, asked.horizon, asked.tail, future, asked.seed
            )
        found.warnings.extend(self._warnings)
        charts = forecast_charts(found, book.profit, np.sqrt(self._views.average[1][:-1]))
        past = self.pnl.index
        frame = ForecastFrame.of(found, next_index(past, future.dates, horizon), past[-1], charts)
        frame.attrs["contributions"] = summary.horizon_contributions
        return frame

    def backtest(
        self,
        days: int = 1000,
        *,
        window: int | None = None,
        refit: int = backtest.REFIT,
        tail: float | Sequence[float] = TAILS,
        draws: int = 0,
        seed: int = 0,
    ) -> Backtest:
        """Forecast each of the last days from the days before it, with today's positions.

        Parameters
        ----------
        days, window, refit, tail, seed
            As for `core.backtest`.
        draws
            Has no effect, as only a single model has a `model_pvalue`.

        Returns
        -------
        Backtest
            In money.

        Examples
        --------
        >>> book.backtest(1000).rejected
        """
        timing = {"days": days, "window": window, "refit": refit}
        scheme = Scheme.parse(timing | {"tail": np.ravel(tail).tolist()})
        seed = OptionalSampling.parse({"draws": draws, "seed": seed}).seed
        with progress("Backtest"), exact_products():
            parts = [
                backtest.forecast_stretch(_fitted(stretch), scheme.tail)
                for stretch in list(backtest.stretches(self._book, scheme))
            ]
            summary = summarise_backtest(*backtest.book_forecasts(self._book, parts, scheme), seed)
        return Backtest("Portfolio", summary, self.pnl.index[-days:], {}, _whose="The portfolio's")

    def to_frame(self) -> pd.DataFrame:
        """The `contributions`."""
        return self.contributions

    @cached_property
    def _views(self) -> Views:
        return _fitted(backtest.Stretch(self._book, len(self._book)))

    @cached_property
    def _tomorrow(self) -> tuple[Forecast, BookSummary]:
        future = future_of([], Past(len(self._book), self._book.dates, {}), 1, {})
        with exact_products():
            return forecast_book(self._views, 1, list(TAILS), future, 0)

    def _blocks(self) -> list[Block]:
        forecast, summary = self._tomorrow
        tables = (
            forecast_table(forecast),
            "",
            contributions_table(summary.contributions, forecast, 20),
        )
        return [exposure(summary), *tables, *remarks(self.notes + summary.notes, self.warnings)]

    def _charts(self) -> list[Chart]:
        return [profit_chart(self._book.profit, self._book.dates)]


def portfolio(prices: Any, positions: "Mapping[str, float] | pd.Series[float]") -> Portfolio:
    """The risk of a portfolio, in money.

    Its variance is the average of two views: combined models of its own profit, and combined
    models of each series joined by dynamic conditional correlations (Engle 2002).

    Parameters
    ----------
    prices
        A column for each series, oldest first and all in one currency. A cell is empty where a
        market is closed.
    positions
        The money held in each, by name. It is negative for a short.

    Returns
    -------
    Portfolio
        With `pnl`, `contributions`, `correlations`, `forecast` and `backtest`.

    Examples
    --------
    >>> book = core.portfolio(prices, {"AAPL": 2_000_000, "MSFT": -1_500_000})
    >>> book.forecast(10)["var_0.01"], book.contributions
    """
    table, amounts = as_table("prices", prices), _amounts(positions)
    if table.shape[1] == len(amounts) == 1 and not isinstance(table.columns[0], str):
        table = table.set_axis(list(amounts), axis=1)
    labels, dates = list(map(str, table.columns)), dates_of(table.index)
    holdings, doubts = [], {}
    for name, amount in amounts.items():
        if name not in labels:
            raise unknown("series", name, labels)
        if labels.count(name) > 1:
            raise InputError(f"prices has several columns called {name}. Keep one.")
        values = as_outcomes(table.iloc[:, labels.index(name)])[0]
        rows = np.flatnonzero(np.isfinite(values))
        if len(rows) < 2 or (values[rows] <= 0).any():
            raise InputError(
                f"{name} must hold prices, which are positive. From returns in percent, make them"
                " with np.exp(returns.cumsum() / 100)."
            )
        returns, stamps = (
            100 * np.diff(np.log(values[rows])),
            None if dates is None else dates[rows],
        )
        holding = Holding.of(name, amount, returns, None if stamps is None else stamps[1:])
        holdings.append(
            holding if stamps is not None else Holding(name, amount, holding.returns, rows[1:])
        )
        doubts[name] = suspicions(
            returns, stamps, places(None if stamps is None else stamps[1:]), True
        )
    check_book(book := Book.of(holdings))
    return Portfolio(book_notes(book), [*book_warnings(book), *gathered(doubts)], book)


def _amounts(positions: Any) -> dict[str, float]:
    pairs = list(positions.items()) if hasattr(positions, "items") else []
    if not 0 < len(pairs) <= MAX_POSITIONS:
        raise InputError(
            f"positions must give the money in 1 to {MAX_POSITIONS:,} series by name, as in"
            " {'AAPL': 2_000_000}."
        )
    amounts: dict[str, float] = {}
    for name, amount in pairs:
        if isinstance(amount, bool) or not (isinstance(amount, Real) and math.isfinite(amount)):
            raise InputError(f"The position in {name} is {amount!r}, which is no amount of money.")
        if str(name) in amounts:
            raise InputError(f"{name} is given twice. Give one amount, their sum if both are held.")
        amounts[str(name)] = float(amount)
    return amounts


def _fitted(stretch: backtest.Stretch) -> Views:
    with progress("Fitting each series"):
        return Views.of(*stretch, spread(fit_members, series_to_fit(stretch.fitted)))


def _by_series(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows).drop(columns="step").set_index("series")

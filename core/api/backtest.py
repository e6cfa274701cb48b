"""`backtest`: the whole procedure in memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..backtesting.charts import hits_chart
from ..backtesting.comparison import FEWEST_DAYS, compare
from ..backtesting.summary import BacktestSummary, hits_table, pvalues_table, summarise_backtest
from ..errors import InputError
from ..forecasting.options import REFIT, TAILS
from ..options import Options, Seed
from ..presentation.charts import Chart
from ..presentation.display import Block, Plotted, remarks
from ..presentation.progress import progress
from ..results import Draws, Summary
from ..rolling.forecasts import rolling_forecasts
from ..rolling.null import draw_statistics, seconds_per_draw
from ..rolling.refits import Days, check_length, forecast_piece, unscaled
from ..rolling.scheme import Scheme
from .fit import data_of, estimate_of, fit
from .forecast import OptionalDraws
from .results import Results
from .workers import exact_products, spread, spread_draws


class _Sampling(Options):
    draws: OptionalDraws
    seed: Seed


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Plotted):
    """Print it for the hits and the tests."""

    label: str
    _summary: BacktestSummary
    _index: "pd.Index[Any]"
    _draws: Draws

    @property
    def forecasts(self) -> pd.DataFrame:
        """Each day's return, its forecasts from the days before, and whether it was a hit."""
        return pd.DataFrame(self._summary.columns, self._index)

    @property
    def tests(self) -> Results:
        """By name, such as "kupiec_0.01". `details["textbook_pvalue"]` ignores estimation."""
        return Results("Backtests", Summary(self._summary.tests, self.warnings), self._draws)

    @property
    def pvalue(self) -> float | None:
        """For all the tests together. None without a bootstrap."""
        return self._summary.pvalue

    @property
    def traffic_light(self) -> str:
        """Basel's zone for the last 250 days: "green", "yellow" or "red"."""
        return self._summary.traffic_light

    @property
    def losses(self) -> dict[str, float | None]:
        """The mean QLIKE, tick and FZ0 losses."""
        return self._summary.losses

    @property
    def warnings(self) -> list[str]:
        return self._summary.warnings

    def compare(self, *others: "Backtest", seed: int = 0) -> pd.DataFrame:
        """Compare the losses of these forecasts with others' on the same days.

        Parameters
        ----------
        others
            Backtests of the same days and tails.
        seed
            Of the stationary bootstrap behind the model confidence set.

        Returns
        -------
        DataFrame
            A row for each loss and model: its mean, its p-value in the model confidence set, and
            the Diebold-Mariano test against this model. A negative `dm` favours the row's.

        Examples
        --------
        >>> core.backtest(returns, draws=0).compare(core.backtest(returns, model="gjr", draws=0))
        """
        own, models = self._summary, {self.label: self._summary.record}
        for number, other in enumerate(others, 2):
            found = other._summary if isinstance(other, Backtest) else None
            if not found or (found.forecasts["return"], found.tails) != (
                own.forecasts["return"],
                own.tails,
            ):
                raise InputError("Only backtests of the same days and tails can be compared.")
            models[f"{other.label} ({number})" if other.label in models else other.label] = (
                found.record
            )
        if not others or own.days < FEWEST_DAYS:
            raise InputError(
                f"A comparison needs another backtest, and {FEWEST_DAYS} days or more."
            )
        comparisons, rows = compare(models, _Sampling.parse({"draws": 0, "seed": seed}).seed), {}
        for loss in comparisons[self.label]:
            for name, of in comparisons.items():
                test = of[loss].diebold_mariano.get(self.label)
                against = (test.statistic, test.pvalue) if test else (None, None)
                rows[loss, name] = of[loss].loss, of[loss].mcs_pvalue, *against
        index = pd.MultiIndex.from_tuples(rows, names=["loss", "model"])
        columns = ["mean", "mcs_pvalue", "dm", "dm_pvalue"]
        return pd.DataFrame(list(rows.values()), index, columns, float)

    def to_frame(self) -> pd.DataFrame:
        """A row for each test. The days are in `forecasts`."""
        table = self.tests.to_frame()
        textbook = [test.details["textbook_pvalue"] for test in self._summary.tests]
        table.insert(2, "textbook_pvalue", np.array(textbook, float))
        return table

    def _blocks(self) -> list[Block]:
        found = self._summary
        notes = remarks(found.notes, found.warnings)
        return [self.label, hits_table(found), pvalues_table(found), *notes]

    def _charts(self) -> list[Chart]:
        return [hits_chart(self._summary.record)]


def backtest(
    returns: ArrayLike,
    days: int = 1000,
    *,
    window: int | None = None,
    refit: int = REFIT,
    tail: float | Sequence[float] = TAILS,
    forecast_dist: str | None = None,
    draws: int = 999,
    seed: int = 0,
    model: str = "garch",
    mean: str = "constant",
    arch: int = 1,
    garch: int = 1,
    delta: float | None = None,
    dist: str = "normal",
    ma: int = 0,
    in_mean: str | None = None,
    mean_x: Any = None,
    variance_x: Any = None,
) -> Backtest:
    """Forecast each of the last days from the days before it, and test its VaR and ES.

    Parameters
    ----------
    returns, model, mean, arch, garch, delta, dist, ma, in_mean, mean_x, variance_x
        As for `fit`.
    days
        How many last returns are forecast.
    window
        Estimate on so many returns. By default, on all earlier ones.
    refit
        Days between refits.
    tail, forecast_dist
        As for `Fit.forecast`.
    draws, seed
        The p-values come from so many repetitions of the whole procedure on simulated histories.
        With `draws=0` they are the textbook's, which ignore estimation.

    Returns
    -------
    Backtest
        The forecasts, the tests, the traffic light and the mean losses.

    Examples
    --------
    >>> core.backtest(returns, 500, window=1000, model="gjr").tests["kupiec_0.01"].pvalue
    """
    risk = {"tail": np.ravel(tail).tolist(), "forecast_dist": forecast_dist}
    scheme = Scheme.parse({"days": days, "window": window, "refit": refit, **risk})
    sampling = _Sampling.parse({"draws": draws, "seed": seed})
    fitted = fit(
        returns,
        model=model,
        mean=mean,
        arch=arch,
        garch=garch,
        delta=delta,
        dist=dist,
        ma=ma,
        in_mean=in_mean,
        mean_x=mean_x,
        variance_x=variance_x,
    )
    whole, data = estimate_of(fitted), data_of(fitted)
    sample = unscaled(whole.model, data.returns, whole.sample.dates, data.columns)
    check_length(whole.model, len(sample), scheme)

    def piece(rows: tuple[int, int, int]) -> Days:
        start, first, stop = rows
        return forecast_piece(whole.model, sample[start:stop], first - start, scheme)

    with progress("Backtest"), exact_products():
        with progress("refits"):
            pieces = spread(piece, list(scheme.pieces(len(sample))))
            forecasts, refits = rolling_forecasts(whole, sample, pieces, scheme)
        with progress("bootstrap"):
            draw = partial(draw_statistics, whole, scheme, sampling.seed)
            drawn = spread_draws(draw, sampling.draws, seconds_per_draw(whole, scheme))
        summary = summarise_backtest(forecasts, refits, sampling.seed, drawn)
    return Backtest(fitted.label, summary, data.index[-scheme.days :], drawn)

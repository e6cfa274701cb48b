"""`backtest`: the whole procedure in memory."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..charts import Chart
from ..display import Block, Plotted, remarks
from ..errors import InputError
from ..fitted import fit
from ..forecasting.library import OptionalDraws
from ..forecasting.options import REFIT, TAILS
from ..options import Options, Seed
from ..results import Draws, Results, Summary
from ..workers import exact_products, progress, spread, spread_draws
from .charts import hits_chart
from .comparison import FEWEST_DAYS, compare
from .null import draw_statistics, seconds_per_draw
from .refits import Days, check_length, forecast_piece, last_days, unscaled
from .scheme import Scheme
from .summary import BacktestSummary, hits_table, pvalues_table, summarise_backtest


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
        """A row for each loss and model: its mean, and its p-value in the model confidence set.

        `dm` and `dm_pvalue` are the Diebold-Mariano test against this model. A negative statistic
        favours the row's.
        """
        own, models = self._summary, {self.label: self._summary}
        for number, other in enumerate(others, 2):
            found = other._summary if isinstance(other, Backtest) else None
            if not found or (found.forecasts["return"], found.tails) != (
                own.forecasts["return"],
                own.tails,
            ):
                raise InputError("Only backtests of the same days and tails can be compared.")
            models[f"{other.label} ({number})" if other.label in models else other.label] = found
        if not others or own.days < FEWEST_DAYS:
            raise InputError(
                f"A comparison needs another backtest, and {FEWEST_DAYS} days or more."
            )
        standings, rows = compare(models, _Sampling.parse({"draws": 0, "seed": seed}).seed), {}
        for loss in standings[self.label]:
            for name, of in standings.items():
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
        return [hits_chart(self._summary)]


def backtest(
    returns: ArrayLike,
    days: int = 1000,
    *,
    window: int | None = None,
    refit: int = REFIT,
    tail: Any = TAILS,
    forecast_dist: str | None = None,
    draws: int = 999,
    seed: int = 0,
    **model: Any,
) -> Backtest:
    """Forecast each of the last `days` from the days before it, and test its VaR and ES.

    The model, whose options are those of `fit`, is refitted every `refit` days on a rolling
    `window` of returns, or on all earlier ones. The p-values come from `draws` repetitions of all
    that on simulated histories. With `draws=0` they are the textbook's, which ignore estimation.

    >>> backtest(returns, 1000, window=1000, model="gjr", dist="t").tests["kupiec_0.01"].pvalue
    """
    risk = {"tail": np.ravel(tail).tolist(), "forecast_dist": forecast_dist}
    scheme = Scheme.parse({"days": days, "window": window, "refit": refit, **risk})
    sampling, fitted = _Sampling.parse({"draws": draws, "seed": seed}), fit(returns, **model)
    whole = fitted._chosen
    sample = unscaled(whole.model, fitted._returns, whole.sample.dates, fitted._columns)
    check_length(whole.model, len(sample), scheme)

    def piece(rows: tuple[int, int, int]) -> Days:
        start, first, stop = rows
        return forecast_piece(whole.model, sample[start:stop], first - start, scheme)

    with progress("Backtest"), exact_products():
        with progress("refits"):
            forecasts = last_days(spread(piece, list(scheme.pieces(len(sample)))), sample, scheme)
        with progress("bootstrap"):
            draw = partial(draw_statistics, whole, scheme, sampling.seed)
            drawn = spread_draws(draw, sampling.draws, seconds_per_draw(whole, scheme))
        summary = summarise_backtest(whole, sample, forecasts, scheme, sampling.seed, drawn)
    return Backtest(fitted.label, summary, fitted._index[-scheme.days :], drawn)

"""The backtest that the library gives its users."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..backtesting.charts import hits_chart, light_charts
from ..backtesting.comparison import FEWEST_DAYS, compare
from ..backtesting.forecasts import Forecasts
from ..backtesting.loss_tables import mean_losses
from ..backtesting.summary import BacktestSummary, hits_table, pvalues_table
from ..backtesting.wording import verdict
from ..errors import InputError
from ..options import OptionalSampling
from ..presentation.charts import Chart
from ..presentation.display import Block, Plotted, remarks
from ..results import Draws, Summary
from .results import Results


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Plotted):
    """Forecasts of past days beside their outcomes. Print it for the verdict and the tests."""

    label: str
    _summary: BacktestSummary
    _index: "pd.Index[Any]"
    _draws: Draws
    level: float = 0.05
    _whose: str = "These"
    _rivals: dict[str, Forecasts] = field(default_factory=dict)
    """The benchmarks that were asked for."""

    @property
    def forecasts(self) -> pd.DataFrame:
        """Each day's return, its forecasts from the days before, and whether it was a hit."""
        return pd.DataFrame(self._summary.columns, self._index)

    @property
    def tests(self) -> Results:
        """By name, such as "kupiec_0.01". `details` holds "textbook_pvalue" and "model_pvalue"."""
        return Results("Backtests", Summary(self._summary.tests, self.warnings), self._draws)

    @property
    def pvalue(self) -> float | None:
        """Are these forecasts right? For all the tests together, by simulating right forecasts."""
        return self._summary.pvalue

    @property
    def rejected(self) -> bool | None:
        """Whether the forecasts are rejected at `level`."""
        return self._summary.rejected(self.level)

    @property
    def fault(self) -> str | None:
        """Of rejected forecasts: "too_low", "too_high", "slow" or "shallow", if one stands out."""
        return self._summary.fault(self.level)

    @property
    def model_pvalue(self) -> float | None:
        """Is the model right, though its estimates are not? None without its bootstrap."""
        return self._summary.model_pvalue

    @property
    def exceptions(self) -> pd.DataFrame:
        """A row for each hit at each tail, on its day. `excess` is the loss beyond the VaR."""
        found = self._summary
        days = [self._index[found.record.hits(tail)] for tail in found.tails]
        index = days[0].append(days[1:]) if days else self._index[:0]
        return pd.DataFrame(found.exceptions, index, ["tail", "loss", "var", "es", "excess"], float)

    @property
    def traffic_light(self) -> str | None:
        """Basel's zone for the last 250 days: "green", "yellow" or "red"."""
        return self._summary.traffic_light

    @property
    def losses(self) -> dict[str, float | None]:
        """The mean QLIKE, tick and FZ0 losses."""
        return self._summary.losses

    @property
    def notes(self) -> list[str]:
        """How the forecasts were read and tested."""
        return self._summary.notes

    @property
    def warnings(self) -> list[str]:
        return self._summary.warnings

    def compare(self, *others: "Backtest", seed: int = 0) -> pd.DataFrame:
        """Compare the losses of these forecasts with others' on the same days.

        Parameters
        ----------
        others
            Backtests of the same days and tails. The benchmarks of `validate` always take part.
        seed
            Of the stationary bootstrap behind the model confidence set.

        Returns
        -------
        DataFrame
            A row for each loss and model: its mean, its p-value in the model confidence set, and
            the Diebold-Mariano test against this model. A negative `dm` favours the row's. A
            p-value is NaN where the days are too few for it to hold its level.

        Examples
        --------
        >>> core.backtest(returns, draws=0).compare(core.backtest(returns, model="gjr", draws=0))
        """
        own, models = self._summary, {self.label: self._summary.record} | self._rivals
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
        if len(models) < 2 or own.days < FEWEST_DAYS:
            raise InputError(
                f"A comparison needs another backtest, and {FEWEST_DAYS} days or more."
            )
        comparisons = compare(models, OptionalSampling.parse({"draws": 0, "seed": seed}).seed)
        rows = {}
        for loss in comparisons[self.label]:
            for name, of in ((name, own[loss]) for name, own in comparisons.items() if loss in own):
                test = of.diebold_mariano.get(self.label)
                against = (test.statistic, test.pvalue) if test else (None, None)
                rows[loss, name] = of.loss, of.mcs_pvalue, *against
        index = pd.MultiIndex.from_tuples(list(rows), names=["loss", "model"])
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
        tables = [hits_table(found)] * bool(found.tails) + [pvalues_table(found)]
        if self._rivals:
            compared = compare({self.label: found.record} | self._rivals, found.seed)
            tables += filter(None, [mean_losses(compared)])
        return [self.label, verdict(found, self.level, self._whose), *tables, *notes]

    def _charts(self) -> list[Chart]:
        return [hits_chart(self._summary.record), *light_charts(self._summary.record)]

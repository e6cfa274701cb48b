"""`combine`: the average of several models' forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ..combination.members import MAX_MEMBERS, short_names, standard_set
from ..combination.spread import left_out, left_out_warnings
from ..errors import InputError
from ..estimation.charts import volatility_chart
from ..estimation.qmle import Estimate, estimate
from ..forecasting.blend import Blend
from ..models.model import Model
from ..models.regressors import attach
from ..presentation.charts import Chart
from ..presentation.display import Block, Plotted, remarks
from ..presentation.formatting import Table, number
from ..presentation.progress import progress
from ..series.returns import dates_of
from .fit import Data, Fit, as_fit, specify
from .forecast import Filter, Forecaster
from .workers import spread


@dataclass(frozen=True, repr=False, eq=False)
class Combination(Plotted, Forecaster):
    """The plain average of fitted models' means and variances. It forecasts as a `Fit` does."""

    left_out: dict[str, str]
    """The models that failed or are degenerate, with the reason."""
    _fits: dict[str, Estimate]
    """All that could be fitted, by name."""
    _data: Data

    @cached_property
    def members(self) -> list[Fit]:
        """The fits that are averaged."""
        return [as_fit(found, self._data) for found in self._filter.fitted.fits]

    @property
    def weights(self) -> list[float]:
        """That of each member. They are equal."""
        count = len(self._filter.fitted.fits)
        return [1 / count] * count

    @property
    def label(self) -> str:
        return self._filter.fitted.label

    @property
    def warnings(self) -> list[str]:
        return [*self._data.warnings, *self._filter.warnings]

    @cached_property
    def _filter(self) -> Filter:
        blend = Blend(tuple(of for name, of in self._fits.items() if name not in self.left_out))
        data, warnings = self._data, left_out_warnings(self.left_out)
        return Filter(blend, blend, data.index, data.columns, warnings)

    def to_frame(self) -> pd.DataFrame:
        """A row for each member, with the last day's volatility."""
        rows = [
            [fit.label, weight, fit.loglik, fit.bic, fit.persistence, fit.volatility.iloc[-1]]
            for fit, weight in zip(self.members, self.weights, strict=True)
        ]
        names = pd.Index([name for name in self._fits if name not in self.left_out], name="member")
        return pd.DataFrame(
            rows, names, ["label", "weight", "loglik", "bic", "persistence", "volatility"]
        )

    def _blocks(self) -> list[Block]:
        table = self.to_frame().drop(columns="label")
        rows = [[str(name), *map(number, row)] for name, row in table.iterrows()]
        columns = ["member", "weight", "log-lik.", "BIC", "persistence", "last volatility"]
        return [Table(self.label, columns, rows), *remarks([], self.warnings)]

    def _charts(self) -> list[Chart]:
        blend = self._filter.fitted
        last = replace(blend.fits[0], scale=1.0, shocks=blend.shocks, variance=blend.variance)
        return [volatility_chart(last)]


def combine(
    returns: ArrayLike,
    *,
    members: Sequence[Mapping[str, Any] | str] | None = None,
    measure: Any = None,
) -> Combination:
    """Fit several models and average them, which forecasts better than choosing one.

    Each step's mean and variance are the members' averages, and the tails are those of the
    average's own residuals. A member that fails or is degenerate is left out and named.

    Parameters
    ----------
    returns, measure
        As for `fit`.
    members
        For each model, its name or a dict of the options of `fit`. By default garch, gjr, cgarch,
        and tgarch and egarch under t; with a measure, only the asymmetric three.

    Returns
    -------
    Combination
        It has `members`, `weights`, `left_out`, `volatility`, `forecast` and `apply`.

    Examples
    --------
    >>> core.combine(returns).forecast(10)["var_0.01"]
    >>> core.combine(returns, members=["gjr", {"model": "egarch", "dist": "t"}]).weights
    """
    return combination_of(*specify_members(returns, measure, members, {}))


def specify_members(
    returns: Any, measure: Any, members: Any, shared: dict[str, Any]
) -> tuple[list[Model], Data]:
    """`shared` are the options of `fit` that hold unless a member has its own."""
    model, data = specify(returns, measure, shared)
    if members is None:
        return standard_set(model), data
    listed = isinstance(members, list | tuple) and 0 < len(members) <= MAX_MEMBERS
    if not listed or not all(isinstance(member, str | Mapping) for member in members):
        raise InputError(
            f"members must be a list of 1 to {MAX_MEMBERS} models, each a name or a dict such as"
            " {'model': 'egarch', 'dist': 't'}."
        )
    each = [{"model": member} if isinstance(member, str) else dict(member) for member in members]
    found = [specify(returns, measure, shared | options) for options in each]
    columns: dict[str, Any] = {}
    for name, values in (column for _, own in found for column in own.columns.items()):
        if not pd.Series(columns.setdefault(name, values)).equals(pd.Series(values)):
            raise InputError(f"Two different regressors are called {name}. Rename one.")
    return list(dict.fromkeys(model for model, _ in found)), replace(data, columns=columns)


def combination_of(models: list[Model], data: Data) -> Combination:
    dates = dates_of(data.index)

    def fitted(model: Model) -> Estimate | str:
        try:
            return estimate(*attach(model, data.returns, dates, data.columns)[::-1])
        except InputError as error:
            return str(error)

    with progress("Fitting the members"):
        names, fits = short_names(models), spread(fitted, models)
    found = {name: fit for name, fit in zip(names, fits, strict=True) if not isinstance(fit, str)}
    if not found:
        raise InputError(str(fits[0]))
    return Combination(left_out(names, fits), found, data)


def all_fits(combination: Combination) -> tuple[Blend, Data]:
    """With those left out too: a backtest decides that in each window, without hindsight."""
    return Blend(tuple(combination._fits.values())), combination._data

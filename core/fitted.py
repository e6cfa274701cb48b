"""`fit`, and the fitted model that the library gives its users."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .arrays import Floats
from .charts import Chart
from .display import Block, Plotted, remarks
from .errors import InputError
from .estimation.charts import residual_charts, volatility_chart
from .estimation.fit import FitSummary, criteria_line, describe, estimates_table, withheld_notes
from .estimation.qmle import Estimate, estimate
from .estimation.regressor_tables import regressor_terms
from .forecasting.frame import ForecastFrame
from .forecasting.library import Applied
from .models.registry import WITH_DELTA, build_model
from .regressors import Columns, attach
from .returns import as_returns, data_warnings, dates_of


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Plotted, FitSummary):
    """A fitted model. Print it for a table, or pass it to a test family."""

    _chosen: Estimate = field(compare=False)
    """Under the likelihood that the user chose."""
    _index: "pd.Index[Any]" = field(compare=False)
    _returns: Floats = field(compare=False)
    _columns: Columns = field(compare=False)
    _name: str = field(compare=False)
    """Of the returns, if they have one."""

    @cached_property
    def _estimate(self) -> Estimate:
        """The Gaussian QMLE, which the tests use: a wrong likelihood would distort them."""
        chosen = self._chosen
        if chosen.model == chosen.model.gaussian:
            return chosen
        return estimate(replace(chosen.sample, y=self._returns), chosen.model.gaussian)

    @property
    def volatility(self) -> "pd.Series[float]":
        """The conditional standard deviation sigma_t, in the units of the returns."""
        sigma = np.sqrt(self._chosen.variance) * self._chosen.scale
        return pd.Series(sigma, self._index, name="volatility")

    @property
    def residuals(self) -> "pd.Series[float]":
        """The standardised residuals e_t / sigma_t."""
        return pd.Series(self._chosen.residuals, self._index, name="residuals", copy=True)

    def apply(self, returns: ArrayLike, x: Any = None) -> Applied:
        """These coefficients on other returns, usually the same series with later days added.

        The result has `params`, `volatility`, `residuals` and `forecast`. Its recursion starts as
        this fit's did, so no value depends on a later return. `x` holds any regressor columns.
        """
        return self._applied().apply(returns, x)

    def forecast(self, horizon: int = 1, **options: Any) -> ForecastFrame:
        """A DataFrame with a row for each of the next steps, on the date that it is for.

        `mean`, `variance` and `volatility` are those of that step. The cumulative columns, VaR
        (`var_0.01`) and ES (`es_0.01`) are those of the sum of the returns up to it. VaR and ES are
        positive losses, and the first step's have 90% intervals.

        The options are `tail=(0.01, 0.025)`, `forecast_dist` ("residuals" or "normal"), `x` (future
        values of regressor columns), `dates` (if not those inferred), `draws=999` and `seed=0`.
        """
        return self._applied().forecast(horizon, **options)

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter. A number that would not be valid is NaN."""
        errors = {f"{kind}_se": values for kind, values in self.stderr.items()}
        columns = {"estimate": self.params, **errors, "t": self.tvalues, "pvalue": self.pvalues}
        return pd.DataFrame(columns, dtype=float).rename_axis("parameter")

    def _blocks(self) -> list[Block]:
        notes = [*withheld_notes(self), *remarks([], self.warnings)]
        return [estimates_table(self), criteria_line(self), *notes]

    def _charts(self) -> list[Chart]:
        return [volatility_chart(self._chosen), *residual_charts(self._chosen)]

    def _applied(self) -> Applied:
        return Applied(self._chosen, self._chosen, self._index, self._columns)


def fit(
    returns: ArrayLike,
    *,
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
) -> Fit:
    """Fit a model to returns, in any units, by Gaussian QMLE or under the `dist` t, skewt or ged.

        h_t = omega + sum_{i <= arch} alpha_i e_{t-i}^2 + sum_{j <= garch} beta_j h_{t-j}

    That is "garch". The asymmetric models are "gjr", "tgarch", "egarch" and "aparch", whose power
    is estimated unless `delta` fixes it. "cgarch" and "figarch" have long memory, and "igarch" and
    "ewma" a unit root.

    `mean` is "zero", "constant", "ar1", "ar2" and so on, to which `ma` adds moving-average lags and
    `in_mean` a premium on "vol" or "var". The regressors `mean_x` and `variance_x` are each a
    DataFrame, a Series, "weekday", "closure", "hour", "break:DATE", or a list of these. Bad input
    raises `InputError`.

    >>> fit(returns, mean="ar1", garch=2).params["beta2"]
    """
    values, index = as_returns(returns)
    terms, columns = regressor_terms({"mean_x": mean_x, "variance_x": variance_x}, index)
    further = {"dist": dist, "ma": ma, "in_mean": in_mean, **terms}
    specification = build_model(model, mean, arch, garch, delta, **further)
    if delta is not None and model not in WITH_DELTA:
        raise InputError(
            f"{model} has no delta to fix. Leave delta out, or fit {' or '.join(WITH_DELTA)}."
        )
    specification, sample = attach(specification, values, dates_of(index), columns)
    name = getattr(returns, "name", None)
    name = name if isinstance(name, str) else ""
    return as_fit(estimate(sample, specification), values, index, columns, name)


def as_fit(
    found: Estimate, returns: Floats, index: "pd.Index[Any]", columns: Columns, name: str
) -> Fit:
    summary, rows = describe(found), index[found.model.conditioned :]
    numbers = {item.name: getattr(summary, item.name) for item in fields(summary)}
    # In a report these come with the series, so `describe` leaves them out.
    numbers["warnings"] = [*data_warnings(returns, index), *summary.warnings]
    return Fit(
        **numbers, _chosen=found, _index=rows, _returns=returns.copy(), _columns=columns, _name=name
    )

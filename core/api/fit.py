"""`fit`, and the fitted model that the library gives its users."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError, unknown
from ..estimation.charts import residual_charts, volatility_chart
from ..estimation.fit import FitSummary, criteria_line, describe, estimates_table, withheld_notes
from ..estimation.qmle import Estimate, estimate
from ..forecasting.blend import Blend
from ..models.model import Model
from ..models.registry import WITH_DELTA, build_model
from ..models.regressor_tables import regressor_terms
from ..models.regressors import Columns, attach
from ..presentation.charts import Chart
from ..presentation.display import Block, Plotted, remarks
from ..series.measures import measure_column
from ..series.returns import as_returns, data_warnings, dates_of
from .forecast import Filter, Forecaster


@dataclass(frozen=True, eq=False)
class Data:
    """The returns that a user gave, checked, with their regressors."""

    returns: Floats
    index: "pd.Index[Any]"
    columns: Columns
    name: str
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Plotted, Forecaster, FitSummary):
    """A fitted model. Print it for a table, or pass it to a test family."""

    _chosen: Estimate = field(compare=False)
    """Under the likelihood that the user chose."""
    _data: Data = field(compare=False)

    @cached_property
    def _estimate(self) -> Estimate:
        """The Gaussian QMLE, which the tests use: a wrong likelihood would distort them."""
        chosen = self._chosen
        if chosen.model == chosen.model.gaussian:
            return chosen
        return estimate(replace(chosen.sample, y=self._data.returns), chosen.model.gaussian)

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

    @property
    def _filter(self) -> Filter:
        alone = Blend((self._chosen,))
        return Filter(alone, alone, self._data.index, self._data.columns)


def data_of(fitted: Fit) -> Data:
    return fitted._data


def estimate_of(fitted: Fit, tested: bool = False) -> Estimate:
    """Under the likelihood that the user chose, or else the Gaussian QMLE, which is `tested`."""
    return fitted._estimate if tested else fitted._chosen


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
    measure: Any = None,
) -> Fit:
    """Fit a volatility model by Gaussian QMLE, or by maximum likelihood.

    The default is h_t = omega + sum_i alpha_i e_{t-i}^2 + sum_j beta_j h_{t-j}.

    Parameters
    ----------
    returns
        One series, oldest first, in any units. Calendar terms need an index of dates.
    model
        "garch"; the asymmetric "gjr", "tgarch", "egarch" or "aparch"; "cgarch" or "figarch",
        which have long memory; "igarch" or "ewma", which have a unit root.
    mean
        "zero", "constant", "ar1", "ar2" and so on.
    arch, garch
        The lags of shocks and of variances.
    delta
        The power of aparch. By default it is estimated.
    dist
        The likelihood: "normal", which assumes no distribution, "t", "skewt" or "ged".
    ma
        Moving-average lags of the mean.
    in_mean
        Add a premium on "vol" or "var" to the mean.
    mean_x, variance_x
        Regressors: a DataFrame, a Series, "weekday", "closure", "hour", "monthly:Fri1",
        "break:DATE", "level:4", or a list. A Series of 0 and 1 named "event:NAME" is a dummy.
    measure
        Each day's realised variance or volatility, on that day's row and in any units, or a table
        with open, high, low and close. The model uses it from the next day on.

    Returns
    -------
    Fit
        The estimates, standard errors, volatility and residuals. Bad input raises `InputError`.

    Examples
    --------
    >>> core.fit(returns, mean="ar1", garch=2).params["beta2"]
    """
    options = {"model": model, "mean": mean, "arch": arch, "garch": garch, "delta": delta}
    options |= {"dist": dist, "ma": ma, "in_mean": in_mean, "mean_x": mean_x}
    return fit_model(*specify(returns, measure, options | {"variance_x": variance_x}))


def specify(returns: Any, measure: Any, options: dict[str, Any]) -> tuple[Model, Data]:
    """The model that these `options` of `fit` describe, and its data."""
    for key in options.keys() - _DEFAULTS.keys():
        raise unknown("option", key, _DEFAULTS)
    (values, index), options = as_returns(returns), _DEFAULTS | options
    terms, columns = regressor_terms({key: options[key] for key in ("mean_x", "variance_x")}, index)
    warnings = data_warnings(values, index)
    if measure is not None:
        found = measure_column(measure, values, index)
        terms["variance_x"].insert(0, found.term)
        columns[found.term], warnings = found.values, warnings + found.warnings
    name, label = options.pop("model"), getattr(returns, "name", None)
    options.update(terms)
    model = build_model(name, **options)
    if options["delta"] is not None and name not in WITH_DELTA:
        raise InputError(
            f"{name} has no delta to fix. Leave delta out, or fit {' or '.join(WITH_DELTA)}."
        )
    label = label if isinstance(label, str) else ""
    return model, Data(values.copy(), index, columns, label, warnings)


_DEFAULTS = {key: of for key, of in (fit.__kwdefaults__ or {}).items() if key != "measure"}


def fit_model(model: Model, data: Data) -> Fit:
    model, sample = attach(model, data.returns, dates_of(data.index), data.columns)
    return as_fit(estimate(sample, model), data)


def as_fit(found: Estimate, data: Data) -> Fit:
    summary = describe(found)
    numbers = {item.name: getattr(summary, item.name) for item in fields(summary)}
    # In a report these come with the series, so `describe` leaves them out.
    numbers["warnings"] = [*data.warnings, *summary.warnings]
    return Fit(**numbers, _chosen=found, _data=data)

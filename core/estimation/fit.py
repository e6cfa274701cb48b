"""`fit`: a model's estimates in the user's units."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..formatting import Table, listing, number
from ..models.registry import WITH_DELTA, build_model
from ..regressors import Columns, attach, regressor_warnings
from ..returns import as_returns, data_warnings, dates_of
from .fit_warnings import fit_warnings
from .qmle import Estimate, estimate, on_bound
from .regressor_tables import regressor_terms
from .standard_errors import KINDS, standard_errors


@dataclass(frozen=True, repr=False)
class FitSummary:
    """The numbers of a fit. `stderr` is by kind, and None where `withheld` gives a reason."""

    label: str
    n: int
    converged: bool
    loglik: float
    aic: float
    bic: float
    persistence: float
    params: dict[str, float]
    stderr: dict[str, dict[str, float | None]]
    withheld: dict[str, str]
    on_boundary: list[str]
    warnings: list[str]

    def __repr__(self) -> str:
        notes = [*withheld_notes(self), *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n".join([str(estimates_table(self)), criteria_line(self), *notes])


@dataclass(frozen=True, repr=False, eq=False)
class Fit(FitSummary):
    """A fitted model. Print it for a table, or pass it to a test family."""

    _chosen: Estimate = field(compare=False)
    """Under the likelihood that the user chose."""
    _index: "pd.Index[Any]" = field(compare=False)
    _returns: Floats = field(compare=False)
    _columns: Columns = field(compare=False)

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

    def apply(self, returns: ArrayLike, x: Any = None) -> Any:
        """These coefficients on other returns, usually the same series with later days added.

        The result has `params`, `volatility`, `residuals` and `forecast`. Its recursion starts as
        this fit's did, so no value depends on a later return. `x` holds any regressor columns.
        """
        return self._applied().apply(returns, x)

    def forecast(self, horizon: int = 1, **options: Any) -> pd.DataFrame:
        """A row for each of the next steps, on the date that it is for.

        `mean`, `variance` and `volatility` are those of that step. The cumulative columns, VaR
        (`var_0.01`) and ES (`es_0.01`) are those of the sum of the returns up to it. VaR and ES are
        positive losses, and the first step's have 90% intervals.

        The options are `tail=(0.01, 0.025)`, `forecast_dist` ("residuals" or "normal"), `x` (future
        values of regressor columns), `dates` (if not those inferred), `draws=999` and `seed=0`.
        """
        table: pd.DataFrame = self._applied().forecast(horizon, **options)
        return table

    def _applied(self) -> Any:
        applied = import_module("..forecasting.library", __package__).Applied
        return applied(self._chosen, self._chosen, self._index, self._columns)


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
    return as_fit(estimate(sample, specification), values, index, columns)


def as_fit(found: Estimate, returns: Floats, index: "pd.Index[Any]", columns: Columns) -> Fit:
    summary, rows = describe(found), index[found.model.conditioned :]
    numbers = {item.name: getattr(summary, item.name) for item in fields(summary)}
    # In a report these come with the series, so `describe` leaves them out.
    numbers["warnings"] = [*data_warnings(returns, index), *summary.warnings]
    return Fit(**numbers, _chosen=found, _index=rows, _returns=returns.copy(), _columns=columns)


def describe(fit: Estimate) -> FitSummary:
    model, errors = fit.model, standard_errors(fit)
    loglik = -fit.loss - fit.n * float(np.log(fit.scale) + 0.5 * np.log(2 * np.pi))
    persistence = model.persistence(fit.theta, fit.residuals)
    bound = model.names_on_bound(on_bound(fit))
    return FitSummary(
        label=model.label,
        n=fit.n,
        converged=fit.converged,
        loglik=loglik,
        aic=-2 * loglik + 2 * model.size,
        bic=-2 * loglik + float(np.log(fit.n)) * model.size,
        persistence=persistence,
        params=dict(zip(model.names, model.reported(fit.theta, fit.scale).tolist(), strict=True)),
        stderr=errors.values,
        withheld=errors.withheld,
        on_boundary=bound,
        warnings=[
            *fit_warnings(fit, bound, persistence),
            *model.warnings(fit.theta, fit.n),
            *regressor_warnings(model, fit.sample),
        ],
    )


def estimates_table(fit: FitSummary) -> Table:
    rows = [
        [name, number(value), *(number(fit.stderr[kind][name], 4) for kind in KINDS)]
        for name, value in fit.params.items()
    ]
    columns = ["parameter", "estimate", "robust s.e.", "Hessian s.e.", "OPG s.e."]
    return Table(fit.label, columns, rows)


def criteria_line(fit: FitSummary) -> str:
    return (
        f"log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f},"
        f" persistence {fit.persistence:.4f}"
    )


def withheld_notes(fit: FitSummary) -> list[str]:
    names: dict[str, list[str]] = {}
    for name, reason in fit.withheld.items():
        names.setdefault(reason, []).append(name)
    return [f"Standard error withheld for {listing(of)}: {why}." for why, of in names.items()]

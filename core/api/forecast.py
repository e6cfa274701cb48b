"""What `Fit.apply` and `Fit.forecast` do, in the terms of pandas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..bootstrap import refit_seconds
from ..errors import InputError
from ..estimation.qmle import Estimate
from ..forecasting.charts import forecast_charts
from ..forecasting.future import Past, future_of
from ..forecasting.intervals import draw_intervals
from ..forecasting.one_step import carried_over
from ..forecasting.options import TAILS, Horizon, Risk
from ..forecasting.origin import Member, Origin
from ..forecasting.summary import summarise_forecast
from ..models.regressor_tables import regressor_terms
from ..models.regressors import Columns, sample_for
from ..models.terms import column_of
from ..options import OptionalSampling
from ..presentation.progress import progress
from ..series.returns import as_pandas, as_returns, dates_of
from .forecast_frame import ForecastFrame
from .workers import spread_draws


class _Request(Risk, OptionalSampling):
    horizon: Horizon


@dataclass(frozen=True, eq=False)
class Filter:
    """A fit's coefficients on some returns, whose residuals have this `index`."""

    fit: Estimate
    applied: Estimate
    index: "pd.Index[Any]"
    columns: Columns


class Forecaster:
    """What a fit offers on its own returns, and on any others that it is applied to."""

    @property
    def _filter(self) -> Filter:
        raise NotImplementedError

    @property
    def volatility(self) -> "pd.Series[float]":
        """The conditional standard deviation sigma_t: the forecast for each day."""
        return pd.Series(self._filter.applied.volatility, self._filter.index, name="volatility")

    @property
    def residuals(self) -> "pd.Series[float]":
        """The standardised residuals e_t / sigma_t."""
        return pd.Series(
            self._filter.applied.residuals, self._filter.index, name="residuals", copy=True
        )

    def apply(self, returns: ArrayLike, x: Any = None) -> "Applied":
        """Filter other returns with these coefficients, usually the same series with later days.

        Parameters
        ----------
        returns
            The recursion starts as the fit's did, so no value depends on a later return.
        x
            A table with the model's regressor columns, if it has any.

        Returns
        -------
        Applied
            It has `params`, `volatility`, `residuals` and `forecast`.

        Examples
        --------
        >>> core.fit(returns[:"2017"]).apply(returns).forecast()
        """
        values, index = as_returns(returns)
        model, columns = self._filter.fit.model, regressor_terms({"x": x}, index)[1]
        if len(values) <= model.conditioned:
            raise InputError(f"This model needs more than {model.conditioned} returns.")
        for name in filter(None, map(column_of, model.regressors)):
            if name not in columns or not np.isfinite(columns[name][model.conditioned :]).all():
                raise InputError(
                    f"The model needs the regressor {name} on every day. Pass x, a table with"
                    " that column and no missing value."
                )
        applied = carried_over(
            self._filter.fit, sample_for(model, values, dates_of(index), columns)
        )
        return Applied(Filter(self._filter.fit, applied, index[model.conditioned :], columns))

    def forecast(
        self,
        horizon: int = 1,
        *,
        tail: float | Sequence[float] = TAILS,
        forecast_dist: str | None = None,
        x: Any = None,
        dates: Any = None,
        draws: int = 999,
        seed: int = 0,
    ) -> ForecastFrame:
        """Forecast the variance, value at risk (VaR) and expected shortfall (ES).

        Parameters
        ----------
        horizon
            Steps ahead.
        tail
            Tail probabilities: 0.01 gives the 99% VaR.
        forecast_dist
            "residuals" or "normal". By default the fitted distribution, or else the residuals.
        x
            Future values of the regressor columns.
        dates
            Those of the steps, in place of the inferred ones.
        draws, seed
            Of the bootstrap behind the first step's 90% intervals. The seed also sets the paths.

        Returns
        -------
        DataFrame
            A row for each step, on the date that it is for. `mean`, `variance` and `volatility`
            are that step's. The cumulative columns, `var_0.01` and `es_0.01` are those of the sum
            of the returns up to it. VaR and ES are positive losses.

        Examples
        --------
        >>> core.fit(returns).forecast(10)["var_0.01"]
        """
        numbers = {"horizon": horizon, "draws": draws, "seed": seed}
        tails = np.ravel(tail).tolist()
        request = _Request.parse({"tail": tails, "forecast_dist": forecast_dist, **numbers})
        observed, given = self._filter.applied.sample, self._given_dates(dates, request.horizon)
        fit, past = self._filter.fit, Past(len(observed), observed.dates, self._filter.columns)
        ahead = None if given is None else dates_of(given)
        future = future_of([fit.model], past, request.horizon, _future_columns(x), None, ahead)
        origin = Origin((Member(fit, observed, future.regressors[0]),), request)
        with progress("Forecast"):
            draw = partial(draw_intervals, origin, request.seed)
            drawn = spread_draws(draw, request.draws, refit_seconds(self._filter.fit))
            found = summarise_forecast(origin, future, request.seed, drawn)
        table = pd.DataFrame(found.rows).drop(columns="date").astype(float).astype({"step": int})
        table.index = self._next_index(future.dates, len(table)) if given is None else given
        applied = self._filter.applied
        charts = forecast_charts(found, observed.y * applied.scale, applied.volatility)
        return ForecastFrame.of(table, found, self._filter.index[-1], charts)

    def _given_dates(self, dates: Any, horizon: int) -> pd.DatetimeIndex | None:
        if dates is None:
            return None
        try:
            given, past = pd.DatetimeIndex(dates), self._filter.applied.sample.dates
        except (TypeError, ValueError):
            raise InputError(f"dates must be a list of dates, not {dates!r}.") from None
        if past is None:
            raise InputError("The returns have no dates to continue. Leave dates out.")
        gaps = np.diff(np.r_[past[-1], given.tz_localize(None).to_numpy()])
        if len(given) != horizon or not (gaps > np.timedelta64(0)).all():
            raise InputError(
                f"dates must be {horizon} dates in time order, all after {self._filter.index[-1]}."
            )
        return given

    def _next_index(self, dates: Any, horizon: int) -> "pd.Index[Any]":
        """Of the returns' own kind. Without dates, the numbers go on."""
        index = self._filter.index
        if isinstance(index, pd.PeriodIndex):
            return pd.DatetimeIndex(dates).to_period(index.freq)  # type: ignore[arg-type]
        if isinstance(index, pd.DatetimeIndex):
            summer = np.ones(horizon, bool)
            return pd.DatetimeIndex(dates).tz_localize(index.tz, summer, "shift_forward")
        first = index[-1] + 1 if index.dtype.kind in "iu" else len(self._filter.applied.sample)
        return pd.RangeIndex(first, first + horizon)


@dataclass(frozen=True, eq=False, repr=False)
class Applied(Forecaster):
    """A fit's coefficients on other returns. Each value uses only the returns before its day."""

    _own: Filter

    @property
    def _filter(self) -> Filter:
        return self._own

    @property
    def params(self) -> dict[str, float]:
        model, fit = self._filter.fit.model, self._filter.fit
        return dict(zip(model.names, model.reported(fit.theta, fit.scale).tolist(), strict=True))

    def __repr__(self) -> str:
        count = len(self._own.applied.sample)
        return f"{self._own.fit.model.label}, applied to {count:,} returns"


def _future_columns(x: Any) -> Mapping[str, Any]:
    if x is None or isinstance(x, Mapping):
        return x or {}
    table = pd.DataFrame(np.atleast_1d(x) if np.isscalar(x) else as_pandas(x))
    names = [name if isinstance(name, str) else f"x{k}" for k, name in enumerate(table.columns, 1)]
    return dict(zip(names, table.to_numpy().T, strict=True))

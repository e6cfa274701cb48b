"""What a fit or a combination offers on its own returns and on others, in the terms of pandas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError
from ..forecasting.blend import Blend
from ..forecasting.calendars import Calendar
from ..forecasting.charts import forecast_charts
from ..forecasting.future import Past, future_of
from ..forecasting.intervals import draw_intervals, interval_draws, seconds_per_interval_draw
from ..forecasting.one_step import carried_over
from ..forecasting.options import TAILS, Horizon, Risk
from ..forecasting.origin import Member, Origin
from ..forecasting.summary import summarise_forecast
from ..models.regressor_tables import aligned, regressor_terms
from ..models.regressors import Columns, sample_for
from ..models.terms import column_of
from ..options import OptionalSampling
from ..presentation.progress import progress
from ..series.matching import as_table
from ..series.measures import measure_column
from ..series.returns import as_returns, dates_of, local_times
from .forecast_frame import ForecastFrame, next_index
from .workers import spread_draws


class _Request(Risk, OptionalSampling):
    horizon: Horizon


@dataclass(frozen=True, eq=False)
class Filter:
    """The coefficients of one fit or several, `applied` to the returns that have this `index`."""

    fitted: Blend
    applied: Blend
    index: "pd.Index[Any]"
    columns: Columns
    warnings: list[str] = field(default_factory=list)
    """Those that each of its forecasts must carry."""


class Forecaster:
    @property
    def _filter(self) -> Filter:
        raise NotImplementedError

    @property
    def volatility(self) -> "pd.Series[float]":
        """The conditional standard deviation sigma_t: the forecast for each day."""
        return self._by_day(self._filter.applied.volatility, "volatility")

    @property
    def residuals(self) -> "pd.Series[float]":
        """The standardised residuals e_t / sigma_t."""
        return self._by_day(self._filter.applied.residuals, "residuals")

    def _by_day(self, values: Any, name: str) -> "pd.Series[float]":
        return pd.Series(values, self._filter.index[-len(values) :], name=name, copy=True)

    def apply(self, returns: ArrayLike, x: Any = None, *, measure: Any = None) -> "Applied":
        """Filter other returns with these coefficients, usually the same series with later days.

        Parameters
        ----------
        returns
            The recursion starts as the fit's did, so no value depends on a later return.
        x
            A table with the model's regressor columns, if it has any.
        measure
            The measure of each day's variance, if the model has one, in the same units as before.

        Returns
        -------
        Applied
            It has `params`, `volatility`, `residuals` and `forecast`.

        Examples
        --------
        >>> core.fit(returns[:"2017"]).apply(returns).forecast()
        """
        (values, index), fitted = as_returns(returns), self._filter.fitted
        columns, dates = regressor_terms({"x": x}, index)[1], dates_of(index)
        terms = [fit.model.measure.name for fit in fitted.fits if fit.model.measure]
        if (measure is None) == bool(terms):
            raise InputError(
                "This model uses a measure of each day's variance. Pass it as measure."
                if terms
                else "This model was fitted without a measure. Leave it out."
            )
        if terms:
            columns[terms[0]] = measure_column(measure, values, index).values
        for model in (fit.model for fit in fitted.fits):
            if len(values) <= model.conditioned:
                raise InputError(f"This model needs more than {model.conditioned} returns.")
            for name in filter(None, map(column_of, model.regressors)):
                if name not in columns or not np.isfinite(columns[name][model.conditioned :]).all():
                    raise InputError(
                        f"The model needs the regressor {name} on every day. Pass x, a table with"
                        " that column and no missing value."
                    )
        each = (
            carried_over(of, sample_for(of.model, values, dates, columns)) for of in fitted.fits
        )
        return Applied(Filter(fitted, Blend(tuple(each)), index, columns, self._filter.warnings))

    def forecast(
        self,
        horizon: int = 1,
        *,
        tail: float | Sequence[float] = TAILS,
        forecast_dist: str | None = None,
        x: Any = None,
        dates: Any = None,
        calendar: Any = None,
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
            Future values of the regressor columns. A table with dates is matched by date.
        dates
            Those of the steps, in place of the inferred ones.
        calendar
            An exchange's code, such as "XNYS", or a list of holidays, which the steps then skip.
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
        >>> core.fit(returns).forecast(10, calendar="XNYS")["var_0.01"]
        """
        numbers = {"horizon": horizon, "draws": draws, "seed": seed}
        tails, own = np.ravel(tail).tolist(), self._filter
        request = _Request.parse({"tail": tails, "forecast_dist": forecast_dist, **numbers})
        if dates is not None and calendar is not None:
            raise InputError("Give either dates or a calendar, not both.")
        given, past = self._given_dates(dates, request.horizon), self._past
        days = None if calendar is None else Calendar.of(calendar)
        ahead = None if given is None else dates_of(given)
        steps = future_of([], past, request.horizon, {}, days, ahead).dates
        models, values = [fit.model for fit in own.fitted.fits], _future_columns(x, steps)
        future = future_of(models, past, request.horizon, values, days, ahead)
        observed = (fit.sample for fit in own.applied.fits)
        origin = Origin(tuple(map(Member, own.fitted.fits, observed, future.regressors)), request)
        with progress("Forecast"):
            draw, count = partial(draw_intervals, origin, request.seed), request.draws
            drawn = spread_draws(
                draw, interval_draws(origin, count), seconds_per_interval_draw(origin)
            )
            found = summarise_forecast(origin, future, request.seed, drawn)
        found.warnings.extend(own.warnings)
        index = next_index(own.index, future.dates, request.horizon) if given is None else given
        charts = forecast_charts(found, own.applied.returns, own.applied.volatility)
        return ForecastFrame.of(found, index, own.index[-1], charts)

    @property
    def _past(self) -> Past:
        own = self._filter
        return Past(len(own.index), own.applied.fits[0].sample.dates, own.columns)

    def _given_dates(self, dates: Any, horizon: int) -> pd.DatetimeIndex | None:
        if dates is None:
            return None
        try:
            given, past = pd.DatetimeIndex(dates), self._past.dates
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


@dataclass(frozen=True, eq=False, repr=False)
class Applied(Forecaster):
    """Fitted coefficients on other returns. Each value uses only the returns before its day."""

    _own: Filter

    @property
    def _filter(self) -> Filter:
        return self._own

    @property
    def params(self) -> dict[str, float]:
        """Of one model. A combination's are those of its `members`."""
        fit, *others = self._filter.fitted.fits
        values = fit.model.reported(fit.theta, fit.scale).tolist()
        return {} if others else dict(zip(fit.model.names, values, strict=True))

    def __repr__(self) -> str:
        return f"{self._own.fitted.label}, applied to {len(self._own.index):,} returns"


def _future_columns(x: Any, steps: Any) -> Mapping[str, Any]:
    """Each column's values for the steps, whose dates these are."""
    if x is None:
        return {}
    if isinstance(x, Mapping):
        return {
            name: next(iter(_future_columns(of, steps).values())) if hasattr(of, "to_frame") else of
            for name, of in x.items()
        }
    table = as_table("x", np.atleast_1d(x) if np.isscalar(x) else x)
    if (times := local_times(table.index)) is None or table.index.dtype.kind in "iuf":
        names = [n if isinstance(n, str) else f"x{k}" for k, n in enumerate(table.columns, 1)]
        return dict(zip(names, table.to_numpy().T, strict=True))
    if steps is None:
        raise InputError("x has dates and the returns have none to match. Pass x's next values.")
    first, last = (str(day)[:10] for day in steps[[0, -1]])
    lacking = InputError(
        f"x runs from {str(times.min())[:10]} to {str(times.max())[:10]}, and is matched by date."
        f" It needs a value for each step, from {first} to {last}."
    )
    try:
        columns = aligned("x", table, pd.DatetimeIndex(steps))
    except InputError as error:
        raise (lacking if "does not match" in str(error) else error) from None
    if any(np.isnan(values).any() for values in columns.values()):
        raise lacking
    return columns

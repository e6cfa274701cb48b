"""What `Fit.apply` and `Fit.forecast` do, in the terms of pandas."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from ..bootstrap import refit_seconds
from ..errors import InputError
from ..estimation.qmle import Estimate
from ..estimation.regressor_tables import regressor_terms
from ..models.terms import column_of
from ..options import MAX_DRAWS, Seed
from ..regressors import Columns, sample_for
from ..returns import as_pandas, as_returns, dates_of
from ..workers import progress, spread_draws
from .charts import forecast_charts
from .frame import ForecastFrame
from .future import future_of
from .intervals import draw_intervals
from .one_step import carried_over
from .options import TAILS, Horizon, Risk
from .steps import Origin
from .summary import summarise_forecast

OptionalDraws = Annotated[int, Field(ge=0, le=MAX_DRAWS)]


class _Request(Risk):
    horizon: Horizon
    draws: OptionalDraws
    seed: Seed


@dataclass(frozen=True, eq=False, repr=False)
class Applied:
    """A fit's coefficients on some returns. Each value uses only the returns before its day."""

    _fit: Estimate
    _applied: Estimate
    _index: "pd.Index[Any]"
    """That of the residuals."""
    _columns: Columns

    @property
    def params(self) -> dict[str, float]:
        model, fit = self._fit.model, self._fit
        return dict(zip(model.names, model.reported(fit.theta, fit.scale).tolist(), strict=True))

    @property
    def volatility(self) -> "pd.Series[float]":
        """The conditional standard deviation sigma_t: the forecast for each day."""
        sigma = np.sqrt(self._applied.variance) * self._applied.scale
        return pd.Series(sigma, self._index, name="volatility")

    @property
    def residuals(self) -> "pd.Series[float]":
        """The standardised residuals e_t / sigma_t."""
        return pd.Series(self._applied.residuals, self._index, name="residuals", copy=True)

    def __repr__(self) -> str:
        return f"{self._fit.model.label}, applied to {len(self._applied.sample):,} returns"

    def apply(self, returns: ArrayLike, x: Any = None) -> "Applied":
        """As `Fit.apply`."""
        values, index = as_returns(returns)
        model, columns = self._fit.model, regressor_terms({"x": x}, index)[1]
        if len(values) <= model.conditioned:
            raise InputError(f"This model needs more than {model.conditioned} returns.")
        for name in filter(None, map(column_of, model.regressors)):
            if name not in columns or not np.isfinite(columns[name][model.conditioned :]).all():
                raise InputError(
                    f"The model needs the regressor {name} on every day. Pass x, a table with"
                    " that column and no missing value."
                )
        applied = carried_over(self._fit, sample_for(model, values, dates_of(index), columns))
        return Applied(self._fit, applied, index[model.conditioned :], columns)

    def forecast(
        self,
        horizon: int = 1,
        *,
        tail: Any = TAILS,
        forecast_dist: str | None = None,
        x: Any = None,
        dates: Any = None,
        draws: int = 999,
        seed: int = 0,
    ) -> ForecastFrame:
        """As `Fit.forecast`, from the last of these returns."""
        numbers = {"horizon": horizon, "draws": draws, "seed": seed}
        tails = np.ravel(tail).tolist()
        request = _Request.parse({"tail": tails, "forecast_dist": forecast_dist, **numbers})
        observed, given = self._applied.sample, self._given_dates(dates, request.horizon)
        future = future_of(
            self._fit.model,
            len(observed),
            observed.dates,
            self._columns,
            request.horizon,
            _future_columns(x),
            None if given is None else dates_of(given),
        )
        origin = Origin(self._fit, observed, future.regressors, request)
        with progress("Forecast"):
            draw = partial(draw_intervals, origin, request.seed)
            drawn = spread_draws(draw, request.draws, refit_seconds(self._fit))
            found = summarise_forecast(origin, future.dates, request.seed, drawn)
        table = pd.DataFrame(found.rows).drop(columns="date").astype(float).astype({"step": int})
        table.index = self._next_index(future.dates, len(table)) if given is None else given
        frame = ForecastFrame(table.rename_axis(index="for", columns=found.made))
        frame.attrs = {"origin": self._index[-1], "notes": found.notes, "warnings": found.warnings}
        frame._pictures = forecast_charts(self._applied, found)
        return frame

    def _given_dates(self, dates: Any, horizon: int) -> pd.DatetimeIndex | None:
        if dates is None:
            return None
        try:
            given, past = pd.DatetimeIndex(dates), self._applied.sample.dates
        except (TypeError, ValueError):
            raise InputError(f"dates must be a list of dates, not {dates!r}.") from None
        if past is None:
            raise InputError("The returns have no dates to continue. Leave dates out.")
        gaps = np.diff(np.r_[past[-1], given.tz_localize(None).to_numpy()])
        if len(given) != horizon or not (gaps > np.timedelta64(0)).all():
            raise InputError(
                f"dates must be {horizon} dates in time order, all after {self._index[-1]}."
            )
        return given

    def _next_index(self, dates: Any, horizon: int) -> "pd.Index[Any]":
        """Of the returns' own kind. Without dates, the numbers go on."""
        index = self._index
        if isinstance(index, pd.PeriodIndex):
            return pd.DatetimeIndex(dates).to_period(index.freq)  # type: ignore[arg-type]
        if isinstance(index, pd.DatetimeIndex):
            summer = np.ones(horizon, bool)
            return pd.DatetimeIndex(dates).tz_localize(index.tz, summer, "shift_forward")
        first = index[-1] + 1 if index.dtype.kind in "iu" else len(self._applied.sample)
        return pd.RangeIndex(first, first + horizon)


def _future_columns(x: Any) -> Mapping[str, Any]:
    if x is None or isinstance(x, Mapping):
        return x or {}
    table = pd.DataFrame(np.atleast_1d(x) if np.isscalar(x) else as_pandas(x))
    names = [name if isinstance(name, str) else f"x{k}" for k, name in enumerate(table.columns, 1)]
    return dict(zip(names, table.to_numpy().T, strict=True))

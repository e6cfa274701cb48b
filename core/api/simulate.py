"""`simulate`: returns from a model, or from a departure from one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..options import Options, Seed
from ..series.sample import Dates
from ..simulation.dgp import Dgp, SampleSize
from ..simulation.regressors import PREFIXES, effects


class _Request(Options):
    n: SampleSize
    seed: Seed


def simulate(
    n: int,
    *,
    model: str = "garch",
    innovations: str | Sequence[str] = "normal",
    seed: int = 0,
    mean_x: Any = None,
    variance_x: Any = None,
    dates: ArrayLike | None = None,
    **params: Any,
) -> Floats:
    """Simulate returns from a model, or from a departure from one.

    Parameters
    ----------
    n
        How many. They follow `burn` (default 500) that are discarded.
    model
        As for `fit`.
    innovations
        "normal", "laplace", "t(df)", "ged(power)", "chi2(df)", "skewnormal(skewness)",
        "skewt(df, skew)" or "azzalini_t(df, skewness)", with mean `innovation_mean` (default 0)
        and standard deviation `innovation_sd` (1). Several hold in turn, over equal stretches.
    seed
        Of the random numbers.
    mean_x, variance_x, dates
        What coefficients such as `mean:NAME` and `variance:NAME` read. The dates are by default
        the weekdays from Monday, 3 January 2000.
    **params
        The coefficients that a fit reports: mu, ar1, ma1, omega, alpha1, beta1, d, df and so on.
        `alpha=[0.05, 0.1]` gives several lags. `premium` needs `in_mean`, "vol" or "var", and a
        number as `in_mean` is itself the premium on sigma_t. These lead outside the models:

        - `bilinear` adds its multiple of y_{t-1} e_{t-1} to the mean.
        - `omega_down` and `beta_down` add to omega and beta1 after a negative shock.
        - `lagged_return` adds its multiple of |y_{t-1}|^delta to sigma^delta.
        - `change` holds the coefficients of a second regime, such as {"omega": 0.2}. It begins
          after the share `break_at` of the sample (default 0.5). With `switch`, the other regime
          begins on each day with that probability.
        - `weekday` holds five factors on the variance of the observed shock, from Monday on.
          `holidays` is the share of closed weekdays, and `after_holiday` the factor after one.
        - So do `monthly`, such as {"Fri1": 3}; `event`, on one day in `every` (63), give or take
          `jitter` days; `level`, which moves smoothly through its values, such as [1, 3, 1];
          and `spells`, such as [[0.2, 0.3, 3]], from one share of the sample to another.
        - `noise` is the standard deviation of an AR(1) in the log variance, with the coefficient
          `noise_ar` (0.95): stochastic volatility.
        - With `damping` c, the equation sees eta^2 / (1 + eta^2 / c) in place of eta^2.

    Returns
    -------
    ndarray
        The returns.

    Examples
    --------
    >>> core.simulate(1000, omega=0.05, alpha=0.1, beta=0.85, innovations="t(6)")
    >>> core.simulate(1000, model="gjr", **core.fit(returns, model="gjr").params)
    """
    request = _Request.parse({"n": n, "seed": seed})
    on_regressors = {name: params.pop(name) for name in list(params) if name.startswith(PREFIXES)}
    process = Dgp.of({"model": model, "innovations": innovations, **params})
    if process.measure:
        raise InputError(
            "A measure is simulated only in a study, which can hand it to the fit. See"
            " docs/studies.md."
        )
    if dates is not None and (process.holidays or process.monthly or set(process.weekday) != {1}):
        raise InputError(
            "weekday, monthly and holidays keep their own calendar. With dates, give"
            " coefficients such as variance:weekday:Mon."
        )
    days = process.dates(request.n) if dates is None else _as_dates(dates, request.n)
    added = effects(on_regressors, {"mean_x": mean_x, "variance_x": variance_x}, days)
    return process.sample(request.n, np.random.default_rng(request.seed), added)


def _as_dates(given: Any, n: int) -> Dates:
    try:
        index = pd.DatetimeIndex(
            given.to_timestamp() if isinstance(given, pd.PeriodIndex) else given
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"dates must be dates: {error}.") from None
    if len(index) != n or not index.is_monotonic_increasing:
        raise InputError(f"dates must hold {n:,} dates in time order, one for each return.")
    return index.tz_localize(None).to_numpy()

"""`backtest`: the whole procedure in memory."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..backtesting.summary import summarise_backtest
from ..forecasting.options import REFIT, TAILS
from ..options import OptionalSampling
from ..presentation.progress import progress
from ..rolling.forecasts import rolling_forecasts
from ..rolling.null import draw_statistics, seconds_per_draw
from ..rolling.refits import Days, check_length, forecast_piece, unscaled
from ..rolling.scheme import Scheme
from .backtest_result import Backtest
from .fit import data_of, estimate_of, fit
from .workers import exact_products, spread, spread_draws


def backtest(
    returns: ArrayLike,
    days: int = 1000,
    *,
    window: int | None = None,
    refit: int = REFIT,
    tail: float | Sequence[float] = TAILS,
    forecast_dist: str | None = None,
    draws: int = 999,
    seed: int = 0,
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
) -> Backtest:
    """Forecast each of the last days from the days before it, and test its VaR and ES.

    Parameters
    ----------
    returns, model, mean, arch, garch, delta, dist, ma, in_mean, mean_x, variance_x
        As for `fit`.
    days
        How many last returns are forecast.
    window
        Estimate on so many returns. By default, on all earlier ones.
    refit
        Days between refits.
    tail, forecast_dist
        As for `Fit.forecast`.
    draws, seed
        `model_pvalue` comes from so many repetitions of the whole procedure on simulated
        histories. `pvalue`, which judges the forecasts themselves, needs none.

    Returns
    -------
    Backtest
        The forecasts, the tests, the traffic light and the mean losses.

    Examples
    --------
    >>> core.backtest(returns, 500, window=1000, model="gjr").tests["kupiec_0.01"].pvalue
    """
    risk = {"tail": np.ravel(tail).tolist(), "forecast_dist": forecast_dist}
    scheme = Scheme.parse({"days": days, "window": window, "refit": refit, **risk})
    sampling = OptionalSampling.parse({"draws": draws, "seed": seed})
    fitted = fit(
        returns,
        model=model,
        mean=mean,
        arch=arch,
        garch=garch,
        delta=delta,
        dist=dist,
        ma=ma,
        in_mean=in_mean,
        mean_x=mean_x,
        variance_x=variance_x,
    )
    whole, data = estimate_of(fitted), data_of(fitted)
    sample = unscaled(whole.model, data.returns, whole.sample.dates, data.columns)
    check_length(whole.model, len(sample), scheme)

    def piece(rows: tuple[int, int, int]) -> Days:
        start, first, stop = rows
        return forecast_piece(whole.model, sample[start:stop], first - start, scheme)

    with progress("Backtest"), exact_products():
        with progress("refits"):
            pieces = spread(piece, list(scheme.pieces(len(sample))))
            forecasts, refits = rolling_forecasts(whole, sample, pieces, scheme)
        with progress("bootstrap"):
            draw = partial(draw_statistics, whole, scheme, sampling.seed)
            drawn = spread_draws(draw, sampling.draws, seconds_per_draw(whole, scheme))
        summary = summarise_backtest(forecasts, refits, sampling.seed, drawn)
    return Backtest(fitted.label, summary, data.index[-scheme.days :], drawn)

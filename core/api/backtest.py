"""`backtest`: the whole procedure in memory."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..backtesting.forecasts import Forecasts
from ..backtesting.summary import Refits, summarise_backtest
from ..forecasting.blend import Blend
from ..forecasting.options import REFIT, TAILS
from ..models.model import Model
from ..options import OptionalSampling
from ..presentation.progress import progress
from ..rolling.forecasts import rolling_forecasts
from ..rolling.null import draw_statistics, seconds_per_draw
from ..rolling.refits import blend_piece, forecast_piece
from ..rolling.scheme import Piece, Scheme
from ..rolling.windows import Days, check_length, unscaled
from ..series.sample import Sample
from .backtest_result import Backtest
from .combine import all_fits, combination_of, specify_members
from .fit import Data, data_of, estimate_of, fit_model, specify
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
    measure: Any = None,
    combine: bool | Sequence[Mapping[str, Any] | str] = False,
) -> Backtest:
    """Forecast each of the last days from the days before it, and test its VaR and ES.

    Parameters
    ----------
    returns, model, mean, arch, garch, delta, dist, ma, in_mean, mean_x, variance_x, measure
        As for `fit`.
    combine
        True for the standard combination, with this mean and these regressors, or its `members`.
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
        histories. `pvalue`, which judges the forecasts themselves, needs none. A combination has
        no `model_pvalue`.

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
    options = {"model": model, "mean": mean, "arch": arch, "garch": garch, "delta": delta}
    options |= {"dist": dist, "ma": ma, "in_mean": in_mean, "mean_x": mean_x}
    options["variance_x"] = variance_x
    with progress("Backtest"), exact_products():
        if combine is False:
            fitted = fit_model(*specify(returns, measure, options))
            whole, data = Blend((estimate_of(fitted),)), data_of(fitted)
        else:
            members = None if combine is True else combine
            whole, data = all_fits(
                combination_of(*specify_members(returns, measure, members, options))
            )
        with progress("refits"):
            forecasts, refits = out_of_sample(whole, data, scheme)
        with progress("bootstrap"):
            draw = partial(draw_statistics, whole.fits[0], scheme, sampling.seed)
            count = 0 if combine else sampling.draws
            drawn = spread_draws(draw, count, seconds_per_draw(whole.fits[0], scheme))
        summary = summarise_backtest(forecasts, refits, sampling.seed, drawn)
    whose = "The combination's" if combine else "The model's"
    return Backtest(whole.label, summary, data.index[-scheme.days :], drawn, _whose=whose)


def out_of_sample(whole: Blend, data: Data, scheme: Scheme) -> tuple[Forecasts, Refits]:
    """Of one model or the average of several, whose fits to all the returns these are."""
    members, pieces = refit_members(whole, data, scheme), scheme.pieces(len(data.returns))

    def blended(number: int) -> Days:
        start, first, stop = pieces[number]
        own = [(model, sample[start:stop], of[number]) for model, sample, of in members]
        return blend_piece(own, first - start, scheme)

    days = spread(blended, range(len(pieces))) if members[1:] else members[0][2]
    return rolling_forecasts(whole, members[0][1], days, scheme)


def refit_members(
    whole: Blend, data: Data, scheme: Scheme
) -> list[tuple[Model, Sample, list[Days]]]:
    """Each model with its `unscaled` sample and its pieces."""
    dates, n = whole.fits[0].sample.dates, len(data.returns)
    samples = {of.model: unscaled(of.model, data.returns, dates, data.columns) for of in whole.fits}
    for model in samples:
        check_length(model, n, scheme)

    def piece(work: tuple[Model, Piece]) -> Days:
        model, (start, first, stop) = work
        return forecast_piece(model, samples[model][start:stop], first - start, scheme)

    found = iter(spread(piece, list(product(samples, scheme.pieces(n)))))
    return [(*pair, [next(found) for _ in scheme.pieces(n)]) for pair in samples.items()]

"""The backtests' distribution when the model is right but has to be estimated.

A draw simulates the whole history from the model fitted to all returns, and repeats the whole
procedure on it: every refit, forecast and statistic. Its innovations come from the distribution
that the VaR assumes, since residuals would excuse a wrong one.
"""

import numpy as np

from ..arrays import Floats
from ..backtesting.statistics import Statistics, statistics
from ..bootstrap import Stream, in_batches, refit_seconds
from ..bootstrap.designs import FixedDesign, RecursiveDesign
from ..estimation.qmle import Estimate
from ..forecasting.innovations import innovations_of
from ..forecasting.one_step import OneStep
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..results import Draws
from ..series.sample import Sample
from .scheme import Scheme
from .windows import Windows


def draw_statistics(fit: Estimate, scheme: Scheme, seed: int, start: int, stop: int) -> Draws:
    """Each statistic (draw, tail). They are all NaN where a draw had a day without a forecast."""
    model, stream = fit.model, Stream(seed, "backtest")
    innovations = innovations_of(model, fit.theta, fit.residuals, scheme.forecast_dist)

    def batch(draws: range) -> Draws:
        drawn = lanes.empty(fit.n)
        drawn[:] = stream.sample(draws, lambda rng: innovations.sample(rng, fit.n)).T
        if model.variance.collapses:
            design = FixedDesign.of(model, fit.sample, fit.theta)
            history, response = design.history, design.response(drawn)
        else:
            history, response = (
                RecursiveDesign.of(model, fit.sample, fit.theta).simulate(drawn),
                None,
            )
        y = (history.y if response is None else response)[-scheme.days :]
        found = _repeat(fit, history, response, scheme)
        values = np.full((len(Statistics._fields), LANES, len(scheme.tail)), np.nan)
        usable = np.isfinite(found.es + y).all(axis=(0, 1))
        for k, tail in enumerate(scheme.tail if usable.any() else []):
            days = y, found.var[k], found.es[k], found.probability, np.sqrt(found.variance)
            outcomes, var, es, probability, volatility = (of[:, usable].T.copy() for of in days)
            values[:, usable, k] = statistics(outcomes, var, es, probability, tail, volatility)
        return dict(zip(Statistics._fields, values, strict=True))

    with np.errstate(all="ignore"):  # An explosive draw may overflow. It then counts as failed.
        return in_batches(start, stop, batch)


def _repeat(fit: Estimate, history: Sample, response: Floats | None, scheme: Scheme) -> OneStep:
    """The lanes are draws, and each refit starts from that draw's last."""
    theta, parts = lanes.spread(fit.theta), []
    for origin in scheme.origins(len(history)):
        rows = slice(scheme.start(origin), origin + scheme.refit)
        own = None if response is None else response[rows]
        windows = Windows.of(fit.model, history[rows], origin - rows.start, own)
        theta = windows.refit(theta)[0]
        parts.append(windows.forecast(theta, scheme))
    joined = (np.concatenate(arrays, axis=-2) for arrays in zip(*parts, strict=True))
    return OneStep(*(values[..., -scheme.days :, :] for values in joined))


def seconds_per_draw(fit: Estimate, scheme: Scheme) -> float:
    """A nominal cost, which only sizes the chunks."""
    n = len(fit.sample)
    share = (scheme.window or n) / n
    return 1e-3 + len(scheme.origins(n)) * (5e-5 + share * refit_seconds(fit))

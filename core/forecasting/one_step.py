"""One-step forecasts from fixed coefficients.

VaR = -(m + sigma q) and ES = -(m + sigma s), where q is the innovations' quantile and s their mean
up to it. The start-up values and the residuals come from the estimation sample alone.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..estimation.qmle import Estimate
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..models.model import Model
from ..series.sample import Sample
from .innovations import Residuals, assumes_distribution, innovations_of
from .options import Risk


def carried_over(fit: Estimate, sample: Sample) -> Estimate:
    """The coefficients and start-up values of `fit` on another sample, in the returns' units.

    No shock or variance depends on a later return. The result is standardised as `fit` is.
    """
    model, theta = fit.model, lanes.spread(fit.theta)
    standardised = sample.with_returns(sample.y / fit.scale)
    e, h, _ = model.filter(
        standardised.spread(), theta, model.presample(fit.sample.spread(), theta)
    )
    shocks, variance = e[:, 0].copy(), h[:, 0].copy()
    return Estimate(model, standardised, fit.scale, fit.theta, fit.converged, shocks, variance)


class OneStep(NamedTuple):
    """The last two axes of each array are the day and the lane, or else the last is the day."""

    mean: Floats
    variance: Floats
    var: Floats
    """The first axis is the tail."""
    es: Floats
    probability: Floats
    """The forecast distribution function at the return."""

    def scaled(self, scale: Floats | float) -> "OneStep":
        mean, variance, var, es, probability = self
        return OneStep(mean * scale, variance * scale**2, var * scale, es * scale, probability)


def one_step(
    model: Model,
    theta: Floats,
    risk: Risk,
    window: Sample,
    history: Sample,
    known: Floats,
    later: Floats,
) -> OneStep:
    """Forecasts of the `later` returns, on the last days of `history` (lanes).

    theta was estimated from the `known` returns, on the days of `window`. Only in a fixed design
    do these returns differ from the samples' own. Where theta is NaN, so are the forecasts.
    """
    start, tails = model.presample(window, theta), np.array(risk.tail)
    mean, variance = model.predict(window, theta, start)
    known = (known[model.conditioned :] - mean) / np.sqrt(variance)
    mean, variance = (values[-len(later) :] for values in model.predict(history, theta, start))
    sigma = np.sqrt(variance)
    later, standard = (later - mean) / sigma, np.full((2, len(tails), LANES), np.nan)
    if assumes_distribution(model, risk.forecast_dist):
        probability = np.full_like(later, np.nan)
        for lane in np.flatnonzero(np.isfinite(theta).all(axis=0)).tolist():
            fitted = innovations_of(model, theta[:, lane], known[:, lane], risk.forecast_dist)
            standard[..., lane], probability[:, lane] = (
                fitted.tail(tails),
                fitted.cdf(later[:, lane]),
            )
    else:
        residuals = Residuals(known)
        standard[:], probability = residuals.tail(tails), residuals.cdf(later)
    var, es = -(mean + sigma * standard[:, :, None])
    return OneStep(mean.copy(), variance.copy(), var, es, probability)

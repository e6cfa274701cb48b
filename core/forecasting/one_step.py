"""One-step forecasts from fixed coefficients.

VaR = -(m + sigma q) and ES = -(m + sigma s), where q is the innovations' quantile and s their mean
up to it. The start-up values and the residuals come from the estimation sample alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..distributions import Normal
from ..estimation.qmle import Estimate
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..models.model import Model
from ..series.sample import Sample
from .innovations import Innovations, Parametric, Residuals, innovations_of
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


class Moments(NamedTuple):
    """m_t and h_t (lanes): on the days that theta was estimated from, and then on later ones."""

    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, model: Model, theta: Floats, window: Sample, history: Sample) -> "Moments":
        """`history` begins with the `window`. Where theta is NaN, so are the moments."""
        return cls(*model.predict(history, theta, model.presample(window, theta)))

    def scaled(self, scale: Floats | float) -> "Moments":
        return Moments(self.mean * scale, self.variance * scale**2)


def average(members: Sequence[Moments], weights: Sequence[Floats] | None = None) -> Moments:
    """On the last days, which all cover. A member's `weights` are 1 where it counts, or else 0."""
    if len(members) == 1:
        return members[0]
    days = min(len(member.mean) for member in members)
    each = np.array([[values[-days:] for values in member] for member in members])
    counts = np.isfinite(each).all(axis=1, keepdims=True)
    if weights is not None:
        counts &= np.array(weights, bool)[:, None, None]
    return Moments(*np.where(counts, each, 0.0).sum(axis=0) / counts.sum(axis=0))


def one_step(
    moments: Moments, y: Floats, later: int, risk: Risk, fitted: tuple[Model, Floats] | None
) -> OneStep:
    """Forecasts of the `later` last returns of `y` (lanes). The others give the residuals.

    `fitted` is the model and its theta, unless the moments are an average of several.
    """
    tails, sigma = np.array(risk.tail), np.sqrt(moments.variance)
    residuals = (y[-len(sigma) :] - moments.mean) / sigma
    known, outcomes = residuals[:-later], residuals[-later:]
    standard = np.full((2, len(tails), LANES), np.nan)
    innovations: Innovations
    if fitted and risk.forecast_dist is None and fitted[0] != fitted[0].gaussian:
        (model, theta), probability = fitted, np.full_like(outcomes, np.nan)
        for lane in np.flatnonzero(np.isfinite(theta).all(axis=0)).tolist():
            innovations = innovations_of(model, theta[:, lane], known[:, lane], None)
            standard[..., lane] = innovations.tail(tails)
            probability[:, lane] = innovations.cdf(outcomes[:, lane])
    else:
        innovations = Parametric(Normal()) if risk.forecast_dist == "normal" else Residuals(known)
        standard[:] = np.reshape(innovations.tail(tails), (2, len(tails), -1))
        probability = innovations.cdf(outcomes)
    mean, variance = (values[-later:].copy() for values in moments)
    var, es = -(mean + sigma[-later:] * standard[:, :, None])
    return OneStep(mean, variance, var, es, probability)

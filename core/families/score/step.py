"""The likelihood ratio of a step in the variance.

A fit absorbs a large step with a persistence near 1, and the score then grows no faster than its
critical value. The gain from fitting the step keeps growing.
"""

import numpy as np

from ...arrays import Floats
from ...estimation.refit import Refit, refit, without_factors
from ...kernels import lanes
from .directions import TRIM


def step_ratio(fitted: Refit) -> Floats:
    """Twice the gain in log-likelihood over var(eta^2) / 2, for each lane. 0 if a refit fails.

    The date and the two levels are those that best fit the squared shocks alone. Dividing the
    returns by those levels and fitting the same model again then fits the model with the step.
    """
    model, history = fitted.model, fitted.history
    with np.errstate(all="ignore"):
        sums = np.cumsum(without_factors(fitted)[0] ** 2, axis=0)
        n, each = len(sums), np.arange(lanes.LANES)
        end = max(int(TRIM * n), 1)
        firsts = np.arange(end, n - end + 1)[:, None]
        before = sums[end - 1 : n - end] / firsts
        after = (sums[-1] - sums[end - 1 : n - end]) / (n - firsts)
        best = (firsts * np.log(before) + (n - firsts) * np.log(after)).argmin(axis=0)
        later = np.arange(-model.conditioned, n)[:, None] >= end + best
        factors = np.where(later, after[best, each], before[best, each]) ** -0.5
        y, centre = lanes.empty(len(history)), history.y.mean(axis=0) * model.mean.constant
        y[:] = centre + (history.y - centre) * factors
        stepped = refit(model, history.with_returns(y), [fitted.theta.copy()])
        gain = fitted.loss - stepped.loss + np.log(factors[model.conditioned :]).sum(axis=0)
        squares = fitted.residuals**2
        ratio = 4 * gain * squares.mean(axis=0) ** 2 / squares.var(axis=0)
    return np.where(np.isfinite(ratio), ratio, 0.0)

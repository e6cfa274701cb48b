"""The lowest floor of the variance, omega / (1 - beta), that a sample allows."""

import numpy as np

from ..arrays import Floats
from ..kernels import lanes
from ..models.variance.base import Guess
from .local_maxima import with_levels_of
from .qmle import Estimate, local_search

_RATIO, _STEPS, _TOLERANCE = 0.75, 12, 1e-3
_CRITICAL = 1.645**2  # Of the likelihood ratio, one-sided at 5%.

# The likelihood is profiled over these betas and the estimate, one in each lane.
_BETAS = 0.0, 0.3, 0.5, 0.65, 0.78, 0.87, 0.94


def lowest_floor(fit: Estimate) -> Floats:
    """The Gaussian QMLE with the floor held near the bottom of its confidence interval.

    The floor falls from its estimate in steps, until a likelihood ratio test rejects the next. In a
    sample long enough to reject the first, this is the fit itself. The model has one beta.
    """
    model, lowest = fit.model, fit.theta
    omega, beta = model.block("omega"), model.block("beta")
    objective = model.objective(fit.sample.spread())
    held = model.region.holding(omega).holding(beta)
    # Under heavy tails the quasi-likelihood ratio is var(eta^2) / 2 times a chi-square.
    limit = fit.loss + _CRITICAL * np.var(fit.residuals**2) / 4
    others = [model.start(Guess(np.array([0.1]), np.array([b]), 1.0)) for b in _BETAS]
    theta = with_levels_of(model, np.column_stack([fit.theta, *others]), lanes.spread(fit.theta))
    theta[omega] = fit.theta[omega] * (1 - theta[beta]) / (1 - fit.theta[beta])
    for _ in range(_STEPS):
        theta[omega] *= _RATIO
        [(theta, loss, converged)] = local_search(model, objective, [theta], held, _TOLERANCE)
        loss[~converged] = np.inf
        if loss.min() > limit:
            break
        lowest = theta[:, loss.argmin()].copy()
    return lowest

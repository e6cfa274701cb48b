"""The longest memory that a sample allows, for a bootstrap that must not understate it."""

import numpy as np

from ..arrays import Floats
from ..kernels.lanes import LANES
from ..kernels.newton import Region
from .qmle import Estimate, local_search

_STEP, _TOLERANCE = 0.1, 1e-3
_CRITICAL = 1.645**2  # Of the likelihood ratio, one-sided at 5%.


def longest_memory(fit: Estimate) -> Floats:
    """The Gaussian QMLE with the fractional order held near the top of its confidence interval.

    The order rises from its estimate in steps. Of those that a likelihood ratio test does not
    reject, the last counts: the profile can have several peaks. Without such an order, or in a
    sample long enough to reject the first step, this is the fit itself.
    """
    model, longest = fit.model, fit.theta
    if not model.variance.fractional_order:
        return longest
    order = model.block(model.variance.fractional_order)
    objective = model.objective(fit.sample.spread())
    # Under heavy tails the quasi-likelihood ratio is var(eta^2) / 2 times a chi-square.
    limit = fit.loss + _CRITICAL * np.var(fit.residuals**2) / 4
    alike = model.lookalikes(fit.theta)[: LANES - 1]
    held = Region(*(part.copy() for part in model.region))
    for d in np.arange(fit.theta[order].item() + _STEP, model.region.upper[order].item(), _STEP):
        held.lower[order] = held.upper[order] = d
        starts = np.column_stack([longest, *alike])
        [found] = local_search(model, objective, [starts], held, _TOLERANCE)
        loss = np.where(found.converged, found.loss, np.inf)
        if loss.min() <= limit:
            longest = found.theta[:, loss.argmin()].copy()
    return longest

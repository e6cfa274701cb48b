"""The standard error of T for GARCH(1,1), by the delta method (Heinemann, Corollary 1).

With f(eta) = (alpha eta^2 + beta)^m, the error of T = mean f(eta_t) is the mean over t of

    f(eta_t) - T + u_t (eta_t^2 - 1) + v_t eta_t,

where u and v carry the estimation error of the coefficients. That is the expansion in the proof of
Theorem 1, with a term for the mean. The covariance printed in the theorem does not follow from it.
"""

import numpy as np

from ...estimation.estimation_effect import Sensitivity
from ...estimation.qmle import Estimate, on_bound


def wald_stderr(fit: Estimate, order: int) -> float | None:
    """None for any other model, and for estimates on a bound."""
    model, eta = fit.model, fit.residuals
    if not (model.variance.plain and model.arch == model.garch == 1) or on_bound(fit).any():
        return None
    m, own = order // 2, model.lag_positions("alpha1") + model.lag_positions("beta1")
    alpha, beta = fit.theta[own]
    shifting, scaling = sensitivity = Sensitivity.of(fit)
    growth = alpha * eta**2 + beta
    rate = m * growth ** (m - 1)
    slope = 2 * alpha * eta * rate
    gradient = -np.mean(slope * eta) * scaling.mean(axis=0) - slope.mean() * shifting.mean(axis=0)
    gradient[own] += np.mean(rate * eta**2), rate.mean()
    weights = fit.n * sensitivity.solve(gradient)
    loadings = np.array([np.ones(fit.n), scaling @ weights, shifting @ weights])
    # The innovations are independent of their loadings.
    variance = np.sum(np.cov([growth**m, eta**2, eta], bias=True) * (loadings @ loadings.T))
    return float(np.sqrt(variance)) / fit.n if variance > 0 else None

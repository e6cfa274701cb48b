"""Li and Mak's (1994) test of the autocorrelations of eta^2, allowing for the estimates.

With u = eta^2 - 1 and r its lags, estimation turns sum(u r) into sum(u a - eta b), where

    c = (n I)^-1 sum_t A_t r_t',   a_t = r_t - c' A_t / 2,   b_t = c' W_t / sigma_t.

Its covariance is sum_t (mean(u^2) a a' - mean(eta u) (a b' + b a') + mean(eta^2) b b').
This form holds for any distribution with a fourth moment.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Floats
from ...estimation.estimation_effect import Sensitivity, inverse_root
from ...estimation.qmle import Estimate

_BLOCK = 1 << 15  # Rows at a time, so that no n x lags array is held.


class CorrectedCorrelations(NamedTuple):
    values: Floats
    errors: Floats
    """The standard error of each."""
    statistic: float
    df: int
    """The number of lags, less any direction that the estimates determine entirely."""


def corrected_correlations(fit: Estimate, lags: int) -> CorrectedCorrelations:
    eta, sensitivity = fit.residuals, Sensitivity.of(fit)
    u = eta**2 - 1
    lagged = sliding_window_view(np.r_[np.zeros(lags), u[:-1]], lags)[:, ::-1]
    blocks = [slice(start, start + _BLOCK) for start in range(0, fit.n, _BLOCK)]
    products = [sensitivity.scale[rows].T @ lagged[rows].copy() for rows in blocks]
    c = sensitivity.solve(2 * np.sum(products, axis=0))
    uu, eta_u, eta_eta = np.mean(u * u), np.mean(eta * u), np.mean(eta * eta)
    sums, covariance = np.zeros(lags), np.zeros((lags, lags))
    for rows in blocks:
        a = lagged[rows] - sensitivity.scale[rows] @ c
        b = sensitivity.shift[rows] @ c
        sums += u[rows] @ a - eta[rows] @ b
        mixed = a.T @ b
        covariance += uu * (a.T @ a) - eta_u * (mixed + mixed.T) + eta_eta * (b.T @ b)
    whitened = sums @ inverse_root(covariance, np.full(lags, fit.n * uu**2))
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    total = fit.n * uu
    return CorrectedCorrelations(
        sums / total, errors / total, float(whitened @ whitened), len(whitened)
    )

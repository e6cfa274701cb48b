"""How the error of the QMLE carries over to statistics of the residuals.

    theta^ - theta = mean(L_t),   L_t = I^-1 (eta_t W_t / sigma_t + (eta_t^2 - 1) A_t / 2)

to first order, where W = dm/dtheta, A = dlog h/dtheta and I = mean(W W' / h + A A' / 2).
Every family takes these from here.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .qmle import Estimate, on_bound


class Sensitivity(NamedTuple):
    """A step d in theta lowers eta_t by `shift[t] @ d + eta_t * scale[t] @ d`."""

    shift: Floats
    """W / sigma."""
    scale: Floats
    """A / 2."""

    @classmethod
    def of(cls, fit: Estimate, *, hold_bounds: bool = True) -> "Sensitivity":
        """With `hold_bounds`, a coefficient on its bound is fixed, and its columns are 0."""
        variance = fit.variance[:, None]
        shift = fit.derivatives.mean / np.sqrt(variance)
        scale = fit.derivatives.variance / (2 * variance)
        if hold_bounds and (bound := on_bound(fit)).any():
            shift[:, bound] = scale[:, bound] = 0
        return cls(shift, scale)

    def information(self) -> Floats:
        """n I."""
        return 2 * (self.scale.T @ self.scale) + self.shift.T @ self.shift

    def solve(self, gradients: Floats) -> Floats:
        """(n I)^-1 `gradients`, in the directions of theta that are identified."""
        root = inverse_root(self.information())
        return root @ (root.T @ gradients)

    def scores(self, residuals: Floats) -> Floats:
        """I L_t, the derivative of each observation's Gaussian log-likelihood."""
        return self.scale * (residuals**2 - 1)[:, None] + self.shift * residuals[:, None]


def inverse_root(matrix: Floats, units: Floats | None = None) -> Floats:
    """R such that R R' inverts a covariance matrix: one column for each direction that varies.

    Variation is judged against `units`, by default the diagonal. With every alpha at 0, for
    example, omega and beta move the variance alike and count as one direction.
    """
    if not np.isfinite(matrix).all():
        return np.full_like(matrix, np.nan)
    units = np.diag(matrix) if units is None else units
    weights = np.where(units > 0, units, np.inf) ** -0.5
    values, vectors = np.linalg.eigh(matrix * np.outer(weights, weights))
    kept = values > 1e-10
    return np.asarray(weights[:, None] * vectors[:, kept] / np.sqrt(values[kept]))

"""Dynamic conditional correlations (Engle 2002) of standardised residuals z (day, series).

    Q_t = (1 - a - b) S + a z_{t-1} z_{t-1}' + b Q_{t-1},   Q_1 = S,

and R_t is Q_t scaled to a unit diagonal. No matrix is inverted, so series may be collinear.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize

from ..arrays import Floats
from ..kernels.compiled import kernel

_TWINS = 1 - 1e-6  # The likelihood of a pair whose correlation is beyond this has no maximum.
# The search is over log a and log(1 - b / (1 - a)), in which the constraints are a box.
_STARTS = np.log(list(product((0.003, 0.015, 0.06), (0.005, 0.03, 0.2))))
_BOUNDS = np.log([(1e-6, 0.5), (1e-4, 1.0)])


@dataclass(frozen=True, eq=False)
class Dcc:
    a: float
    b: float
    target: Floats
    """S, the correlations of the long run."""

    def filter(self, z: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """w_t' R_t w_t for each row of `weights`, and the last R_t.

        `weights` has one row more than z, for the day after.
        """
        q, variances = self.target.copy(), np.empty(len(weights))
        z, weights = np.ascontiguousarray(z), np.ascontiguousarray(weights)
        _quadratic_forms(z, weights, self.target, self.a, self.b, q, variances)
        return np.maximum(variances, 0.0), unit_diagonal(np.tril(q) + np.tril(q, -1).T)

    def covariances(self, first: Floats, weights: Floats) -> Floats:
        """w_i (R w)_i for each step's row of `weights`, as R returns from `first` to the target.

        This is Engle and Sheppard's (2001) approximation of the expected R.
        """
        memory = (self.a + self.b) ** np.arange(len(weights))[:, None]
        return weights * (memory * (weights @ first) + (1 - memory) * (weights @ self.target))


def fit_dcc(z: Floats) -> Dcc:
    """Maximise the sum of the likelihoods of neighbouring pairs, which costs O(series).

    This is the composite likelihood of Pakel, Shephard, Sheppard and Engle (2021).
    """
    z, target = np.ascontiguousarray(z), shrunk_correlations(z)
    neighbours = np.diag(target, 1).copy()
    if not (np.abs(neighbours) < _TWINS).any():
        return Dcc(0.0, 0.0, target)

    def coefficients(x: Floats) -> tuple[float, float]:
        return math.exp(x[0]), (1 - math.exp(x[0])) * (1 - math.exp(x[1]))

    def loss(x: Floats) -> float:
        return composite_loss(z, neighbours, *coefficients(x))

    start, limits = min(_STARTS, key=loss), {"ftol": 1e-12, "gtol": 1e-7}
    found = minimize(loss, start, method="L-BFGS-B", bounds=_BOUNDS, options=limits)  # type: ignore[call-overload]
    return Dcc(*coefficients(found.x), target)


def shrunk_correlations(z: Floats) -> Floats:
    """By Ledoit and Wolf's (2022) quadratic-inverse shrinkage of the eigenvalues.

    With many series the sample's smallest eigenvalues are too small, which flatters a hedge that
    was fitted to the same days. Shrinking towards one common correlation would instead add risk to
    every close hedge.
    """
    n, size = z.shape
    values, vectors = np.linalg.eigh(unit_diagonal(z.T @ z))
    positive = values > 1e-10 * values[-1]
    rank = int(positive.sum())
    count = rank if rank < n else size  # With days to spare, a zero is exact collinearity.
    ratio, inverse = count / n, 1 / values[positive]
    width = min(ratio**2, ratio**-2) ** 0.35 / count**0.35
    gaps = inverse - inverse[:, None]
    weights = inverse / (gaps**2 + (width * inverse) ** 2)
    theta, conjugate = (weights * gaps).mean(axis=1), (weights * width * inverse).mean(axis=1)
    amplitude, shrunk = theta**2 + conjugate**2, np.zeros(size)
    if ratio <= 1:
        factor = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * theta + ratio**2 * amplitude
        shrunk[positive] = values[positive] / factor
    else:
        shrunk[positive] = values[positive] / amplitude
        shrunk[~positive] = 1 / ((ratio - 1) * inverse.mean())
    return unit_diagonal((vectors * shrunk) @ vectors.T)


def unit_diagonal(matrix: Floats) -> Floats:
    scale = np.sqrt(np.diag(matrix))
    scaled = np.clip((matrix + matrix.T) / (2 * np.outer(scale, scale)), -1.0, 1.0)
    np.fill_diagonal(scaled, 1.0)
    return np.ascontiguousarray(scaled)


@kernel
def composite_loss(z: Floats, neighbours: Floats, a: float, b: float) -> float:
    """The mean over days and pairs of log |R_t| + z_t' R_t^-1 z_t, for series i and i + 1."""
    days, size = z.shape
    own, cross, total, count = np.ones(size), neighbours.copy(), 0.0, 0
    for t in range(days):
        for i in range(size - 1):
            x, y = z[t, i], z[t, i + 1]
            if abs(neighbours[i]) < _TWINS:
                rho = cross[i] / math.sqrt(own[i] * own[i + 1])
                determinant = max(1 - rho * rho, 1e-12)
                total += math.log(determinant) + (x * x + y * y - 2 * rho * x * y) / determinant
                count += 1
            cross[i] = (1 - a - b) * neighbours[i] + a * x * y + b * cross[i]
        for i in range(size):
            own[i] = 1 - a - b + a * z[t, i] ** 2 + b * own[i]
    return total / count


@kernel
def _quadratic_forms(
    z: Floats, weights: Floats, target: Floats, a: float, b: float, q: Floats, out: Floats
) -> None:
    """It carries the lower triangle of `q` forward. Every inner loop can be vectorised."""
    size = len(q)
    scaled, sums = np.empty(size), np.empty(size)
    for t in range(len(weights)):
        for i in range(size if t else 0):
            row, goal, past, news = q[i], target[i], z[t - 1], a * z[t - 1, i]
            for j in range(i + 1):
                row[j] = (1 - a - b) * goal[j] + news * past[j] + b * row[j]
        for i in range(size):
            scaled[i], sums[i] = weights[t, i] / math.sqrt(q[i, i]), 0.0
        for i in range(size):
            row, weight = q[i], scaled[i]
            for j in range(i):
                sums[j] += weight * row[j]
        out[t] = 0.0
        for i in range(size):
            out[t] += weights[t, i] ** 2 + 2 * scaled[i] * sums[i]

"""Score statistics that the model's estimates leave alone (Neyman's C(alpha); Wooldridge 1990).

With u the marks, X the directions of a fault and R what is left of X after regressing it on the
model's own directions,

    LM = u'R (R'R)^-1 R'u / var(u).

A small change of the estimates moves E[u] along the model's own directions, to which R is
orthogonal. So LM is chi-square whatever the estimator and the skewness, and on a bound too.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...kernels.compiled import kernel

_COLLINEAR = 1e-9


class Score(NamedTuple):
    statistic: float
    df: int
    sums: Floats
    """R'u."""
    information: Floats
    """R'R."""
    variance: float
    """var(u)."""
    root: Floats
    """root' root inverts R'R. A direction that was dropped has a row of zeros."""

    @property
    def kept(self) -> Floats:
        """1 for each direction that counts, and 0 for one that the others and the model span."""
        return np.sign(np.diag(self.root))

    @property
    def slopes(self) -> Floats:
        return self.root.T @ (self.root @ self.sums)

    @property
    def errors(self) -> Floats:
        """The standard errors of the slopes."""
        return np.asarray(np.sqrt(self.variance * np.sum(self.root**2, axis=0)))

    @property
    def ratios(self) -> Floats:
        """The absolute t-ratios of the slopes."""
        return np.asarray(np.abs(self.slopes) / np.maximum(self.errors, 1e-300))


class Regression:
    """Marks, less what the model's `own` directions explain. Every direction is a row."""

    def __init__(self, marks: Floats, own: Floats) -> None:
        products = own @ own.T
        root = inverse_cholesky(products, _COLLINEAR * products.diagonal())
        self.basis = root[root.diagonal() > 0] @ own
        self.marks = marks - (self.basis @ marks) @ self.basis
        self.variance = float(self.marks @ self.marks) / len(marks)

    def test(self, directions: Floats, least: float) -> Score:
        """A direction is dropped if it keeps less than the share `least` of its sum of squares."""
        products, spanned = directions @ directions.T, directions @ self.basis.T
        information, sums = products - spanned @ spanned.T, directions @ self.marks
        root = inverse_cholesky(information, least * products.diagonal())
        whitened, df = root @ sums, int(np.count_nonzero(root.diagonal()))
        statistic = float(whitened @ whitened / self.variance)
        return Score(statistic, df, sums, information, self.variance, root)

    def steps(self, directions: Floats, stride: int) -> tuple[Floats, Floats]:
        """R'u and R'R for each direction (columns), switched on after every `stride` marks (rows).

        Both are 0 where the model nearly has that step already, as it does beside a fitted break.
        """
        return _steps(directions, self.basis, self.marks, stride)


@kernel
def inverse_cholesky(matrix: Floats, floors: Floats) -> Floats:
    """Lower triangular L with L M L' = I, but with a zero row where a pivot is below its floor."""
    size = len(matrix)
    root = np.zeros((size, size))
    for i in range(size):
        root[i, i], pivot = 1.0, matrix[i, i]
        for j in range(i):
            overlap = 0.0
            for k in range(j + 1):
                overlap += root[j, k] * matrix[i, k]
            pivot -= overlap**2
            for k in range(j + 1):
                root[i, k] -= overlap * root[j, k]
        factor = pivot**-0.5 if pivot > floors[i] else 0.0
        for k in range(i + 1):
            root[i, k] *= factor
    return root


@kernel
def _steps(directions: Floats, basis: Floats, marks: Floats, stride: int) -> tuple[Floats, Floats]:
    count = (len(marks) - 1) // stride
    sums, information = np.zeros((count, len(directions))), np.zeros((count, len(directions)))
    for k in range(len(directions)):
        x, spanned = directions[k], np.zeros(len(basis))
        total = after = score = 0.0
        for t in range(len(x)):
            total += x[t] ** 2
        for step in range(count - 1, -1, -1):
            for t in range((step + 1) * stride, min((step + 2) * stride, len(x))):
                after += x[t] ** 2
                score += x[t] * marks[t]
                for j in range(len(basis)):
                    spanned[j] += x[t] * basis[j, t]
            left = after
            for j in range(len(basis)):
                left -= spanned[j] ** 2
            if left > 0.05 * after * (1 - after / total) > 0:
                sums[step, k], information[step, k] = score, left
    return sums, information

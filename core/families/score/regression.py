"""Score statistics that the model's estimates leave alone (Neyman's C(alpha); Wooldridge 1990).

With u the marks, X the directions of a fault and R what is left of X after regressing it on the
model's own directions,

    LM = u'R (R'R)^-1 R'u / var(u).

A small change of the estimates moves E[u] along the model's own directions, to which R is
orthogonal. So LM is chi-square whatever the estimator, and on a bound too.

Everything follows from sums of products. The last axis of every array is the lane.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...kernels.compiled import helper, kernel
from ...kernels.lanes import LANES

SPANNED = 1e-5
"""The share of a direction's sum of squares that must be left for it to count."""

_COLLINEAR = 1e-9


class Score(NamedTuple):
    statistic: Any
    slopes: Floats
    errors: Floats
    """Standard errors. 0 for a direction that the model and those before it span."""

    @property
    def df(self) -> Any:
        return (self.errors > 0).sum(axis=0)

    @property
    def ratios(self) -> Floats:
        """The absolute t-ratios of the slopes."""
        return np.asarray(np.abs(self.slopes) / np.maximum(self.errors, 1e-300))

    @property
    def signed_root(self) -> Any:
        """The t-ratio, where there is one direction."""
        return np.sign(self.slopes[0]) * np.sqrt(self.statistic)

    @property
    def first(self) -> "Score":
        """Of lane 0."""
        return Score(float(self.statistic[0]), self.slopes[:, 0], self.errors[:, 0])


class Steps(NamedTuple):
    """For a step at each date (rows) in each direction (columns). All are 0 where the model nearly
    has that step already, as it does beside a fitted break."""

    ratios: Floats
    """t-ratios."""
    precisions: Floats
    """The inverses of the standard errors."""
    correlations: Floats
    """Of each t-ratio with the first."""


class Regression:
    """The series are the model's own directions, then the marks, then the directions of faults.

    `products` is their lower triangle. Those up to the marks are in `by_stretch` instead.
    """

    def __init__(self, products: Floats, by_stretch: Floats, n: int) -> None:
        self._own, self._n = len(by_stretch[0]) - 1, n
        self._products, self._by_stretch = products, by_stretch
        products[: self._own + 1, : self._own + 1] = by_stretch.sum(axis=0)

    def test(self, directions: Sequence[int], least: float = SPANNED) -> Score:
        """A direction is dropped if it keeps less than the share `least` of its sum of squares."""
        order = np.array([*range(self._own), *(self._own + 1 + k for k in directions)])
        return Score(*_test(self._products, order, self._own, least, self._n))

    def modulated(self, weights: Floats, curves: Floats) -> "Regression":
        """That whose faults are one sum of own directions times each of `curves` (columns), which
        have a value for each stretch."""
        products = _modulated(self._by_stretch, weights, curves)
        return Regression(products, self._products[None, : self._own + 1, : self._own + 1], self._n)

    def steps(self, weights: Floats) -> Steps:
        """Switch on, after each stretch, the sums of own directions with these weights (rows).

        Each but the first is taken net of the first.
        """
        return Steps(*_steps(self._products, self._by_stretch, weights, self._n))


@kernel
def _test(
    products: Floats, order: NDArray[np.intp], own: int, least: float, n: int
) -> tuple[Floats, Floats, Floats]:
    count, lanes = len(order) - own, products.shape[2]
    statistic, slopes, errors = np.zeros(lanes), np.zeros((count, lanes)), np.zeros((count, lanes))
    for lane in range(lanes):
        root, whitened, variance = _whiten(products[:, :, lane], order, own, least, n)
        for i in range(own, len(order)):
            statistic[lane] += whitened[i] ** 2 / variance
            for j in range(own, i + 1):
                slopes[j - own, lane] += root[i, j] * whitened[i]
                errors[j - own, lane] += root[i, j] ** 2 * variance
        for j in range(count):
            errors[j, lane] = np.sqrt(errors[j, lane])
    return statistic, slopes, errors


@helper
def _whiten(
    products: Floats, order: NDArray[np.intp], own: int, least: float, n: int
) -> tuple[Floats, Floats, float]:
    """Make the series in `order` orthonormal, one after another.

    That gives the weights that do so, with a zero row for a series of which too little is left,
    their products with the marks, and var(u) after the first `own` of them.
    """
    size = len(order)
    root, whitened, left = np.zeros((size, size)), np.zeros(size), products[own, own]
    for i in range(size):
        root[i, i], pivot = 1.0, products[order[i], order[i]]
        floor = pivot * (_COLLINEAR if i < own else least)
        for j in range(i):
            overlap = 0.0
            for k in range(j + 1):
                overlap += root[j, k] * products[order[i], order[k]]
            pivot -= overlap**2
            for k in range(j + 1):
                root[i, k] -= overlap * root[j, k]
        factor = 1 / np.sqrt(pivot) if pivot > floor else 0.0
        for k in range(i + 1):
            root[i, k] *= factor
            whitened[i] += root[i, k] * products[max(order[k], own), min(order[k], own)]
        left -= whitened[i] ** 2 * (i < own)
    return root, whitened, left / n


@kernel
def _modulated(by_stretch: Floats, weights: Floats, curves: Floats) -> Floats:
    (stretches, count), first = curves.shape, len(weights) + 1
    products = np.zeros((first + count, first + count, LANES))
    for s in range(stretches):
        # The direction's products with the own ones and the marks, and last with itself.
        crossed = np.zeros((first + 1, LANES))
        for j in range(len(weights)):
            for i in range(first if weights[j] else 0):
                for lane in range(LANES):
                    crossed[i, lane] += weights[j] * by_stretch[s, max(i, j), min(i, j), lane]
        for j in range(len(weights)):
            for lane in range(LANES):
                crossed[first, lane] += weights[j] * crossed[j, lane]
        for k in range(count):
            for i in range(first + k + 1):
                factor = curves[s, k] * (curves[s, i - first] if i >= first else 1.0)
                for lane in range(LANES):
                    products[first + k, i, lane] += factor * crossed[min(i, first), lane]
    return products


@kernel
def _steps(
    products: Floats, by_stretch: Floats, weights: Floats, n: int
) -> tuple[Floats, Floats, Floats]:
    (kinds, own), dates, lanes = weights.shape, len(by_stretch) - 1, products.shape[2]
    shape, order = (dates, kinds, lanes), np.arange(own)
    ratios, precisions, correlations = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for lane in range(lanes):
        root, whitened, variance = _whiten(products[:, :, lane], order, own, 0.0, n)
        net, totals = _net_of_first(products[:, :, lane], weights)
        # Each direction's products, after the date, with the own directions and the marks.
        after, spanned = np.zeros((kinds, own + 1)), np.zeros((kinds, own))
        for date in range(dates - 1, -1, -1):
            for k in range(kinds):
                for i in range(own + 1):
                    for j in range(own):
                        after[k, i] += net[k, j] * by_stretch[date + 1, max(i, j), min(i, j), lane]
                score, squares, explained, shared = after[k, own], 0.0, 0.0, 0.0
                for i in range(own):
                    spanned[k, i] = 0.0
                    for j in range(i + 1):
                        spanned[k, i] += root[i, j] * after[k, j]
                    score -= spanned[k, i] * whitened[i]
                    squares += net[k, i] * after[k, i]
                    explained += spanned[k, i] ** 2
                    shared += net[0, i] * after[k, i] - spanned[0, i] * spanned[k, i]
                if squares - explained > 0.05 * squares * (1 - squares / totals[k]) > 0:
                    precision = np.sqrt((squares - explained) / variance)
                    precisions[date, k, lane] = precision
                    ratios[date, k, lane] = score / variance / precision
                    first = precisions[date, 0, lane]
                    if first > 0:
                        correlations[date, k, lane] = shared / variance / precision / first
    return ratios, precisions, correlations


@helper
def _net_of_first(products: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weights that leave each later sum orthogonal to the first, and the sums of squares."""
    net, totals = weights.copy(), np.zeros(len(weights))
    for k in range(len(weights)):
        shared = 0.0
        for i in range(weights.shape[1]):
            for j in range(weights.shape[1]):
                totals[k] += weights[k, i] * weights[k, j] * products[max(i, j), min(i, j)]
                shared += weights[k, i] * weights[0, j] * products[max(i, j), min(i, j)]
        if k:
            left = totals[k] - shared**2 / totals[0]
            kept, totals[k] = left >= SPANNED * totals[k], left
            for i in range(weights.shape[1]):
                net[k, i] = (weights[k, i] - shared / totals[0] * weights[0, i]) * kept
    return net, totals

"""Squared norms of sum_t v_t w(z_{t-lag}, x) over x, at a cost linear in n (Shadat 2011).

Each norm is the quadratic form sum_{t,s} v_t v_s K(z_{t-lag}, z_{s-lag}), with a kernel K that
belongs to the weight w. `marks` hold one series v in each column, and lags count from 0.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...kernels.compiled import kernel

# exp(-(a - b)^2 / 2) = sqrt(2 / pi) * integral of exp(-(a - u)^2) exp(-(b - u)^2) du. The trapezoid
# rule with this step, on the nodes nearest to each point, gives it to within 1e-10.
_STEP, _NODES = 0.45, 22


@dataclass(frozen=True, eq=False)
class Indicator:
    """w = 1[z <= x], averaged over the observed x. K(a, b) is the share of z at or above both."""

    order: NDArray[np.intp]
    mass: Floats
    """In sorted order: the share of z at each value, put on the last of any ties."""
    points: Floats
    """The share of z at or above each z_t."""

    @classmethod
    def of(cls, z: Floats) -> "Indicator":
        order, n = np.argsort(z, kind="stable"), len(z)
        ends = np.flatnonzero(np.r_[np.diff(z[order]) > 0, True])
        ties = np.diff(ends, prepend=-1)
        mass, above = np.zeros(n), np.empty(n)
        mass[ends] = ties / n
        above[order] = np.repeat(n - 1 - ends + ties, ties) / n
        return cls(order, mass, above)

    @staticmethod
    def between(a: Floats, b: Floats) -> Floats:
        """K, from two arrays of `points`."""
        return np.minimum(a, b)

    def norms(self, marks: Floats, lags: int) -> Floats:
        """One row for each lag, one column for each series."""
        series = marks.shape[1]
        sums, norms = np.zeros((2, lags * series))
        _cumulate(marks.ravel(), series, self.order, self.mass, sums, norms)
        return np.asarray(norms.reshape(lags, series))


@dataclass(frozen=True, eq=False)
class Exponential:
    """w = exp(ixz) for standardised z, averaged over normal x. K(a, b) = exp(-(a - b)^2 / 2)."""

    points: Floats
    first: NDArray[np.intp]
    """The first node near each point, on a grid that starts at 0."""
    height: Floats
    """exp(-(z - u)^2) at that node."""
    growth: Floats
    """The ratio of the next node's height to it."""

    @classmethod
    def of(cls, z: Floats) -> "Exponential":
        points = (z - z.mean()) / z.std()
        first = np.floor(points / _STEP).astype(np.intp) + 1 - _NODES // 2
        gap = points - first * _STEP
        return cls(
            points, first - first.min(), np.exp(-(gap**2)), np.exp(_STEP * (2 * gap - _STEP))
        )

    @staticmethod
    def between(a: Floats, b: Floats) -> Floats:
        """K, from two arrays of `points`."""
        values = a - b
        values *= values
        values *= -0.5
        return np.exp(values, out=values)

    def norms(self, marks: Floats, lags: int) -> Floats:
        """One row for each lag, one column for each series."""
        series = marks.shape[1]
        sums = np.zeros((self.first.max() + _NODES, lags * series))
        _spread(marks.ravel(), series, self.first, self.height, self.growth, sums)
        squares = np.einsum("um,um->m", sums, sums).reshape(lags, series)
        return np.asarray(_STEP * np.sqrt(2 / np.pi) * squares)


Weight = Indicator | Exponential


# In both kernels the marks at every lag of z_t are one stretch of memory, cut short by the end of
# the sample, so the inner loop runs over lags and series at once.
@kernel
def _cumulate(
    marks: Floats, series: int, order: NDArray[np.intp], mass: Floats, sums: Floats, norms: Floats
) -> None:
    for rank in range(len(order)):
        stretch = marks[order[rank] * series : order[rank] * series + len(sums)]
        for m in range(len(stretch)):
            sums[m] += stretch[m]
        share = mass[rank]
        for m in range(len(sums)):
            norms[m] += share * sums[m] * sums[m]


@kernel
def _spread(
    marks: Floats,
    series: int,
    first: NDArray[np.intp],
    height: Floats,
    growth: Floats,
    sums: Floats,
) -> None:
    slowing = np.exp(-2 * _STEP**2)
    for t in range(len(first)):
        stretch = marks[t * series : t * series + sums.shape[1]]
        value, ratio = height[t], growth[t]
        for node in range(first[t], first[t] + _NODES):
            row = sums[node]
            for m in range(len(stretch)):
                row[m] += value * stretch[m]
            value *= ratio
            ratio *= slowing

"""Integrals against a distribution, from polynomials on panels that shrink towards its kink."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ...arrays import Floats

_DEGREE = 12
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
# Column i of each holds a Chebyshev series on (-1, 1): the polynomial that is 1 at point i and 0
# at the others, and its integral from -1.
_CARDINAL = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_INTEGRAL = chebyshev.chebint(_CARDINAL, lbnd=-1)


def _stieltjes() -> Floats:
    """Entry (i, j) integrates cardinal polynomial i against the increments of number j."""
    x, weights = np.polynomial.legendre.leggauss(_DEGREE)
    slopes = chebyshev.chebval(x, chebyshev.chebder(_CARDINAL))
    return np.asarray((chebyshev.chebval(x, _CARDINAL) * weights) @ slopes.T)


_STIELTJES = _stieltjes()

_CENTRE = np.r_[0, 2.0 ** np.arange(-20, -2), np.arange(0.25, 4, 0.25)]
_EVEN_TAIL = np.r_[_CENTRE, 4:65]
_LONG_TAIL = np.r_[_CENTRE, 4:8, 2.0 ** np.arange(3, 21)]


@dataclass(frozen=True, eq=False)
class Panels:
    """Methods take functions as their values at `nodes`, one row for each function."""

    edges: Floats

    @classmethod
    def around(cls, joint: float, even: bool) -> "Panels":
        """Reach 64 each way in steps of at most 1 if `even`, else a million in doubling steps."""
        offsets = _EVEN_TAIL if even else _LONG_TAIL
        return cls(joint + np.r_[-offsets[:0:-1], offsets])

    @property
    def nodes(self) -> Floats:
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * (_POINTS + 1) / 2).ravel()

    def masses(self, values: Floats) -> Floats:
        """Weights at the nodes whose sum against a smooth g is the integral of g d(values)."""
        return (values.reshape(-1, _DEGREE + 1) @ _STIELTJES.T).reshape(values.shape)

    def integrals(self, values: Floats, x: Floats) -> Floats:
        """The integrals from the first edge to each of the points x."""
        halves = np.diff(self.edges) / 2
        series = values.reshape(len(values), -1, _DEGREE + 1) @ _INTEGRAL.T * halves[:, None]
        totals = series.sum(axis=2)
        series[:, :, 0] += totals.cumsum(axis=1) - totals
        found = np.empty((len(values), len(x)))
        for start in range(0, len(x), 8192):  # In blocks, to bound the memory.
            points = np.clip(x[start : start + 8192], self.edges[0], self.edges[-1])
            panel = np.searchsorted(self.edges[1:-1], points)
            basis = chebyshev.chebvander(
                (points - self.edges[panel]) / halves[panel] - 1, _DEGREE + 1
            )
            found[:, start : start + 8192] = np.einsum("fxd,xd->fx", series[:, panel], basis)
        return found

"""Returns that decide a fit on their own, by the likelihood displacement of Cook (1986)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from ..series.sample import Sample
from .qmle import Estimate, search

_LEVEL = 0.01
_SMALLEST = 5.0
_MOST = 3


@dataclass(frozen=True, eq=False)
class Outliers:
    rows: NDArray[np.intp]
    """Their places among the returns, in time order."""
    without: Estimate
    """The fit to the other returns."""


def dominating(fit: Estimate) -> Outliers | None:
    """The largest residuals, if they move the fit out of the others' 99% confidence region.

    A residual eta moves the level of the variance by eta^2 / n, whose standard error is of order
    n^(-1/2). So only those with eta^4 > n are tried. The next is tried even where one made no
    difference, since two outliers hide each other.
    """
    model, last, found = fit.model, fit, None
    kept = np.ones(len(fit.sample), bool)
    for _ in range(_MOST):
        squares = last.residuals**2
        if not last.converged or squares.max() < max(_SMALLEST**2, np.sqrt(fit.n)):
            break
        kept[np.flatnonzero(kept)[model.conditioned + squares.argmax()]] = False
        others = Sample(fit.y[kept], fit.sample.regressors[kept])
        if others.y.std() < 1e-6:
            break
        best = search(model, others, start=last.theta)
        held = Estimate.at(model, others, fit.scale, last.theta, True)
        last = Estimate.at(model, others, fit.scale, best.theta, best.converged)
        displacement = 2 * (held.loss - last.loss)
        if model == model.gaussian:
            displacement /= max(np.var(last.residuals**2) / 2, 1)
        if last.converged and displacement > chdtri(model.size, _LEVEL):
            found = Outliers(np.flatnonzero(~kept), last)
    return found

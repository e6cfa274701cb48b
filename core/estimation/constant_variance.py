"""The loss of shocks under a constant variance, which a fit must clearly beat."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats
from ..kernels import lanes
from ..kernels.codegen.autodiff import Jet, Tables, gather, scan
from ..kernels.codegen.tracing import Index, Rows, traced
from ..kernels.newton import Region, minimise
from ..kernels.objective import Objective
from ..models.likelihoods import Likelihood

# Where the model gains less log-likelihood than this over a constant variance, the surface is
# nearly flat and often has several maxima.
WEAK_GAIN = 15.0

_TOLERANCE = 1e-2


def is_clear(loss: Floats | float, flat: Floats) -> NDArray[np.bool_]:
    """Whether fits gain enough on their `flat_loss`."""
    with np.errstate(all="ignore"):
        return flat - loss > WEAK_GAIN


def gaussian_flat_loss(squares: ArrayLike, n: int) -> Floats:
    """From the sum of n squared shocks."""
    with np.errstate(all="ignore"):
        return np.asarray(0.5 * n * (1 + np.log(np.divide(squares, n))))


def flat_loss(likelihood: Likelihood, shocks: Floats, squares: Floats | None = None) -> Floats:
    """For one series or for lanes. A distribution with a shape is fitted to the shocks afresh.

    `squares` is their sum of squares, where that is at hand. Against the Gaussian loss, heavy
    tails alone would pass for volatility clustering.
    """
    n, single = len(shocks), shocks.ndim == 1
    squares = np.sum(shocks**2, axis=0) if squares is None else squares
    if not likelihood.size:
        return gaussian_flat_loss(squares, n)
    size, limits = 2 + likelihood.size, likelihood.bounds.values()
    start = lanes.spread(np.array([0.0, 0.0, *likelihood.start.values()]))
    start[1] = np.log(squares / n)
    lower = np.array([-np.inf, -np.inf, *(limit.lower for limit in limits)])
    upper = np.array([np.inf, np.inf, *(limit.upper for limit in limits)])
    data = lanes.spread(shocks) if single else shocks
    objective = Objective(traced(_flat, likelihood), size, data)
    region = Region(lower, upper, *np.zeros((2, size), bool))
    loss = minimise(objective, [start], region, _TOLERANCE, int(likelihood.kinked))[0].loss
    return np.asarray(loss[0] if single else loss)


def _flat(
    likelihood: Likelihood, coefficients: Rows, loss: Rows, gradient: Rows, hessian: Rows, e: Rows
) -> None:
    """The coefficients are a location, log h, and the likelihood's own."""
    size = 2 + likelihood.size
    location, log_h, *own = (Jet({(): coefficients[a], (a,): 1.0}) for a in range(size))
    blocks = {name: [value] for name, value in zip(likelihood.blocks, own, strict=True)}
    h, weights = log_h.exp(), likelihood.weights(blocks)

    def add(t: Index, tables: Tables) -> Tables:
        value, derivatives = likelihood.loss(weights, -location + e[t], h)
        return [[gather(tables[0][0].parts.items(), [((), value + log_h.value)], derivatives)]]

    [[sums]] = scan(0, e.length, [[Jet.of(0.0)]], add)
    loss[0] = 0.5 * sums.value
    for key, part in sums.parts.items():
        if key:
            out, row = (gradient, key[0]) if len(key) == 1 else (hessian, key[0] * size + key[1])
            out[row] = part

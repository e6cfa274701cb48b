"""GARCH(1,1) under the `arch` package's densities, with garchcheck's start-up."""

import numpy as np
from arch.univariate import GeneralizedError, SkewStudent, StudentsT
from scipy.optimize import minimize
from scipy.signal import lfilter

# The density, then the bounds and some starting values of its parameters.
SHAPES = {
    "t": (StudentsT(), [(2.05, 500)], [[8], [3], [50]]),
    "skewt": (SkewStudent(), [(2.05, 500), (-0.95, 0.95)], [[8, 0], [3, -0.2], [50, 0.2]]),
    "ged": (GeneralizedError(), [(0.4, 10)], [[1.5], [0.8], [2.2]]),
}


def loglik_terms(params, y, dist):
    """`params` are mu, omega, alpha, beta and the distribution's own."""
    mu, omega, alpha, beta, *shape = params
    e = y - mu
    before = np.mean(e**2)
    drive = omega + alpha * np.r_[before, e[:-1] ** 2]
    h = lfilter([1], [1, -beta], drive, zi=[beta * before])[0]
    return SHAPES[dist][0].loglikelihood(np.array(shape), e, h, individual=True)


def scipy_optimum(y, dist):
    """The highest log-likelihood that SLSQP reaches from six starts."""
    z, (_, limits, shapes) = y / y.std(), SHAPES[dist]
    bounds = [(None, None), (1e-10, None), (0, None), (0, 1 - 1e-9), *limits]

    def loss(params):
        with np.errstate(all="ignore"):
            value = -loglik_terms(params, z, dist).mean()
        return value if np.isfinite(value) else 1e10

    totals = [(0.1, 0.8), (0.05, 0.94), (0.3, 0.0), (0.01, 0.98), (0.001, 0.998), (1.0, 0.3)]
    found = [
        minimize(
            loss,
            [np.median(z), max(1 - a - b, 0.001), a, b, *shape],
            method="SLSQP",
            bounds=bounds,
            options={"ftol": 1e-13, "maxiter": 300},
        ).fun
        for (a, b), shape in zip(totals, shapes * 2, strict=True)
    ]
    return -(min(found) + np.log(y.std())) * len(y)

"""The recursion of every simulated process.

It is written apart from the one that fits and bootstraps, so that a study checks one against the
other.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..kernels.compiled import kernel

SCALARS = (
    *("mu", "on_volatility", "on_variance", "bilinear"),
    *("omega", "omega_down", "beta_down", "lagged_return", "rho", "phi"),
)


class Coefficients(NamedTuple):
    """Each has a row for each regime."""

    scalars: Floats
    """In the order of `SCALARS`."""
    ar: Floats
    ma: Floats
    rise: Floats
    """The weights of past shocks that were positive. For egarch: alpha."""
    fall: Floats
    """The same for negative ones. For egarch: gamma."""
    beta: Floats


class Days(NamedTuple):
    """What is settled for each observation before the recursion starts."""

    innovation: Floats
    regime: NDArray[np.int64]
    mean: Floats
    """Added to the mean."""
    omega: Floats
    """Added to omega."""
    factor: Floats
    """Multiplies the variance of the observed shock. The variance equation does not see it."""


@kernel
def returns(days: Days, given: Coefficients, power: float, component: bool) -> Floats:
    """x is sigma^power, or log h where `power` is 0. Earlier returns and shock terms are 0.

    The intercept q is omega, unless rho and phi move it. In a `component` model the lags enter as
    deviations from it.
    """
    lead = max(given.ar.shape[1], given.ma.shape[1], given.rise.shape[1], given.beta.shape[1], 1)
    size = lead + len(days.innovation)
    y, e, terms = np.zeros(size), np.zeros(size), np.zeros((2, size))
    x, q, centre = np.zeros(size), 0.0, np.zeros(size)
    for t in range(lead, size):
        day, regime = t - lead, days.regime[t - lead]
        mu, on_volatility, on_variance, bilinear = given.scalars[regime, :4]
        omega, omega_down, beta_down, lagged_return, rho, phi = given.scalars[regime, 4:]
        omega += days.omega[day]
        if day == 0:
            q = omega / (1 - rho)
            x[:lead] = q if component else q / (1 - given.beta[regime].sum())
            centre[:lead] = q * component

        level = q = omega + rho * q + phi * (terms[0, t - 1] + terms[1, t - 1] - x[t - 1])
        centre[t] = q * component
        for i in range(given.rise.shape[1]):
            rise, fall = given.rise[regime, i], given.fall[regime, i]
            level += rise * (terms[0, t - 1 - i] - centre[t - 1 - i]) + fall * terms[1, t - 1 - i]
        for j in range(given.beta.shape[1]):
            level += given.beta[regime, j] * (x[t - 1 - j] - centre[t - 1 - j])
        if e[t - 1] < 0:
            level += omega_down + beta_down * x[t - 1]
        if lagged_return:
            level += lagged_return * abs(y[t - 1]) ** power
        x[t] = level

        own = level ** (1 / power) if power else math.exp(level / 2)
        sigma, z = own * math.sqrt(days.factor[day]), days.innovation[day]
        e[t] = sigma * z
        mean = mu + days.mean[day] + (on_volatility + on_variance * sigma) * sigma
        y[t] = mean + bilinear * y[t - 1] * e[t - 1] + e[t]
        for k in range(given.ar.shape[1]):
            y[t] += given.ar[regime, k] * y[t - 1 - k]
        for k in range(given.ma.shape[1]):
            y[t] += given.ma[regime, k] * e[t - 1 - k]
        if power:
            terms[int(z < 0), t] = abs(own * z) ** power
        else:
            terms[0, t], terms[1, t] = abs(z) - math.sqrt(2 / math.pi), z
    return y[lead:]

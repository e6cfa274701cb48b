"""Slow, plain twins of the fast code, written from the formulas and sharing nothing with it."""

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter, lfiltic


def split(params, means, arch):
    return params[:means], params[means], params[means + 1 :][:arch], params[means + 1 + arch :]


def shocks(y, phi):
    k = max(len(phi) - 1, 0)
    e = y[k:] - (phi[0] if len(phi) else 0)
    for lag in range(1, k + 1):
        e = e - phi[lag] * y[k - lag : -lag]
    return e


def garch_loop(y, params, means, arch):
    """Shocks and variances, one observation at a time."""
    phi, omega, alpha, beta = split(params, means, arch)
    e = shocks(y, phi)
    before, h = np.mean(e**2), []
    for t in range(len(e)):
        value = omega
        for i, a in enumerate(alpha, 1):
            value += a * (e[t - i] ** 2 if t >= i else before)
        for j, b in enumerate(beta, 1):
            value += b * (h[t - j] if t >= j else before)
        h.append(value)
    return e, np.array(h)


def loglik_terms(y, params, means, arch):
    """The log-likelihood of each observation, through SciPy's linear filter."""
    phi, omega, alpha, beta = split(params, means, arch)
    squares = shocks(y, phi) ** 2
    before = squares.mean()
    h = omega + np.convolve(np.r_[np.full(arch, before), squares[:-1]], alpha, "valid")
    if len(beta):
        lags = np.r_[1, -beta]
        h = lfilter([1], lags, h, zi=lfiltic([1], lags, np.full(len(beta), before)))[0]
    return -0.5 * (np.log(2 * np.pi * h) + squares / h)


def scipy_optimum(y, means, arch, garch, rng, starts=12):
    """The highest log-likelihood that SLSQP reaches from several starts."""
    scale = y.std()
    z = y / scale

    def loss(params):
        with np.errstate(all="ignore"):
            value = -loglik_terms(z, params, means, arch).mean()
        return value if np.isfinite(value) else 1e10

    def room(params):
        return 1 - 1e-9 - params[means + 1 + arch :].sum()

    totals = [(0.1, 0.8), (0.05, 0.94), (0.3, 0.0), (0.01, 0.98), (0.001, 0.998), (1.0, 0.3)]
    totals += [(10 ** rng.uniform(-2, 0.5), rng.uniform()) for _ in range(starts - len(totals))]
    best = np.inf
    for a, b in totals:
        start = np.r_[
            np.r_[z.mean(), np.zeros(means)][:means],
            max(1 - a - b * (garch > 0), 0.001),
            a * rng.dirichlet(np.ones(arch)),
            b * rng.dirichlet(np.ones(garch)),
        ]
        found = minimize(
            loss,
            start,
            method="SLSQP",
            bounds=[(None, None)] * means + [(1e-10, None)] + [(0, None)] * (arch + garch),
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-13, "maxiter": 300},
        )
        if room(found.x) > -1e-9:
            best = min(best, loss(found.x))
    return -(best + np.log(scale)) * (len(y) - max(means - 1, 0))


def marked_statistics(e, h):
    """KS and CvM of Cavaliere, Perera and Rahbek (2022, eq. 6 and 7), as a double loop."""
    n = len(e)
    process = [
        sum(e[t] ** 2 / h[t] - 1 for t in range(1, n) if e[t - 1] <= level) / np.sqrt(n - 1)
        for level in e[:-1]
    ]
    return max(np.abs(process)), np.mean(np.square(process))


def splitmix64(seed, position):
    z = (seed + (position + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def mean_design(fit):
    """W: a constant and the lagged returns, or nothing for a zero mean."""
    lags = fit.model.conditioned
    rows = [[1.0, *fit.y[t - lags : t][::-1]] for t in range(lags, len(fit.y))]
    return np.array(rows)[:, : fit.model.mean.size]

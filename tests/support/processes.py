"""Simulated returns for the tests, independent of the package's own simulator."""

import numpy as np

HARD_KINDS = ("white", "integrated", "t3", "outlier", "zeros", "overfitted", "plain")


def garch(rng, n, omega=0.05, alpha=0.1, beta=0.85, gamma=0.0, innovations=None):
    """GARCH(1,1), or GJR with `gamma`, after 200 observations of burn-in."""
    eta = rng.standard_normal(n + 200) if innovations is None else innovations(n + 200)
    y, h = np.empty(n + 200), 1.0
    for t in range(n + 200):
        y[t] = np.sqrt(h) * eta[t]
        h = omega + (alpha + gamma * (y[t] < 0)) * y[t] ** 2 + beta * h
    return y[200:]


def hard_case(number):
    """Case `number` of an endless list of awkward samples: (kind, returns, mean, arch, garch)."""
    rng = np.random.default_rng([2022, number])
    kind = HARD_KINDS[number % len(HARD_KINDS)]
    n = rng.choice([100, 150, 250, 500, 1000, 2500])
    mean = str(rng.choice(["zero", "constant", "ar1"]))
    orders = [(1, 1), (1, 1), (1, 1), (2, 1), (1, 2), (1, 0)]
    if kind == "overfitted":
        orders = [(2, 2), (1, 2), (2, 1), (3, 3), (5, 0), (10, 0)]
    alpha = rng.uniform(0.02, 0.3)
    beta = (0.999 if kind == "integrated" else rng.uniform(0.5, 0.99)) - alpha
    t3 = (lambda size: rng.standard_t(3, size) / np.sqrt(3)) if kind == "t3" else None
    y = rng.standard_normal(n) if kind == "white" else garch(rng, n, 0.05, alpha, beta, 0, t3)
    if kind == "outlier":
        y[rng.integers(n)] = rng.choice([-1, 1]) * rng.uniform(15, 100) * y.std()
    if kind == "zeros":
        y[rng.uniform(size=n) < 1 / 3] = 0
    return kind, y, mean, *orders[rng.integers(len(orders))]

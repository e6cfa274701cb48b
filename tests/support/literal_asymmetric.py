"""The asymmetric models as plain loops over their reported parameters, from the definitions."""

import numpy as np
from literal import shocks

DELTAS = {"gjr": 2.0, "tgarch": 1.0}


def lags(params, stem):
    return [value for name, value in params.items() if name.rstrip("0123456789") == stem]


def news(model, alpha, gamma, e, h, delta):
    if model == "egarch":
        return alpha * (abs(e / h**0.5) - (2 / np.pi) ** 0.5) + gamma * e / h**0.5
    if model == "aparch":
        return alpha * (abs(e) - gamma * e) ** delta
    return (alpha + gamma * (e < 0)) * abs(e) ** delta


def variances(model, y, params, delta=None):
    """Shocks and variances of returns y, one observation at a time."""
    e = shocks(y, lags(params, "mu") + lags(params, "ar"))
    pairs = list(zip(lags(params, "alpha"), lags(params, "gamma"), strict=True))
    delta, square = params.get("delta", DELTAS.get(model, delta)), np.mean(e**2)

    first_news = [np.mean(news(model, *pair, e, square, delta)) for pair in pairs]
    first = np.log(square) if model == "egarch" else square ** (delta / 2)
    betas, x, h = lags(params, "beta"), [], []
    for t in range(len(e)):
        value = params["omega"]
        for i, pair in enumerate(pairs, 1):
            value += news(model, *pair, e[t - i], h[t - i], delta) if t >= i else first_news[i - 1]
        for j, beta in enumerate(betas, 1):
            value += beta * (x[t - j] if t >= j else first)
        x.append(value)
        h.append(np.exp(value) if model == "egarch" else value ** (2 / delta))
    return e, np.array(h)


def loglik_terms(model, y, params, delta=None):
    e, h = variances(model, y, params, delta)
    return -0.5 * (np.log(2 * np.pi * h) + e**2 / h)

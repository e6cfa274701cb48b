"""The backtests of probability transforms u, the forecast distribution function at the outcome.

Here a hit is a day with u < p, and `u` holds the transform of each.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri

from ..arrays import Floats
from .hits import Hits

SHORTFALL_LAGS = 5


def inside_the_unit_interval(probability: Floats) -> Floats:
    """0 and 1 have no normal score. Each moves halfway to the nearest other value."""
    inner = (probability > 0) & (probability < 1)
    start = 1 / probability.shape[-1]
    low, high = (
        np.min(of, axis=-1, keepdims=True, where=inner, initial=start) / 2
        for of in (probability, 1 - probability)
    )
    return np.clip(probability, np.maximum(low, 1e-300), 1 - np.maximum(high, 2e-16))


def du_escanciano(hits: Hits, u: Floats, p: float) -> tuple[Floats, Floats]:
    """U and C(5) of the cumulative violations H = (p - u) 1[u <= p] / p, centred at p / 2."""
    violations, days, centre = 1 - u / p, hits.days, p / 2
    mean = np.sqrt(days / (p * (1 / 3 - p / 4))) * (hits.total(violations) / days - centre)
    if days <= SHORTFALL_LAGS:
        return mean, np.full(hits.histories, np.nan)
    covariances = []
    for j, earlier in enumerate(hits.lagged(violations, SHORTFALL_LAGS)):
        pairs = np.add(hits.day >= j, hits.day < days - j, dtype=float)
        covariances.append(hits.total(violations * (earlier - centre * pairs)) / (days - j))
    variance, *others = np.array(covariances) + centre**2
    return mean, days * np.sum(np.square(others / np.where(hits.count, variance, np.nan)), axis=0)


def depth(hits: Hits, u: Floats, p: float) -> Floats:
    """Given a hit, log(p / u) is exponential with mean 1. Large values mean too thin a tail."""
    return hits.standardised(np.log(p / u) - 1)


def berkowitz_tail(hits: Hits, u: Floats, p: float) -> Floats:
    """The likelihood ratio for mean 0 and variance 1 of normal scores censored at the tail.

    With d the scores less the cut-off, the log-likelihood is concave in (a, b):
    x log b - sum (b d - a)^2 / 2 + (P - x) log Phi(a). Given a, the best b has a closed form.
    """
    cut, x = ndtri(p), np.where((hits.count > 0) & (hits.count < hits.days), hits.count, np.nan)
    below = np.minimum(ndtri(u) - cut, -1e-9)
    first, second, rest = hits.total(below), hits.total(below**2), hits.days - hits.count

    def best(a: Floats) -> Floats:
        return np.asarray(2 * x / (np.sqrt((a * first) ** 2 + 4 * x * second) - a * first))

    def loglik(a: Floats, b: Floats) -> Floats:
        squares = b**2 * second - 2 * a * b * first + x * a**2
        return np.asarray(x * np.log(b) - squares / 2 + rest * log_ndtr(a))

    a = -ndtri(x / hits.days)
    for _ in range(8):  # Newton's method, which starts close.
        b, mills = best(a), np.exp(-(a**2) / 2 - log_ndtr(a)) / np.sqrt(2 * np.pi)
        curvature = x + rest * mills * (a + mills) - first**2 / (x / b**2 + second)
        a = a + (b * first - x * a + rest * mills) / curvature
    ratio = loglik(a, best(a)) - loglik(np.full_like(a, -cut), np.ones_like(a))
    return np.asarray(2 * np.where(hits.count, np.maximum(ratio, 0), -hits.days * np.log1p(-p)))


def berkowitz(scores: Floats) -> tuple[Floats, Floats]:
    """The likelihood ratio of independent N(0, 1) scores against AR(1), given the first day.

    The second value is the log of their mean square, which says in which direction they fail.
    """
    rows = np.atleast_2d(scores)
    now, before, n = rows[:, 1:], rows[:, :-1], rows.shape[1] - 1
    if n < 4:
        return np.full(len(rows), np.nan), np.full(len(rows), np.nan)
    total, squares = rows.sum(axis=1), np.einsum("ht,ht->h", rows, rows)
    first, last = rows[:, 0], rows[:, -1]
    own = squares - first**2 - (total - first) ** 2 / n
    earlier = np.maximum(squares - last**2 - (total - last) ** 2 / n, 1e-12)
    cross = np.einsum("ht,ht->h", now, before) - (total - first) * (total - last) / n
    variance = np.maximum((own - cross**2 / earlier) / n, 1e-12)
    spread = np.log(np.maximum(squares / (n + 1), 1e-12))
    return squares - first**2 - n * (np.log(variance) + 1), spread

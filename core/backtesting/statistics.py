"""The backtests of VaR and ES at one tail probability p.

A hit is I = 1[y < -VaR], and x counts the hits of P days. A statistic that does not exist is NaN.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import bdtr, xlogy

from ..arrays import Floats

Hits = NDArray[np.bool_]

BASEL_DAYS = 250
QUANTILE_LAGS, SHORTFALL_LAGS = 4, 5

_WEIBULL_SHAPES = 0.01, 20.0


class Statistics(NamedTuple):
    kupiec: float
    independence: float
    christoffersen: float
    dq: float
    duration: float
    basel: float
    es_mean: float
    es_serial: float
    z1: float
    z2: float

    def evidence(self) -> "Statistics":
        """Turned so that a large value speaks against the forecasts."""
        return self._replace(es_mean=abs(self.es_mean), z1=-self.z1, z2=-self.z2)


def statistics(y: Floats, var: Floats, es: Floats, probability: Floats, p: float) -> Statistics:
    hits = y < -var
    coverage, clustering = kupiec(int(hits.sum()), len(y), p), independence(hits)
    return Statistics(
        coverage,
        clustering,
        coverage + clustering,
        dynamic_quantile(hits, var, p)[0],
        duration(hits),
        float(hits[-BASEL_DAYS:].sum()),
        *du_escanciano(probability, p),
        *map(float, acerbi_szekely(np.sum(y[hits] / es[hits]), hits.sum(), len(y) * p)),
    )


def kupiec(x: int, days: int, p: float) -> float:
    """2 [x log(x / Pp) + (P - x) log((P - x) / (P - Pp))]."""
    counts = np.array([x, days - x])
    return max(2 * float(xlogy(counts, counts / (days * np.array([p, 1 - p]))).sum()), 0.0)


def independence(hits: Hits) -> float:
    """Christoffersen's likelihood ratio, from the transitions between consecutive days."""
    counts = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    expected = np.maximum(np.outer(counts.sum(axis=1), counts.sum(axis=0)), 1)
    return max(2 * float(xlogy(counts, counts * counts.sum() / expected).sum()), 0.0)


def dynamic_quantile(hits: Hits, var: Floats, p: float) -> tuple[float, int]:
    """Regress I - p on a constant, the day's VaR and four lags. The statistic, and the rank."""
    days, excess = len(hits) - QUANTILE_LAGS, hits - p
    if days <= QUANTILE_LAGS + 2:
        return math.nan, 0
    lags = [excess[start : start + days] for start in range(QUANTILE_LAGS)]
    design = np.column_stack([np.ones(days), var[-days:] / np.abs(var).max(), *lags])
    weights, _, rank, _ = np.linalg.lstsq(design, excess[-days:], rcond=1e-10)
    return float(np.sum((design @ weights) ** 2) / (p * (1 - p))), int(rank)


def duration(hits: Hits) -> float:
    """The likelihood ratio of Weibull against exponential gaps between hits.

    The spells before the first hit and after the last are censored.
    """
    when = np.flatnonzero(hits) + 1
    if len(when) < 2:
        return math.nan
    gaps = np.log(np.diff(when))
    censored = [when[0]] * (not hits[0]) + [len(hits) - when[-1]] * (not hits[-1])
    spells, m, total = np.r_[gaps, np.log(censored)], len(gaps), gaps.sum()

    def loglik(shape: float) -> float:
        return float(m * math.log(shape * m / np.exp(shape * spells).sum()) + (shape - 1) * total)

    def slope(shape: float) -> float:
        weights = np.exp(shape * spells)
        return float(m / shape - m * (weights @ spells) / weights.sum() + total)

    low, high = _WEIBULL_SHAPES  # Evenly spaced hits would send the shape to infinity.
    best = high if slope(high) > 0 else brentq(slope, low, high)
    return max(2 * (loglik(best) - loglik(1.0)), 0.0)


def du_escanciano(probability: Floats, p: float) -> tuple[float, float]:
    """U and C(5) of the cumulative violations H = (p - u) 1[u <= p] / p, centred at p / 2."""
    excess, days = np.maximum(p - probability, 0) / p - p / 2, len(probability)
    mean = math.sqrt(days / (p * (1 / 3 - p / 4))) * float(excess.mean())
    if days <= SHORTFALL_LAGS or probability.min() >= p:
        return mean, math.nan
    lags = range(SHORTFALL_LAGS + 1)
    covariances = np.array([excess[j:] @ excess[: days - j] / (days - j) for j in lags])
    return mean, days * float(np.sum((covariances[1:] / covariances[0]) ** 2))


def acerbi_szekely(total: Any, x: Any, expected: float) -> tuple[Any, Any]:
    """Z1 and Z2, from the sum of y / ES over the hits. Negative values mean too small an ES."""
    return 1 + total / np.where(x, x, np.nan), 1 + total / expected


def traffic_light(x: int, days: int, p: float) -> str:
    """Basel's zones begin where the binomial P(X <= x) reaches 95% and 99.99%."""
    below = bdtr(x, days, p) if x else 0.0
    return "green" if below < 0.95 else "yellow" if below < 0.9999 else "red"

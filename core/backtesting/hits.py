"""The backtests of VaR at one tail probability p, on many histories of P days at once.

A hit is I = 1[y < -VaR], and x counts them. A statistic that does not exist is NaN.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, ndtri, xlogy

from ..arrays import Floats
from ..series.ranks import ranks

Mask = NDArray[np.bool_]
Integers = NDArray[np.intp]

BASEL_DAYS = 250
QUANTILE_LAGS = 4

_LARGEST_SHAPE = 20.0  # Evenly spaced hits would send the Weibull shape to infinity.
_MEMORY = 0.9 ** np.arange(100)


@dataclass(frozen=True, eq=False)
class Hits:
    """The hits of several histories, in order. They are rare, so sums run over them alone."""

    histories: int
    days: int
    history: Integers
    day: Integers

    @classmethod
    def of(cls, mask: Mask) -> Self:
        """`mask` has a row for each history, or is that of one."""
        histories, days = np.atleast_2d(mask).shape
        return cls(histories, days, *np.divmod(np.flatnonzero(mask), days))

    @cached_property
    def count(self) -> Integers:
        return np.bincount(self.history, minlength=self.histories)

    def at(self, values: Floats) -> Floats:
        """On the day of each hit, from a row for each history or one for all."""
        rows = np.atleast_2d(values)
        return rows[self.history, self.day] if len(rows) > 1 else rows[0, self.day]

    def total(self, values: NDArray[Any]) -> Floats:
        """The sum over each history's hits."""
        return np.bincount(self.history, values, self.histories).astype(float)

    def lagged(self, values: Floats, lags: int) -> Floats:
        """Row j holds the value of the hit j days before each hit, or 0 if there was none."""
        found = np.zeros((lags + 1, len(self.day)))
        position = self.history * (self.days + lags) + self.day
        found[0] = values
        for back in range(1, lags + 1):
            apart = position[back:] - position[:-back]
            near = np.flatnonzero(apart <= lags)
            found[apart[near], near + back] = values[near]
        return found

    def standardised(self, scores: Floats) -> Floats:
        """The sum of scores with mean 0 and variance 1, over the root of their number."""
        return self.total(scores) / np.sqrt(np.where(self.count, self.count, np.nan))


def kupiec(x: Any, days: int, p: float) -> Any:
    """2 [x log(x / Pp) + (P - x) log((P - x) / (P - Pp))]."""
    ratio = xlogy(x, x / (days * p)) + xlogy(days - x, (days - x) / (days * (1 - p)))
    return np.maximum(2 * ratio, 0.0)


def independence(hits: Hits) -> Floats:
    """Christoffersen's likelihood ratio, from the transitions between consecutive days."""
    both, pairs = hits.total(hits.lagged(np.ones(len(hits.day)), 1)[1]), hits.days - 1
    after, before = hits.total(hits.day > 0), hits.total(hits.day < pairs)
    counts = np.array([[pairs - after - before + both, after - both], [before - both, both]])
    expected = np.maximum(counts.sum(axis=1, keepdims=True) * counts.sum(axis=0), 1)
    return np.asarray(np.maximum(2 * xlogy(counts, counts * pairs / expected).sum(axis=(0, 1)), 0))


def dynamic_quantile(hits: Hits, var: Floats, p: float) -> Floats:
    """Regress I - p on a constant, the day's VaR and four lags: fitted squares over p (1 - p)."""
    if hits.days <= 2 * QUANTILE_LAGS + 2:
        return np.full(hits.histories, np.nan)
    products = _cross_products(hits, var)
    gram, moments = products[:, 1:, 1:], products[:, 1:, 0] - p * products[:, 1:, -1]
    # The ridge stands in for a pseudo-inverse, where there is no hit or the VaR is constant.
    weights = np.linalg.solve(gram + 1e-11 * np.eye(gram.shape[1]), moments[..., None])
    return np.asarray(np.sum(weights[..., 0] * moments, axis=1) / (p * (1 - p)))


def quantile_regressors(hits: Hits, var: Floats) -> int:
    """The rank of that regression, in one history."""
    return int(np.linalg.matrix_rank(_cross_products(hits, var)[0, 1:, 1:], 1e-7))


def _cross_products(hits: Hits, var: Floats) -> Floats:
    """Of I, its lags, the standardised VaR and a constant, over the days that have all lags."""
    lags, level = QUANTILE_LAGS, np.atleast_2d(var)[:, QUANTILE_LAGS:]
    level = level / np.maximum(np.abs(level).max(axis=1, keepdims=True), 1e-300)
    level = level - level.mean(axis=1, keepdims=True)
    spread = level.std(axis=1, keepdims=True)
    level = np.pad(level / np.where(spread > 1e-9, spread, np.inf), [(0, 0), (lags, lags)])
    before = hits.lagged(np.ones(len(hits.day)), lags)
    products = np.zeros((lags + 3, lags + 3, hits.histories))
    for j in range(lags + 1):
        inside = (lags <= hits.day + j) & (hits.day + j < hits.days)
        columns = [*(inside * before[: lags + 1 - j]), hits.at(level[:, j:]), inside]
        products[j, j:] = products[j:, j] = [hits.total(values) for values in columns]
    products[-2, -2], products[-1, -1] = np.sum(level**2, axis=1), hits.days - lags
    return products.transpose(2, 0, 1)


def duration(hits: Hits) -> Floats:
    """The likelihood ratio of Weibull against exponential gaps between hits.

    The spells before the first hit and after the last are censored.
    """
    first, last = (np.diff(hits.history, **{end: -1}) != 0 for end in ("prepend", "append"))
    waited = np.where(first, (hits.day + 1) * (hits.day > 0), np.diff(hits.day, prepend=0))
    spells = np.r_[waited, hits.days - 1 - hits.day[last]]
    owner, logs = np.r_[hits.history, hits.history[last]][spells > 0], np.log(spells[spells > 0])
    gaps = np.where(hits.count > 1, hits.count - 1, np.nan)
    total = hits.total(np.log(np.where(first, 1, waited)))

    def sums(shape: Floats) -> list[Floats]:
        weights = np.exp(shape[owner] * logs)
        terms = weights, weights * logs, weights * logs**2
        return [np.where(gaps > 0, np.bincount(owner, of, hits.histories), np.nan) for of in terms]

    def loglik(shape: Floats) -> Floats:
        return np.asarray(gaps * np.log(shape * gaps / sums(shape)[0]) + (shape - 1) * total)

    shape, moving = np.ones(hits.histories), gaps > 0
    for _ in range(50):  # Newton's method on a concave function. Each history stops by itself.
        mass, mean, square = sums(shape)
        slope = 1 / shape - mean / mass + total / gaps
        step = slope / (1 / shape**2 + square / mass - (mean / mass) ** 2)
        step[~moving] = 0
        shape, earlier = np.clip(shape + step, shape / 2, _LARGEST_SHAPE), shape
        moving &= np.abs(shape / earlier - 1) > 1e-5
        if not moving.any():
            break
    return np.maximum(2 * (loglik(shape) - loglik(np.ones(hits.histories))), 0.0)


def turbulence(outcomes: Floats, scale: Floats) -> Floats:
    """How volatile the days before each day were, for its forecast `scale`, as normal scores.

    The volatility is a mean of earlier squares whose weights fall by a tenth a day. Hits of right
    forecasts ignore it, like all that is known in advance. Those of slow forecasts follow it.
    """
    rows = np.broadcast_arrays(np.atleast_2d(outcomes), np.atleast_2d(scale))
    days, scores = rows[0].shape[1], np.zeros(rows[0].shape)
    weights = np.convolve(np.ones(days), _MEMORY)[: days - 1]
    for row, y, forecast in zip(scores, *rows, strict=True):
        recent = np.sqrt(np.convolve(y**2, _MEMORY)[: days - 1] / weights)
        row[1:] = normal_scores(np.arctan2(recent, forecast[1:]))  # Ordered as their ratio is.
    return scores


def normal_scores(values: Floats) -> Floats:
    """The normal quantiles of the ranks, with mean 0. Ties share a score."""
    if len(values) < 2:
        return np.zeros(len(values))
    scores = ndtri((len(values) + ranks(values) - ranks(-values)) / (2 * len(values)))
    return np.asarray(scores - scores.mean())


def traffic_light(x: int, days: int, p: float) -> str:
    """Basel's zones begin where the binomial P(X <= x) reaches 95% and 99.99%."""
    below = bdtr(x, days, p) if x else 0.0
    return "green" if below < 0.95 else "yellow" if below < 0.9999 else "red"

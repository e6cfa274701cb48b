"""The backtests of a volatility or an ES that comes alone, and so says nothing of any quantile.

The outcome over such a forecast should have a mean square of 1, or an ES of 1. No test of that is
free of the distribution, so the null hypothesis takes the Student t that fits those ratios best.
"""

import numpy as np
from scipy.special import gammaln, stdtrit

from ..arrays import Floats
from .hits import normal_scores

FREEDOM = 1 / np.linspace(0.001, 1 / 3, 40)
"""The degrees of freedom that are tried, from nearly normal to 3."""


def t_tail(df: Floats | float, p: float) -> tuple[Floats, Floats]:
    """The VaR and ES of Student's t."""
    var = np.asarray(-stdtrit(df, p), float)
    return var, np.exp(_log_density(df, var)) * (df + var**2) / ((df - 1) * p)


def fitted_freedom(ratios: Floats) -> float:
    """By maximum likelihood, with the scale from the EM algorithm. Zeros are days of no trade."""
    squares, df = ratios[ratios != 0, None] ** 2, FREEDOM
    if not len(squares):
        return float(df[0])
    scale = np.full(len(df), np.median(squares))
    for _ in range(15):
        weights = 1 / (df + squares / scale)
        scale = np.sum(weights * squares, axis=0) / weights.sum(axis=0)
    loglik = _log_density(df, np.sqrt(squares / scale)).mean(axis=0) - np.log(scale) / 2
    return float(df[loglik.argmax()])


def level(ratios: Floats, p: float | None) -> Floats:
    """The root mean square of each row, or with `p` the mean loss of its worst share p."""
    if p is None:
        return np.asarray(np.sqrt(np.mean(ratios**2, axis=1)))
    share = ratios.shape[1] * p
    weights = np.minimum(share - np.arange(np.ceil(share)), 1)
    worst = np.partition(ratios, len(weights) - 1, axis=1)[:, : len(weights)]
    return np.asarray(-(worst * weights).sum(axis=1) / share)


def simulated_level(rng: np.random.Generator, df: float, p: float | None, *shape: int) -> Floats:
    unit = np.sqrt(df / (df - 2)) if p is None else t_tail(df, p)[1]
    return level(rng.standard_t(df, shape) / unit, p)


def reaction(ratios: Floats, turbulence: Floats) -> float:
    """The rank correlation of the ratios' sizes with `turbulence`, times the root of the days."""
    sizes = normal_scores(np.abs(ratios))
    spread = np.sqrt(np.mean(sizes**2) * np.sum(turbulence**2))
    return float(sizes @ turbulence / spread) if spread > 0 else np.nan


def _log_density(df: Floats | float, x: Floats) -> Floats:
    constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(np.pi * df) / 2
    return np.asarray(constant - (df + 1) / 2 * np.log1p(x**2 / df))

"""The backtests of ES, from the `loss` on the day of each hit."""

import numpy as np

from ..arrays import Floats
from .hits import Hits


def acerbi_szekely(hits: Hits, loss: Floats, es: Floats, p: float) -> tuple[Floats, Floats]:
    """Z1 and Z2, from the sum of loss / ES over the hits. Negative values mean too small an ES."""
    total = hits.total(loss / hits.at(es))
    return 1 - total / np.where(hits.count, hits.count, np.nan), 1 - total / (hits.days * p)


def exceedance_residuals(hits: Hits, loss: Floats, es: Floats, volatility: Floats | None) -> Floats:
    """loss - ES, in units of the volatility if there is one. Their mean should be 0."""
    return (loss - hits.at(es)) / (1.0 if volatility is None else hits.at(volatility))


def mcneil_frey(hits: Hits, residuals: Floats) -> Floats:
    """The t-ratio of the exceedance residuals."""
    x = np.where(hits.count > 1, hits.count, np.nan)
    mean = hits.total(residuals) / x
    variance = hits.total((residuals - mean[hits.history]) ** 2) / (x - 1)
    return np.asarray(mean / np.sqrt(np.where(variance > 0, variance, np.nan) / x))


def nolde_ziegel_simple(hits: Hits, loss: Floats, var: Floats, es: Floats, p: float) -> Floats:
    """P mean(V)' (V'V / P)^-1 mean(V), for V = (p - I, VaR - ES + I (loss - VaR) / p)."""
    gap, x, days = np.atleast_2d(es - var), hits.count, hits.days
    excess, gaps = (loss - hits.at(var)) / p, hits.at(gap)
    first, second = days * p - x, hits.total(excess) - gap.sum(axis=1)
    a = days * p**2 + x * (1 - 2 * p)
    b = p * second - hits.total(excess - gaps)
    c = np.sum(gap**2, axis=1) + hits.total(excess * (excess - 2 * gaps))
    determinant = np.where(a * c - b**2 > 1e-10 * a * c, a * c - b**2, np.nan)
    return np.asarray((c * first**2 - 2 * b * first * second + a * second**2) / determinant)


def nolde_ziegel_general(hits: Hits, residuals: Floats) -> Floats:
    """P mean(g)^2 / mean(g^2). With their weights, g is the exceedance residual times I / p."""
    squares = hits.total(residuals**2)
    return hits.total(residuals) ** 2 / np.where(squares > 0, squares, np.nan)

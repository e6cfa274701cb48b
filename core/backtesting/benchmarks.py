"""The two forecasts that every other must beat. Neither estimates anything."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr, ndtri

from ..arrays import Floats
from ..distributions import Normal
from ..errors import InputError
from ..forecasting.innovations import Parametric
from ..kernels.compiled import kernel
from ..series.sample import Sample
from .forecasts import Forecasts

WINDOW = 250
"""The outcomes that a benchmark needs before its first day."""

_DECAY = 0.94
_AT_ONCE = 4000


def historical(sample: Sample, days: int, tails: list[float]) -> Forecasts:
    """Historical simulation: the interpolated quantiles of the 250 outcomes before each day."""
    windows = sliding_window_view(sample.y[_first(sample, days) - WINDOW : -1], WINDOW)
    var, es, variance = np.empty((len(tails), days)), np.empty((len(tails), days)), np.empty(days)
    for start in range(0, days, _AT_ONCE):
        rows, part = slice(start, start + _AT_ONCE), windows[start : start + _AT_ONCE]
        quantiles = np.quantile(part, tails, axis=1)
        beyond = part <= quantiles[..., None]
        var[:, rows], es[:, rows] = -quantiles, -(beyond * part).sum(axis=2) / beyond.sum(axis=2)
        variance[rows] = np.mean(part**2, axis=1)
    return _forecasts(sample, tails, var, es, variance)


def riskmetrics(sample: Sample, days: int, tails: list[float]) -> Forecasts:
    """A mean of 0, a normal distribution and h_t = 0.94 h_{t-1} + 0.06 y_{t-1}^2 (1996)."""
    y, p = sample.y, np.array(tails)[:, None]
    variance = _smoothed(y**2, float(np.mean(y[:WINDOW] ** 2)))[_first(sample, days) :]
    sigma, density = np.sqrt(variance), np.exp(-(ndtri(p) ** 2) / 2) / np.sqrt(2 * np.pi)
    with np.errstate(all="ignore"):
        transforms = ndtr(np.nan_to_num(y[-days:] / sigma))
    return _forecasts(sample, tails, -ndtri(p) * sigma, density / p * sigma, variance, transforms)


PLAIN = {"historical": historical, "riskmetrics": riskmetrics}


def _first(sample: Sample, days: int) -> int:
    if len(sample) - days < WINDOW:
        raise InputError(
            f"A benchmark needs {WINDOW} outcomes before its first day, and there are"
            f" {max(len(sample) - days, 0):,}. Backtest fewer days, or give a longer history."
        )
    return len(sample) - days


def _forecasts(
    sample: Sample,
    tails: list[float],
    var: Floats,
    es: Floats,
    variance: Floats,
    probability: Floats | None = None,
) -> Forecasts:
    judged = sample[-len(variance) :]
    return Forecasts(
        outcomes=judged.y,
        var=dict(zip(tails, var, strict=True)),
        es=dict(zip(tails, es, strict=True)),
        variance=variance if variance.all() else None,
        probability=probability,
        innovations=None if probability is None else Parametric(Normal()),
        dates=judged.dates,
        first=len(sample) - len(judged) + 1,
    )


@kernel
def _smoothed(squares: Floats, start: float) -> Floats:
    variance = np.empty(len(squares))
    for t in range(len(squares)):
        variance[t] = _DECAY * variance[t - 1] + (1 - _DECAY) * squares[t - 1] if t else start
    return variance

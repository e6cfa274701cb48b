"""Which of several models forecast best: Diebold-Mariano tests and the model confidence set."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats
from ..bootstrap import Stream
from ..forecasting.forecast import plain
from .forecasts import Forecasts

_RESAMPLES = 999
FEWEST_DAYS = 30


@dataclass(frozen=True)
class Difference:
    """A negative statistic favours this model over the other. The p-value is two-sided."""

    statistic: float | None
    pvalue: float | None


@dataclass(frozen=True)
class Comparison:
    """One model under one loss."""

    loss: float
    mcs_pvalue: float
    """The model is in the confidence set at every level below this."""
    diebold_mariano: dict[str, Difference]


def compare(models: dict[str, Forecasts], seed: int) -> dict[str, dict[str, Comparison]]:
    """By model and loss, for forecasts of the same days. A loss that any lacks is left out."""
    daily = [forecasts.losses() for forecasts in models.values()]
    common = [loss for loss in daily[0] if all(loss in own for own in daily)]
    losses = np.array([[own[loss] for loss in common] for own in daily])  # Model, loss, day.
    comparisons: dict[str, dict[str, Comparison]] = {name: {} for name in models}
    if not common or losses.shape[2] < FEWEST_DAYS:
        return comparisons
    resampled = Stream(seed, "comparison").sample(
        range(_RESAMPLES), lambda rng: losses[..., stationary_days(rng, losses.shape[2])].mean(2)
    )
    for k, loss in enumerate(common):
        if np.isfinite(values := losses[:, k]).all():
            pvalues = confidence_set(values.mean(axis=1), resampled[..., k])
            for name, own, p in zip(models, values, pvalues.tolist(), strict=True):
                others = zip(models, values, strict=True)
                tests = {other: diebold_mariano(own - of) for other, of in others if other != name}
                comparisons[name][loss] = Comparison(float(own.mean()), p, tests)
    return comparisons


def diebold_mariano(differences: Floats, lags: int | None = None) -> Difference:
    """The mean difference over its Newey-West standard error, with Bartlett weights."""
    days, centred = len(differences), differences - differences.mean()
    lags = int(4 * (days / 100) ** (2 / 9)) if lags is None else lags
    products = [(1 - j / (lags + 1)) * (centred[j:] @ centred[:-j]) for j in range(1, lags + 1)]
    variance = centred @ centred + 2 * sum(products)
    statistic = differences.sum() / math.sqrt(variance) if variance > 0 else math.nan
    return Difference(plain(statistic), plain(2 * ndtr(-abs(statistic))))


def stationary_days(rng: np.random.Generator, days: int) -> np.typing.NDArray[np.intp]:
    """A stationary bootstrap (Politis and Romano 1994), whose blocks average sqrt(days)."""
    day = np.arange(days)
    begun = np.maximum.accumulate(np.where(rng.random(days) < days**-0.5, day, 0))
    return np.asarray((rng.integers(days, size=days)[begun] + day - begun) % days)


def confidence_set(means: Floats, resampled: Floats) -> Floats:
    """P-values by the range statistic of Hansen, Lunde and Nason (2011).

    `resampled` has a row of mean losses for each resample. Models with equal losses count as one.
    """
    means, first, merged = np.unique(means, return_index=True, return_inverse=True)
    centred = resampled[:, first] - means
    noise = centred[:, :, None] - centred[:, None, :]
    spread = np.maximum(np.sqrt(np.mean(noise**2, axis=0)), 1e-300)
    observed, null = np.subtract.outer(means, means) / spread, noise / spread
    left, pvalues, highest = list(range(len(means))), np.ones(len(means)), 0.0
    while len(left) > 1:
        ratios, draws = observed[left][:, left], null[:, left][..., left].max(axis=(1, 2))
        highest = max(highest, (1 + np.sum(draws >= ratios.max())) / (1 + len(draws)))
        pvalues[left.pop(int(ratios.max(axis=1).argmax()))] = highest
    return pvalues[merged]

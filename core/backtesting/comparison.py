"""Which of several models forecast best: Diebold-Mariano tests and the model confidence set."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtr

from ..arrays import Floats
from ..bootstrap import Stream
from ..forecasting.forecast import plain
from .forecasts import Forecasts

_RESAMPLES = 999
FEWEST_DAYS = 30
_FEWEST_FOR_VARIANCE, _FEWEST_HITS = 100, 5
_OVERLAPS = 3  # Lags, or days of a block, for each further step.


@dataclass(frozen=True)
class Difference:
    """A negative statistic favours this model over the other. The p-value is two-sided."""

    statistic: float | None
    pvalue: float | None


@dataclass(frozen=True)
class Comparison:
    """One model under one loss."""

    loss: float
    mcs_pvalue: float | None
    """The model is in the confidence set at every level below this. None on too few days."""
    diebold_mariano: dict[str, Difference]


Comparisons = dict[str, dict[str, Comparison]]
"""By model and loss."""


def compare(models: dict[str, Forecasts], seed: int) -> Comparisons:
    """On the days that all cover."""
    common = sorted(set.intersection(*(set(of.day_numbers) for of in models.values())))
    if not common:
        return {name: {} for name in models}
    with np.errstate(all="ignore"):
        return compare_losses({name: of.on(common).losses() for name, of in models.items()}, seed)


def compare_losses(
    daily: dict[str, dict[str, Floats]], seed: int, steps: int = 1, every: int = 1
) -> Comparisons:
    """Compare models by their losses. Under each loss, those take part that have it.

    Each loss is that of `steps` days, and they are `every` days apart, so neighbours may overlap.
    The name of a loss of a tail ends in its probability, as "tick_0.01" does.
    """
    overlapping = -(-steps // every)
    comparisons: Comparisons = {name: {} for name in daily}
    shared = {}
    for loss in dict.fromkeys(loss for own in daily.values() for loss in own):
        having = {name: own[loss] for name, own in daily.items() if loss in own}
        having = {name: values for name, values in having.items() if np.isfinite(values).all()}
        for name, values in having.items():  # Rounding must not tell equal forecasts apart.
            having[name] = next(of for of in having.values() if np.allclose(of, values, 1e-10, 0))
        if len(having) > 1:
            shared[loss] = having
    rows = np.array([values for having in shared.values() for values in having.values()])
    if not shared or (days := rows.shape[1]) < FEWEST_DAYS:
        return comparisons
    resampled = Stream(seed, "comparison").sample(
        range(_RESAMPLES), lambda rng: rows[:, stationary_days(rng, days, overlapping)].mean(axis=1)
    )
    cuts = np.cumsum([len(having) for having in shared.values()])[:-1]
    for (loss, having), drawn in zip(shared.items(), np.split(resampled, cuts, 1), strict=True):
        means, enough = (
            np.mean([*having.values()], axis=1),
            days * every >= fewest_days(loss, steps),
        )
        pvalues = confidence_set(means, drawn).tolist() if enough else [None] * len(means)
        for (name, own), mean, p in zip(having.items(), means.tolist(), pvalues, strict=True):
            tests = {
                other: diebold_mariano(own - of, steps=overlapping)
                if enough
                else Difference(None, None)
                for other, of in having.items()
                if other != name
            }
            comparisons[name][loss] = Comparison(mean, p, tests)
    return comparisons


def fewest_days(loss: str, steps: int = 1) -> int:
    """On fewer days than these, a comparison under this loss expels a right model too often.

    While no day is a hit, the lowest VaR has the lowest loss every day, and seems surely the best.
    The limits are where simulations find that rate near 5%.
    """
    tail = re.search(r"_([0-9.]+(e-[0-9]+)?)$", loss)
    hits = _FEWEST_HITS * (3 * steps + 1) / 4
    of_tail = hits / float(tail[1]) if tail and 0 < float(tail[1]) < 1 else 0
    return round(max(_FEWEST_FOR_VARIANCE * (steps + 2) / 3, of_tail))


def diebold_mariano(differences: Floats, lags: int | None = None, steps: int = 1) -> Difference:
    """The mean difference over its Newey-West standard error, with Bartlett weights.

    Overlapping losses need many lags, and so the standard error is noisy. Student's t with the
    degrees of freedom of that estimate allows for it.
    """
    days, centred = len(differences), differences - differences.mean()
    lags = int(4 * (days / 100) ** (2 / 9)) + _OVERLAPS * (steps - 1) if lags is None else lags
    products = [(1 - j / (lags + 1)) * (centred[j:] @ centred[:-j]) for j in range(1, lags + 1)]
    variance = centred @ centred + 2 * sum(products)
    statistic = differences.sum() / math.sqrt(variance) if variance > 0 else math.nan
    beyond = stdtr(1.5 * days / (lags + 1), -abs(statistic)) if steps > 1 else ndtr(-abs(statistic))
    return Difference(plain(statistic), plain(2 * beyond))


def stationary_days(rng: np.random.Generator, days: int, steps: int = 1) -> NDArray[np.intp]:
    """A stationary bootstrap (Politis and Romano 1994).

    Its blocks average sqrt(days), and more where losses of several `steps` overlap.
    """
    day, block = np.arange(days), days**0.5 + _OVERLAPS * (steps - 1)
    begun = np.maximum.accumulate(np.where(rng.random(days) < 1 / block, day, 0))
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

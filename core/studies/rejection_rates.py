"""Rejection rates from Monte Carlo p-values, their errors, and their distance from a table."""

import math

import numpy as np

from ..arrays import Floats

AGREEMENT = 3.3
"""Two rates agree within this many standard errors of their difference: chance fails 1 in 1,000."""


def rejection_rates(pvalues: Floats, levels: Floats) -> Floats:
    """The share of p-values at or below each level."""
    return np.searchsorted(np.sort(pvalues), levels * (1 + 1e-12), "right") / len(pvalues)


def critical_value_variance(pvalues: Floats, level: float, pooled_draws: int) -> float:
    """What a critical value taken from `pooled_draws` values adds to the variance of a rate.

    The level that it really has errs with variance level (1 - level) / draws, and the rate follows
    with the slope of the p-value plot. At warp speed this about doubles the variance of a size.
    """
    half = min(level, 1 - level) / 2
    low, high = rejection_rates(pvalues, np.array([level - half, level + half]))
    return float(((high - low) / (2 * half)) ** 2 * level * (1 - level) / pooled_draws)


def size_adjusted(pvalues: Floats, under_null: Floats, level: float) -> float:
    """The power at the critical p-value that rejects exactly `level` of `under_null`.

    Bootstrap p-values are discrete, so the test is randomised between two neighbouring values.
    """
    grid = np.unique(np.r_[-1.0, pvalues, under_null])
    sizes, powers = rejection_rates(under_null, grid), rejection_rates(pvalues, grid)
    last = int(np.searchsorted(sizes, level, "right")) - 1
    share = (level - sizes[last]) / (sizes[last + 1] - sizes[last])
    return float(powers[last] + share * (powers[last + 1] - powers[last]))


def distance(
    ours: float, count: int, theirs: float, their_count: int, more_variance: float = 0.0
) -> float:
    """`ours` less `theirs`, in standard errors of the difference if both estimate one rate."""
    common = (ours * count + theirs * their_count) / (count + their_count)
    variance = common * (1 - common) * (1 / count + 1 / their_count) + more_variance
    return (ours - theirs) / math.sqrt(variance) if variance > 0 else 0.0

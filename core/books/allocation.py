"""Each position's share of a portfolio's VaR and ES. The shares add up to 1.

A contribution to ES is the position's mean loss in the portfolio's tail, and one to VaR its mean
loss around that quantile (Tasche 1999). Resampled days have the correlations of the long run. So
each share is then moved by as much as today's correlations move the position's share of the
variance, which is its whole share where the distribution is elliptical.
"""

import math

import numpy as np

from ..arrays import Floats
from ..forecasting.options import column

_FEWEST_SCENARIOS = 50  # With fewer, one day's news of one company would decide its share.


def shares(shocks: Floats, covariances: Floats, tails: list[float]) -> dict[str, Floats]:
    """By the name of each measure, such as "var_0.01".

    `shocks` are unexpected profits (scenario, position), and `covariances` those of each position
    with the portfolio under today's correlations.
    """
    total = shocks.sum(axis=1)
    worst_first = np.argsort(total, kind="stable")
    shift = covariances / covariances.sum() - total @ shocks / (total @ total)
    found = {}
    for tail in tails:
        rank = math.ceil(len(total) * tail)
        count = max(rank, min(_FEWEST_SCENARIOS, len(total) // 2))
        for measure, first in ("var", max(rank - count // 2, 0)), ("es", 0):
            chosen = worst_first[first : first + count]
            signs = np.sign(total[chosen])  # All are losses, unless the tail is near a half.
            found[column(measure, tail)] = shift + signs @ shocks[chosen] / (signs @ total[chosen])
    return found

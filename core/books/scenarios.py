"""A portfolio's profit over several days, from past days that are drawn anew for each step.

A path takes the residuals of the profit and of every series from the same days. The models of the
profit give its dynamics, with each step's shock scaled to the average of both views' variances.
The series' own paths compound the positions, which are held and not rebalanced. What the profit's
path adds to theirs is in proportion to the money that is then at stake.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..bootstrap import Stream
from ..forecasting.options import Risk
from ..forecasting.origin import Origin
from ..forecasting.paths import Paths, simulate_paths
from ..kernels.lanes import LANES
from ..parallel import alone, side_by_side, threads
from .views import Views

_MOST_PATHS, _FEWEST_PATHS, _MOST_VALUES = 100_000, 20_000, 10_000_000
_SERIES_AT_MOST_PATHS = 20
_AT_ONCE = 16  # Series, whose paths are then summed in order.


class Scenarios(NamedTuple):
    totals: Floats
    """The portfolio's profit up to each step (step, path)."""
    variances: Floats
    """Its expected variance at each step."""
    positions: Floats
    """Each position's profit up to the last step (path, series)."""
    covariances: Floats
    """Each position's with the portfolio, summed over the steps."""


def draw_scenarios(views: Views, horizon: int, seed: int) -> Scenarios:
    book = views.book
    count = max(_MOST_PATHS * _SERIES_AT_MOST_PATHS // len(book.amounts), _FEWEST_PATHS)
    count = min(count, _MOST_PATHS, _MOST_VALUES // horizon) // LANES * LANES
    days = Stream(seed, "portfolio").sample(
        range(horizon), lambda rng: rng.integers(len(book), size=count)
    )
    # A closed day's residual of 0 is made up for, since the days to come are all open.
    residuals = (views.residuals / np.sqrt(book.open.mean(axis=0))).T.copy()

    def of_series(number: int) -> tuple[Floats, Floats, Floats]:
        origin = Origin.after(views.series[number], book.holdings[number].returns, horizon, Risk())
        with alone():
            paths = simulate_paths(origin, residuals[number].take(days))
        returns = np.maximum(paths.returns / 100, -1.0, out=paths.returns)
        held = 1 + returns
        for step in range(1, horizon):  # Far quicker than NumPy's accumulation down the rows.
            held[step] *= held[step - 1]
        return returns, held, _expected_variances(paths)

    positions, weights = np.empty((count, len(residuals))), np.empty((horizon, len(residuals)))
    rebalanced, long, short = np.zeros((3, horizon, count))
    at_once = max(min(_AT_ONCE, 2 * _MOST_VALUES // days.size), 1)
    for first in range(0, len(residuals), at_once):
        numbers = range(first, min(first + at_once, len(residuals)))
        for k, found in zip(numbers, side_by_side(of_series, numbers, threads()), strict=True):
            amount, (returns, held, variance) = book.amounts[k], found
            positions[:, k], weights[:, k] = amount * (held[-1] - 1), amount * variance**0.5 / 100
            rebalanced += amount * returns
            side = long if amount > 0 else short
            side += abs(amount) * held
    covariances = views.dcc.covariances(views.correlations, weights)
    origin = Origin.after(views.profit, book.profit, horizon, Risk())
    paths = simulate_paths(origin, views.standardised.take(days))
    own = _expected_variances(paths)
    variances = (own + covariances.sum(axis=1)) / 2
    shocks = (paths.returns - paths.means.mean(axis=0)[:, None]) * np.sqrt(variances / own)[:, None]
    gross, net = np.abs(book.amounts).sum(), book.amounts.sum()
    totals, added, at_stake = long - short - net, np.zeros(count), 1.0
    for step, gap in enumerate(shocks + views.average[0][-1] - rebalanced):
        added += gap * at_stake
        totals[step] += added
        at_stake = np.maximum(long[step] + short[step] + added * net / gross, 0) / gross
    if (book.amounts > 0).all():
        np.maximum(totals, -gross, out=totals)
    return Scenarios(totals, variances, positions, covariances.sum(axis=0))


def _expected_variances(paths: Paths) -> Floats:
    return np.asarray(paths.variances.mean(axis=0))

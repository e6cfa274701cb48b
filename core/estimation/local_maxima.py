"""Where a likelihood has its other local maxima, so that a refit can try them in all lanes at once.

The global search of the observed series puts a starting value in each lane. Here each lane is a
bootstrap sample, and a start is an array with one column for each.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..kernels.newton import Region, minimise
from ..kernels.objective import Objective
from ..models.model import Model
from ..models.variance.base import Guess
from .starts import is_peak, starting_rounds

_MEAN_STEP = 0.1  # In standard errors of the mean, roughly.

# The rates at which the variance may forget a shock. Their half-lives rise by about 2.5 times.
_DECAYS = (0.0, 0.45, 0.72, 0.88, 0.95, 0.98, 0.993, 0.998, 0.9998)
_PROFILE_TOLERANCE = 0.02

# Newton steps start from this many points of the profile. One that is no peak of it has a handicap.
_PEAKS, _HANDICAP = 2, 0.5


def has_alternative_starts(model: Model) -> bool:
    """Whether `alternative_starts` gives any, or a lane can be `on_ridge`."""
    ridges = model.region.capped.sum() > 1 or (model.mean.ar and model.mean.ma)
    return bool(model.kinks or model.variance.other_maxima or ridges)


def alternative_starts(model: Model, theta: Floats, region: Region) -> Iterator[Floats]:
    """Starts near the other maxima that even a clear optimum `theta` can have.

    Any one beta may carry all of the memory.
    """
    lags = _free_lags(model, region)
    if len(lags) > 1 and model.arch > 1:
        # The lag polynomials can then nearly share a factor, and maxima lie all along that ridge.
        ends = [_with_memory_at(model, theta, np.full(LANES, lag)) for lag in lags]
        yield from ends
        yield from (0.3 * ends[0] + 0.7 * end for end in ends[1:])
    elif len(lags) > 1:
        heaviest = theta[model.block("beta")][lags - 1].argmax(axis=0)
        for turn in range(1, len(lags)):
            yield _with_memory_at(model, theta, lags[(heaviest + turn) % len(lags)])
    for guess in model.variance.other_maxima:
        yield with_levels_of(model, lanes.spread(model.start(guess)), theta)


def around_kinks(model: Model, theta: Floats, n: int) -> Iterator[Floats]:
    """A non-differentiable likelihood has local maxima on either side of the mean."""
    for step in (_MEAN_STEP, -_MEAN_STEP):
        start = theta.copy()
        start[model.mean_terms] += step / np.sqrt(n)
        yield start


def on_ridge(model: Model, theta: Floats, n: int) -> NDArray[np.bool_]:
    """The lanes whose ARMA roots nearly cancel. There are maxima all along that ridge."""
    finite = np.nan_to_num(theta, posinf=0, neginf=0)
    return np.array([model.mean.cancels(model.split(values), n) for values in finite.T])


def has_profile(model: Model) -> bool:
    """Whether the likelihood has one maximum for given betas, unless an outlier makes more."""
    return not model.kinks and model.region.capped.sum() == model.garch


def profile_peaks(
    model: Model, objective: Objective, theta: Floats, level: Floats, region: Region
) -> Iterator[Floats]:
    """Starts at the highest points of the likelihood, profiled over a grid of betas.

    With little volatility clustering, chance makes a local maximum at every few rates of decay.
    `level` is each lane's mean squared shock.
    """
    starts = [
        with_levels_of(model, origin[:, None] + slope[:, None] * level, theta)
        for lag in _free_lags(model, region).tolist()
        for origin, slope in _grid(model, lag)
    ]
    found = minimise(objective, starts, region.holding(model.block("beta")), _PROFILE_TOLERANCE)
    if not found:
        return
    thetas = np.array([point.theta for point in found])
    loss = np.array([point.loss for point in found]).reshape(-1, len(_DECAYS), LANES)
    ranked = np.concatenate([profile + _HANDICAP * ~is_peak(profile) for profile in loss])
    for rank in np.argsort(ranked, axis=0, kind="stable")[:_PEAKS]:
        yield thetas[rank, :, np.arange(LANES)].T


def usual_starts(model: Model, theta: Floats) -> Iterator[Floats]:
    """The global search's first starts, about the mean and the dummies' factors in `theta`."""
    rounds = starting_rounds(model, np.zeros(model.mean.size), np.ones(100))
    for column in next(rounds).T:
        yield with_levels_of(model, lanes.spread(column), theta)


def with_levels_of(model: Model, start: Floats, theta: Floats) -> Floats:
    """`start`, changed to have the mean and the dummies' factors of `theta`."""
    for place in (model.mean_terms, model.block("factors")):
        start[place] = theta[place]
    return start


def _free_lags(model: Model, region: Region) -> NDArray[np.intp]:
    """The lags, from 1, whose betas may be positive."""
    return np.flatnonzero((region.capped & (region.upper > 0))[model.block("beta")]) + 1


@lru_cache(maxsize=256)
def _grid(model: Model, lag: int) -> list[tuple[Floats, Floats]]:
    """For each decay, a theta without shocks, as a linear function of the variance."""
    shocks, grid = np.zeros(model.arch), []
    for decay in _DECAYS:
        betas = decay**lag * np.eye(model.garch)[lag - 1]
        one, two = (model.start(Guess(shocks, betas, level)) for level in (1.0, 2.0))
        grid.append((2 * one - two, two - one))
    return grid


def _with_memory_at(model: Model, theta: Floats, lag: NDArray[np.intp]) -> Floats:
    """About the same variances, from one beta in each lane.

    GARCH(1,1) is unchanged when its lag polynomials are multiplied by 1 + bL + ... + (bL)^(lag-1).
    That leaves the one beta b^lag, and spreads the weight of a shock over the first lags.
    """
    start, betas = theta.copy(), theta[model.block("beta")]
    total = betas.sum(axis=0)
    mean_lag = np.arange(1, model.garch + 1) @ betas / np.maximum(total, 1e-12)
    decay = total ** (1 / np.maximum(mean_lag, 1))
    memory = decay**lag
    growth = (1 - memory) / (1 - total)
    for block in ("omega", "added"):
        start[model.block(block)] *= growth
    start[model.block("beta")] = memory * (np.arange(1, model.garch + 1)[:, None] == lag)
    weights = start[model.block("shocks")].reshape(-1, model.arch, LANES)
    steps = np.arange(model.arch)[:, None]
    shares = decay**steps * (steps < lag)
    weights[:] = weights.sum(axis=1, keepdims=True) * growth * shares / shares.sum(axis=0)
    return start

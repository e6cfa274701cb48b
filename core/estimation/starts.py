"""Starting values for the global search. They are the same in every run."""

from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..kernels.newton import Region, minimise
from ..kernels.objective import Objective
from ..models.model import Model
from ..models.variance.base import Guess

# Starting values as (sum of shock weights, sum of betas). The first row is what financial returns
# give. The others find the maxima of white noise, of trending variances and of huge outliers.
_STARTS = [
    [(0.1, 0.8), (0.05, 0.93), (0.2, 0.6), (0.3, 0), (0.02, 0.97), (0, 0.999), (2, 0), (0.5, 0.5)],
    [(0, 0.9999), (0, 0.99), (0, 0.95), (0, 0.7), (0.01, 0.9), (0.02, 0.5), (0.03, 0), (0, 0.85)],
    [(1, 0), (5, 0), (30, 0), (5, 0.5), (1, 0.7), (0.3, 0.85), (0.1, 0.95), (0.05, 0.2)],
]  # fmt: skip

# A beta for each lane, and how closely the likelihood is maximised at each.
_BETAS, _PROFILE_TOLERANCE = (0, 0.5, 0.75, 0.85, 0.91, 0.95, 0.98, 0.995), 1.0

# The (tilt, delta) of each lane's start, for models that have them. Each round turns them by one.
_SHAPES = np.array(
    [(0.5, 1.5), (0, 2), (0.9, 1), (0, 1.2), (-0.5, 2), (0.5, 3), (-0.9, 1), (0, 0.6)]
)

# Where an AR and an MA root cancel, the likelihood has a ridge with maxima all along it.
COMMON_ROOTS = np.array(
    [(0.5, 0.8, 0.93, 0.98, -0.5, -0.8, -0.93, -0.98), (0.995, 0.96, 0.88, 1, -0.995, -0.96, 0, -1)]
)


def starting_rounds(model: Model, phi: Floats, shocks: Floats) -> Iterator[Floats]:
    """Starting values (lanes), one round at a time, about a least-squares mean and its shocks."""
    level, outlier = float(np.mean(shocks**2)), _has_outlier(shocks)
    random_rounds = min(model.size, 8) + (40 if outlier else 2)
    coarse_level = float(f"{level:.1g}")  # So that the draws of a bootstrap share their rounds.
    for turn in range(len(_STARTS) + random_rounds):
        starts = _round(model, random_rounds, turn, coarse_level).copy()
        starts[model.mean_terms] += phi[:, None]
        yield starts
        if outlier and model.mean.ar and model.mean.ma:
            # Each of the outlier's maxima in the variance has its own along the ridge of the mean.
            yield with_common_root(model, starts, np.roll(COMMON_ROOTS, turn)[0])


def _has_outlier(shocks: Floats) -> bool:
    """One shock with a good share of the sum of squares makes many maxima, some of them narrow."""
    return bool(np.abs(shocks).max() ** 2 > 0.2 * (shocks @ shocks))


def quick_starts(
    model: Model, objective: Objective, region: Region, phi: Floats, shocks: Floats
) -> list[Floats]:
    """A round to try first where the likelihood has a shape, which makes it costly; or else none.

    It starts from the peaks of the profile over beta. That takes fewer Newton steps in all than
    starts far from the optimum, which must follow a curved ridge.
    """
    one_beta = region.capped.sum() == model.garch == 1
    if not (model.distribution.size and one_beta) or _has_outlier(shocks):
        return []
    starts = _across_betas(model).copy()
    starts[model.mean_terms] += phi[:, None]
    held = region.holding(model.block("beta"))
    [profile] = minimise(objective, [starts], held, _PROFILE_TOLERANCE, model.kinks)
    # A plateau can hide two maxima between its points.
    high = is_peak(profile.loss) | (profile.loss < profile.loss.min() + 2 * _PROFILE_TOLERANCE)
    return [profile.theta[:, np.resize(np.flatnonzero(high), LANES)]]


def is_peak(loss: Floats) -> NDArray[np.bool_]:
    """Where the likelihood is no lower than at either neighbour, along the first axis."""
    peak = np.ones(loss.shape, bool)
    peak[1:] &= loss[1:] <= loss[:-1]
    peak[:-1] &= loss[:-1] <= loss[1:]
    return peak


@lru_cache(maxsize=256)
def _across_betas(model: Model) -> Floats:
    """Starting values (lanes) for standardised returns, with the mean at 0."""
    guesses = (Guess(np.array([min(0.2, 0.75 * (1 - b))]), np.array([b]), 1.0) for b in _BETAS)
    return np.column_stack([model.start(guess) for guess in guesses])


@lru_cache(maxsize=1024)
def _round(model: Model, random_rounds: int, turn: int, level: float) -> Floats:
    units = np.ones(model.mean.size)
    units[model.block("mu")] = np.sqrt(level)
    design, columns = _designs(model.mean.size, model.arch, model.garch, random_rounds)[turn], []
    for lane, (jitter, alphas, betas, share) in enumerate(design):
        start = model.start(Guess(alphas, betas, share * level, *_SHAPES[(lane + turn) % LANES]))
        start[model.mean_terms] = jitter * units
        columns.append(start)
    starts = np.column_stack(columns)
    return starts if turn < len(_STARTS) else _scattered(model, starts, turn)


def _scattered(model: Model, starts: Floats, turn: int) -> Floats:
    """Also move what the first rounds start at one value: regressors and the shape of the tails."""
    blocks, rng = model.split(starts), np.random.default_rng(turn)
    blocks["factors"][:] = rng.normal(size=blocks["factors"].shape)
    if len(blocks["added"]) and not model.variance_x.signed:
        blocks["added"][:] = blocks["omega"] * rng.uniform(size=blocks["added"].shape)
    for name, (lower, upper, _) in model.distribution.bounds.items():
        towards = rng.uniform(lower, upper, LANES)
        blocks[name][:] += (towards - blocks[name]) * rng.uniform(size=LANES)
    return starts


def ridge_starts(model: Model, theta: Floats, phi: Floats) -> Iterator[Floats]:
    """Along the ridges through `theta`: its variance equation's, and the common roots of an ARMA
    mean (lanes)."""
    if alike := model.ridge_points(theta):
        yield np.column_stack([alike[lane % len(alike)] for lane in range(LANES)])
    for roots in COMMON_ROOTS if model.mean.ar and model.mean.ma else []:
        starts = lanes.spread(theta)
        starts[model.mean_terms] = phi[:, None]
        yield with_common_root(model, starts, roots)


def with_common_root(model: Model, theta: Floats, root: Floats | float) -> Floats:
    """`theta` (lanes) with a first AR and a first MA lag that nearly cancel."""
    blocks = model.split(start := theta.copy())
    blocks["mu"][:] *= (1 - root) / np.maximum(1 - blocks["ar"][0], 0.01)
    blocks["ar"][0], blocks["ma"][0] = 0.99 * root, -root
    return start


def crossed_starts(model: Model, theta: Floats, level: float) -> Iterator[Floats]:
    """The first rounds' variance equations, with everything else at `theta` (lanes)."""
    for turn in range(len(_STARTS)):
        starts, usual = lanes.spread(theta), _round(model, 0, turn, float(f"{level:.1g}"))
        for place in map(model.block, model.variance.blocks):
            starts[place] = usual[place]
        yield starts


@cache
def _designs(
    means: int, arch: int, garch: int, random_rounds: int
) -> list[list[tuple[Floats, Floats, Floats, float]]]:
    """Rounds of (shift of the mean, shock weights, betas, share of the sample variance)."""
    rng = np.random.default_rng(0)

    def even(lags: int) -> Floats:
        return np.ones(lags) / lags

    def uneven(lags: int) -> Floats:
        return rng.dirichlet(np.full(lags, 0.2))

    still = np.zeros(means)
    rounds = [
        [(still, a * uneven(arch), b * uneven(garch), 1.0) for a, b in row] for row in _STARTS
    ]
    rounds[0][:2] = [(still, a * even(arch), b * even(garch), 1.0) for a, b in _STARTS[0][:2]]
    totals = [pair for row in _STARTS for pair in row]
    for turn in range(random_rounds):
        rounds.append(
            [
                (
                    rng.normal(size=means) * 10 ** rng.uniform(-1.5, -0.3),
                    a * uneven(arch),
                    b * uneven(garch),
                    10 ** rng.uniform(-2, 0.5),
                )
                for a, b in (totals[(turn * LANES + lane) % len(totals)] for lane in range(LANES))
            ]
        )
    return rounds


@cache
def mean_perturbations(means: int, turn: int) -> Floats:
    """Moves of the mean (lanes), in standard errors: opposite pairs of rising length."""
    directions = np.random.default_rng(turn).normal(size=(means, LANES // 2))
    moves = directions / np.linalg.norm(directions, axis=0) * [0.03, 0.1, 0.3, 1.0]
    return np.asarray(np.hstack([moves, -moves]) * 0.8**turn)

"""Maximum likelihood and Gaussian QMLE: the global search for one series."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..kernels.newton import CAP, RANKED_LAST, Minimum, Region, minimise
from ..kernels.objective import Objective
from ..models.model import Derivatives, Model
from ..series.sample import Sample
from .constant_variance import WEAK_GAIN, flat_loss, is_clear
from .starts import crossed_starts, mean_perturbations, quick_starts, ridge_starts, starting_rounds

FIT_TOLERANCE = 1e-10

# Where the likelihood is non-differentiable in the mean, one maximum breaks into many local ones
# that differ by less than this. The search ends with some rounds that start around the best.
_LOCAL_GAP, _PERTURBED_ROUNDS = 0.01, 8


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted model on standardised data, `y = returns / scale`. Test families start from it."""

    model: Model
    sample: Sample
    scale: float
    theta: Floats
    converged: bool
    shocks: Floats
    variance: Floats

    @classmethod
    def at(
        cls, model: Model, sample: Sample, scale: float, theta: Floats, converged: bool
    ) -> "Estimate":
        """Filter the series at given coefficients."""
        e, h, _ = model.filter(sample.spread(), lanes.spread(theta))
        return cls(model, sample, scale, theta, converged, e[:, 0].copy(), h[:, 0].copy())

    @property
    def y(self) -> Floats:
        return self.sample.y

    @property
    def n(self) -> int:
        """The number of residuals."""
        return len(self.shocks)

    @property
    def volatility(self) -> Floats:
        """sigma_t, in the units of the returns."""
        return np.sqrt(self.variance) * self.scale

    @cached_property
    def residuals(self) -> Floats:
        """eta_t = e_t / sigma_t."""
        return self.shocks / np.sqrt(self.variance)

    @cached_property
    def loss(self) -> float:
        """The negative log-likelihood of y, without its constant."""
        deviances = self.model.distribution.deviances(self.model.split(self.theta), self.residuals)
        return 0.5 * float(np.sum(np.log(self.variance) + deviances))

    @property
    def weak(self) -> bool:
        """Whether the likelihood is so flat that refits of its draws need the global search."""
        return bool(flat_loss(self.model.distribution, self.shocks) - self.loss < 2 * WEAK_GAIN)

    @cached_property
    def derivatives(self) -> Derivatives:
        return self.model.derivatives(self.sample, self.theta)


def on_bound(fit: Estimate) -> NDArray[np.bool_]:
    """Which entries of theta sit on the edge of their region."""
    lower, upper, capped, _ = fit.model.region
    at_cap = capped & (fit.theta[capped].sum() > CAP - 1e-12)
    return np.asarray((fit.theta <= lower) | (fit.theta >= upper) | at_cap)


def lacks_arch(fit: Estimate) -> bool:
    """Whether there are betas but no shock or regressor has any weight to identify them."""
    model, blocks = fit.model, fit.model.split(fit.theta)
    return model.garch > 0 and not (model.variance.reacts(blocks) or blocks["added"].any())


def standardise(sample: Sample, model: Model) -> tuple[Sample, float]:
    """Scale returns so that their least-squares shocks have unit variance, or refuse them."""
    returns, needed = sample.y, model.conditioned + max(30, 3 * model.size)
    if len(returns) < needed:
        raise InputError(
            f"{len(returns)} returns are too few: {model.label} needs at least {needed}."
            " Use a longer sample or fewer lags."
        )
    if returns.min() == returns.max():
        raise InputError("The returns are constant, so there is no variance to model.")
    largest = float(np.abs(returns).max())
    if not 1e-60 < largest < 1e60:
        raise InputError(f"The largest return is {largest:g}. Rescale the series, say to percent.")
    bounded = sample.with_returns(returns / largest)
    squares = model.mean.least_squares(bounded, bounded.y)[1] ** 2
    if squares.mean() < 1e-20:
        raise InputError(
            "The mean predicts every return exactly, so there is no variance to model."
        )
    if squares.std() < 1e-9 * squares.mean():
        raise InputError("Every shock has the same size, so there is no variance to model.")
    scale = largest * float(np.sqrt(squares.mean()))
    return sample.with_returns(returns / scale), scale


def estimate(sample: Sample, model: Model) -> Estimate:
    standardised, scale = standardise(sample, model)
    best = search(model, standardised)
    return Estimate.at(model, standardised, scale, best.theta, best.converged)


class Optimum(NamedTuple):
    theta: Floats
    loss: float
    converged: bool


def search(
    model: Model,
    history: Sample,
    response: Floats | None = None,
    *,
    region: Region | None = None,
    start: Floats | None = None,
    tolerance: float = FIT_TOLERANCE,
    rounds: int | None = None,
) -> Optimum:
    """Minimise the loss of one series from many starting values, `start` among them.

    For a simple model it ends early if the first starts agree on a clear optimum. A caller
    whose `start` is good can limit the `rounds` of starting values.
    """
    region = region or model.region
    spread = None if response is None else lanes.spread(response)
    sample = history.spread()
    objective = model.objective(sample, spread)
    best = Optimum(np.full(model.size, np.nan), np.inf, False)

    def descend(rounds: Iterable[Floats], within: Region = region) -> list[Minimum]:
        nonlocal best
        ends = local_search(model, objective, list(rounds), within, tolerance)
        for found in ends:
            if model.mean.in_mean:
                _rank_last(found, ~_forgets_start(model, sample, found.theta))
            best = _better(best, found)
        return ends

    phi, shocks = model.mean.least_squares(history, history.y if response is None else response)
    simple = _is_simple(model)
    quick = quick_starts(model, objective, region, phi, shocks) if simple else []
    starting = _led_by(start, chain(quick, starting_rounds(model, phi, shocks)))
    for starts in islice(starting, rounds or (len(quick) + 1 if simple else 0)):
        [found] = descend([starts])
        # A start can end against a constraint, far below the maximum and no rival to it.
        held = [model.variance.held(model.split(theta)) for theta in found.theta.T]
        free = found.loss if sum(held) > LANES // 4 else found.loss[~np.array(held)]
        agreed = free.max() - best.loss < (_LOCAL_GAP if model.kinks else 1e-6)
        if agreed and best.converged and is_clear(best.loss, flat_loss(model.distribution, shocks)):
            break
    else:
        if not (rounds and best.converged):
            descend(starting)
            # The first rounds held these coefficients at values that may be far from the best.
            if not model.mean.linear or model.variance_x.size or model.distribution.size:
                descend(crossed_starts(model, best.theta, float(np.mean(shocks**2))))
        descend(ridge_starts(model, best.theta, phi))
    for turn in range(_PERTURBED_ROUNDS if model.kinks else 0):
        starts, before = lanes.spread(best.theta), best.loss
        moves = mean_perturbations(model.mean.size, turn)
        starts[model.mean_terms] += moves * np.linalg.norm(shocks) / len(shocks)
        descend([starts])
        if best.converged and before - best.loss < 100 * tolerance:
            break
    if model.distribution.kinked and model.kinks and (history.y == 0).any():
        # Zero returns all put their cusps at a mean of exactly 0, which Newton steps never hit.
        starts = lanes.spread(best.theta)
        starts[model.mean_terms] = 0.0
        descend([starts], region.holding(model.mean_terms))
    return best


def _led_by(start: Floats | None, rounds: Iterator[Floats]) -> Iterator[Floats]:
    first = next(rounds)
    if start is not None:
        first[:, 0] = start
    return chain([first], rounds)


def _is_simple(model: Model) -> bool:
    """Whether a clear optimum of the model is as a rule its only one."""
    mean, arma = model.mean, model.mean.ar and model.mean.ma
    several = arma or mean.in_mean or model.variance_x.size or model.variance.other_maxima
    return model.arch + model.garch <= 2 and not several


def local_search(
    model: Model, objective: Objective, starts: list[Floats], region: Region, tolerance: float
) -> list[Minimum]:
    """Newton's method. A lane that ends on an inadmissible theta fails and ranks last."""
    ends = minimise(objective, starts, region, tolerance, model.kinks)
    for found in ends if model.may_not_invert else ():
        for lane, loss in enumerate(found.loss.tolist()):
            if loss < np.inf and not model.invertible(found.theta[:, lane]):
                _rank_last(found, lane)
    return ends


def _rank_last(found: Minimum, chosen: int | NDArray[np.bool_]) -> None:
    found.loss[chosen] += RANKED_LAST
    found.converged[chosen] = False


def _forgets_start(model: Model, sample: Sample, theta: Floats) -> NDArray[np.bool_]:
    """Whether a small error in the first variance has not grown by the last (lanes).

    A large premium feeds such an error back through the shocks. The filter is then not invertible,
    and the likelihood is a field of spikes that can be higher than its regular maximum.
    """
    state = model.presample(sample, theta)
    plain, moved = (model.filter(sample, theta, state + step).variance for step in (0.0, 1e-9))
    with np.errstate(all="ignore"):
        error = np.abs(moved - plain)
    return np.asarray(error[-1] <= 2 * error[0])


def _better(best: Optimum, found: Minimum) -> Optimum:
    for lane in range(LANES):
        # Among equal optima the first wins, so that rounding does not choose between them.
        margin = 1e-8 if best.converged >= found.converged[lane] else -1e-6
        if found.loss[lane] < best.loss - margin:
            loss, converged = float(found.loss[lane]), bool(found.converged[lane])
            best = Optimum(found.theta[:, lane].copy(), loss, converged)
    return best

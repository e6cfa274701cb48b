"""Fits of bootstrap samples, `LANES` at a time: Newton steps first, the global search if needed."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..kernels.compiled import kernel
from ..kernels.lanes import LANES
from ..kernels.newton import Region
from ..models.model import Model
from ..series.sample import Sample
from .constant_variance import flat_loss, is_clear
from .local_maxima import (
    alternative_starts,
    around_kinks,
    has_profile,
    on_ridge,
    profile_peaks,
    usual_starts,
)
from .qmle import FIT_TOLERANCE, Estimate, local_search, search
from .starts import COMMON_ROOTS, with_common_root

REFIT_TOLERANCE = 1e-6
_KINK_TOLERANCE = 1e-5

# A residual with this share of the sum of squares makes local maxima of its own.
_OUTLIER = 0.1


class RefitStatus(IntEnum):
    """How a draw's refit ended."""

    NEWTON = 0
    SEARCHED = 1
    FAILED = 2


@dataclass(frozen=True, eq=False)
class Refit:
    """Estimates for `LANES` series. Where a refit failed, theta and the loss are NaN."""

    model: Model
    history: Sample
    response: Floats | None
    theta: Floats
    loss: Floats
    status: NDArray[np.int8]
    _filtered: list[Floats] = field(default_factory=list, init=False)

    @property
    def filtered(self) -> tuple[Floats, Floats]:
        """The shocks and variances at the estimates.

        Not a `cached_property`, for which Python 3.11 has one lock among all instances.
        """
        if not self._filtered:
            shocks, variance, _ = self.model.filter(self.history, self.theta)
            if self.response is not None:
                shocks += self.response[self.model.conditioned :]
                shocks -= self.history.y[self.model.conditioned :]
            self._filtered.extend([shocks, variance])
        return self._filtered[0], self._filtered[1]

    @property
    def residuals(self) -> Floats:
        shocks, variance = self.filtered
        return shocks / np.sqrt(variance)

    def estimate(self, lane: int, scale: float) -> Estimate:
        """One lane of a recursive bootstrap, as a fit of its own."""
        theta, e, h = (values[:, lane].copy() for values in (self.theta, *self.filtered))
        return Estimate(self.model, self.history.lane(lane), scale, theta, True, e, h)


def refit(
    model: Model,
    history: Sample,
    starts: list[Floats],
    response: Floats | None = None,
    *,
    region: Region | None = None,
    nested: Refit | None = None,
    highest: bool = True,
) -> Refit:
    """The maximum likelihood of each lane, which a draw must reach as surely as the data did.

    Newton steps start from `starts` (lanes), and near the other local maxima that an optimum can
    have. Where the likelihood is nearly flat, or one residual dominates it, they also start from
    the peaks of its profile over the betas. A lane that this cannot settle gets the observed
    series' own global search, which costs as much as a hundred refits.

    `nested` is the refit of a smaller model to the same samples. Where its clustering was clear,
    that need not be checked again.

    A statistic of the residuals hardly feels which of several near maxima a refit ends on, unlike
    a likelihood ratio. So without `highest`, a likelihood that has no profile is spared the starts
    around a kink and the global search: a doubtful lane gets only that search's first round.
    """
    region, objective = region or model.region, model.objective(history, response)
    [best] = local_search(model, objective, starts[:1], region, REFIT_TOLERANCE)

    def improve(starts: Iterable[Floats], chosen: NDArray[np.bool_] | bool = True) -> None:
        for found in local_search(model, objective, list(starts), region, REFIT_TOLERANCE):
            lower = ~best.converged | (found.loss < best.loss - REFIT_TOLERANCE)
            better = chosen & found.converged & lower
            for ours, theirs in zip(best, found, strict=True):
                ours[..., better] = theirs[..., better]

    with np.errstate(all="ignore"):  # An explosive draw may overflow. It then counts as failed.
        improve(starts[1:])
        improve(alternative_starts(model, best.theta.copy(), region))
        if model.kinks and (highest or not best.converged.all()):
            improve(around_kinks(model, best.theta.copy(), len(history)), highest | ~best.converged)
        if model.mean.ma and (flat_mean := on_ridge(model, best.theta, len(history))).any():
            improve([with_common_root(model, best.theta, r) for r in COMMON_ROOTS.flat], flat_mean)
        found = Refit(model, history, response, best.theta, best.loss, np.zeros(LANES, np.int8))
        if nested and best.converged.all() and not nested.status.any():
            return found
        shocks, variance, log_factors = without_factors(found)
        n, (squares, largest) = len(shocks), np.zeros((2, LANES))
        add_squares(shocks, variance, squares, largest)
        flat = flat_loss(model.distribution, shocks, squares) + log_factors / 2
        settled = best.converged & is_regular(best.loss, flat, largest, n)
        if settled.all():
            return found
        doubtful, theta = ~settled & np.isfinite(squares), best.theta.copy()
        if has_profile(model):
            improve(profile_peaks(model, objective, theta, squares / n, region), doubtful)
            if (outlier := doubtful & (largest > _OUTLIER * n)).any():
                improve(usual_starts(model, theta), outlier)
            found.status[doubtful] = RefitStatus.SEARCHED
            settled |= doubtful & best.converged
        elif not highest:
            improve(usual_starts(model, theta), doubtful)
            found.status[doubtful] = RefitStatus.SEARCHED
            return _without(found, ~best.converged)
        return _searched(found, np.flatnonzero(~settled), region)


def is_irregular(fit: Estimate) -> bool:
    """Whether refits of its draws will often need more than Newton steps."""
    return fit.weak or bool(np.max(fit.residuals**2) > _OUTLIER * fit.n)


def is_regular(loss: Floats, flat: Floats, largest: Floats, n: int) -> NDArray[np.bool_]:
    """Whether fits have clear volatility clustering and no residual that dominates."""
    return is_clear(loss, flat) & (largest <= _OUTLIER * n)


@kernel
def add_squares(shocks: Floats, variance: Floats, squares: Floats, largest: Floats) -> None:
    """Each lane's sum of squared shocks, and its largest squared residual."""
    for t in range(len(shocks)):
        for lane in range(LANES):
            square = shocks[t, lane] ** 2
            squares[lane] += square
            square /= variance[t, lane]
            largest[lane] = square if square > largest[lane] else largest[lane]


def without_factors(found: Refit) -> tuple[Floats, Floats, Floats | float]:
    """Shocks and variances before the calendar's factors, and the sum of those factors' logs.

    A break can raise the likelihood far above that of a constant variance, without any clustering.
    """
    model, (shocks, variance) = found.model, found.filtered
    if not (columns := [regressor.column for regressor in model.variance_x.factors]):
        return shocks, variance, 0.0
    dummies = found.history.regressors[model.conditioned :, columns]
    logs = np.einsum("tkl,kl->tl", dummies, found.theta[model.block("factors")])
    sigma = np.exp(logs / 2)
    return shocks / sigma, variance / sigma**2, logs.sum(axis=0)


def _without(found: Refit, failed: NDArray[np.bool_]) -> Refit:
    found.theta[:, failed], found.loss[failed] = np.nan, np.nan
    found.status[failed] = RefitStatus.FAILED
    return replace(found)  # Its filtered values are out of date.


def _searched(found: Refit, chosen: NDArray[np.intp], region: Region) -> Refit:
    """`found` with the global search's optimum in the chosen lanes."""
    model, theta, loss, status = found.model, found.theta, found.loss, found.status
    # At a non-differentiable optimum convergence is linear: each digit costs as much as the first.
    # All its rounds would take a second a draw, so it gets the first two.
    tolerance, rounds = (_KINK_TOLERANCE, 2) if model.kinks else (FIT_TOLERANCE, None)
    for lane in chosen.tolist():
        history, start = found.history.lane(lane), theta[:, lane].copy()
        y = history.y if found.response is None else found.response[:, lane]
        theta[:, lane], loss[lane], status[lane] = np.nan, np.nan, RefitStatus.FAILED
        if np.abs([history.y, y]).max() < 1e100:
            best = search(
                model, history, y, region=region, start=start, tolerance=tolerance, rounds=rounds
            )
            if best.converged:
                theta[:, lane], loss[lane] = best.theta, best.loss
                status[lane] = RefitStatus.SEARCHED
    return Refit(model, found.history, found.response, theta, loss, status)

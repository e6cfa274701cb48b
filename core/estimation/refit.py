"""Fits of bootstrap samples, `LANES` at a time: Newton steps first, the global search if needed."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..kernels.lanes import LANES
from ..kernels.newton import Minimum, Region
from ..models.model import Model
from ..sample import Sample
from .qmle import FIT_TOLERANCE, Estimate, is_clear, local_search, search
from .starts import alternative_starts, flat_likelihood_starts

REFIT_TOLERANCE = 1e-6
_KINK_TOLERANCE = 1e-5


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

    @cached_property
    def filtered(self) -> tuple[Floats, Floats]:
        """The shocks and variances at the estimates."""
        shocks, variance, _ = self.model.filter(self.history, self.theta)
        if self.response is not None:
            shocks += self.response[self.model.conditioned :]
            shocks -= self.history.y[self.model.conditioned :]
        return shocks, variance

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
    explore: bool = True,
) -> Refit:
    """The best optimum that Newton steps reach from `starts` (lanes), else the global search's.

    With `explore`, steps also start near the other local maxima that an optimum can have, and a
    lane whose likelihood is nearly flat gets the same global search as the observed series. That
    costs as much as a hundred refits. Without it, `starts` must cover those maxima.
    """
    region, objective = region or model.region, model.objective(history, response)

    def improve(best: Minimum, start: Floats) -> None:
        found = local_search(model, objective, start, region, REFIT_TOLERANCE)
        better = found.converged & (~best.converged | (found.loss < best.loss - REFIT_TOLERANCE))
        for ours, theirs in zip(best, found, strict=True):
            ours[..., better] = theirs[..., better]

    best = local_search(model, objective, starts[0], region, REFIT_TOLERANCE)
    for start in starts[1:]:
        improve(best, start)
    for start in alternative_starts(model, best.theta.copy(), len(history)) if explore else []:
        improve(best, start)
    found = Refit(model, history, response, best.theta, best.loss, np.zeros(LANES, np.int8))
    settled = best.converged
    if explore:
        with np.errstate(all="ignore"):
            shocks = found.filtered[0]
            squares = (shocks.T @ shocks).diagonal()  # Quicker than the diagonal alone.
        settled = settled & is_clear(best.loss, squares, len(shocks))
    return found if settled.all() else _searched(found, np.flatnonzero(~settled), region)


def extra_starts(model: Model, fit: Estimate) -> list[Floats]:
    """What a refit of `model` without `explore` needs, on samples like those of `fit`."""
    mean, delta = fit.theta[fit.model.mean_terms], fit.model.power(fit.theta)
    return flat_likelihood_starts(model, mean, delta) if fit.weak else []


def _searched(found: Refit, chosen: NDArray[np.intp], region: Region) -> Refit:
    """`found` with the global search's optimum in the chosen lanes."""
    model, theta, loss, status = found.model, found.theta, found.loss, found.status
    # At a non-differentiable optimum convergence is linear: each digit costs as much as the first.
    tolerance = _KINK_TOLERANCE if model.kinks else FIT_TOLERANCE
    for lane in chosen.tolist():
        history, start = found.history.lane(lane), theta[:, lane].copy()
        y = history.y if found.response is None else found.response[:, lane]
        theta[:, lane], loss[lane], status[lane] = np.nan, np.nan, RefitStatus.FAILED
        with np.errstate(all="ignore"):  # An explosive draw may overflow. It then counts as failed.
            if np.abs([history.y, y]).max() < 1e100:
                best = search(model, history, y, region=region, start=start, tolerance=tolerance)
                if best.converged:
                    theta[:, lane], loss[lane] = best.theta, best.loss
                    status[lane] = RefitStatus.SEARCHED
    return Refit(model, found.history, found.response, theta, loss, status)

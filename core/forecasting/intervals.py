"""Intervals for the next VaR and ES, by the fixed-design bootstrap.

A draw resamples the innovations, scales them by the fitted volatility, and is refitted with the
observed returns still driving the recursion (Beutner, Heinemann and Smeekes 2024). The interval
runs between quantiles of the draws, which that paper calls the reversed-tails interval.

For a blend the draws come from its own mean, variance and residuals, and every member is refitted.
"""

import numpy as np

from ..arrays import Floats
from ..bootstrap import Stream, in_batches, refit_seconds
from ..kernels import lanes
from ..kernels.newton import minimise
from ..results import Draws
from ..series.sample import Sample
from .innovations import Parametric
from .one_step import Moments, average, one_step
from .origin import Member, Origin

COVERAGE = 0.9
FEWEST_DRAWS = 19

# A blend's draws are this many at least, if so many are asked for.
_ENOUGH_DRAWS = 199
# Of the log-likelihood. It moves the coefficients by a tenth of a standard error at most.
_TOLERANCE = 5e-3


def interval_draws(origin: Origin, asked: int) -> int:
    """A blend shares the draws that are `asked` for among its members' refits."""
    return min(asked, max(asked // len(origin.members), _ENOUGH_DRAWS))


def seconds_per_interval_draw(origin: Origin) -> float:
    return sum(map(refit_seconds, origin.blend.fits))


def draw_intervals(origin: Origin, seed: int, start: int, stop: int) -> Draws:
    """The VaR and ES (draw, tail) of these draws, in the units of the returns."""
    blend, risk, stream = origin.blend, origin.risk, Stream(seed, "intervals")
    parametric = isinstance(origin.innovations, Parametric) and risk.forecast_dist is None
    mean, sigma = (blend.returns - blend.shocks)[:, None], np.sqrt(blend.variance)[:, None]
    windows = [fit.sample.spread() for fit in blend.fits]
    alone = len(windows) == 1

    def refitted(member: Member, window: Sample, y: Floats) -> tuple[Floats, Moments]:
        fit, model, response = member.fit, member.fit.model, lanes.empty(len(window))
        response[: -len(y)], response[-len(y) :] = window.y[: -len(y)], y / fit.scale
        # No test rests on the highest maximum, so a draw stays on the one that the fit has.
        objective = model.objective(window, response)
        theta = minimise(objective, [member.theta], model.region, _TOLERANCE)[0].theta
        moments = Moments.of(model, theta, window, member.extended[: len(member.observed) + 1])
        if member.observed is not fit.sample:
            pairs = zip(Moments.of(model, theta, window, window), moments, strict=True)
            moments = Moments(*(np.r_[past, of[-1:]] for past, of in pairs))
        return theta, moments.scaled(fit.scale)

    def batch(draws: range) -> Draws:
        if parametric:
            drawn = stream.sample(draws, lambda rng: origin.innovations.sample(rng, blend.n)).T
        else:
            drawn = stream.resample(draws, blend.residuals, blend.n)
        y = mean + sigma * drawn
        with np.errstate(all="ignore"):
            found = [refitted(*pair, y) for pair in zip(origin.members, windows, strict=True)]
            fitted = (blend.fits[0].model, found[0][0]) if alone else None
            moments = average([own for _, own in found])
            step = one_step(moments, np.r_[y, lanes.zeros(1)], 1, risk, fitted)
        return {"var": step.var[:, 0].T, "es": step.es[:, 0].T}

    return in_batches(start, stop, batch)

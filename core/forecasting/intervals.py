"""Intervals for the next VaR and ES, by the fixed-design bootstrap.

A draw resamples the innovations, scales them by the fitted volatility, and is refitted with the
observed returns still driving the recursion (Beutner, Heinemann and Smeekes 2024). The interval
runs between quantiles of the draws, which that paper calls the reversed-tails interval.
"""

import numpy as np

from ..bootstrap import Stream, in_batches
from ..bootstrap.designs import FixedDesign
from ..estimation.refit import refit
from ..kernels import lanes
from ..results import Draws
from .innovations import Parametric
from .one_step import one_step
from .steps import Origin

COVERAGE = 0.9
FEWEST_DRAWS = 19


def draw_intervals(origin: Origin, seed: int, start: int, stop: int) -> Draws:
    """The VaR and ES (draw, tail) of these draws, in the units of the returns."""
    fit, risk, stream = origin.fit, origin.risk, Stream(seed, "intervals")
    model, design = fit.model, FixedDesign.of(fit.model, fit.sample, fit.theta)
    history, unknown = origin.extended[: len(origin.observed) + 1], lanes.zeros(1)
    fitted = isinstance(origin.innovations, Parametric) and risk.forecast_dist is None

    def batch(draws: range) -> Draws:
        if fitted:
            innovations = stream.sample(draws, lambda rng: origin.innovations.sample(rng, fit.n)).T
        else:
            innovations = stream.resample(draws, fit.residuals, fit.n)
        response = design.response(innovations)
        theta = refit(model, design.history, [design.theta], response).theta
        with np.errstate(all="ignore"):
            found = one_step(model, theta, risk, design.history, history, response, unknown)
        return {"var": found.var[:, 0].T * fit.scale, "es": found.es[:, 0].T * fit.scale}

    return in_batches(start, stop, batch)

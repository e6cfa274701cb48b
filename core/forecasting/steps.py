"""Forecasts several steps ahead: exact where a formula exists, and otherwise from simulated paths.

Row k holds the mean of the return at step k and the expected conditional variance f_k = E h_{n+k}.
Its cumulative columns, VaR and ES are those of the sum of the returns at steps 1 to k.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..bootstrap import Stream
from ..kernels import lanes
from ..kernels.lanes import LANES
from .innovations import Residuals, innovations_of
from .options import ForecastDist
from .origin import Member, Origin
from .paths import Paths, simulate_paths

_PATHS, _MOST_VALUES = 100_000, 10_000_000

FAN = (0.01, 0.05, 0.25, 0.75, 0.95, 0.99)
"""The quantiles of the cumulative return that a fan chart shows."""


class Steps(NamedTuple):
    """In the units of the returns, with a last axis for the step."""

    mean: Floats
    variances: Floats
    """The first axis is the member. The forecast is their average."""
    cumulative_variance: Floats
    var: Floats
    """The first axis is the tail."""
    es: Floats
    fan: Floats
    paths: int
    simulated: list[str]
    """Which of "mean" and "variance" are averages over the paths."""


def forecast_steps(origin: Origin, seed: int) -> Steps:
    tails, fan, (mean, variance) = np.array(origin.risk.tail), np.array(FAN), origin.first
    standard = np.r_[*origin.innovations.tail(tails), origin.innovations.quantile(fan)]
    points, count, simulated = [mean + np.sqrt(variance) * standard], 0, set()
    moments = np.zeros((3, len(origin.members), origin.horizon))
    means, variances, cumulative = moments
    if origin.horizon > 1:
        paths = draw_paths(origin, seed)
        sums = np.cumsum(paths.returns, axis=0, out=paths.returns)
        means[:], variances[:], count = paths.means, paths.variances, sums.shape[1]
        points += [np.r_[*of.tail(tails), of.quantile(fan)] for of in map(Residuals, sums[1:])]
        for row, member in enumerate(origin.members):
            scale = member.fit.scale
            if (exact := _exact_variances(member, origin.risk.forecast_dist)) is None:
                simulated.add("variance")
            else:
                variances[row] = exact * scale**2
            if member.fit.model.mean.in_mean:
                simulated.add("mean")
                cumulative[row] = sums.var(axis=1)
            else:
                calm, weights = _linear_mean(member)
                means[row] = calm * scale
                cumulative[row] = np.convolve(weights.cumsum() ** 2, variances[row])[: len(calm)]
    for row, member in enumerate(origin.members):
        first_mean, first_variance = np.multiply(member.first, member.fit.scale ** np.r_[1, 2])
        moments[:, row, 0] = first_mean, first_variance, first_variance
    var, es, quantiles = np.split(np.transpose(points), [len(tails), 2 * len(tails)])
    averages = means.mean(axis=0), variances, cumulative.mean(axis=0)
    return Steps(*averages, -var, -es, quantiles, count, sorted(simulated, reverse=True))


def draw_paths(origin: Origin, seed: int, count: int | None = None) -> Paths:
    """Every step draws from the one distribution that gives the first step's VaR."""
    count = (count or min(_PATHS, _MOST_VALUES // origin.horizon)) // LANES * LANES
    steps, innovations = range(origin.horizon), origin.innovations
    drawn = Stream(seed, "forecast").sample(steps, lambda rng: innovations.draw(rng, count))
    return simulate_paths(origin, drawn)


def _exact_variances(member: Member, chosen: ForecastDist | None) -> Floats | None:
    """Under the model's own distribution, scaled to a mean square of 1."""
    fit, model = member.fit, member.fit.model
    if model.measure or (model.variance_x.regressors and not model.variance.linear_in_squares):
        return None
    values, weights = innovations_of(model, fit.theta, fit.residuals, chosen).nodes()
    if model.variance.linear_in_squares:
        return _linear_variances(member, weights @ np.minimum(values, 0) ** 2)
    values = values.clip(-member.largest_shock, member.largest_shock)
    first, horizon = member.first[1], len(member.regressors)
    return model.variance.expected(model.split(fit.theta), first, horizon, values, weights)


def _linear_variances(member: Member, downside: float) -> Floats:
    """Carry the expected state forward. `downside` is E[eta^2 1(eta < 0)].

    The next state is linear in this one, and depends on eta only through its square and its sign.
    So the average over one fall and one rise of the right sizes is its expectation.
    """
    model, state, variances = member.fit.model, member.state, []
    moves = lanes.zeros(1)
    moves[0, :2] = -np.sqrt(2 * downside), np.sqrt(2 * (1 - downside))
    for step in range(len(member.regressors)):
        day = member.ahead[step : step + model.conditioned + 1]
        variances.append(model.predict(day, member.theta, state)[1][0, 0])
        after = model.simulate(day, member.theta, moves, state)[1]
        state = lanes.spread(after[:, :2].mean(axis=1))
    return np.array(variances)


def _linear_mean(member: Member) -> tuple[Floats, Floats]:
    """The returns that follow if no shock comes, and their response psi to a unit shock."""
    model, innovations = member.fit.model, lanes.zeros(len(member.regressors))
    innovations[0, 1] = 1.0
    y = model.simulate(member.ahead, member.theta, innovations, member.state)[0].y
    calm, shocked = y[model.conditioned :, :2].T
    return calm.copy(), (shocked - calm) / np.sqrt(member.first[1])

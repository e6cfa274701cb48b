"""Forecasts several steps ahead: exact where a formula exists, and otherwise from simulated paths.

Row k holds the mean of the return at step k and the expected conditional variance f_k = E h_{n+k}.
Its cumulative columns, VaR and ES are those of the sum of the returns at steps 1 to k.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..bootstrap import Stream
from ..estimation.qmle import Estimate
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..series.sample import Sample
from .innovations import Innovations, Residuals, innovations_of
from .options import Risk

_PATHS, _MOST_VALUES = 100_000, 10_000_000

FAN = (0.01, 0.05, 0.25, 0.75, 0.95, 0.99)
"""The quantiles of the cumulative return that a fan chart shows."""


@dataclass(frozen=True, eq=False)
class Origin:
    """A fit, the returns that it forecasts from, and the future regressors. All standardised."""

    fit: Estimate
    observed: Sample
    regressors: Floats
    risk: Risk

    @property
    def horizon(self) -> int:
        return len(self.regressors)

    @cached_property
    def innovations(self) -> Innovations:
        fit = self.fit
        return innovations_of(fit.model, fit.theta, fit.residuals, self.risk.forecast_dist)

    @cached_property
    def later_innovations(self) -> Innovations:
        """Beyond one step. With fitted heavy tails, an exponential variance has no finite mean."""
        infinite = self.fit.model.variance.exponential and self.risk.forecast_dist is None
        return Residuals(self.fit.residuals) if infinite else self.innovations

    @cached_property
    def extended(self) -> Sample:
        """The observed sample and then the future, whose returns are 0 (lanes)."""
        y, x = self.observed.y, self.observed.regressors
        return Sample(np.r_[y, np.zeros(self.horizon)], np.vstack([x, self.regressors])).spread()

    @cached_property
    def ahead(self) -> Sample:
        """The future, after the returns that it is conditioned on (lanes)."""
        return self.extended[len(self.observed) - self.fit.model.conditioned :]

    @cached_property
    def theta(self) -> Floats:
        return lanes.spread(self.fit.theta)

    @cached_property
    def state(self) -> Floats:
        model = self.fit.model
        start = model.presample(self.fit.sample.spread(), self.theta)
        return model.filter(self.extended[: len(self.observed)], self.theta, start).state


class Steps(NamedTuple):
    """In the units of the returns, with a last axis for the step."""

    mean: Floats
    variance: Floats
    cumulative_variance: Floats
    var: Floats
    """The first axis is the tail."""
    es: Floats
    fan: Floats
    paths: int
    simulated: list[str]
    """Which of "mean" and "variance" are averages over the paths."""


def forecast_steps(origin: Origin, seed: int) -> Steps:
    model, scale, tails = origin.fit.model, origin.fit.scale, np.array(origin.risk.tail)
    first_mean, first_variance = (
        float(values[0, 0]) for values in model.predict(origin.ahead, origin.theta, origin.state)
    )
    mean, variance = np.array([first_mean]), np.array([first_variance])
    cumulative, simulated = variance, []
    quantile, shortfall = origin.innovations.tail(tails)
    standard = np.r_[quantile, shortfall, origin.innovations.quantile(np.array(FAN))]
    points, count = [first_mean + np.sqrt(first_variance) * standard], 0
    if origin.horizon > 1:
        sums, mean, variance = _paths(origin, seed)
        for total in map(Residuals, sums[1:]):
            points.append(np.r_[*total.tail(tails), total.quantile(np.array(FAN))])
        if (exact := _exact_variances(origin, first_variance)) is None:
            simulated.append("variance")
        else:
            variance = exact
        if model.mean.in_mean:
            simulated.append("mean")
            cumulative = sums.var(axis=1)
        else:
            mean, weights = _linear_mean(origin, first_variance)
            cumulative = np.convolve(np.cumsum(weights) ** 2, variance)[: origin.horizon]
        mean[0], variance[0], cumulative[0] = first_mean, first_variance, first_variance
        count = sums.shape[1]
    var, es, fan = np.split(np.transpose(points) * scale, [len(tails), 2 * len(tails)])
    variances = variance * scale**2, cumulative * scale**2
    return Steps(mean * scale, *variances, -var, -es, fan, count, simulated)


def _paths(origin: Origin, seed: int) -> tuple[Floats, Floats, Floats]:
    """Cumulative returns (step, path), and the average conditional mean and variance by step."""
    model, theta, state, horizon = origin.fit.model, origin.theta, origin.state, origin.horizon
    batches = min(_PATHS, _MOST_VALUES // horizon) // LANES
    stream, paths = Stream(seed, "forecast"), lanes.empty(batches, horizon)
    for step in range(horizon):
        drawn = stream.sample(
            range(step, step + 1), lambda rng: origin.later_innovations.sample(rng, batches * LANES)
        )
        paths[:, step] = drawn.reshape(batches, LANES)
    moments = np.zeros((2, horizon, LANES))
    for batch in paths:
        sample, _ = model.simulate(origin.ahead, theta, batch, state)
        moments += model.predict(sample, theta, state)
        batch[:] = sample.y[model.conditioned :]
    mean, variance = moments.mean(axis=2) / batches
    return np.cumsum(paths, axis=1, out=paths).swapaxes(0, 1).reshape(horizon, -1), mean, variance


def _exact_variances(origin: Origin, first: float) -> Floats | None:
    model, (values, weights) = origin.fit.model, origin.later_innovations.nodes()
    if model.variance.linear_in_squares:
        return _linear_variances(origin, weights @ np.minimum(values, 0) ** 2)
    if model.variance_x.regressors:
        return None
    theta = model.split(origin.fit.theta)
    return model.variance.expected(theta, first, origin.horizon, values, weights)


def _linear_variances(origin: Origin, downside: float) -> Floats:
    """Carry the expected state forward. `downside` is E[eta^2 1(eta < 0)].

    The next state is linear in this one, and depends on eta only through its square and its sign.
    So the average over one fall and one rise of the right sizes is its expectation.
    """
    model, state, variances = origin.fit.model, origin.state, []
    moves = lanes.zeros(1)
    moves[0, :2] = -np.sqrt(2 * downside), np.sqrt(2 * (1 - downside))
    for step in range(origin.horizon):
        day = origin.ahead[step : step + model.conditioned + 1]
        variances.append(model.predict(day, origin.theta, state)[1][0, 0])
        after = model.simulate(day, origin.theta, moves, state)[1]
        state = lanes.spread(after[:, :2].mean(axis=1))
    return np.array(variances)


def _linear_mean(origin: Origin, first_variance: float) -> tuple[Floats, Floats]:
    """The returns that follow if no shock comes, and their response psi to a unit shock."""
    model, innovations = origin.fit.model, lanes.zeros(origin.horizon)
    innovations[0, 1] = 1.0
    y = model.simulate(origin.ahead, origin.theta, innovations, origin.state)[0].y
    calm, shocked = y[model.conditioned :, :2].T
    return calm.copy(), (shocked - calm) / np.sqrt(first_variance)

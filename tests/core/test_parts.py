"""The seams between a model's parts, its sample and its state."""

from dataclasses import dataclass

import numpy as np
import pytest

from garchcheck.core.kernels import lanes
from garchcheck.core.models.likelihoods import Gaussian
from garchcheck.core.models.mean import Mean
from garchcheck.core.models.model import Model
from garchcheck.core.models.registry import MODELS, build_model
from garchcheck.core.models.variance.base import Guess
from garchcheck.core.models.variance.garch import Garch
from garchcheck.core.sample import Sample


@pytest.mark.parametrize("name", MODELS)
def test_a_recursion_continues_from_its_last_state(name, dem2gbp):
    model, sample = build_model(name, "ar2", 1, 1), Sample.of(dem2gbp).spread()
    theta = model.start(Guess(np.array([0.1]), np.array([0.8]), 0.2, tilt=0.3, delta=1.5))
    theta[model.mean_terms] = 0.01, 0.1, -0.05
    theta = lanes.spread(theta)
    start = model.presample(sample, theta)
    whole, head = model.filter(sample, theta), model.filter(sample[:700], theta, start)
    tail = model.filter(sample[698:], theta, head.state)
    np.testing.assert_array_equal(np.r_[head.variance, tail.variance], whole.variance)
    np.testing.assert_array_equal(tail.state, whole.state)
    residuals = tail.shocks / np.sqrt(tail.variance)
    simulated, end = model.simulate(sample[698:], theta, residuals, head.state)
    np.testing.assert_allclose(simulated.y, sample.y[698:], atol=1e-10)
    np.testing.assert_allclose(end, whole.state, rtol=1e-8)


@dataclass(frozen=True)
class Rich(Mean):
    """m_t = a e_{t-1} + b (h_t - 1) + c x_t."""

    blocks = {"own": ["a", "b", "c"]}  # noqa: RUF012
    state, regressors = (1,), ("x",)

    def step(self, theta, past, now, h):
        a, b, c = theta["own"]
        return a * past[0][0] + b * (h - 1.0) + c * now.regressor("x"), lambda e: [e]


def test_a_mean_can_have_state_and_see_the_variance_and_regressors():
    rng, model = np.random.default_rng(0), Model(Rich(), Garch(1, 1), Gaussian())
    y, x = rng.standard_normal((2, 200))

    def literal(theta):
        (a, b, c, omega, alpha, beta), e, squares = theta, 0.0, []
        for t in range(len(y)):
            e = y[t] - a * e - c * x[t]
            squares.append(e * e)
        e, rows, square = 0.0, [], np.mean(squares)
        h = square
        for t in range(len(y)):
            h = omega + alpha * square + beta * h
            m = a * e + b * (h - 1) + c * x[t]
            e = y[t] - m
            square = e * e
            rows.append((m, h))
        return np.array(rows)

    theta, sample = np.array([0.3, 0.2, -0.4, 0.1, 0.1, 0.8]), Sample(y, x[:, None])
    shocks, variance, _ = model.filter(sample.spread(), lanes.spread(theta))
    np.testing.assert_allclose(np.c_[y - shocks[:, 0], variance[:, 0]], literal(theta), atol=1e-12)
    slopes = [(literal(theta + s) - literal(theta - s)) / 2e-6 for s in 1e-6 * np.eye(6)]
    np.testing.assert_allclose(
        model.derivatives(sample, theta)[:2], np.transpose(slopes), atol=1e-6
    )

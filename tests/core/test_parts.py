"""The seams between a model's parts, its sample and its state."""

import numpy as np
import pytest

from garchcheck.core.kernels import lanes
from garchcheck.core.models.registry import MODELS, build_model
from garchcheck.core.models.variance.base import Guess
from garchcheck.core.series.sample import Sample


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

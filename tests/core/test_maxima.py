"""Likelihoods on which a search can stop short of the highest maximum."""

import numpy as np
import processes
import pytest
from literal_models import Literal

from garchcheck import core
from garchcheck.core.bootstrap.designs import RecursiveDesign
from garchcheck.core.estimation.qmle import search
from garchcheck.core.estimation.starts import starting_rounds
from garchcheck.core.kernels.newton import minimise


def awkward(number):
    y = processes.hard_case(number)[1][:1000]
    return y / y.std()


# SciPy's SLSQP found these points on a plain loop.
@pytest.mark.parametrize(
    ("number", "options", "values"),
    [
        (
            2080,
            {"model": "cgarch"},
            [-0.04694, 0.001806, 0.007826, 0.9003, 1 - 1e-10, 0.1016],
        ),
        (
            2464,
            {"model": "figarch", "dist": "t"},
            [0.096710605, 0.2110948, 0.59986157, 0.083235057, 0.66539894, 35.648573],
        ),
        (
            3594,
            {"mean": "ar1", "ma": 1},
            [-0.00821425, 0.85799981, -1 + 1e-10, 1.23e-9, 0.21736125, 0.87106427],
        ),
    ],
)
def test_a_maximum_on_a_ridge_or_a_constraint_is_found(number, options, values):
    y = awkward(number)
    fit, literal = core.fit(y, **options), Literal(y, **options)
    assert fit.loglik > literal.loglik(dict(zip(fit.params, values, strict=True))) - 1e-4


def test_a_newton_step_that_ends_uphill_is_not_convergence():
    y = awkward(2177)
    fit, constant = core.fit(y, model="gjr", in_mean="var"), -len(y) / 2 * (1 + np.log(2 * np.pi))
    assert fit.loglik > constant


def test_starts_in_a_queue_end_where_each_does_alone(dem2gbp):
    fit = core.fit(dem2gbp[:500], model="tgarch")._estimate
    model, objective = fit.model, fit.model.objective(fit.sample.spread())
    starts = list(starting_rounds(model, np.zeros(1), fit.shocks))[:4]
    together = minimise(objective, starts, model.region, 1e-8, model.kinks)
    for start, found in zip(starts, together, strict=True):
        [alone] = minimise(objective, [start], model.region, 1e-8, model.kinks)
        np.testing.assert_equal(tuple(found), tuple(alone))


def test_each_lane_holds_a_coefficient_at_its_own_start(dem2gbp):
    fit = core.fit(dem2gbp)._estimate
    model, beta, betas = fit.model, fit.model.block("beta"), np.linspace(0, 0.98, 8)
    start = np.repeat(fit.theta[:, None], 8, axis=1)
    start[beta] = betas
    objective = model.objective(fit.sample.spread())
    [found] = minimise(objective, [start], model.region.holding(beta), 1e-10)
    assert found.converged.all() and (found.theta[beta] == betas).all()
    gradient = objective(found.theta)[1]
    assert np.abs(gradient[:3]).max() < 1e-2 < np.abs(gradient[beta]).min()


def short_refits(fit, theta, rng, batches):
    """How many refits the global search betters."""
    design, count = RecursiveDesign.of(fit.model, fit.sample, theta), 0
    for _ in range(batches):
        found = design.refit(rng.standard_normal((fit.n, 8)))
        best = [search(fit.model, found.history.lane(lane)).loss for lane in range(8)]
        count += np.sum(~(found.loss < np.array(best) + 1e-3))
    return count


def test_refits_search_the_ridge_of_cancelling_roots():
    rng = np.random.default_rng(0)
    fit = core.fit(processes.garch(rng, 600), mean="ar1", ma=1)._estimate
    assert short_refits(fit, fit.theta, rng, 2) == 0


@pytest.mark.slow
def test_figarch_refits_find_the_maxima_with_a_beta_near_1():
    """A quarter of these samples have their maximum there. About 1 refit in 100 misses its own."""
    rng = np.random.default_rng(0)
    fit = core.fit(processes.garch(rng, 1000), model="figarch")._estimate
    theta = np.array([0, 0.05, 0.15, 0.4, 0.45])  # mu, omega, the first lag's weight, d, beta.
    assert short_refits(fit, theta, rng, 4) <= 2

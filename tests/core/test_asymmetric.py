"""gjr, tgarch, aparch and egarch: their recursions, derivatives and descriptions."""

import literal_asymmetric as literal
import numpy as np
import processes
import pytest
from scipy.stats import norm

from garchcheck import core
from garchcheck.core.digests import source_digest
from garchcheck.core.errors import InputError
from garchcheck.core.estimation.qmle import Estimate
from garchcheck.core.kernels import lanes
from garchcheck.core.kernels.codegen import elementary
from garchcheck.core.kernels.codegen.tracing import Program, loop
from garchcheck.core.models.registry import build_model
from garchcheck.core.models.variance.base import Guess
from garchcheck.core.series.sample import Sample

CASES = {
    "gjr": (("gjr", "ar1", 2, 1), [0.05, 0.1, 0.06, 0.03, 0.02, 0.15, 0.04, 0.8]),
    "tgarch": (("tgarch", "ar1", 1, 2), [0.05, 0.1, 0.06, 0.03, 0.15, 0.5, 0.3]),
    "aparch": (("aparch", "ar1", 2, 1), [0.05, 0.1, 0.06, 0.03, 0.02, 0.15, 0.04, 0.8, 1.4]),
    "aparch-zero": (("aparch", "zero", 1, 1), [0.06, 0.03, 0.15, 0.8, 0.7]),
    "aparch-fixed": (("aparch", "constant", 1, 0, 1.5), [0.05, 0.6, 0.1, 0.3]),
    "egarch": (("egarch", "ar1", 2, 2), [0.05, 0.1, 0.01, 0.7, 0.05, -0.1, 0.04, 0.9, -0.3]),
}


@pytest.fixture(params=CASES)
def point(request):
    """A model at given coefficients, on returns of which a tenth are zero."""
    settings, theta = CASES[request.param]
    y = processes.garch(np.random.default_rng(1), 300, alpha=0.03, gamma=0.15)
    y[::10] = 0
    return Estimate.at(build_model(*settings), Sample.of(y), 1.0, np.array(theta), True)


def reported(model, theta, scale=1.0):
    return dict(zip(model.names, model.reported(theta, scale), strict=True))


def differences(function, x, step=1e-6):
    moves = step * np.eye(len(x))
    return np.array([(function(x + move) - function(x - move)) / (2 * step) for move in moves]).T


def test_the_recursion_is_the_literal_one_in_the_users_units(point):
    model = point.model
    e, h = literal.variances(
        model.name, 7 * point.y, reported(model, point.theta, 7), model.settings.get("delta")
    )
    np.testing.assert_allclose(7 * point.shocks, e, atol=1e-13)
    np.testing.assert_allclose(49 * point.variance, h, rtol=1e-12)


def test_derivatives_match_differences(point):
    model, series = point.model, point.sample.spread()
    objective = model.objective(series)

    def at(theta):
        return Estimate.at(model, point.sample, 1.0, theta, True)

    def gradient(theta):
        return objective(lanes.spread(theta))[1][:, 0].copy()

    theta, (_, dh, hessian) = point.theta, point.derivatives
    assert objective(lanes.spread(theta))[0][0] == pytest.approx(point.loss, rel=1e-13)
    np.testing.assert_allclose(dh, differences(lambda x: at(x).variance, theta), 1e-6, 1e-7)
    np.testing.assert_allclose(gradient(theta), differences(lambda x: at(x).loss, theta), 1e-6)
    np.testing.assert_allclose(hessian, differences(gradient, theta), 1e-6, 1e-5)


@pytest.mark.parametrize("delta", [0.25, 1.0, 1.3, 4.0])
def test_derivatives_are_finite_where_shocks_are_exactly_zero(delta):
    y = np.random.default_rng(2).standard_normal(100) * (np.arange(100) % 3 > 0)
    theta = np.array([0, 0.1, 0.05, 0.1, 0.8, delta])
    _, dh, hessian = build_model("aparch", "constant", 1, 1).derivatives(Sample.of(y), theta)
    assert np.isfinite(dh).all()
    assert np.isfinite(hessian).all()


def test_simulating_from_the_residuals_gives_back_the_returns_and_volatility(point):
    y, theta = point.sample.spread(), lanes.spread(point.theta)
    start = point.model.presample(y, theta)
    paths, _ = point.model.simulate(y, theta, lanes.spread(point.residuals), start)
    np.testing.assert_allclose(paths.y, y.y, atol=1e-11)
    np.testing.assert_allclose(point.model.filter(paths, theta)[1][:, 3], point.variance, 1e-10)


def test_news_impact_is_one_step_of_the_definition(point):
    model, params = point.model, reported(point.model, point.theta)
    delta, h = model.power(point.theta), 1.7
    typical = np.sqrt(h) * norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    shocks = np.array([-3.0, 0.0, 2.0])
    first, *earlier = zip(literal.lags(params, "alpha"), literal.lags(params, "gamma"), strict=True)
    x = params["omega"] + literal.news(model.name, *first, shocks, h, delta)
    x += sum(literal.news(model.name, *pair, typical, h, delta).mean() for pair in earlier)
    x += sum(literal.lags(params, "beta")) * (np.log(h) if delta is None else h ** (delta / 2))
    expected = np.exp(x) if delta is None else x ** (2 / delta)
    np.testing.assert_allclose(model.news_impact(point.theta, shocks, h), expected, 1e-5)


def test_the_vector_exponential_is_as_good_as_numpys():
    def program(x, out):
        with loop(0, x.length) as t:
            out[t] = elementary.exp(x[t])

    x = np.r_[np.linspace(-689, 689, 8000), 0, 1e-20, -1e-9, 0.3466, 700, -700, np.inf, np.nan]
    out = np.empty_like(x)
    run = Program(f"test_exp_{source_digest('core/kernels')[:12]}", program)
    # The disk cache would hide a change in the function under test.
    run(x.reshape(-1, lanes.LANES), out.reshape(-1, lanes.LANES))
    np.testing.assert_allclose(out[:-4], np.exp(x[:-4]), rtol=1e-15)
    assert np.isnan(out[-4:]).all()


def test_egarch_betas_are_stable_throughout_their_region_and_start_where_asked():
    model, rng = build_model("egarch", "zero", 1, 3), np.random.default_rng(3)
    for partials in rng.uniform(-1, 1, (50, 3)):
        betas = model.reported(np.r_[0, 0, 0, partials], 1.0)[3:]
        assert np.abs(np.roots(np.r_[1, -betas])).max() < 1
    start = model.start(Guess(np.array([0.1]), np.array([0.2, 0.3, 0.4]), 1.0))
    np.testing.assert_allclose(model.reported(start, 1.0)[3:], [0.2, 0.3, 0.4])


def test_a_larger_model_keeps_its_kind_and_fixed_delta():
    model = build_model("aparch", "constant", 1, 1, 1.5).with_lags(2, 1)
    assert model.names == ["mu", "omega", "alpha1", "alpha2", "gamma1", "gamma2", "beta1"]
    assert (model.lag_positions("alpha2"), model.lag_positions("beta1")) == ([3, 5], [6])
    assert model.label == "APARCH(arch=2, garch=1, delta=1.5) with constant mean"
    assert build_model(**model.settings) == model


def test_only_aparch_takes_a_delta(dem2gbp):
    assert build_model("gjr", "zero", 1, 1, 1.5) == build_model("gjr", "zero", 1, 1)
    with pytest.raises(InputError, match="gjr has no delta to fix"):
        core.fit(dem2gbp, model="gjr", delta=1.5)


@pytest.mark.parametrize("delta", [0, -1, 4.5, np.nan, "2", True])
def test_a_bad_delta_is_refused(delta, dem2gbp):
    with pytest.raises(InputError, match=r"delta must be a number from 0\.25 to 4"):
        core.fit(dem2gbp, model="aparch", delta=delta)

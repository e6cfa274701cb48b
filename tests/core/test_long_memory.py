"""cgarch, figarch, igarch and ewma."""

import numpy as np
import pandas as pd
import processes
import pytest
from arch.univariate import FIGARCH, EWMAVariance
from literal_models import Literal, figarch_weights
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from garchcheck import core
from garchcheck.core.estimation.qmle import Estimate
from garchcheck.core.kernels import lanes
from garchcheck.core.models.registry import build_model
from garchcheck.core.models.variance import fractional
from garchcheck.core.series.sample import Sample

# DEM/GBP: the log-likelihood and the estimates of a plain loop, maximised by Nelder-Mead.
REFERENCE = {
    "igarch": (-1112.639417, {"mu": -0.005572, "omega": 0.007206, "alpha1": 0.182005}),
    "ewma": (-1155.540790, {"mu": -0.008381, "beta1": 0.963153}),
    "cgarch": (
        -1088.913478,
        {"mu": -0.003530, "omega": 0.001544, "alpha1": 0.166848, "beta1": 0.555660}
        | {"rho": 0.994360, "phi": 0.041801},
    ),
    "figarch": (
        -1089.898846,
        {"mu": -0.002976, "omega": 0.000446, "phi": 0.994380, "d": 0.209430, "beta1": 0.980251},
    ),
}
PROCESSES = {
    "igarch": {"omega": 0.02, "alpha1": 0.1},
    "cgarch": {"omega": 0.005, "alpha1": 0.12, "beta1": 0.6, "rho": 0.995, "phi": 0.03},
    "figarch": {"omega": 0.05, "phi": 0.25, "d": 0.4, "beta1": 0.55},
}
each_model = pytest.mark.parametrize("name", REFERENCE)


def figarch_theta(mu, omega, phi, d, beta):
    return np.array([mu, omega, d + phi - beta, d, beta])


def simulated(name, n, **params):
    rng = np.random.default_rng(0)
    if name == "igarch":
        return processes.garch(rng, n, params["omega"], params["alpha1"], 1 - params["alpha1"])
    if name == "cgarch":
        return core.simulate(n, model=name, **params)
    omega, phi, d, beta = params.values()
    y, weights = rng.standard_normal(n + 3000), figarch_weights(phi, d, beta)[::-1]
    for t in range(1000, len(y)):
        y[t] *= np.sqrt(omega / (1 - beta) + weights @ y[t - 1000 : t] ** 2)
    return y[-n:]


@each_model
def test_reference_fits(dem2gbp, name):
    (loglik, params), fit = REFERENCE[name], core.fit(dem2gbp, model=name)
    assert fit.params == pytest.approx(params, abs=1e-5)
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)
    assert fit.converged and not fit.warnings and not fit.withheld
    assert fit.persistence == pytest.approx(params.get("rho", 1), abs=1e-5)


@pytest.mark.parametrize(
    ("params", "loglik"),
    [
        ((-0.003416, 0.011800, 0.322750, 0.354501, 0.457630), -1096.12803),  # arch's own fit.
        ((-0.003078, 0.007884, 0.462201, 0.381415, 0.613145), -1095.86239),  # A local maximum.
    ],
)
def test_figarch_at_lower_maxima(dem2gbp, params, loglik):
    model = build_model("figarch", "constant", 1, 1)
    at = Estimate.at(model, Sample.of(dem2gbp), 1.0, figarch_theta(*params), True)
    assert -at.loss - 0.5 * at.n * np.log(2 * np.pi) == pytest.approx(loglik, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "process"), [("figarch", FIGARCH()), ("ewma", EWMAVariance(None))]
)
def test_arch_gives_the_same_variances(dem2gbp, name, process):
    fit = core.fit(dem2gbp, model=name)
    mu, *params = fit.params.values()
    e, theirs = np.asarray(dem2gbp) - mu, np.empty(len(dem2gbp))
    limits = np.tile([0.0, 1e6], (len(e), 1))
    process.compute_variance(np.array(params), e, theirs, np.mean(e**2), limits)
    np.testing.assert_allclose(fit.volatility**2, theirs, rtol=1e-8)


@pytest.mark.parametrize("d", [1e-6, 0.03, 0.37, 0.8, 0.9999])
def test_the_exponentials_add_up_to_the_fractional_weights(d):
    powers = np.array(fractional.DECAYS) ** np.arange(999)[:, None]
    exact = figarch_weights(0.0, d, 0.0)[1:]
    np.testing.assert_allclose(powers @ fractional.amplitudes(d), exact, rtol=1e-7)


def test_figarch_forgets_a_shock_after_exactly_1000_lags():
    y, params = np.ones(1100), (0.0, 0.001, 0.999, 0.3, 0.998)
    y[20] = 30
    model = build_model("figarch", "constant", 1, 1)
    h = Estimate.at(model, Sample.of(y), 1.0, figarch_theta(*params), True).variance
    names = REFERENCE["figarch"][1]
    literal = Literal(y, model="figarch").filter(dict(zip(names, params, strict=True)))[1]
    np.testing.assert_allclose(h, literal, rtol=1e-7)
    assert h[1020] - h[1021] > 100 * abs(h[1019] - h[1020])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in REFERENCE),
        ("cgarch", {"ma": 1, "variance_x": "x"}),
        ("figarch", {"ma": 1, "in_mean": "vol", "variance_x": "x"}),
    ],
)
def test_variances_and_derivatives_match_a_plain_loop(dem2gbp, name, options):
    y, x = np.asarray(dem2gbp)[:1300], np.random.default_rng(0).exponential(size=1300)
    columns = {"variance_x": pd.Series(x, name="x")} if options else {}
    fit = core.fit(y, model=name, **options | columns)
    found, literal = fit._estimate, Literal(y, x, model=name, **options)
    np.testing.assert_allclose(fit.volatility**2, literal.filter(fit.params)[1], rtol=1e-7)

    def params(theta):
        return dict(zip(fit.params, found.model.reported(theta, found.scale), strict=True))

    def loss(theta):
        return -literal.loglik(params(theta))

    def variance(theta):
        return literal.filter(params(theta))[1] / found.scale**2

    # Away from the optimum, where the terms that a zero gradient hides count too.
    theta = 0.9 * found.theta + 0.02
    gradient = found.model.objective(found.sample.spread())(lanes.spread(theta))[1][:, 0]
    _, slopes, hessian = found.model.derivatives(found.sample, theta)
    numeric = approx_fprime(theta, loss, 1e-6, centered=True)
    np.testing.assert_allclose(gradient, numeric, rtol=1e-6, atol=1e-4)
    numeric = approx_fprime(theta, variance, 1e-6, centered=True)
    np.testing.assert_allclose(slopes, numeric, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(hessian, approx_hess3(theta, loss, 3e-5), rtol=1e-4, atol=1e-2)


@each_model
def test_units_change_nothing(dem2gbp, name):
    plain, scaled = (core.fit(dem2gbp * factor, model=name) for factor in (1, 1e-4))
    for key, value in plain.params.items():
        unit = {"mu": 1e-4, "omega": 1e-8}.get(key, 1)
        assert scaled.params[key] / unit == pytest.approx(value, rel=1e-6)
        error = scaled.stderr["robust"][key] / unit
        assert error == pytest.approx(plain.stderr["robust"][key], rel=1e-5)


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.slow
def test_a_long_simulation_gives_back_its_parameters(name):
    fit = core.fit(simulated(name, 30_000, **PROCESSES[name]), model=name)
    for key, value in PROCESSES[name].items():
        assert abs(fit.params[key] - value) < 3.5 * fit.stderr["robust"][key] < 0.8 * value


@each_model
def test_news_impact_is_the_next_variance_after_a_steady_one(dem2gbp, name):
    found = core.fit(dem2gbp, model=name)._estimate
    model, theta, mu = found.model, lanes.spread(found.theta), found.theta[0]
    state = model.presample(Sample.of(mu + np.full(50, 1.5)).spread(), theta)
    if name == "figarch":  # It reads no lagged variance, so the shock can come after the start.
        h = model.filter(Sample.of(mu + np.array([-3.0, 0.0])).spread(), theta, state).variance[1]
    else:
        state[0] = 9.0
        h = model.filter(Sample.of(np.zeros(1)).spread(), theta, state).variance[0]
    assert model.news_impact(found.theta, np.array([-3.0]), 2.25) == pytest.approx(h[0], rel=1e-7)


@pytest.mark.slow
def test_figarch_stops_where_a_weight_would_turn_negative():
    constrained = 0
    for number in range(14):
        y = processes.hard_case(number)[1][:500]
        y /= y.std()
        fit, literal = core.fit(y, model="figarch"), Literal(y, model="figarch")
        weights = figarch_weights(*(fit.params[name] for name in ("phi", "d", "beta1")))
        assert fit.converged and weights.min() > -1e-8
        assert fit.loglik == pytest.approx(literal.loglik(fit.params), abs=1e-5)
        if weights[1:].min() < -1e-15:
            constrained += 1
            assert literal.optimum([fit.params])[0] < fit.loglik + 1e-4
            assert {"phi", "d", "beta1"} <= set(fit.withheld)
            assert f"weight of lag {weights.argmin() + 1} is on" in " ".join(fit.warnings)
    assert constrained


@each_model
def test_white_noise_ends_on_a_bound_that_is_explained(name):
    fit = core.fit(np.random.default_rng(0).standard_normal(500), model=name)
    assert fit.converged and fit.on_boundary and set(fit.on_boundary) <= set(fit.withheld)
    assert "larger than the data need" not in " ".join(fit.warnings)


def test_shrinkage_leaves_the_long_run_component_alone():
    model, theta = build_model("cgarch", "zero", 1, 1), np.array([0.01, 0.1, 0.7, 0.99, 0.001])
    np.testing.assert_array_equal(model.shrink(theta, 0.002), theta)


@each_model
@pytest.mark.parametrize("lags", [{"arch": 2}, {"garch": 0}])
def test_other_lags_are_refused(dem2gbp, name, lags):
    with pytest.raises(core.InputError, match=f"{name} has one lag of each kind"):
        core.fit(dem2gbp, model=name, **lags)

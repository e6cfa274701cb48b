"""Fits of the asymmetric models, against a benchmark, the arch package and their own formulas."""

import json

import literal_asymmetric as literal
import numpy as np
import pandas as pd
import processes
import pytest
from arch import univariate
from scipy.optimize import brentq
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from garchcheck import core
from garchcheck.core import bootstrap
from garchcheck.core.bootstrap.designs import RecursiveDesign
from garchcheck.core.estimation import qmle, standard_errors
from garchcheck.core.estimation.fit import describe
from garchcheck.core.estimation.refit import RefitStatus, refit
from garchcheck.core.kernels import lanes
from garchcheck.core.kernels.newton import minimise
from garchcheck.core.models.likelihoods import Gaussian
from garchcheck.core.models.mean import Mean
from garchcheck.core.models.model import Model
from garchcheck.core.models.registry import build_model
from garchcheck.core.models.variance.egarch import Egarch
from garchcheck.core.series.sample import Sample

MODELS = ["gjr", "tgarch", "aparch", "egarch"]


@pytest.fixture(scope="module")
def one_sided():
    """Returns in which rises lower the variance, so that their weight ends on its bound."""
    eta, log_h, y = np.random.default_rng(4).standard_normal(1000), 0.0, []
    for value in eta:
        y.append(np.exp(log_h / 2) * value)
        log_h = 0.1 * (abs(value) - 0.8) - 0.25 * value + 0.9 * log_h
    return np.array(y)


def test_laurents_aparch_benchmark(shared):
    fit = core.fit(pd.read_csv(shared / "nikkei.csv").iloc[:, -1], model="aparch")
    published = [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403]
    assert list(fit.params) == ["mu", "omega", "alpha1", "gamma1", "beta1", "delta"]
    assert list(fit.params.values()) == pytest.approx(published, abs=1e-4)
    assert fit.loglik == pytest.approx(-6549.4575, abs=1e-4)


def arch_twin(name, y):
    volatility = {
        "gjr": univariate.GARCH(1, 1, 1),
        "tgarch": univariate.GARCH(1, 1, 1, power=1.0),
        "aparch": univariate.APARCH(1, 1, 1),
        "egarch": univariate.EGARCH(1, 1, 1),
    }[name]
    return univariate.ConstantMean(y, volatility=volatility, rescale=False)


def arch_variances(twin, params, first):
    """arch's recursion, with the backcast at which its first variance is `first`."""
    e, h = np.asarray(twin.y - params[0]), np.empty(len(twin.y))
    bounds = np.tile([1e-12, 1e12], (len(e), 1))

    def run(backcast):
        return twin.volatility.compute_variance(params[1:], e, h, backcast, bounds)

    backcast = brentq(lambda b: run(b)[0] - first, -5 if twin.volatility.name == "EGARCH" else 0, 5)
    return run(backcast), backcast


@pytest.mark.parametrize("name", MODELS)
def test_agreement_with_arch(name, dem2gbp):
    y = np.asarray(dem2gbp)
    fit, twin = core.fit(y, model=name), arch_twin(name, y)
    ours = np.array(list(fit.params.values()))
    h, backcast = arch_variances(twin, ours, fit.volatility.iloc[0] ** 2)
    np.testing.assert_allclose(fit.volatility**2, h, rtol=1e-9)
    twin.volatility.backcast = lambda _: backcast
    theirs = twin.fit(disp="off", tol=1e-12).params.to_numpy()
    # arch holds its start-up value fixed, where ours moves with the parameters.
    assert (np.abs(theirs - ours) < 0.1 * np.array(list(fit.stderr["robust"].values()))).all()
    at_theirs = literal.loglik_terms(name, y, dict(zip(fit.params, theirs, strict=True))).sum()
    assert fit.loglik - 0.02 < at_theirs <= fit.loglik


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("units", [1e-6, 1e4])
def test_the_fit_is_the_same_in_any_units(name, units, dem2gbp):
    fit, scaled = core.fit(dem2gbp, model=name), core.fit(dem2gbp * units, model=name)
    np.testing.assert_allclose(scaled.volatility, fit.volatility * units, rtol=1e-6)
    literal_loglik = literal.loglik_terms(name, np.asarray(dem2gbp) * units, scaled.params).sum()
    assert scaled.loglik == pytest.approx(literal_loglik, abs=1e-6)
    for key in fit.params.keys() - {"mu", "omega"}:
        assert scaled.params[key] == pytest.approx(fit.params[key], rel=1e-5)
        assert scaled.stderr["robust"][key] == pytest.approx(fit.stderr["robust"][key], rel=1e-4)


@pytest.mark.parametrize(("delta", "name"), [(2, "gjr"), (1, "tgarch")])
def test_aparch_with_a_fixed_delta_is_a_threshold_model(delta, name, dem2gbp):
    fixed, fit = core.fit(dem2gbp, model="aparch", delta=delta), core.fit(dem2gbp, model=name)
    assert (fixed.loglik, fixed.bic) == pytest.approx((fit.loglik, fit.bic), abs=1e-6)
    assert fixed.persistence == pytest.approx(fit.persistence, abs=1e-5)
    assert "delta" not in fixed.params


def test_gjr_persistence_weighs_gamma_by_the_share_of_falls(dem2gbp):
    fit = core.fit(dem2gbp, model="gjr")
    share = np.average(fit.residuals < 0, weights=fit.residuals**2)
    expected = fit.params["alpha1"] + share * fit.params["gamma1"] + fit.params["beta1"]
    assert fit.persistence == pytest.approx(expected)


def literal_errors(name, y, params, free, tie):
    """Robust errors by differences in the reported parameters; `tie` gives those on a bound."""

    def terms(x):
        moved = params | dict(zip(free, x, strict=True))
        return literal.loglik_terms(name, y, moved | tie(moved))

    x = np.array([params[key] for key in free])
    scores = approx_fprime(x, terms, centered=True)
    bread = np.linalg.inv(approx_hess3(x, lambda x: terms(x).sum(), 1e-5))
    return dict(zip(free, np.sqrt(np.diag(bread @ scores.T @ scores @ bread)), strict=True))


@pytest.mark.parametrize(
    ("name", "sign", "bound", "tie"),
    [
        ("gjr", 1, ["alpha1"], lambda p: {"alpha1": 0}),
        ("gjr", -1, ["gamma1"], lambda p: {"gamma1": -p["alpha1"]}),
        ("aparch", 1, ["gamma1"], lambda p: {"gamma1": 1}),
        ("aparch", -1, ["gamma1"], lambda p: {"gamma1": -1}),
        ("egarch", 1, [], lambda p: {}),
    ],
)
def test_bounds_and_errors_are_in_reported_terms(name, sign, bound, tie, one_sided):
    y = 3 * sign * one_sided
    fit = core.fit(y, model=name, mean="zero")
    assert fit.on_boundary == list(fit.withheld) == bound
    assert tie(fit.params) == {key: fit.params[key] for key in bound}
    expected = literal_errors(name, y, fit.params, [k for k in fit.params if k not in bound], tie)
    errors = {key: error for key, error in fit.stderr["robust"].items() if error is not None}
    assert errors == pytest.approx(expected, rel=2e-3)
    moves = "falls" if sign > 0 else "rises"
    assert [f"only {moves} add" in warning for warning in fit.warnings] == [True] * len(bound)


def test_aparch_without_shocks_withholds_what_is_not_identified():
    y = np.random.default_rng(5).standard_normal(300)
    model = build_model("aparch", "constant", 1, 1)
    fit = qmle.Estimate.at(
        model, Sample.of(y), 2.0, np.array([y.mean(), 0.5, 0, 0, 0.5, 1.5]), True
    )
    summary = describe(fit)
    assert np.isfinite(standard_errors.jacobian(fit)).all()
    assert (summary.on_boundary, summary.params["gamma1"]) == (["alpha1"], 0)
    assert set(summary.withheld) == set(model.names) - {"mu"}
    assert summary.stderr["robust"]["mu"] == pytest.approx(2 * y.std() / 300**0.5, rel=0.02)


def test_egarch_stops_where_its_variance_could_collapse():
    eta, log_h, y = np.random.default_rng(6).standard_normal(500), 0.0, []
    for value in eta:
        y.append(np.exp(log_h / 2) * value)
        log_h = -0.3 * (abs(value) - 0.8) - 0.2 * value + 0.95 * log_h
    fit = core.fit(y, model="egarch", mean="zero")
    assert fit.converged
    alpha, gamma, beta = (fit.params[name] for name in ("alpha1", "gamma1", "beta1"))
    assert alpha > -1e-4 and abs(gamma) - alpha < 0.1001 + 1.5 * (1 - beta)
    assert list(fit.withheld) == ["alpha1", "gamma1", "beta1"]
    assert any("could collapse" in warning for warning in fit.warnings)


@pytest.mark.parametrize("name", ["tgarch", "aparch", "egarch"])
def test_refits_do_not_stop_short_at_kinks(name, dem2gbp):
    fit = qmle.estimate(Sample.of(np.asarray(dem2gbp)), build_model(name, "ar1", 1, 1))
    process, stream = (
        RecursiveDesign.of(fit.model, fit.sample, fit.theta),
        bootstrap.Stream(0, "kinks"),
    )
    pool, on_kink, gaps = bootstrap.innovation_pool(fit.residuals), 0, []
    for first in (0, 8, 16):
        y = process.simulate(stream.resample(range(first, first + 8), pool, fit.n))
        found = refit(fit.model, y, [process.theta])
        assert (found.status == RefitStatus.NEWTON).all()
        on_kink += (np.abs(found.filtered[0]).min(axis=0) < 1e-5).sum()
        for lane in range(8):
            series, theta = y.lane(lane), found.theta[:, lane]
            gaps.append(found.loss[lane] - qmle.search(fit.model, series).loss)
            # With the mean held there are no kinks, and nothing may be left to gain.
            objective, held = (
                fit.model.objective(series.spread()),
                fit.model.region.holding(slice(2)),
            )
            [rest] = minimise(objective, [lanes.spread(theta)], held, 1e-10)
            assert found.loss[lane] - rest.loss[0] < 1e-5
    assert on_kink
    # A few end on a ripple next to the highest one.
    assert np.median(gaps) < 1e-5
    assert max(gaps) < 0.05


def test_an_optimum_on_a_kink_is_exact():
    """Runs of stale prices make mu = 0 a sharp ridge, whose top is the zero-mean fit."""
    y = processes.garch(np.random.default_rng(0), 1000, alpha=0.05, gamma=0.15)
    y[np.arange(1000) % 50 < 15] = 0
    fit, zero = core.fit(y, model="tgarch"), core.fit(y, model="tgarch", mean="zero")
    assert fit.converged
    assert fit.params == pytest.approx({"mu": 0} | zero.params, abs=1e-5)
    assert fit.loglik == pytest.approx(zero.loglik, abs=1e-7)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("number", range(7))
def test_awkward_samples_give_a_converged_fit_without_nan(name, number):
    fit = core.fit(processes.hard_case(number)[1][:500], model=name)
    assert fit.converged
    json.dumps([fit.params, fit.stderr, fit.loglik, fit.persistence], allow_nan=False)
    assert {key for key, error in fit.stderr["robust"].items() if error is None} <= set(
        fit.withheld
    )


def test_the_short_hessian_of_a_large_egarch_finds_the_same_optimum(dem2gbp):
    class Short(Egarch):
        name = "egarch_short"

        def exact_hessian(self, size):
            return False

    large = build_model("egarch", "constant", 10, 1)
    assert not large.variance.exact_hessian(large.size)
    exact = core.fit(dem2gbp, model="egarch")
    short = describe(
        qmle.estimate(Sample.of(np.asarray(dem2gbp)), Model(Mean(), Short(1, 1), Gaussian()))
    )
    assert short.converged
    assert short.params == pytest.approx(exact.params, abs=1e-5)

import literal
import numpy as np
import processes
import pytest
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from garchcheck import core
from garchcheck.core.bootstrap.designs import RecursiveDesign
from garchcheck.core.estimation.qmle import Estimate, estimate
from garchcheck.core.estimation.refit import RefitStatus, refit
from garchcheck.core.kernels import lanes
from garchcheck.core.models.registry import build_model, count_means
from garchcheck.core.series.sample import Sample

# Fiorentini, Calzolari and Panattoni (1996): estimate, then Hessian, OPG and robust errors.
BENCHMARK = {
    "mu": (-0.00619041, 0.00846212, 0.00843359, 0.00918935),
    "omega": (0.0107613, 0.00285271, 0.00132298, 0.00649319),
    "alpha1": (0.153134, 0.0265228, 0.0139737, 0.0535317),
    "beta1": (0.805974, 0.0335527, 0.0165604, 0.0724614),
}
SHAPES = [("zero", 1, 1), ("constant", 2, 2), ("ar2", 2, 1), ("constant", 22, 0)]


def some_theta(model):
    lags = np.linspace(1, 2, model.arch + model.garch)
    return np.r_[np.linspace(0.05, 0.1, model.mean.size), 0.2, 0.8 * lags / lags.sum()]


@pytest.mark.parametrize("name", BENCHMARK)
def test_dem2gbp_benchmark_to_five_digits(dem2gbp_fit, name):
    errors = [dem2gbp_fit.stderr[kind][name] for kind in ("hessian", "opg", "robust")]
    assert [dem2gbp_fit.params[name], *errors] == pytest.approx(BENCHMARK[name], rel=1e-5)


def test_likelihood_and_criteria(dem2gbp_fit):
    assert dem2gbp_fit.loglik == pytest.approx(-1106.60788, abs=1e-5)
    assert dem2gbp_fit.aic == pytest.approx(2 * 1106.60788 + 2 * 4, abs=1e-4)
    assert dem2gbp_fit.bic == pytest.approx(2 * 1106.60788 + 4 * np.log(1974), abs=1e-4)
    assert dem2gbp_fit.persistence == pytest.approx(0.153134 + 0.805974, abs=1e-5)
    assert dem2gbp_fit.converged and not dem2gbp_fit.warnings


@pytest.mark.parametrize("factor", [1e-6, 1e4])
def test_units_change_nothing(dem2gbp, factor):
    plain, scaled = (core.fit(dem2gbp * f, mean="ar2", arch=2) for f in (1, factor))
    for name, value in plain.params.items():
        unit = {"mu": factor, "omega": factor**2}.get(name, 1)
        assert scaled.params[name] / unit == pytest.approx(value, rel=1e-8)
        if name not in plain.withheld:
            error = scaled.stderr["robust"][name] / unit
            assert error == pytest.approx(plain.stderr["robust"][name], rel=1e-7)
    assert scaled.loglik + scaled.n * np.log(factor) == pytest.approx(plain.loglik, abs=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
def test_recursion_and_derivatives_match_the_formulas(shape):
    model, y = build_model("garch", *shape), processes.garch(np.random.default_rng(1), 203)
    theta = some_theta(model)
    found = Estimate.at(model, Sample.of(y), 1.0, theta, True)
    e, h = literal.garch_loop(y, theta, model.mean.size, model.arch)
    np.testing.assert_allclose([found.shocks, found.variance], [e, h], rtol=1e-11)

    def loss(params):
        return -literal.loglik_terms(y, params, model.mean.size, model.arch).sum()

    def variance(params):
        return literal.garch_loop(y, params, model.mean.size, model.arch)[1]

    value, gradient, _ = model.objective(Sample.of(y).spread())(lanes.spread(theta))
    dm, dh, hessian = found.derivatives
    np.testing.assert_array_equal(dm[:, model.mean_terms], literal.mean_design(found))
    assert not dm[:, model.mean.size :].any()
    assert value[0] + 0.5 * len(e) * np.log(2 * np.pi) == pytest.approx(loss(theta), rel=1e-13)
    np.testing.assert_allclose(gradient[:, 0], approx_fprime(theta, loss, centered=True), atol=1e-5)
    np.testing.assert_allclose(dh, approx_fprime(theta, variance, centered=True), atol=1e-6)
    np.testing.assert_allclose(hessian, approx_hess3(theta, loss, 1e-4), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_simulating_from_the_residuals_gives_back_the_series(dem2gbp, shape):
    found = estimate(Sample.of(dem2gbp), build_model("garch", *shape))
    design = RecursiveDesign.of(found.model, found.sample, found.theta)
    simulated = design.simulate(lanes.spread(found.residuals))
    np.testing.assert_allclose(simulated.y, design.observed.y, atol=1e-10)


# Two of each kind, then cases with several maxima or with the betas on their cap.
@pytest.mark.parametrize("case", [*range(14), 31, 530, 999, 1195, 1732, 2026])
@pytest.mark.slow
def test_no_scipy_start_finds_a_higher_likelihood(case):
    _, y, mean, arch, garch = processes.hard_case(case)
    fitted = core.fit(y, mean=mean, arch=arch, garch=garch)
    means = count_means(mean)
    ours = literal.loglik_terms(y, np.array([*fitted.params.values()]), means, arch).sum()
    assert fitted.converged and fitted.loglik == pytest.approx(ours, abs=1e-7)
    assert ours > literal.scipy_optimum(y, means, arch, garch, np.random.default_rng(case)) - 1e-4


@pytest.mark.parametrize("alpha", [0.1, 0.0])
def test_refits_reach_the_optimum_of_a_full_fit(alpha):
    model, rng = build_model("garch", "constant", 1, 1), np.random.default_rng(2)
    y = np.column_stack([processes.garch(rng, 2000, alpha=alpha) for _ in range(lanes.LANES)])
    found = refit(model, Sample.of(y), [lanes.spread(np.array([0, 0.05, alpha, 0.85]))])
    for lane, series in enumerate(y.T):
        reached = literal.loglik_terms(series, found.theta[:, lane], 1, 1).sum()
        assert reached == pytest.approx(core.fit(series).loglik, abs=1e-6)
    assert (found.status == (RefitStatus.NEWTON if alpha else RefitStatus.SEARCHED)).all()


def test_an_overflowing_draw_fails_alone():
    model, y = build_model("garch", "zero", 1, 1), processes.garch(np.random.default_rng(3), 2000)
    series, start = lanes.spread(y), lanes.spread(np.array([0.05, 0.1, 0.85]))
    clean = refit(model, Sample.of(series), [start])
    series[100:, 2] = np.inf
    found = refit(model, Sample.of(series), [start])
    assert found.status[2] == RefitStatus.FAILED and np.isnan(found.theta[:, 2]).all()
    np.testing.assert_array_equal(np.delete(found.theta, 2, 1), np.delete(clean.theta, 2, 1))

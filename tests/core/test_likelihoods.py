import numpy as np
import pytest
from scipy import special
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from garchcheck import core
from garchcheck.core.estimation import qmle
from garchcheck.core.estimation.refit import RefitStatus, refit
from garchcheck.core.kernels import lanes
from garchcheck.core.kernels.codegen.autodiff import Jet
from garchcheck.core.kernels.codegen.special import log_gamma
from garchcheck.core.series.sample import Sample
from tests.support import literal_likelihoods as literal
from tests.support import processes

GARCH = {"mu": 0.03, "omega": 0.05, "alpha1": 0.1, "beta1": 0.85}
SHAPES = {"t": {"df": 6}, "skewt": {"df": 6, "skew": -0.3}, "ged": {"shape": 1.3}}

# DEM/GBP by fGarch 4022.89, whose skew-t is Hansen's with xi^2 = (1 + skew) / (1 - skew).
FGARCH = {
    "t": ([0.002249, 0.002319, 0.124438, 0.884653, 4.11843], -989.408349),
    "skewt": ([-0.008571, 0.002398, 0.124833, 0.883072, 4.20107, -0.090665], -985.068139),
    "ged": ([0.001693, 0.004479, 0.130835, 0.859287, 1.149397], -1002.670239),
}

each_likelihood = pytest.mark.parametrize("dist", SHAPES)


@each_likelihood
def test_fgarchs_estimates(dem2gbp, dist):
    fit, (params, loglik) = core.fit(dem2gbp, dist=dist), FGARCH[dist]
    assert list(fit.params) == [*GARCH, *SHAPES[dist]]
    assert list(fit.params.values()) == pytest.approx(params, abs=1e-5)
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)


def test_log_gamma_and_its_derivatives(monkeypatch):
    monkeypatch.setattr("garchcheck.core.kernels.codegen.autodiff.log", np.log)
    x = np.geomspace(0.1, 300, 50)
    found = log_gamma(Jet({(): x, (0,): 1.0})).parts
    exact = special.gammaln(x), special.digamma(x), special.polygamma(1, x)
    np.testing.assert_allclose([found[()], found[0,], found[0, 0]], exact, rtol=1e-13, atol=2e-14)


@each_likelihood
def test_standard_errors_against_numerical_derivatives_of_archs_density(dem2gbp, dist):
    fit = core.fit(dem2gbp, dist=dist)
    params, data = np.array(list(fit.params.values())), (dem2gbp, dist)
    scores = approx_fprime(params, literal.loglik_terms, args=data, centered=True)
    steps = 1e-3 * np.array(list(fit.stderr["opg"].values()))
    if dist == "ged":
        steps[0] = 0.04  # 0.1 sigma: the curvature in the mean is an average over the peak.
    hessian = approx_hess3(params, lambda at: literal.loglik_terms(at, *data).sum(), steps)
    bread, meat = np.linalg.inv(-hessian), scores.T @ scores
    theirs = {"robust": bread @ meat @ bread, "hessian": bread, "opg": np.linalg.inv(meat)}
    for kind, covariance in theirs.items():
        ratio = np.array(list(fit.stderr[kind].values())) / np.sqrt(np.diag(covariance))
        averaged = dist == "ged" and kind != "opg"
        assert ratio[0] == pytest.approx(1, abs=0.1 if averaged else 1e-3)
        assert ratio[1:] == pytest.approx(1, abs=0.01 if averaged else 1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "igarch", "dist": "t", "in_mean": "vol"},
        {"model": "cgarch", "dist": "skewt"},
        {"dist": "ged", "mean": "zero"},
    ],
)
def test_the_kernels_derivatives_away_from_the_optimum(dem2gbp, options):
    fit = core.fit(dem2gbp, **options)._chosen
    model, theta = fit.model, 0.9 * fit.theta
    if options["dist"] == "ged":
        theta[model.block("shape")] = 1 / 0.7
    objective = model.objective(fit.sample.spread())

    def evaluated(at):
        return [values[..., 0].copy() for values in objective(lanes.spread(at))]

    loss, gradient, hessian = evaluated(theta)
    assert loss == pytest.approx(qmle.Estimate.at(model, fit.sample, 1, theta, True).loss, abs=1e-8)
    slopes = [
        approx_fprime(theta, lambda x, k=k: evaluated(x)[k], 1e-6, centered=True) for k in (0, 1)
    ]
    np.testing.assert_allclose(gradient, slopes[0].ravel(), rtol=1e-5)
    np.testing.assert_allclose(hessian, np.tril(slopes[1]), rtol=1e-5, atol=1e-3)


@each_likelihood
def test_units_change_nothing(dem2gbp, dist):
    percent, plain = core.fit(dem2gbp, dist=dist), core.fit(dem2gbp / 100, dist=dist)
    assert plain.loglik - len(dem2gbp) * np.log(100) == pytest.approx(percent.loglik, abs=1e-6)
    for name, value in percent.params.items():
        unit = {"mu": 100, "omega": 100**2}.get(name, 1)
        assert plain.params[name] * unit == pytest.approx(value, rel=1e-4)
        error = percent.stderr["robust"][name]
        assert plain.stderr["robust"][name] * unit == pytest.approx(error, rel=1e-4)


@each_likelihood
def test_a_long_simulation_gives_its_parameters_back(dist):
    truth = GARCH | SHAPES[dist]
    fit = core.fit(core.simulate(50_000, **truth), dist=dist)
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.stderr["robust"][name] < 0.5 * abs(value)


@each_likelihood
@pytest.mark.parametrize("number", [2, 3])
def test_awkward_samples_reach_scipys_optimum(dist, number):
    y = processes.hard_case(number)[1]
    assert core.fit(y, dist=dist).loglik > literal.scipy_optimum(y, dist) - 1e-4


@pytest.mark.parametrize(("dist", "seed"), [("t", 1293), ("ged", 256), ("ged", 276)])
def test_the_higher_of_two_maxima_in_beta_is_found(dist, seed):
    """Short bursts on a moving level: a small beta fits the one, and a large beta the other."""
    rng = np.random.default_rng([9, seed])
    n, alpha, beta, df = rng.choice([500, 1000, 2500]), *rng.uniform([0.1, 0, 4], [0.4, 0.5, 10])
    y = core.simulate(int(n), omega=0.5, alpha=alpha, beta=beta, df=df, seed=seed)
    time, size = np.arange(n) / n, rng.uniform(0.1, 0.5)
    y = y * np.exp(size * (time > 0.5 if seed % 2 else np.sin(time * rng.uniform(3, 20))))
    assert core.fit(y, dist=dist).loglik > literal.scipy_optimum(y, dist) - 1e-4


def test_light_tails_send_df_to_its_bound():
    rng = np.random.default_rng(0)
    y = processes.garch(rng, 2000, innovations=lambda size: rng.uniform(-1.7, 1.7, size))
    fit = core.fit(y, dist="t")
    assert fit.converged and fit.on_boundary == ["df"] and fit.params["df"] == pytest.approx(500)
    assert fit.stderr["robust"]["df"] is None and fit.stderr["robust"]["beta1"] > 0
    assert "no heavier than the normal's" in fit.warnings[0]


def test_a_low_df_is_flagged():
    low, high = (core.fit(core.simulate(5000, **GARCH, df=df), dist="t") for df in (3, 8))
    assert any("no fourth moment" in warning for warning in low.warnings)
    assert not high.warnings


def test_zero_returns_put_the_geds_mean_on_its_cusp():
    y = core.simulate(1000, **GARCH, shape=1.1)
    y[::7] = 0
    fit = core.fit(y, dist="ged")
    assert fit.converged and fit.params["mu"] == 0
    assert fit.loglik == pytest.approx(core.fit(y, dist="ged", mean="zero").loglik, abs=1e-6)
    assert "cusp" in fit.withheld["mu"] and fit.stderr["robust"]["beta1"] > 0
    assert any("exactly zero can pull" in warning for warning in fit.warnings)


@each_likelihood
def test_heavy_tails_alone_do_not_pass_for_volatility_clustering(dist):
    assert core.fit(core.simulate(2000, omega=1, df=3), dist=dist)._chosen.weak
    assert not core.fit(core.simulate(2000, **GARCH, df=6), dist=dist)._chosen.weak


@each_likelihood
def test_refits_reach_the_global_searchs_optimum(dist):
    truth = GARCH | SHAPES[dist]
    fit = core.fit(core.simulate(2500, **truth), dist=dist)._chosen
    y = lanes.empty(2500)
    y[:] = np.transpose([core.simulate(2500, seed=k + 1, **truth) for k in range(lanes.LANES)])
    found = refit(fit.model, Sample.of(y), [lanes.spread(fit.theta)])
    assert (found.status == RefitStatus.NEWTON).all()
    searched = [qmle.search(fit.model, Sample.of(y).lane(k)).loss for k in range(lanes.LANES)]
    np.testing.assert_allclose(found.loss, searched, rtol=0, atol=1e-4)

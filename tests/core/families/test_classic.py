import json
from dataclasses import asdict

import numpy as np
import processes
import pytest
import statsmodels.api as sm
from literal import mean_design
from scipy import integrate, signal
from statsmodels.stats.diagnostic import acorr_ljungbox, breaks_hansen, het_arch
from statsmodels.stats.stattools import jarque_bera

from garchcheck import core
from garchcheck.core.distributions import SkewT, StudentT
from garchcheck.core.estimation.estimation_effect import Sensitivity
from garchcheck.core.estimation.qmle import estimate
from garchcheck.core.families.classic import li_mak, nyblom, portmanteau
from garchcheck.core.families.classic.constancy import bridge_pvalue
from garchcheck.core.models.registry import MODELS, build_model
from garchcheck.core.series.sample import Sample


def numbers(test):
    return test.statistic, test.pvalue


@pytest.mark.filterwarnings("ignore:acorr_lm:FutureWarning")
def test_against_statsmodels(dem2gbp_fit):
    found, eta = core.classic(dem2gbp_fit, lags=7), np.asarray(dem2gbp_fit.residuals)
    [row] = acorr_ljungbox(eta, [10]).to_numpy()
    assert numbers(found["ljung_box_residuals"]) == pytest.approx(tuple(row), rel=1e-10)
    for lags, row in acorr_ljungbox(eta**2, [3, 5, 10, 15, 20]).iterrows():
        assert numbers(found[f"ljung_box_{lags}"]) == pytest.approx(tuple(row), rel=1e-10)
    assert numbers(found["arch_lm"]) == pytest.approx(tuple(het_arch(eta, nlags=7))[:2], rel=1e-9)
    shape = [found["jarque_bera"].details[key] for key in ("skewness", "kurtosis")]
    assert [*numbers(found["jarque_bera"]), *shape] == pytest.approx(jarque_bera(eta), rel=1e-9)


def test_sign_bias_is_the_regression_of_engle_and_ng(dem2gbp_fit):
    fit, test = dem2gbp_fit._estimate, core.classic(dem2gbp_fit)["sign_bias"]
    e = fit.shocks[:-1] * fit.scale
    regressors = sm.add_constant(np.column_stack([e < 0, (e < 0) * e, (e >= 0) * e]))
    ols = sm.OLS(fit.residuals[1:] ** 2, regressors).fit()
    assert test.statistic == pytest.approx(ols.nobs * ols.rsquared, rel=1e-9)
    assert list(test.details["t_ratios"].values()) == pytest.approx(ols.tvalues[1:], rel=1e-9)


def test_li_mak_is_the_literal_formula(dem2gbp, monkeypatch):
    monkeypatch.setattr(portmanteau, "_BLOCK", 700)
    fit, lags = core.fit(dem2gbp, mean="ar1")._estimate, 4
    eta, u = fit.residuals, fit.residuals**2 - 1
    x, w = fit.derivatives.variance / fit.variance[:, None], np.zeros((fit.n, 5))
    w[:, :2] = mean_design(fit) / np.sqrt(fit.variance)[:, None]
    r = np.array([[u[t - k] if t >= k else 0 for k in range(1, lags + 1)] for t in range(fit.n)])
    c, covariance = np.linalg.solve(x.T @ x / 2 + w.T @ w, x.T @ r), 0
    for t in range(fit.n):
        terms = np.outer(u, r[t] - x[t] @ c / 2) - np.outer(eta, w[t] @ c)
        covariance += terms.T @ terms / fit.n
    expected = u @ r @ np.linalg.solve(covariance, u @ r)
    # The two differ by the score at the estimates, which is zero to the optimiser's tolerance.
    assert li_mak(fit, lags)[0].statistic == pytest.approx(expected, rel=1e-5)


def test_li_mak_is_the_normal_theory_statistic_under_normality():
    fit = core.fit(processes.garch(np.random.default_rng(0), 40_000), mean="zero")._estimate
    u, x = fit.residuals**2 - 1, fit.derivatives.variance / fit.variance[:, None]
    r = np.array([u[k:] @ u[:-k] / (u @ u) for k in range(1, 6)])
    slopes = np.array([-x[k:].T @ u[:-k] / fit.n for k in range(1, 6)])
    v = np.eye(5) - slopes @ np.linalg.solve(x.T @ x / (2 * fit.n), slopes.T) / 4
    assert li_mak(fit, 5)[0].statistic == pytest.approx(fit.n * r @ np.linalg.solve(v, r), rel=0.03)


def test_nyblom_is_the_literal_formula(dem2gbp_fit):
    fit = dem2gbp_fit._estimate
    score, test = Sensitivity.of(fit).scores(fit.residuals), core.classic(dem2gbp_fit)["nyblom"]
    sums, inverse = score.cumsum(axis=0), np.linalg.inv(score.T @ score)
    assert test.statistic == pytest.approx(np.mean([s @ inverse @ s for s in sums]), rel=1e-5)
    alone = (sums**2).mean(axis=0) / (score**2).sum(axis=0)
    assert test.details["individual"] == pytest.approx(
        dict(zip(dem2gbp_fit.params, alone, strict=True)), rel=1e-5
    )


def test_nyblom_is_that_of_statsmodels_when_the_variance_is_constant():
    # Calm and wild days alternate, which puts alpha at 0 and makes the fit least squares.
    y = np.random.default_rng(3).standard_normal(600) * np.tile([1, 2], 300)
    fit = core.fit(y, mean="ar1", garch=0)
    assert fit.on_boundary == ["alpha1"]
    test, ols = core.classic(fit)["nyblom"], sm.OLS(y[1:], sm.add_constant(y[:-1])).fit()
    assert test.details["df"] == 3
    assert test.statistic == pytest.approx(breaks_hansen(ols)[0], rel=1e-6)


def test_nyblom_pvalues():
    # The Cramér-von Mises limit's points for one bridge, and the series that holds for two.
    for x, level in {0.34730: 0.1, 0.46136: 0.05, 0.74346: 0.01}.items():
        assert bridge_pvalue(x - 5e-6, 1) > level > bridge_pvalue(x + 5e-6, 1)
    j = np.arange(1, 200)
    for x in (0.02, 0.3, 0.749, 3, 7, 50):
        exact = 2 * np.sum((-1.0) ** (j + 1) * np.exp(-(j**2) * np.pi**2 * x / 2))
        assert bridge_pvalue(x, 2) == pytest.approx(exact, abs=1e-12)
    for df in (5, 30, 200):
        mean = integrate.quad(bridge_pvalue, 0, df / 3 + 8, args=(df,))[0]
        assert mean == pytest.approx(df / 6, rel=1e-7)


@pytest.mark.parametrize(
    ("model", "mean", "law"),
    [("garch", "ar1", SkewT(10, -0.3)), ("egarch", "constant", StudentT(6))],
)
@pytest.mark.slow
def test_size_of_li_mak_and_nyblom(model, mean, law):
    rng, built, pvalues = np.random.default_rng(1), build_model(model, mean, 1, 1), []
    for _ in range(300):
        eta = law.sample(rng, 1000)
        y = (
            egarch(eta)
            if model == "egarch"
            else processes.garch(rng, 800, 0.1, 0.3, 0.5, 0, lambda _, eta=eta: eta)
        )
        fit = estimate(Sample.of(y), built)
        pvalues.append([li_mak(fit, 5)[0].pvalue, nyblom(fit)[0].pvalue])
    rates = np.mean(np.array(pvalues) <= 0.05, axis=0)
    assert (rates > 0.012).all() and (rates < 0.088).all()  # Three standard errors.


def egarch(eta):
    news = 0.25 * (np.abs(eta) - np.sqrt(2 / np.pi)) - 0.1 * eta
    return eta[1:] * np.exp(signal.lfilter([1], [1, -0.9], news)[:-1] / 2)


def test_power():
    rng = np.random.default_rng(2)
    y = processes.garch(rng, 3000)
    assert core.classic(core.fit(y, garch=0))["li_mak"].rejects(0.001)
    broken = core.classic(core.fit(y + 0.3 * (np.arange(3000) > 1000)))
    assert broken["nyblom"].rejects(0.001) and not broken["li_mak"].rejects(0.001)
    individual = broken["nyblom"].details["individual"]
    assert max(individual, key=individual.get) == "mu"
    leveraged = processes.garch(rng, 5000, alpha=0.0, gamma=0.35, beta=0.75)
    assert core.classic(core.fit(leveraged))["sign_bias"].rejects(0.001)


def test_tests_that_ignore_estimation_say_so(dem2gbp_fit):
    for name, test in core.classic(dem2gbp_fit).items():
        ignores = name not in ("classic.li_mak", "classic.nyblom")
        assert test.details["ignores_estimation"] is ignores
        assert any("the model was estimated" in note for note in test.notes) is ignores


def test_heavy_tails_put_a_note_on_every_test_of_clustering(dem2gbp_fit):
    def noted(fit):
        found = core.classic(fit)
        return [name for name in found if any("heavy" in note for note in found[name].notes)]

    names = [*(f"ljung_box_{lags}" for lags in (3, 5, 10, 15, 20)), "arch_lm", "li_mak"]
    assert noted(dem2gbp_fit) == [f"classic.{name}" for name in names]
    assert noted(core.fit(processes.garch(np.random.default_rng(4), 1000))) == []


@pytest.mark.parametrize("model", MODELS)
def test_every_model_whatever_the_units(dem2gbp, model):
    found, small = (core.classic(core.fit(dem2gbp * unit, model=model)) for unit in (1, 1e-4))
    skipped = [name for name, test in found.items() if test.skipped]
    assert skipped == (["classic.li_mak"] if model == "ewma" else [])
    for name in found.keys() - skipped:
        test = found[name]
        assert 0 <= test.pvalue <= 1
        assert numbers(small[name]) == pytest.approx(numbers(test), rel=1e-4)
    individual = found["nyblom"].details["individual"]
    assert small["nyblom"].details["individual"] == pytest.approx(individual, rel=1e-4)


@pytest.mark.parametrize("number", range(7))
def test_awkward_samples_give_results(number):
    _, returns, mean, arch, garch = processes.hard_case(number)
    for sample in (returns, returns[:35]):
        found = core.classic(core.fit(sample, mean=mean, arch=min(arch, 3), garch=garch))
        assert len(found) == 11 and all(0 <= test.pvalue <= 1 for test in found.values())
        json.dumps(asdict(found._summary), allow_nan=False)


def test_what_cannot_apply_is_skipped(dem2gbp):
    found = core.classic(core.fit(np.abs(dem2gbp[:200]), mean="zero"), lags=100)
    skipped = [name for name, test in found.items() if test.skipped]
    assert skipped == ["classic.arch_lm", "classic.li_mak", "classic.sign_bias"]
    with pytest.raises(core.InputError, match=r"classic\.lags cannot be 0"):
        core.classic(core.fit(dem2gbp), lags=0)

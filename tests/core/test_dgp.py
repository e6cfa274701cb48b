import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from garchcheck.core import InputError
from garchcheck.core.distributions.samplers import sampler
from garchcheck.core.simulation.dgp import simulate

LAGS = {"omega": 0.05, "alpha": [0.04, 0.03], "gamma": [0.1, 0.05], "beta": [0.5, 0.3]}


@pytest.mark.parametrize(
    ("model", "more", "settings"),
    [
        ("gjr", {}, {}),
        ("tgarch", {}, {"power": 1.0}),
        ("aparch", {"delta": 1.3}, {"vol": "APARCH"}),
        ("egarch", {}, {"vol": "EGARCH"}),
    ],
)
def test_the_arch_package_recovers_the_innovations(model, more, settings):
    y = simulate(1000, model=model, mu=0.2, ar=[0.3, -0.1], burn=0, seed=3, **LAGS, **more)
    theirs = arch_model(y, mean="AR", lags=2, p=2, o=2, q=2, rescale=False, **settings)
    fixed = theirs.fix(np.r_[0.2, 0.3, -0.1, *LAGS.values(), *more.values()])
    eta = np.random.default_rng(3).standard_normal(1000)
    np.testing.assert_allclose(fixed.std_resid[500:], eta[500:], atol=1e-9)


def test_departures_from_the_models_follow_their_formulas():
    eta = 0.1 + 0.8 * np.random.default_rng(0).standard_normal(60)
    y, e, h, expected = 0.0, 0.0, 0.2 / 0.5, []
    for z in eta:
        h = 0.2 - 0.1 * (e < 0) + 0.1 * e**2 + (0.5 + 0.3 * (e < 0)) * h + 0.05 * y**2
        mean = 1 + 0.1 * y + 0.4 * np.sqrt(h) + 0.2 * y * e
        e = np.sqrt(h) * z
        expected.append(y := mean + e)
    mean = {"mu": 1, "ar": 0.1, "in_mean": 0.4, "bilinear": 0.2}
    switches = {"omega_down": -0.1, "beta_down": 0.3, "lagged_return": 0.05}
    noise = {"innovation_mean": 0.1, "innovation_sd": 0.8}
    ours = simulate(50, burn=10, omega=0.2, alpha=0.1, beta=0.5, **mean, **switches, **noise)
    np.testing.assert_allclose(ours, expected[10:], rtol=1e-12)


def test_a_fit_can_be_simulated(dem2gbp_fit):
    p = dem2gbp_fit.params
    listed = simulate(100, mu=p["mu"], omega=p["omega"], alpha=[p["alpha1"]], beta=p["beta1"])
    assert np.array_equal(simulate(100, **p), listed)
    assert np.array_equal(simulate(9, omega=1, alpha2=0.3), simulate(9, omega=1, alpha=[0, 0.3]))


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ("normal", stats.norm()),
        ("t5", stats.t(5)),
        ("t(2.5)", stats.t(2.5)),
        ("laplace", stats.laplace()),
        ("ged(1.4)", stats.gennorm(1.4)),
        ("chi2(3)", stats.chi2(3)),
        ("skewnormal(0.13694877)", stats.skewnorm(1)),
    ],
)
def test_laws_are_scipys_standardised(law, reference):
    x = simulate(20_000, omega=1, innovations=law)
    assert stats.kstest(reference.mean() + reference.std() * x, reference.cdf).pvalue > 0.001


def test_azzalinis_t_has_the_moments_asked_for():
    x = sampler("azzalini_t(12, 0.7)")(np.random.default_rng(0), 1_000_000)
    assert [x.mean(), x.var(), stats.skew(x)] == pytest.approx([0, 1, 0.7], abs=0.02)


def test_several_laws_share_the_sample_but_not_the_burn_in():
    y = simulate(4000, omega=1, innovations=["normal", "chi2(0.02)"])
    assert y[2000:].min() >= -0.1 - 1e-12
    assert y[1990:2000].min() < -0.11


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alpah": 0.1}, "Did you mean alpha"),
        ({"alpha": 0.1, "alpha1": 0.1}, "not both"),
        ({"alpha": -0.1}, "could turn negative"),
        ({"model": "gjr", "alpha": 0.1, "gamma": -0.2}, "could turn negative"),
        ({"omega_down": -1}, "could turn negative"),
        ({"gamma": 0.1}, "garch has no gamma"),
        ({"beta": [0.6, 0.4]}, "below 1"),
        ({"model": "aparch"}, "delta"),
        ({"model": "figarch"}, "Unknown model"),
        ({"alpha": 30}, "explodes"),
        ({"innovations": "t(2)"}, "df must be above 2"),
        ({"innovations": "skewt(5)"}, r"write it as skewt\(df, skew\)"),
        ({"innovations": "cauchy"}, "Unknown innovation law"),
        ({"innovations": ""}, "Unknown innovation law"),
        ({"innovations": "azzalini_t(30, 3)"}, "skewness"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_processes_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        simulate(100, omega=1, **settings)

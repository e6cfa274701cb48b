import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from garchcheck import core
from garchcheck.core import InputError
from garchcheck.core.api.simulate import simulate
from garchcheck.core.distributions.samplers import sampler
from garchcheck.core.estimation.qmle import Estimate
from garchcheck.core.simulation.dgp import Dgp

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
        ({"model": "harch"}, "Unknown model"),
        ({"alpha": 30}, "explodes"),
        ({"innovations": "t(2)"}, "df must be above 2"),
        ({"innovations": "skewt(5)"}, r"write it as skewt\(df, skew\)"),
        ({"innovations": "cauchy"}, "Unknown distribution"),
        ({"innovations": ""}, "Unknown distribution"),
        ({"innovations": "azzalini_t(30, 3)"}, "skewness"),
        ({"seed": -1}, "seed"),
        ({"premium": 0.1}, "needs in_mean"),
        ({"rho": 0.9}, "garch has no rho"),
        ({"change": {"omega": -1}}, "In change: The variance could turn negative"),
        ({"change": {"omgea": 2}}, "Did you mean omega"),
        ({"switch": 0.1}, "needs change"),
        ({"weekday": [1, 2]}, "weekday"),
        ({"after_holiday": 2}, "needs holidays"),
        ({"model": "ewma", "beta": 0.94}, "collapses"),
        ({"model": "igarch", "alpha": 0.1, "beta": 0.8}, "no beta"),
        ({"model": "figarch", "d": 0.2, "beta": 0.6}, "could turn negative"),
        ({"model": "cgarch", "rho": 0.5, "beta": 0.6}, "at most rho"),
        ({"dist": "t"}, "t takes df"),
        ({"skew": 0.1}, "skewt takes df and skew"),
        ({"df": 5, "innovations": "laplace"}, "not both"),
        ({"mean:x": 1}, "needs a column called x in mean_x"),
        ({"mean_x": np.ones(100)}, "give its coefficient, mean:x1"),
        ({"mean_x": np.ones(99), "mean:x1": 1}, "has 99 rows"),
        ({"variance_x": np.ones(100), "variance:x1": -1}, "could turn negative"),
        ({"variance:break:2015-03-02": 1}, "Give dates="),
        ({"dates": ["2020-01-01"]}, "100 dates"),
    ],
)
def test_bad_processes_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        simulate(100, omega=1, **settings)


def test_a_break_changes_the_mean_and_the_variance_from_its_date():
    y, e, h, expected = 0.0, [0.0, 0.0], 0.2 / 0.5, []
    for t, z in enumerate(np.random.default_rng(0).standard_normal(60), -10):
        mu, omega, alpha2, beta = (1, 0.2, 0, 0.5) if t < 15 else (-1, 0.6, 0.2, 0.3)
        h = omega + 0.1 * e[-1] ** 2 + alpha2 * e[-2] ** 2 + beta * h
        y = mu + 0.25 * h + 0.4 * e[-1] - 0.2 * e[-2] + np.sqrt(h) * z
        e.append(np.sqrt(h) * z), expected.append(y)
    mean = {"mu": 1, "ma": [0.4, -0.2], "in_mean": "var", "premium": 0.25}
    change = {"mu": -1, "omega": 0.6, "alpha2": 0.2, "beta": 0.3}
    ours = simulate(
        50, burn=10, omega=0.2, alpha=0.1, beta=0.5, **mean, change=change, break_at=0.3
    )
    np.testing.assert_allclose(ours, expected[10:], rtol=1e-12)


def test_regimes_switch_at_their_rate():
    second = simulate(100_000, omega=1e-6, change={"mu": 1}, switch=0.02) > 0.5
    assert np.diff(second).mean() == pytest.approx(0.02, rel=0.1)
    assert second.mean() == pytest.approx(0.5, abs=0.05)


def test_the_component_model_follows_its_formula():
    e, h, q, expected = 0.0, 1.0, 1.0, []
    for z in np.random.default_rng(0).standard_normal(200):
        later = 0.005 + 0.995 * q + 0.04 * (e**2 - h)
        h, q = later + 0.12 * (e**2 - q) + 0.65 * (h - q), later
        expected.append(e := np.sqrt(h) * z)
    values = {"omega": 0.005, "rho": 0.995, "phi": 0.04, "alpha": 0.12, "beta": 0.65}
    np.testing.assert_allclose(simulate(200, model="cgarch", burn=0, **values), expected)


def test_the_calendar_scales_the_observed_shock_and_not_the_recursion():
    garch, weekday = {"omega": 0.05, "alpha": 0.08, "beta": 0.87}, np.array([1.6, 1, 0.9, 0.85, 1])
    process = Dgp.of(garch | {"weekday": list(weekday), "holidays": 0.04, "after_holiday": 2})
    dates = process.dates(5000)
    closed = np.r_[0, np.busday_count(dates[:-1], dates[1:]) - 1]
    assert closed.sum() / (5000 + closed.sum()) == pytest.approx(0.04, abs=0.01)
    factors = weekday[[day.weekday() for day in dates.tolist()]] * np.where(closed, 2, 1)
    ours = process.sample(5000, np.random.default_rng(0))
    np.testing.assert_allclose(ours, simulate(5000, **garch) * np.sqrt(factors))


DAYS = pd.bdate_range("2010-01-06", periods=1974)
TABLE = pd.DataFrame({"x": np.random.default_rng(1).exponential(size=1974)}, DAYS)
REGRESSORS = {"mean_x": TABLE, "variance_x": ["weekday", "break:2015-03-02"]}


@pytest.mark.parametrize(
    ("options", "innovations"),
    [
        ({"model": "igarch", "dist": "t", "in_mean": "vol"}, "t({df})"),
        ({"model": "cgarch", "dist": "skewt"}, "skewt({df}, {skew})"),
        ({"model": "figarch"}, "normal"),
        ({"dist": "ged", "ma": 1, "in_mean": "var", **REGRESSORS}, "ged({shape})"),
        ({"model": "egarch", "variance_x": TABLE}, "normal"),
    ],
)
def test_a_fits_own_filter_recovers_the_innovations_of_its_simulation(
    dem2gbp, options, innovations
):
    fit = core.fit(pd.Series(dem2gbp, DAYS), **options)
    shared = {name: value for name, value in options.items() if name not in ("ma", "dist")}
    y = simulate(1974, burn=100, dates=DAYS, **shared, **fit.params)
    eta = sampler(innovations.format(**fit.params))(np.random.default_rng(0), 2074)
    at = fit._chosen
    again = Estimate.at(at.model, at.sample.with_returns(y / at.scale), at.scale, at.theta, True)
    # The two start differently, which the slowest of these models takes long to forget.
    np.testing.assert_allclose(again.residuals[-100:], eta[-100:], rtol=1e-4)


def test_a_fit_recovers_the_effects_of_a_studys_regressor():
    process = Dgp(omega=0.03, alpha=(0.1,), beta=(0.8,), x_in_mean=0.1, x_in_variance=0.06)
    x = pd.DataFrame(process.columns(20_000))
    fit = core.fit(process.sample(20_000, np.random.default_rng(1)), mean_x=x, variance_x=x)
    for name, true in ("mean:x", 0.1), ("variance:x", 0.06):
        assert abs(fit.params[name] - true) < 3.5 * fit.stderr["robust"][name] < true

"""Forecasts against published values, other packages, literal recursions and simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from processes import garch
from scipy import integrate, stats

from garchcheck import core
from garchcheck.core.distributions import Ged, Normal, SkewT, StudentT
from garchcheck.core.forecasting import steps
from garchcheck.core.forecasting.innovations import Parametric, Residuals
from garchcheck.core.forecasting.next_dates import next_dates
from garchcheck.core.forecasting.options import Risk
from garchcheck.core.forecasting.origin import Origin

FGARCH = [0.146993, 0.151743, 0.156299, 0.160669, 0.164861]
FGARCH += [0.168880, 0.172736, 0.176434, 0.179980, 0.183382]


@pytest.fixture(autouse=True)
def fewer_paths(monkeypatch):
    monkeypatch.setattr(steps, "_PATHS", 16_000)


def dated(values):
    return pd.Series(values, pd.bdate_range(end="2020-01-03", periods=len(values)))


def test_variances_are_those_of_fgarch(dem2gbp, dem2gbp_fit):
    assert dem2gbp_fit.forecast(10, draws=0).variance.to_numpy() == pytest.approx(FGARCH, abs=2e-6)
    with_t = core.fit(dem2gbp, dist="t").forecast(10, draws=0).variance.iloc[[0, 1, 9]]
    assert with_t.to_numpy() == pytest.approx([0.135449, 0.138999, 0.168590], abs=2e-6)


def test_gjr_weighs_falls_by_the_distribution(dem2gbp):
    fitted = core.fit(dem2gbp, model="gjr")
    normal = fitted.forecast(10, forecast_dist="normal", draws=0).variance.iloc[[0, 1, 9]]
    assert normal.to_numpy() == pytest.approx([0.145270, 0.150128, 0.182052], abs=1e-4)  # arch's
    first, second = fitted.forecast(2, draws=0).variance
    assert second == pytest.approx(fitted.params["omega"] + fitted.persistence * first, rel=1e-12)


@pytest.mark.parametrize(
    ("chosen", "expected"), [(None, [1.134824, 1.426367]), ("normal", [0.898102, 1.028022])]
)
def test_the_next_day_s_risk(dem2gbp_fit, chosen, expected):
    row = dem2gbp_fit.forecast(forecast_dist=chosen, draws=0).iloc[0]
    assert [row["var_0.01"], row["es_0.01"]] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "distribution",
    [Normal(), StudentT(2.1), StudentT(5), SkewT(4, -0.5), SkewT(6, 0.8), Ged(0.6), Ged(5)],
)
def test_quantiles_and_tail_means(distribution):
    tails = np.array([1e-6, 0.001, 0.01, 0.1, 0.4])
    quantiles, means = Parametric(distribution).tail(tails)
    assert distribution.cdf(quantiles) == pytest.approx(tails, rel=1e-8)
    for p, q, mean in list(zip(tails, quantiles, means, strict=True))[1:]:
        area = integrate.quad(lambda x: x * distribution.pdf(np.array(x)), -np.inf, q)[0]
        assert mean == pytest.approx(area / p, rel=1e-4)


def test_known_tails():
    assert np.ravel(Parametric(StudentT(5)).tail(np.array([0.01]))) == pytest.approx(
        [-2.606464, -3.448837], abs=1e-6
    )
    assert np.ravel(Residuals(np.arange(100.0, 0, -1)).tail(np.array([0.07]))).tolist() == [7, 4]


def test_an_autoregression_and_its_sums_agree_with_arch():
    y = garch(np.random.default_rng(1), 1500)
    for t in range(1, len(y)):
        y[t] += 0.1 + 0.6 * y[t - 1]
    fitted = core.fit(y, mean="ar1")
    ours = fitted.forecast(6, forecast_dist="normal", tail=0.05, draws=0)
    peer = arch_model(y, mean="AR", lags=1).fix(list(fitted.params.values()))
    exact = peer.forecast(horizon=6)
    assert ours["mean"].to_numpy() == pytest.approx(exact.mean.iloc[-1].to_numpy())
    assert ours.variance.to_numpy() == pytest.approx(exact.residual_variance.iloc[-1].to_numpy())
    normal = np.random.default_rng(0).standard_normal
    paths = peer.forecast(horizon=6, method="simulation", simulations=100_000, rng=normal)
    sums = paths.simulations.values[-1].cumsum(axis=1)
    assert ours.cumulative_variance.to_numpy() == pytest.approx(sums.var(axis=0), rel=0.02)
    # The standard error of a 5% quantile of 16,000 paths is 0.017 standard deviations.
    errors = (ours["var_0.05"] + np.quantile(sums, 0.05, axis=0)) / sums.std(axis=0)
    assert np.abs(errors).max() < 0.06
    worst = -np.sort(sums, axis=0)[:5000].mean(axis=0)
    assert np.abs((ours["es_0.05"] - worst) / sums.std(axis=0)).max() < 0.08


@pytest.mark.parametrize("model", ["tgarch", "egarch", "cgarch"])
def test_exact_variances_are_the_means_of_simulated_ones(dem2gbp, model):
    fit = core.fit(dem2gbp[:1000], model=model)._chosen
    origin = Origin.of([fit], [np.zeros((8, 0))], Risk(forecast_dist="normal"))
    exact, simulated = steps.forecast_steps(origin, 0), steps.draw_paths(origin, 0).variances
    assert not exact.simulated and np.ptp(exact.variances) > 0.1 * exact.variances[0, 0]
    assert exact.variances == pytest.approx(simulated, rel=0.015)


def test_a_premium_follows_the_expected_variance(dem2gbp):
    fitted = core.fit(dem2gbp, in_mean="var")
    found = fitted.forecast(5, draws=0)
    expected = fitted.params["mu"] + fitted.params["premium"] * found.variance
    assert found["mean"].to_numpy() == pytest.approx(expected.to_numpy(), abs=3e-4)


def test_regressors_are_derived_or_asked_for(dem2gbp):
    y = dated(dem2gbp)
    x = pd.Series(np.random.default_rng(0).normal(size=len(y)), y.index, name="z")
    fitted = core.fit(y + 0.2 * x, mean_x=x, variance_x="weekday")
    with pytest.raises(core.InputError, match="needs the regressor z"):
        fitted.forecast(2, x={"z": []})
    found, p = fitted.forecast(2, x={"z": [1, -2]}, draws=0), fitted.params
    assert found["mean"].to_numpy() == pytest.approx(p["mu"] + p["mean:z"] * np.array([1, -2]))
    monday, tuesday = found.variance
    level = p["omega"] + (p["alpha1"] + p["beta1"]) * monday
    assert tuesday == pytest.approx(level * np.exp(p["variance:weekday:Tue"]))


def test_rows_carry_the_dates_that_they_are_for(dem2gbp):
    y = dated(dem2gbp).tz_localize("Asia/Tokyo")
    found = core.fit(y).forecast(2, draws=0)
    assert found.index.equals(pd.date_range("2020-01-06", periods=2, tz="Asia/Tokyo"))
    assert found.attrs["origin"] == y.index[-1] and "after 2020-01-03" in str(found)
    given = core.fit(y).forecast(1, dates=["2020-01-07"], draws=0)
    assert given.index[0] == pd.Timestamp("2020-01-07")
    with pytest.raises(core.InputError, match="all after 2020-01-03"):
        core.fit(y).forecast(1, dates=["2020-01-03"])


@pytest.mark.parametrize("rule", ["D", "B", "W-FRI", "ME", "BME", "MS", "BMS", "QE", "h", "bh"])
def test_the_calendar_is_continued_across_gaps(rule):
    dates = pd.date_range("1990-01-01", periods=412, freq=rule).to_numpy()
    assert (next_dates(np.delete(dates[:400], [350, 391]), 12) == dates[400:]).all()


def test_fixed_coefficients_carry_on_without_looking_ahead(dem2gbp):
    fitted = core.fit(dem2gbp[:1000])
    applied, p = fitted.apply(dem2gbp), fitted.params
    assert applied.params == p and applied.volatility[:1000].equals(fitted.volatility)
    h = applied.volatility.to_numpy() ** 2
    assert h[1:] == pytest.approx(
        p["omega"] + p["alpha1"] * (dem2gbp[:-1] - p["mu"]) ** 2 + p["beta1"] * h[:-1]
    )
    assert fitted.apply(dem2gbp[:1500]).forecast(draws=0).variance[1500] == pytest.approx(h[1500])


def test_an_interval_has_the_width_that_theory_gives_a_quantile():
    """With normal innovations its width is near that of a residual quantile alone."""
    fitted = core.fit(garch(np.random.default_rng(0), 4000))
    widths = []
    for tail in (0.02, 0.05, 0.1):
        row = fitted.forecast(tail=tail, draws=199).iloc[0]
        low, var, high = (row[f"var_{tail}{end}"] for end in ("_lower", "", "_upper"))
        error = np.sqrt(tail * (1 - tail) / 4000) / stats.norm.pdf(stats.norm.ppf(tail))
        assert low < var < high
        widths.append((high - low) / (2 * 1.645 * error * row.volatility))
    assert 0.9 < np.mean(widths) < 1.7


def test_units_scale_the_forecast_and_the_seed_moves_only_what_is_simulated(dem2gbp, dem2gbp_fit):
    base, other = (dem2gbp_fit.forecast(3, draws=24, seed=seed) for seed in (0, 1))
    scaled = core.fit(dem2gbp / 100).forecast(3, draws=24)
    risks = base.filter(regex="^(var|es)_").columns
    np.testing.assert_allclose(100 * scaled[risks], base[risks], rtol=1e-5)
    assert base.variance.equals(other.variance)
    assert (base["var_0.01"] == other["var_0.01"]).tolist() == [True, False, False]


def test_an_explosive_forecast_warns(dem2gbp_fit):
    fit = dem2gbp_fit._chosen
    theta = fit.theta.copy()
    theta[fit.model.block("shocks")] = 50.0
    found = replace(dem2gbp_fit, _chosen=replace(fit, theta=theta)).forecast(400, draws=0)
    assert "overflows" in found.attrs["warnings"][0] and np.isnan(found.variance.iloc[-1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon cannot be 0"),
        ({"tail": 0.99}, "For a 99% value at risk, give 0.01"),
        ({"x": {"vix": 1}}, "Unknown regressor 'vix'"),
        ({"dates": ["2020-01-01"]}, "no dates to continue"),
    ],
)
def test_bad_requests_are_explained(dem2gbp_fit, options, message):
    with pytest.raises(core.InputError, match=message):
        dem2gbp_fit.forecast(**options)

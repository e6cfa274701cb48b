"""Risk figures that are easily wrong without a sign of it."""

import numpy as np
import pandas as pd
import pytest
from processes import garch

from garchcheck import core, data


@pytest.fixture(scope="module")
def spy(shared_returns):
    return shared_returns("SPY_1993_2019.csv", "Adj Close", "1993-02-01", "2020")


def said(forecast):
    return " ".join(str(forecast).split())


def test_the_eve_of_a_holiday():
    y = data.sample("wti")["2012":"2018-08-31"]
    fit = core.fit(y, model="tgarch", variance_x=["closure", "weekday"])
    known, assumed = fit.forecast(calendar="XNYS", draws=0), fit.forecast(draws=0)
    assert str(known.index[0].date()) == "2018-09-04"
    assert known["var_0.01"].iloc[0] == pytest.approx(5.997, abs=1e-3)
    assert assumed["var_0.01"].iloc[0] == pytest.approx(3.857, abs=1e-3)
    assert "5.997" in said(assumed) and "assumes" in said(assumed)
    assert fit.forecast(calendar=["2018-09-03"], draws=0).equals(known)


def test_dated_future_values_are_matched_by_date(dem2gbp):
    days = pd.bdate_range(end="2020-01-10", periods=len(dem2gbp) + 5)
    x = pd.DataFrame({"z": np.random.default_rng(0).normal(size=len(days))}, days)
    fit = core.fit(dem2gbp + x.z[:-5], mean_x=x[:-5])
    assert fit.forecast(2, x=x, draws=0).equals(fit.forecast(2, x={"z": list(x.z[-5:-3])}, draws=0))
    with pytest.raises(core.InputError, match="2020-01-06"):
        fit.forecast(2, x=x[:-5], draws=0)


def test_a_day_is_the_local_day_under_summer_time(dem2gbp):
    days = pd.bdate_range("2012-01-02", periods=len(dem2gbp))
    texts = days.tz_localize("Europe/Berlin").astype(str)
    local, plain = (core.fit(pd.Series(dem2gbp, of), variance_x="weekday") for of in (texts, days))
    assert local.params == plain.params


def test_ewma_keeps_its_residuals_at_every_step(shared):
    y = pd.read_csv(shared / "nikkei.csv").iloc[:, -1].to_numpy()
    found = core.fit(y, model="ewma").forecast(10, draws=0)
    assert found["var_0.01"].iloc[-1] == pytest.approx(20.04, rel=0.03)


@pytest.mark.parametrize("window", [250, 500])
def test_rolling_egarch_does_not_collapse(spy, window):
    found = core.backtest(spy[-3000:], 2000, window=window, model="egarch", draws=0).forecasts
    assert found["var_0.01"].between(0.15, 40).all()


def test_egarch_of_a_high_order_stays_finite_on_later_returns(spy):
    fit = core.fit(spy[-3000:-2500], model="egarch", arch=3, garch=2)
    assert fit.apply(spy[-3000:]).volatility.between(0.05, 40).all()


def test_a_regressor_identifies_beta_without_alpha():
    rng = np.random.default_rng(0)
    x, h, y = rng.lognormal(0, 1.0, 3000), 1.0, []
    for value, eta in zip(x, rng.standard_normal(3000), strict=True):
        h = 0.05 + 0.2 * value + 0.7 * h
        y.append(h**0.5 * eta)
    fit = core.fit(np.array(y), variance_x=pd.Series(x, name="x"))
    assert "alpha1" in fit.on_boundary
    assert abs(fit.params["beta1"] - 0.7) < 3 * fit.stderr["robust"]["beta1"] < 0.3
    assert not any("identified" in text or "no evidence" in text for text in fit.warnings)


def with_outlier(place):
    y = garch(np.random.default_rng(0), 1000)
    y[place] = -57
    return y


def test_a_forecast_that_leans_on_an_outlier_says_so():
    assert "leans on it" in said(core.fit(with_outlier(-5)).forecast(10, draws=0))


def test_an_outlier_is_not_possibly_normal():
    found = core.innovations(core.fit(with_outlier(500)), draws=199, laws=["normal"])
    assert found["normal"].pvalue <= 0.01


def test_forecasts_with_a_red_light_are_rejected_whatever_the_model_s_bootstrap_says(spy):
    found = core.backtest(spy["2010":], 1000, window=100, refit=50, dist="t", draws=49)
    assert found.tests["kupiec_0.01"].pvalue < 0.002 and found.rejected
    assert found.model_pvalue > found.pvalue


def test_a_regressor_of_the_same_day_is_called_look_ahead(dem2gbp):
    x = pd.Series(np.random.default_rng(0).uniform(size=len(dem2gbp)), name="volume")
    found = core.backtest(dem2gbp, 100, refit=100, variance_x=x, draws=0)
    assert any("lag:" in warning for warning in found.warnings)


def test_tail_losses_are_not_compared_on_few_days(dem2gbp):
    one, other = (core.backtest(dem2gbp, 100, model=m, draws=0) for m in ("garch", "gjr"))
    table = one.compare(other).mcs_pvalue
    assert [loss for loss, _ in table.dropna().index] == ["qlike"] * 2


def test_a_log_loss_is_also_given_as_a_share_of_the_position(cli):
    printed = cli("fit", "sample:wti", "--horizon", 250).out.replace("\n", " ")
    assert "100 x log returns" in printed and "% of a long position" in printed

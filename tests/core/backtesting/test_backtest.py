"""The whole procedure: its refits, its ignorance of the future, and its bootstrap."""

import numpy as np
import pandas as pd
import pytest
from processes import garch

from garchcheck import core
from garchcheck.core.rolling.null import draw_statistics
from garchcheck.core.rolling.refits import forecast_piece
from garchcheck.core.rolling.scheme import Scheme
from garchcheck.core.series.sample import Sample
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read

COLUMNS = ["mean", "variance", "var_0.01", "es_0.01", "var_0.025", "es_0.025"]


@pytest.mark.parametrize("window", [None, 700])
@pytest.mark.parametrize("model", [{}, {"mean": "ar1"}, {"dist": "t"}])
def test_each_day_has_the_forecast_of_a_cold_fit(dem2gbp, window, model):
    y = dem2gbp[:1000]
    found = core.backtest(y, 100, window=window, refit=10, draws=0, **model).forecasts
    assert found.index.equals(pd.RangeIndex(900, 1000)) and (found["return"] == y[900:]).all()
    for origin, day in (900, 900), (930, 939), (990, 999):
        start = origin - window if window else 0
        cold = core.fit(y[start:origin], **model).apply(y[start:day]).forecast(draws=0)
        np.testing.assert_allclose(
            found.loc[day, COLUMNS].to_numpy(float), cold[COLUMNS].iloc[0], 2e-4, 1e-6
        )


@pytest.mark.parametrize(("window", "refit"), [(None, 7), (600, 1), (600, 7), (600, 1000)])
@pytest.mark.parametrize("model", [{}, {"dist": "t"}])
def test_a_return_changes_no_forecast_up_to_its_day(dem2gbp, window, refit, model):
    def forecasts(y):
        return core.backtest(y, 60, window=window, refit=refit, draws=0, **model).forecasts[COLUMNS]

    y = dem2gbp[:800].copy()
    before = forecasts(y)
    y[771] = -9.0
    after = forecasts(y)
    assert after.loc[:771].equals(before.loc[:771])
    assert after.variance[772] > 10 * before.variance[772]


def test_appended_days_leave_rolling_forecasts_alone(dem2gbp):
    old, new = (
        core.backtest(dem2gbp[:n], 300, window=500, draws=0).forecasts for n in (1210, 1243)
    )
    assert old.loc[943:].equals(new.loc[:1209])


def test_refits_follow_the_higher_of_two_maxima():
    """In these windows of WTI, maxima near beta = 0.65 and 0.88 take turns to be the higher."""
    y = read("sample:wti", ReadOptions())[0].returns[5888:7016]
    model, scheme = core.fit(y)._chosen.model, Scheme(days=128, window=1000, refit=1)
    warm = forecast_piece(model, Sample.of(y), 1000, scheme)["loglik"]
    cold = [core.fit(y[start : start + 1000]) for start in range(80, 104)]
    assert np.ptp([fit.params["beta1"] for fit in cold]) > 0.2
    assert warm[80:104] == pytest.approx([fit.loglik for fit in cold], abs=1e-4)


def test_a_break_enters_once_it_has_happened(dem2gbp):
    y = dem2gbp[:1200] * np.where(np.arange(1200) < 600, 1, 3)
    options = {"days": 700, "window": 400, "refit": 10, "draws": 0}
    plain, broken = core.backtest(y, **options), core.backtest(y, variance_x="break:601", **options)
    ratio = broken.forecasts.variance / plain.forecasts.variance
    assert ratio.loc[:609].to_numpy() == pytest.approx(1, abs=1e-3)
    assert ratio.loc[1010:].to_numpy() == pytest.approx(1, abs=1e-3)
    assert np.abs(ratio.loc[610:700] - 1).max() > 0.1


def test_the_bootstrap_knows_how_estimation_spreads_the_hits():
    """In the limit Kupiec's statistic averages 1 + r after one fit, and 1 - r^2 / 3 if rolling.

    r is the ratio of days forecast to days estimated on.
    """
    fit = core.fit(garch(np.random.default_rng(0), 6000))._chosen
    for timing, factor in ({"refit": 3000}, 2), ({"window": 3000, "refit": 300}, 2 / 3):
        drawn = draw_statistics(fit, Scheme(days=3000, tail=[0.1], **timing), 0, 0, 400)
        assert drawn["kupiec"].mean() == pytest.approx(factor, rel=0.25)


def test_draws_do_not_depend_on_their_chunk(dem2gbp_fit):
    fit, scheme = dem2gbp_fit._chosen, Scheme(days=200, refit=100)
    whole, part = (draw_statistics(fit, scheme, 3, start, 20) for start in (0, 11))
    np.testing.assert_equal({name: values[11:] for name, values in whole.items()}, part)


def test_a_wrong_distribution_is_rejected_and_loses_the_comparison():
    rng = np.random.default_rng(0)
    y = garch(rng, 4000, innovations=lambda n: (2 - rng.gamma(2, size=n)) / np.sqrt(2))
    options = {"days": 2000, "refit": 1000, "draws": 99}
    right, wrong = core.backtest(y, **options), core.backtest(y, forecast_dist="normal", **options)
    z2 = wrong.tests["z2_0.01"].details["model_pvalue"]
    assert wrong.model_pvalue == z2 == 0.01 < right.model_pvalue
    assert wrong.rejected and wrong.fault == "shallow" and wrong.pvalue < right.pvalue
    assert "VaR is too low" in " ".join(str(wrong).split())  # Its quantile is wrong as well.
    table = right.compare(wrong)
    assert table.loc["fz0_0.01"].mcs_pvalue.tolist() == [1, pytest.approx(0, abs=0.01)]
    assert table.loc["fz0_0.01"].dm.iloc[1] > 3
    assert table.loc["qlike"].mcs_pvalue.tolist() == [1, 1]


@pytest.mark.parametrize("days", [1, 6, 10_000])
def test_any_number_of_days(days):
    y = garch(np.random.default_rng(0), 1000 + days)
    found = core.backtest(y, days, window=1000, refit=500, draws=8)
    assert len(found.forecasts) == days and 0 < found.pvalue <= 1
    assert np.isfinite(found.tests["kupiec_0.01"].details["textbook_pvalue"]) and str(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 1974}, "only 1,974 returns in all"),
        ({"days": 1000, "window": 1000}, "needs a window of 1,000 before them"),
        ({"days": 1960}, "first window of the backtest, 14 returns are too few"),
        ({"refit": 0}, "refit cannot be 0"),
    ],
)
def test_bad_requests_are_explained(dem2gbp, options, message):
    with pytest.raises(core.InputError, match=message):
        core.backtest(dem2gbp, **options)


def test_a_window_of_stale_prices_is_named(dem2gbp):
    y = np.r_[dem2gbp[:200], np.zeros(100), dem2gbp[200:300]]
    with pytest.raises(core.InputError, match="no forecast for return 301"):
        core.backtest(y, 100, window=100, refit=50, draws=0)

"""Combinations and measures of the day's variance."""

import numpy as np
import pandas as pd
import pytest
from processes import garch

from garchcheck import core, data

QUICK = {"days": 200, "refit": 100, "draws": 0}


@pytest.fixture(scope="module")
def market():
    """Bars of 78 trades a day, under a stochastic volatility, with their realised variance."""
    rng, n, logs = np.random.default_rng(0), 1500, [0.0]
    for shock in rng.normal(0, 0.25, n - 1):
        logs.append(0.96 * logs[-1] + shock)
    moves = np.exp(np.array(logs) / 2)[:, None] * rng.standard_normal((n, 78)) / 78**0.5
    path = 100 * np.exp(moves.cumsum().reshape(n, 78) / 100)
    columns = {"Open": path[:, 0], "High": path.max(1), "Low": path.min(1), "Close": path[:, -1]}
    table = pd.DataFrame(columns, pd.bdate_range("2015-01-05", periods=n))
    return table.assign(r=moves.sum(axis=1), rv=(moves**2).sum(axis=1))


def bars(market):
    return market[["Open", "High", "Low", "Close"]]


def test_the_next_day_is_the_members_average(dem2gbp):
    both = core.combine(dem2gbp)
    assert both.weights == [0.2] * 5 and not both.left_out
    each = pd.concat([fit.forecast(draws=0) for fit in both.members])
    shocks = np.mean([fit.residuals * fit.volatility for fit in both.members], axis=0)
    volatility = np.mean([fit.volatility**2 for fit in both.members], axis=0) ** 0.5
    quantile = np.quantile(shocks / volatility, 0.01, method="inverted_cdf")
    expected = -(each["mean"].mean() + each.variance.mean() ** 0.5 * quantile)
    row = both.forecast(draws=49).iloc[0]
    assert row["var_0.01"] == pytest.approx(expected)
    assert row["var_0.01_lower"] < expected < row["var_0.01_upper"]


def test_a_combination_of_one_is_that_model(dem2gbp):
    alone = core.combine(dem2gbp, members=["gjr"]).forecast(3, draws=0)
    assert alone.equals(core.fit(dem2gbp, model="gjr").forecast(3, draws=0))


def test_a_pegged_currency_s_degenerate_fits_are_flagged_and_left_out(shared):
    panel = pd.read_csv(shared / "panel/returns.csv.gz")
    y = panel[panel.series == "currency_EURCZK"].iloc[:2500, -1].to_numpy()
    alone = core.fit(y, model="tgarch", dist="t").forecast(draws=0)
    assert any("Do not rely" in warning for warning in alone.attrs["warnings"])
    both = core.combine(y)
    assert "df is at or near its lower bound" in both.left_out["tgarch-t"]
    assert any("tgarch-t" in warning for warning in both.warnings)
    assert np.mean((y / both.volatility) ** 2) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("measure", [None, "rv", "range"])
def test_no_forecast_depends_on_its_own_day_or_a_later_one(market, measure):
    def forecasts(table):
        given = bars(table) if measure == "range" else table.get(measure)
        found = core.backtest(table.r, combine=True, measure=given, **QUICK).forecasts
        return found[["variance", "var_0.01", "es_0.025"]]

    changed, day = market.copy(), market.index[-130]
    changed.loc[day, ["r", "rv", "High"]] *= [3, 9, 1.03]
    before, after = forecasts(market), forecasts(changed)
    assert after[:day].to_numpy() == pytest.approx(before[:day].to_numpy(), rel=1e-9)
    assert after.variance.iloc[-129] > 1.05 * before.variance.iloc[-129]


def test_a_range_and_then_a_realised_variance_forecast_better(market):
    losses = [
        core.backtest(market.r, 750, refit=750, draws=0, combine=True, measure=x).losses["qlike"]
        for x in (None, bars(market), market.rv)
    ]
    assert losses[0] > losses[1] > losses[2]


@pytest.mark.parametrize("other", [lambda x: x / 1e4, lambda x: (252 * x) ** 0.5])
def test_a_measure_s_units_do_not_matter(market, other):
    found = [
        core.fit(market.r, model="tgarch", measure=x).forecast(3, draws=0)["var_0.01"].tolist()
        for x in (market.rv, other(market.rv).rename("x"))
    ]
    assert found[1] == pytest.approx(found[0], rel=1e-4)


def test_the_range_is_garman_and_klass_s(market):
    o, h, low, c = (100 * np.log(column) for _, column in bars(market).items())
    x = (market.r - (c - o)) ** 2 + (h - low) ** 2 / 2 - (2 * np.log(2) - 1) * (c - o) ** 2
    ours, literal = (core.fit(market.r, measure=m) for m in (bars(market), x.rename("variance")))
    assert ours.loglik == pytest.approx(literal.loglik, abs=1e-5)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.rv.shift().bfill(), "lagged"),
        (lambda m: m.rv.shift(-1).ffill(), "next"),
        (
            lambda m: pd.Series(m.rv.to_numpy()[::-1], m.index, name="rv"),
            "the variance of this series",
        ),
        (lambda m: m.rv.mask(np.arange(len(m)) % 10 == 7), "no usable value"),
        (lambda m: m.rv[:-3], "before the returns do"),
        (lambda m: np.log(m.rv), "logarithm"),
        (lambda m: bars(m).rename(columns={"High": "Low", "Low": "High"}), "below"),
    ],
)
def test_a_bad_measure_is_named(market, spoil, message):
    try:
        said = core.fit(market.r, measure=spoil(market)).warnings
    except core.InputError as error:
        said = [str(error)]
    assert any(message in text for text in said), said


def test_an_ordinary_day_moves_the_combined_var_little():
    y = data.sample("wti")[:"2013-09-30"][-2000:]
    risk = [core.combine(y[:k]).forecast(draws=0)["var_0.01"].iloc[0] for k in range(1990, 2000)]
    ordinary = np.abs(y.to_numpy()[1990:1999]) < np.array(risk[:-1]) / 2.5
    assert ordinary.sum() > 4 and np.abs(np.diff(np.log(risk)))[ordinary].max() < 0.06


@pytest.mark.parametrize("members", [[], "garch", [3], ["garch"] * 99, [{"modle": "gjr"}]])
def test_bad_members_are_refused(members):
    with pytest.raises(core.InputError):
        core.combine(garch(np.random.default_rng(0), 300), members=members)


def test_a_backtest_warns_when_every_member_is_degenerate():
    rng = np.random.default_rng(0)
    y = np.r_[0.02 * rng.standard_t(1.3, 900), garch(rng, 300)]
    found = core.backtest(y, 300, refit=300, dist="t", combine=["garch", "gjr"])
    assert any("Do not rely" in warning for warning in found.warnings)

"""Portfolios: the DCC against a literal one, and risk in money against a known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from garchcheck import core, data
from garchcheck.core.books.dcc import composite_loss, fit_dcc

POSITIONS = {"BANK": 2e6, "TECH": -1.5e6, "MINER": 5e5}


@pytest.fixture(scope="module")
def prices():
    return data.sample("stocks")[-1000:]


@pytest.fixture(scope="module")
def book(prices):
    return core.portfolio(prices, POSITIONS)


def correlations(z, target, a, b):
    q = target
    for row in [*z, 0 * z[0]]:
        yield q / np.sqrt(np.outer(np.diag(q), np.diag(q)))
        q = (1 - a - b) * target + a * np.outer(row, row) + b * q


def simulated_dcc(n, a=0.04, b=0.93):
    z, rng = np.zeros((n, 4)), np.random.default_rng(0)
    for row, r in zip(z, correlations(z, 0.5 + 0.5 * np.eye(4), a, b), strict=False):
        row[:] = np.linalg.cholesky(r) @ rng.standard_normal(4)
    return z


def test_the_dcc_is_the_literal_one():
    z, weights = simulated_dcc(300), np.random.default_rng(1).normal(size=(301, 4))
    dcc = fit_dcc(z)
    literal = list(correlations(z, dcc.target, dcc.a, dcc.b))
    variances, last = dcc.filter(z, weights)
    assert variances == pytest.approx([w @ r @ w for w, r in zip(weights, literal, strict=True)])
    assert last == pytest.approx(literal[-1])
    densities = [
        stats.multivariate_normal.logpdf(row[i : i + 2], cov=r[i : i + 2, i : i + 2])
        for row, r in zip(z, literal, strict=False)
        for i in range(3)
    ]
    loss = composite_loss(z, np.diag(dcc.target, 1).copy(), dcc.a, dcc.b)
    assert loss == pytest.approx(-2 * (np.mean(densities) + np.log(2 * np.pi)))


def test_the_dcc_recovers_its_coefficients():
    dcc = fit_dcc(simulated_dcc(6000))
    assert (dcc.a, dcc.b) == (pytest.approx(0.04, abs=0.01), pytest.approx(0.93, abs=0.02))


def test_the_profit_is_from_simple_returns(prices, book):
    expected = prices[list(POSITIONS)].pct_change()[1:] @ pd.Series(POSITIONS)
    assert book.pnl.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4)


def test_contributions_add_up_at_the_next_step_and_the_last(book):
    found, columns = book.forecast(5), ["var_0.01", "es_0.01", "var_0.025", "es_0.025"]
    last = pd.DataFrame(found.attrs["contributions"])
    for parts, total in (book.contributions, found.iloc[0]), (last, found.iloc[-1]):
        assert parts[columns].sum().tolist() == pytest.approx(total[columns].tolist())
    assert book.contributions["standalone_var_0.01"].sum() > found["var_0.01"].iloc[0]


@pytest.mark.slow
def test_the_risk_of_normal_returns_is_the_textbook_s():
    rng, amounts = np.random.default_rng(0), np.array([2e6, -1e6])
    covariance = np.array([[1, 0.9], [0.9, 2.25]]) / 1e4
    returns = rng.multivariate_normal([0, 0], covariance, 8000)
    prices = pd.DataFrame(np.cumprod(1 + returns, axis=0), columns=["a", "b"])
    book = core.portfolio(prices, dict(zip("ab", amounts, strict=True)))
    parts = 1.96 * amounts * (covariance @ amounts) / np.sqrt(amounts @ covariance @ amounts)
    found = book.forecast(4)["var_0.025"].to_numpy()
    assert found == pytest.approx(parts.sum() * np.sqrt([1, 2, 3, 4]), rel=0.06)
    assert book.contributions["var_0.025"].tolist() == pytest.approx(parts, abs=0.08 * parts.sum())


def test_a_short_loses_in_the_upper_tail():
    jumps = stats.gamma(2, loc=-2).rvs(2000, random_state=0)
    prices = pd.DataFrame({"a": np.exp(jumps.cumsum() / 100)})
    long, short = (core.portfolio(prices, {"a": v}).forecast()["var_0.01"] for v in (1e4, -1e4))
    low, high = 1e4 * np.expm1(stats.gamma(2, loc=-2).ppf([0.01, 0.99]) / 100)
    assert [long.iloc[0], short.iloc[0]] == pytest.approx([-low, high], rel=0.12)


def test_the_backtest_does_not_look_ahead(prices, book):
    changed, day = prices.copy(), prices.index[-130]
    changed.loc[day:, "BANK"] *= 0.85
    before, after = (
        of.backtest(200, refit=100).forecasts["var_0.01"]
        for of in (book, core.portfolio(changed, POSITIONS))
    )
    assert after[:day].tolist() == pytest.approx(before[:day].tolist(), rel=1e-9)
    assert after.iloc[-129] > 1.3 * before.iloc[-129]


def test_a_holiday_in_one_market_keeps_the_others_moves(prices, book):
    shut = prices.assign(MINER=prices.MINER.mask(prices.index == prices.index[500]))
    found = core.portfolio(shut, POSITIONS)
    others = prices.pct_change().iloc[500][["BANK", "TECH"]] @ pd.Series(POSITIONS)[:2]
    assert len(found.pnl) == len(book.pnl) and found.pnl.iloc[499] == pytest.approx(others)
    assert any("MINER (1)" in note for note in found.notes)


@pytest.mark.parametrize(
    ("spoil", "positions", "message"),
    [
        (None, {"BNAK": 1e6}, "BANK"),
        (None, pd.Series([1e6, 2e6], ["BANK", "BANK"]), "twice"),
        (None, {"BANK": "much"}, "no amount"),
        (None, {"BANK": 0.6, "TECH": 0.4}, "weights"),
        (None, {"BANK": 1e6, "TECH": -1e6}, "net to zero"),
        (lambda p: p.TECH[-50:], POSITIONS, "only 49 returns"),
        (lambda p: p.TECH[-400:], POSITIONS, "begins only on"),
        (lambda p: p.TECH[:-30], POSITIONS, "prices of TECH end"),
        (lambda p: p.TECH[:-8].reindex(p.index).ffill(), POSITIONS, "stale"),
        (lambda p: 2 * p.BANK, POSITIONS, "same returns"),
        (lambda p: p.BANK, {"BANK": 1e6, "TECH": -1e6}, "cancel"),
        (lambda p: p.TECH.diff(), POSITIONS, "must hold prices"),
    ],
)
def test_bad_input_is_named(prices, spoil, positions, message):
    try:
        found = core.portfolio(prices.assign(TECH=spoil or prices.TECH), positions)
        said = found.notes + found.warnings
    except core.InputError as error:
        said = [str(error)]
    assert any(message in text for text in said), said


def test_a_long_book_loses_no_more_than_it_holds(prices):
    wild = prices[["BANK", "MINER"]][-400:] ** 6
    found = core.portfolio(wild, {"BANK": 5e5, "MINER": 5e5}).forecast(100)
    assert 5e5 < found["var_0.01"].iloc[-1] <= found["es_0.01"].iloc[-1] <= 1e6


def test_a_tiny_position_that_trades_at_weekends_leaves_the_risk_alone(prices):
    days = pd.date_range(prices.index[0], prices.index[-1])
    coin = pd.Series(np.exp(np.random.default_rng(0).normal(0, 0.03, len(days)).cumsum()), days)
    both = pd.concat({"BANK": prices.BANK, "COIN": coin}, axis=1, sort=True)
    alone, mixed = (core.portfolio(both, {"BANK": 1e6, **more}) for more in ({}, {"COIN": 100}))
    risks = [of.forecast(5)["var_0.01"].tolist() for of in (mixed, alone)]
    assert risks[0] == pytest.approx(risks[1], rel=0.01)
    moves = 100 * coin[prices.index].pct_change()[1:]
    assert (mixed.pnl - alone.pnl).tolist() == pytest.approx(moves.tolist(), abs=1e-6)
    assert any("closed" in of for of in core.portfolio(both, {"BANK": 1e6, "COIN": 1e6}).warnings)

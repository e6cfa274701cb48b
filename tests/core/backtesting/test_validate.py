"""Forecasts that the user brings: reference values, the verdict, and mistakes in the file."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

from garchcheck import core

Z, SHORTFALL = -stats.norm.ppf(0.01), stats.norm.pdf(stats.norm.ppf(0.01)) / 0.01


def desk(n=1000, seed=0, df=None):
    """GARCH returns and their true volatility."""
    rng, h, rows = np.random.default_rng(seed), 1.0, []
    for eta in rng.standard_t(df, n) * (1 - 2 / df) ** 0.5 if df else rng.standard_normal(n):
        rows.append((h**0.5 * eta, h**0.5))
        h = 0.02 + (0.13 * eta**2 + 0.85) * h
    return [
        pd.Series(of, pd.bdate_range("2015-01-05", periods=n)) for of in zip(*rows, strict=True)
    ]


def test_the_reference_values_on_the_sp500(shared):
    table = pd.read_csv(shared / "historical_simulation_SP500.csv")
    given = {"var": {0.025: table.q}, "es": {0.025: table.e}}
    full = core.validate(table.r, **given, volatility=table.s, benchmark="historical")
    bare = core.validate(table.r, **given)
    expected = {"kupiec": 14.239433, "independence": 15.515178, "z1": -0.04804, "z2": -0.435354}
    expected |= {"mcneil_frey": 1.340727, "nolde_ziegel": 1.788347}
    found = {name: full.tests[f"{name}_0.025"].statistic for name in expected}
    assert found == pytest.approx(expected, abs=1e-6)
    raw = [bare.tests[f"{name}_0.025"].statistic for name in ("mcneil_frey", "nolde_ziegel")]
    assert raw == pytest.approx([1.117305, 14.030508], abs=1e-6)
    losses = [full.losses[f"{name}_0.025"] for name in ("tick", "fz0")]
    assert losses == pytest.approx([0.083684, 1.141533], abs=1e-6)
    assert len(full.exceptions) == 155 and full.rejected
    # The file's VaR is a historical simulation too.
    assert np.ptp(full.compare().loc["tick_0.025", "mean"]) < 1e-6


def test_berkowitz_s_likelihood_ratio():
    y, s = desk()
    scores = (1.1 * y / s + 0.1 * (y / s).shift(fill_value=0)).to_numpy()
    fitted = ARIMA(scores, order=(1, 0, 0)).fit()
    found = core.validate(y, pit=stats.norm.cdf(scores)).tests["berkowitz"]
    # Ours conditions on the first day.
    assert found.statistic == pytest.approx(
        2 * (fitted.llf - stats.norm.logpdf(scores).sum()), abs=1
    )
    assert found.pvalue < 0.01


def test_right_forecasts_are_rejected_at_the_level():
    found = [
        core.validate(y, var={0.01: Z * s}, es={0.01: SHORTFALL * s}).pvalue
        for y, s in (desk(250, seed) for seed in range(100))
    ]
    assert stats.binomtest(sum(p <= 0.2 for p in found), 100, 0.2).pvalue > 0.01


@pytest.mark.parametrize(
    ("fault", "var"),
    [
        ("too_low", lambda y, s: 0.75 * Z * s),
        ("too_high", lambda y, s: 1.4 * Z * s),
        ("slow", lambda y, s: 0 * s - y.quantile(0.01)),
    ],
)
def test_the_fault_is_named(fault, var):
    named = [
        core.validate(y, var={0.01: var(y, s)}).fault for y, s in map(desk, [1000] * 5, range(5))
    ]
    assert named.count(fault) >= 3 and set(named) <= {fault, None}


def test_a_shallow_tail_is_named():
    y, s = desk(4000, df=4)
    var = stats.t.ppf(0.975, 4) * 0.5**0.5 * s
    assert core.validate(y, var={0.025: var}, es={0.025: 1.19 * var}).fault == "shallow"


def test_signs_units_and_empty_rows_change_no_test():
    y, s = desk()
    plain = core.validate(y[50:], var={0.01: Z * s})
    for var in (-Z * s[50:], Z * s[50:] / 100, (Z * s).mask(np.arange(1000) < 50)):
        found = core.validate(y, var={0.01: var})
        assert found.pvalue == plain.pvalue and found.exceptions.index.equals(
            plain.exceptions.index
        )
    assert "could" in str(plain) and not plain.rejected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda s: {"var": {0.01: Z * s / 100}}, "fractions"),
        (lambda s: {"var": {0.01: Z * s * 1e5}}, "units differ"),
        (lambda s: {"var": {0.99: Z * s}}, "0.01"),
        (lambda s: {"var": Z * s}, "never guessed"),
        (lambda s: {"var": {0.01: Z * s}, "es": {0.01: 2 * s}}, "below"),
        (lambda s: {"var": {0.01: Z * s.shift(-1)}}, "Move it down"),
        (lambda s: {"var": {0.01: Z * s.shift(1)}}, "move it up"),
        (lambda s: {"var": {0.01: Z * s.mask(s.index.year == 2017).ffill()}}, "stale"),
        (lambda s: {"var": {0.01: Z * s.mask(s.index == "2017-03-01")}}, "2017-03-01"),
        (lambda s: {"pit": s}, "outside 0 to 1"),
        (lambda s: {}, "nothing to judge"),
    ],
)
def test_mistakes_are_named(given, message):
    y, s = desk()
    try:
        found = core.validate(y, **given(s))
        said = found.warnings + found.notes
    except core.InputError as error:
        said = [str(error)]
    assert any(message in text for text in said), said


def test_right_forecasts_get_no_warning():
    for y, s in map(desk, [1000] * 5, range(5)):
        assert core.validate(y, var={0.01: Z * s}, volatility=s).warnings == []


def test_overlapping_sums_need_their_horizon():
    y, s = desk(3000)
    sums, var = y.rolling(10).sum().shift(-9), Z * s * 10**0.5
    with pytest.raises(core.InputError, match="overlap"):
        core.validate(sums, var={0.01: var})
    days = core.validate(sums, var={0.01: var}, horizon=10).forecasts.index
    assert set(np.diff(y.index.get_indexer(days))) == {10}


def test_a_position_that_changes_is_not_taken_for_foresight():
    y, s = desk()
    size = np.random.default_rng(1).lognormal(0, 0.5, len(y))
    assert core.validate(y * size, var={0.01: Z * s * size}).warnings == []


def test_foresight_is_never_passed():
    y, s = desk()
    assert core.validate(y, var={0.01: 0.9 * Z * s.shift(-1)}).rejected is not False


def test_an_es_that_copies_its_var_is_too_shallow_and_nothing_else():
    y, s = desk(2000)
    found = core.validate(y, var={0.01: Z * s}, es={0.01: Z * s})
    assert "a copy" in found.warnings[0] and "too high" not in str(found).partition("\n\n")[0]

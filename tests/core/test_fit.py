import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import processes
import pytest

from garchcheck import core


def warned(fitted, words):
    return any(words in warning for warning in fitted.warnings)


def test_a_coefficient_on_its_bound_is_zero_and_has_no_standard_error(dem2gbp, dem2gbp_fit):
    fitted = core.fit(dem2gbp, arch=2)
    assert fitted.params["alpha2"] == 0 and fitted.on_boundary == ["alpha2"]
    assert warned(fitted, "alpha2 is on its bound") and "bound" in fitted.withheld["alpha2"]
    for kind, errors in fitted.stderr.items():
        assert errors.pop("alpha2") is None
        assert errors == pytest.approx(dem2gbp_fit.stderr[kind], rel=1e-6)


def test_beta_is_unidentified_without_alpha():
    # Large and small returns take turns, the opposite of clustering.
    returns = np.random.default_rng(0).standard_normal(600) * np.tile([0.3, 2], 300)
    fitted = core.fit(returns)
    assert fitted.params["alpha1"] == 0 and warned(fitted, "beta is not identified")
    assert fitted.stderr["robust"]["beta1"] is None and fitted.stderr["robust"]["mu"] > 0
    assert "nan" not in repr(fitted).lower() and "withheld" in repr(fitted)


@pytest.mark.parametrize("tails", [np.inf, 4])
def test_white_noise_has_no_evidence_of_clustering(tails):
    told = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        fitted = core.fit(rng.standard_t(tails, 1000) if tails < 9 else rng.standard_normal(1000))
        told.append(fitted.stderr["robust"]["beta1"] is None and bool(fitted.warnings))
    assert sum(told) >= 36


def test_chance_values_get_no_standard_error():
    fitted = core.fit(np.random.default_rng(1).standard_normal(1000))
    assert fitted.params["beta1"] > 0.99 and warned(fitted, "no evidence of volatility clustering")
    assert list(fitted.withheld) == ["omega", "alpha1", "beta1"]
    assert fitted.stderr["robust"]["mu"] == pytest.approx(1000**-0.5, rel=0.05)


def test_a_break_in_the_model_is_no_evidence_of_clustering():
    y = np.random.default_rng(1).standard_normal(1000) * np.repeat([1, 3], 500)
    fitted = core.fit(y, variance_x="break:501")
    assert warned(fitted, "no evidence") and fitted.stderr["robust"]["variance:break:501"] > 0
    assert not warned(core.fit(y), "no evidence")


def test_clustering_under_heavy_tails_is_not_denied():
    rng = np.random.default_rng(0)
    for _ in range(20):
        y = processes.garch(rng, 2000, innovations=lambda n: rng.standard_t(4, n) / np.sqrt(2))
        assert not warned(core.fit(y), "no evidence")


@pytest.mark.parametrize("seed", range(6))
def test_a_return_that_dominates_the_fit_is_named(seed):
    y = processes.garch(np.random.default_rng(seed), 1000)
    returns = pd.Series(y, pd.bdate_range("2020-01-01", periods=1000))
    assert not core.fit(returns).warnings
    returns["2021-12-01"] = -20
    [warning], without = core.fit(returns).warnings, core.fit(returns.drop("2021-12-01")).params
    assert warning.startswith("One return dominates this fit: -20 on 2021-12-01.")
    assert all(f"{name} is {without[name]:.3g} " in warning for name in ("alpha1", "beta1"))


def test_outliers_do_not_hide_each_other():
    y = processes.garch(np.random.default_rng(0), 1000)
    y[[299, 699]] = -20, 25
    named = "2 returns dominate this fit: -20 (number 300 of the returns) and 25 (number 700"
    assert warned(core.fit(y, mean="ar1"), named)


def test_persistence_may_exceed_one():
    fitted = core.fit(processes.garch(np.random.default_rng(0), 5000, alpha=0.6, beta=0.5))
    assert fitted.persistence > 1 and warned(fitted, "1 or more")


def test_warnings_about_the_sample(dem2gbp):
    assert warned(core.fit(dem2gbp[:120]), "sample is short")
    assert warned(core.fit(np.where(np.arange(1974) % 3, dem2gbp, 0)), "33% of the returns")
    assert warned(core.fit(100 + dem2gbp.cumsum()), "look like prices")


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (np.ones(100), {}, "constant"),
        (np.tile([1.0, -1], 50), {}, "same size"),
        (0.9 ** np.arange(100), {"mean": "ar1"}, "predicts every return"),
        (np.arange(20.0), {}, "20 returns are too few"),
        (np.arange(60.0), {"arch": 22}, "needs at least 75"),
        ([1, np.inf] * 50, {}, "at 1 is inf"),
        ([np.nan, 1] * 50, {}, "dropna"),
        (["a"] * 100, {}, "must be numbers"),
        (np.zeros((100, 2)), {}, "one series"),
        (pd.Series(np.arange(99.0), pd.date_range("2020", periods=99)[::-1]), {}, "time order"),
        (np.arange(100.0), {"mean": "ar0"}, "Unknown mean"),
        (np.arange(100.0), {"model": "garhc"}, "Did you mean garch"),
        (np.arange(100.0), {"arch": 0}, "arch must be"),
        (np.arange(100.0), {"garch": 1.5}, "garch must be"),
    ],
)
def test_bad_input_is_named(returns, options, message):
    with pytest.raises(core.InputError, match=message):
        core.fit(returns, **options)


def test_a_series_keeps_its_dates(dem2gbp):
    returns = pd.Series(dem2gbp, pd.bdate_range("1984-01-03", periods=len(dem2gbp)))
    fitted = core.fit(returns, mean="ar2")
    p = fitted.params
    shocks = returns - p["mu"] - p["ar1"] * returns.shift(1) - p["ar2"] * returns.shift(2)
    rebuilt = fitted.residuals * fitted.volatility
    pd.testing.assert_series_equal(rebuilt, shocks.iloc[2:], atol=1e-12, rtol=0)
    with pytest.raises(FrozenInstanceError):
        fitted.loglik = 0


def test_the_library_imports_no_prefect_and_writes_no_file(tmp_path):
    script = (
        "import sys, numpy; from garchcheck import core; from garchcheck.core import *;"
        "core.spec(core.fit(numpy.random.default_rng(0).normal(size=300)), draws=8);"
        "print([name for name in ('prefect', 'zarr', 'matplotlib') if name in sys.modules])"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.strip() == "[]" and not list(tmp_path.iterdir())

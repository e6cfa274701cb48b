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

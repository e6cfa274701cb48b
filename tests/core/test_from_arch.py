"""Results of the real arch package."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from arch import arch_model, univariate

from garchcheck import core
from garchcheck.core.api import from_arch
from garchcheck.core.api.from_arch import refit_arch


@pytest.fixture(scope="module")
def y(dem2gbp):
    return pd.Series(dem2gbp, pd.bdate_range("1984-01-03", periods=len(dem2gbp)), name="DEM")


@pytest.fixture(scope="module")
def x(y):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(y), 1)), columns=["news"])


def matched(model, **sample):
    """arch's fit from our start-up, at which it must find our maximum."""
    result = model.fit(disp="off", **sample)
    for _ in range(2):
        backcast = np.nanmean(np.asarray(result.resid) ** 2)
        result = model.fit(disp="off", backcast=backcast, starting_values=result.params, **sample)
    return result


def test_the_verdict_is_that_of_the_same_model_fitted_here(y):
    result = arch_model(y).fit(disp="off")
    found, own = core.diagnose(result, draws=24), core.diagnose(core.fit(y), draws=24)
    assert found.tests == own.tests and found.questions["calendar"].pvalue
    assert f"-1106.61 here and {result.loglikelihood:.2f} in arch" in found.notes[1]
    assert "first 75" in found._repr_html_() and not own.notes


@pytest.mark.parametrize(
    ("options", "sample"),
    [
        ({"mean": "AR", "lags": 1}, {}),
        ({"mean": "AR", "lags": [1], "hold_back": 30}, {"first_obs": 200, "last_obs": 1800}),
        ({"hold_back": 5}, {"first_obs": "1985-01-01", "last_obs": "1990-06-01"}),
        ({"mean": "LS"}, {"first_obs": 100}),
        ({"mean": "Zero"}, {"last_obs": 1500}),
        ({"dist": "ged"}, {}),
    ],
)
def test_the_rows_and_the_equations_are_archs(y, x, options, sample):
    result = matched(arch_model(y, x if options.get("mean") == "LS" else None, **options), **sample)
    fitted = refit_arch(result).fit
    assert fitted.residuals.index.equals(result.resid.dropna().index)
    assert [*fitted.params.values()] == pytest.approx(result.params.tolist(), abs=1e-3)
    assert fitted.loglik == pytest.approx(result.loglikelihood, abs=5e-3)


def test_rescaling_is_undone(y):
    result = matched(arch_model(y.to_numpy() / 100, rescale=True))
    fitted, notes = refit_arch(result)
    assert result.scale > 1 and f"multiplied the returns by {result.scale:g}" in notes[-1]
    assert fitted.params["omega"] * result.scale**2 == pytest.approx(result.params["omega"], 1e-2)
    assert f"{fitted.loglik:.2f} here and {fitted.loglik:.2f} in arch" in notes[1]


def test_a_column_of_ones_is_the_constant(y, x):
    model = univariate.LS(y, x.assign(one=1.0), constant=False, volatility=univariate.GARCH())
    assert [*refit_arch(model.fit(disp="off")).fit.params][:2] == ["mu", "mean:news"]


def fixed(model):
    """A result without the cost of a fit."""
    resids = np.asarray(model.y)
    parts = np.zeros(model.num_params), model.volatility.starting_values(resids)
    return model.fix(np.concatenate([*parts, model.distribution.starting_values(resids)]))


def constant(process):
    return lambda y: univariate.ConstantMean(y, volatility=process)


GARCH, ONE = univariate.GARCH(), {"arch": 1, "garch": 1}


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (constant(univariate.ARCH(3)), {"model": "garch", "arch": 3, "garch": 0}),
        (constant(univariate.GARCH(2, 2, 1)), {"model": "gjr", "arch": 2, "garch": 1}),
        (constant(univariate.GARCH(o=1, power=1)), {"model": "tgarch", **ONE}),
        (constant(univariate.GARCH(o=1, power=1.5)), {"model": "aparch", "delta": 1.5, **ONE}),
        (constant(univariate.APARCH()), {"model": "aparch", **ONE}),
        (constant(univariate.APARCH(delta=1.2)), {"model": "aparch", "delta": 1.2, **ONE}),
        (constant(univariate.EGARCH(o=1)), {"model": "egarch", **ONE}),
        (constant(univariate.FIGARCH()), {"model": "figarch"}),
        (constant(univariate.EWMAVariance(None)), {"model": "ewma"}),
        (lambda y: arch_model(y, dist="skewt"), {"model": "garch", "dist": "skewt", **ONE}),
        (lambda y: univariate.MAMean(y, 2, volatility=GARCH), {"model": "garch", "ma": 2, **ONE}),
        (
            lambda y: univariate.ARCHInMean(y, lags=2, form="var", volatility=GARCH),
            {"model": "garch", "mean": "ar2", "in_mean": "var", **ONE},
        ),
    ],
)
def test_each_part_has_its_option(y, dem2gbp_fit, monkeypatch, build, expected):
    given = {}
    monkeypatch.setattr(from_arch, "fit", lambda _, **options: given.update(options) or dem2gbp_fit)
    notes = refit_arch(fixed(build(y))).notes
    assert given == {"mean": "constant", "dist": "normal", "mean_x": None} | expected
    assert any("parameters were fixed" in note for note in notes)


class Own(univariate.GARCH):
    pass


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda y: arch_model(y, mean="HAR", lags=[1, 5]), "HAR mean"),
        (lambda y: arch_model(y, mean="AR", lags=[1, 5]), r"lags \[1, 5\]"),
        (lambda y: univariate.ARX(y, lags=1, constant=False, volatility=GARCH), "without a const"),
        (lambda y: univariate.ARCHInMean(y, form="log", volatility=GARCH), "form='log'"),
        (constant(univariate.EGARCH()), r"EGARCH\(p=1, o=0, q=1\)"),
        (constant(univariate.GARCH(2, 1, 1)), r"GARCH\(p=2, o=1, q=1\)"),
        (constant(univariate.GARCH(power=1)), "power=1"),
        (constant(univariate.APARCH(2, 2, common_asym=True)), "common_asym"),
        (constant(univariate.FIGARCH(p=0)), r"FIGARCH\(p=0"),
        (constant(univariate.EWMAVariance()), "lam fixed at 0.94"),
        (constant(univariate.HARCH([1, 5])), "HARCH"),
        (constant(Own()), "Own"),
    ],
)
def test_what_we_lack_is_refused_by_name(y, build, named):
    with pytest.raises(core.InputError, match=named):
        core.diagnose(fixed(build(y)))


def test_a_model_must_be_fitted_first(y):
    with pytest.raises(core.InputError, match="ConstantMean, not a fitted model"):
        core.diagnose(arch_model(y))


def test_the_library_imports_no_arch_matplotlib_or_report():
    code = "import sys; from garchcheck.core import *\n"
    code += "assert not {'arch', 'matplotlib', 'garchcheck.tasks'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)

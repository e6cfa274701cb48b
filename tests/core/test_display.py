"""Tables, frames, pictures and the saved report."""

import pickle
import re
from html import unescape

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.dates import num2date
from matplotlib.figure import Figure
from scipy.stats import norm

from garchcheck import core

MARKUP = "<script>alert(1)</script> & $x$ of a long name"
ONLY_FALLS = {"omega": 0.05, "alpha": 0.0, "gamma": 0.2, "beta": 0.85}


@pytest.fixture(scope="module")
def returns():
    values = core.simulate(2500, mu=0.03, omega=0.05, alpha=0.08, beta=0.87, change={"omega": 0.2})
    return pd.Series(values, pd.bdate_range("2010-01-04", periods=2500), name=MARKUP)


@pytest.fixture(scope="module")
def shown(returns):
    fitted, searched = core.fit(returns), core.search(returns, draws=49)
    return {
        "fit": fitted,
        "tests": core.spec(fitted, draws=24),
        "diagnosis": core.diagnose(fitted, draws=49),
        "search": searched,
        "forecast": fitted.forecast(5, draws=24),
        "backtest": core.backtest(returns, 300, refit=100, draws=0),
    }


@pytest.mark.parametrize(
    ("kind", "row", "column", "value", "text"),
    [
        ("fit", "beta1", "estimate", lambda of: of.params["beta1"], ".5g"),
        ("tests", "spec.ks", "statistic", lambda of: of["ks"].statistic, ".5g"),
        ("diagnosis", "mean", "pvalue", lambda of: of.questions["mean"].pvalue, ".3f"),
        ("search", 2, "bic_change", lambda of: of.path[1].bic_change, "+.1f"),
        ("forecast", "2019-08-05", "variance", lambda of: of["variance"].iloc[0], ".6f"),
        (
            "backtest",
            "backtest.kupiec_0.01",
            "pvalue",
            lambda of: of.tests["kupiec_0.01"].pvalue,
            ".3f",
        ),
    ],
)
def test_each_result_has_a_frame_a_table_and_a_picture(shown, kind, row, column, value, text):
    result, axes = shown[kind], Figure().subplots()
    frame = result.to_frame()
    assert type(frame) is pd.DataFrame and frame.loc[row, column] == value(result)
    assert f"<td>{value(result):{text}}</td>" in result._repr_html_()
    assert result.plot(ax=axes) is axes and axes.lines and axes.get_title()
    axes.figure.draw_without_rendering()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_users_name_is_escaped_and_fits_the_terminal(returns):
    x = pd.DataFrame({MARKUP: np.random.default_rng(0).normal(size=len(returns))}, returns.index)
    fitted = core.fit(returns, mean_x=x)
    page, lines = fitted._repr_html_(), repr(fitted).splitlines()
    assert "<script" not in page and f"mean:{MARKUP}" in unescape(page)
    assert max(map(len, lines)) <= 88
    assert f"{fitted.params[f'mean:{MARKUP}']:.5g}" in lines[lines.index(f"mean:{MARKUP}") + 1]


def test_polars_gives_the_fit_and_forecast_of_pandas(returns):
    x = {"news": np.random.default_rng(0).normal(size=len(returns))}
    one, other = (
        core.fit(kind.Series(returns.to_numpy()), mean_x=kind.DataFrame(x)) for kind in (pd, pl)
    )
    assert one.params == other.params and "mean:news" in other.params
    ahead = other.forecast(x=pl.DataFrame({"news": [2.0]}), draws=0)
    assert ahead["mean"].item() == pytest.approx(one.params["mu"] + 2 * one.params["mean:news"])


def test_pictures_are_chosen_by_title_and_drawn_on_the_dates(shown, returns):
    fitted, grid = shown["fit"], Figure().subplots(2, 3)
    assert fitted.plot(grid).tolist() == grid.ravel()[:4].tolist()
    days, values = grid[0, 0].lines[0].get_data()
    assert num2date(days[0]).date() == returns.index[0].date()
    assert values == pytest.approx(returns.to_numpy())
    assert "Squared" in fitted.plot(Figure().subplots(), chart="squared").get_title()
    with pytest.raises(core.InputError, match="They are: Returns and fitted volatility"):
        fitted.plot(chart="fan")
    with pytest.raises(core.InputError, match="matplotlib axes"):
        fitted.plot("volatility")
    matplotlib.use("agg")
    drawn = shown["diagnosis"].plot()
    own = [c.title for c in core.score(fitted, draws=8)._charts() if c.test == "score.break"]
    assert " ".join(drawn[0].get_title().split()) == own[0]


def test_a_forecast_is_still_a_dataframe(shown):
    ahead = shown["forecast"]
    assert isinstance(ahead, pd.DataFrame) and type(ahead[["mean"]]) is pd.DataFrame
    for plot in (ahead.plot, ahead.plot.line):
        [line] = plot(y="es_0.01", ax=Figure().subplots()).lines
        assert line.get_ydata().tolist() == ahead["es_0.01"].tolist()
    assert "VaR and ES are losses" in ahead._repr_html_()


def test_t_ratios_are_given_only_where_zero_is_inside_the_parameter_space(dem2gbp):
    fitted = core.fit(dem2gbp, model="gjr")
    assert [name for name, t in fitted.tvalues.items() if t is not None] == ["mu", "gamma1"]
    ratio = fitted.params["gamma1"] / fitted.stderr["robust"]["gamma1"]
    assert fitted.pvalues["gamma1"] == pytest.approx(2 * norm.sf(abs(ratio)))
    assert f" {ratio:.2f} " in repr(fitted)
    assert "No t-ratio for omega, alpha1 and beta1" in repr(fitted)

    # With alpha at 0 gamma cannot be negative, so its null is on the boundary too.
    fits = [
        core.fit(core.simulate(1000, model="gjr", seed=seed, **ONLY_FALLS), model="gjr")
        for seed in range(6)
    ]
    assert any("alpha1" in fit.on_boundary for fit in fits)
    assert all((f.pvalues["gamma1"] is None) == ("alpha1" in f.on_boundary) for f in fits)


def test_the_saved_report_offers_calls_that_work(shown, returns, tmp_path):
    found = shown["diagnosis"]
    page = found.save(tmp_path / "new" / "report.html").read_text(encoding="utf-8")
    assert MARKUP not in page and MARKUP in unescape(page)
    assert found.questions["stability"].finding in unescape(page)
    assert "returns.csv" not in page and "garchcheck run" not in page
    remedy, search, *_, again = map(unescape, re.findall("<pre>(.*?)</pre>", page))
    names = {"core": core, "returns": returns}
    assert eval(again, names).pvalue == found.pvalue and search == "core.search(returns)"
    mended = eval(remedy.removeprefix("core.diagnose"), names)
    assert mended.bic < found.fit.bic and any("break" in name for name in mended.params)
    with pytest.raises(core.InputError, match=r"end in \.html"):
        found.save("returns.csv")

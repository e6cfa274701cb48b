"""Forecasts and backtests as stages of a run, and in its outputs."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from garchcheck import core
from garchcheck.core.forecasting import steps
from garchcheck.tasks.history import findings, open_history

RUN = "run", "in.csv", "--direct", "--workers", 1, "--kind", "returns", "--tests", "classic"
BACKTEST = "--backtest", 300, "--backtest-window", 500, "--draws", 24


@pytest.fixture
def returns(dem2gbp, tmp_path, monkeypatch):
    monkeypatch.setattr(steps, "_PATHS", 4000)
    dates = pd.bdate_range(end="2020-01-03", periods=1010, name="date")
    series = pd.Series(dem2gbp[:1010].round(6), dates, name="a")
    series.to_csv(tmp_path / "in.csv")
    return series


def test_a_run_holds_the_library_s_numbers_in_every_output(cli, returns, tmp_path):
    out = tmp_path / "garchcheck-results"
    item, other = cli(*RUN, *BACKTEST, "--horizon", 3, "--model", "garch,gjr", "--json").json[
        "results"
    ]
    forecast = core.fit(returns).forecast(3, draws=24)
    past = core.backtest(returns, 300, window=500, draws=24)
    assert item["forecast"]["origin"] == "2020-01-03"
    table = pd.read_csv(out / "results-forecast.csv").iloc[:3]
    arrays = xr.open_zarr(out / "arrays.zarr", group="garch/forecast")
    for rows in (
        pd.DataFrame(item["forecast"]["rows"]),
        table,
        arrays.drop_dims(["draw", "tail", "probability"]).to_dataframe().reset_index(),
    ):
        assert pd.DatetimeIndex(rows["date"]).tolist() == forecast.index.tolist()
        np.testing.assert_allclose(rows[forecast.columns].astype(float), forecast, 1e-12)
    table = pd.read_csv(out / "results-backtest.csv").iloc[:300]
    arrays = xr.open_zarr(out / "arrays.zarr", group="garch/backtest")
    for name, values in past.forecasts.items():
        for found in item["backtest"]["forecasts"], table, arrays:
            np.testing.assert_allclose(np.array(found[name], float), values.astype(float), 1e-12)
    tests = pd.read_csv(out / "results-backtest-tests.csv").query("model == 'garch'")
    assert item["backtest"]["pvalue"] == past.pvalue == tests.pvalue.iloc[-1]
    for name, test in item["backtest"]["tests"].items():
        assert (test["pvalue"], test["details"]) == (
            past.tests[name].pvalue,
            past.tests[name].details,
        )
    compared = past.compare(core.backtest(returns, 300, window=500, draws=0, model="gjr"))
    standing = other["backtest"]["comparison"]["qlike"]
    ours = standing["mcs_pvalue"], standing["diebold_mariano"]["garch"]["statistic"]
    assert ours == tuple(compared.loc["qlike"].iloc[1][["mcs_pvalue", "dm"]])
    page = (out / "report.html").read_text()
    for text in "Cumulative return", "Returns against value at risk", "model confidence set":
        assert text in page


def test_an_appended_day_refits_only_the_last_piece(cli, returns, tmp_path):
    def pieces():
        return set((tmp_path / "garchcheck-store" / "refits").iterdir())

    returns[:-1].to_csv("in.csv")
    assert cli(*RUN, *BACKTEST, "--refit", 16).status == 0
    before = pieces()
    returns.to_csv("in.csv")
    assert cli(*RUN, *BACKTEST, "--refit", 16).status == 0
    assert len(before) == 3 and len(pieces() - before) == 1
    work = cli(*RUN, *BACKTEST, "--refit", 16, "--draws", 32, "--json").json["work"]
    assert work == {"draws_computed": 8, "draws_reused": 24}


def test_many_series_and_their_history_show_the_next_risk(cli, returns, tmp_path):
    pd.DataFrame({"a": returns, "b": 2 * returns}).to_csv("in.csv")
    ran = cli(*RUN, *BACKTEST, "--horizon", 1, "--column", "a", "--column", "b")
    results = json.loads((tmp_path / "garchcheck-results" / "results.json").read_text())
    var = f"{2 * core.fit(returns).forecast(draws=0)['var_0.01'].iloc[0]:.4g}"
    [line] = [
        line.split() for line in ran.out.splitlines() if line.startswith("b ") and var in line
    ]
    assert line[1] == "2020-01-06" and line[-2] == "green"
    assert var in (tmp_path / "garchcheck-results" / "report.html").read_text()
    history, started = open_history(tmp_path / "history"), datetime(2020, 1, 4, tzinfo=UTC)
    with history.lock():
        for day, light in enumerate(["green", "red"]):
            results["results"][1]["backtest"]["traffic_light"] = light
            found = findings(history.runs(), results)
            history.add_success(started + timedelta(day), tmp_path / f"run-{day}", found)
    assert [change.before for change in history.runs()[-1].changes] == [{"traffic light": "green"}]
    page = history.page.read_text()
    assert "b, garch over time" in page and page.count(f"<td>{var}</td>") == 3


def test_fit_forecasts_with_a_lagged_column_and_asks_for_the_rest(cli, returns):
    z = np.random.default_rng(0).normal(size=len(returns))
    returns.to_frame().assign(z=z).to_csv("in.csv")
    command = "fit", "in.csv", "--column", "a", "--kind", "returns", "--mean-x", "lag:z", "--json"
    refused = cli(*command, "--horizon", 2)
    assert refused.status == 2 and "--future z=" in refused.err
    [item] = cli(*command, "--horizon", 2, "--future", "z=3").json["results"]
    mu, slope = (item["fit"]["params"][name] for name in ("mu", "mean:lag:z"))
    means = [row["mean"] for row in item["forecast"]["rows"]]
    assert means == pytest.approx([mu + slope * z[-1], mu + slope * 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--refit", 5], "Give its days with --backtest"),
        (["--backtest", 2000], "only 1,010 returns"),
        (["--horizon", 1, "--tail", 95], "For a 99% value at risk, give 0.01"),
        (["--horizon", 1, "--future", "z"], "write it as COLUMN=1.5"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(
    cli, returns, tmp_path, options, message
):
    ran = cli(*RUN, *options)
    assert ran.status == 2 and message in ran.err
    assert not (tmp_path / "garchcheck-store").exists()

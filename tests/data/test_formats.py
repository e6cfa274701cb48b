"""Every later version must open what earlier ones wrote. The fixtures never change."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from garchcheck.core.estimation.fit import describe
from garchcheck.data.store.entries import FORMAT, Store
from garchcheck.flows.settings.jobfile import load_job
from garchcheck.tasks.bootstrap import load_draws, load_summary
from garchcheck.tasks.fit import load_estimate
from garchcheck.tasks.history import open_history
from garchcheck.tasks.ingest import load_series
from garchcheck.tasks.results.risk import load_risk


@pytest.fixture(params=range(1, FORMAT + 1))
def old(request, tmp_path):
    """The folder of one dated run, in a copy of the fixture."""
    fixture = Path(__file__).parents[1] / f"fixtures/format-{request.param}"
    shutil.copytree(fixture, tmp_path, dirs_exist_ok=True)
    [folder] = tmp_path.glob("results/*Z")
    return folder


def test_every_entry_and_output_is_read(old, tmp_path):
    store, returns = Store(tmp_path / "store"), pd.read_csv(tmp_path / "returns.csv")
    keys = {key.partition("/")[0]: key for key in store.entries()}
    assert len(keys) == len(list(store.root.rglob("manifest.json"))) == 7
    assert store.exists() and all(map(store.valid, keys.values()))
    stored = {stage: store.read(key) for stage, key in keys.items()}
    [result] = json.loads((old / "results.json").read_text())["results"]
    arrays, test = xr.open_datatree(old / "arrays.zarr").load(), result["tests"]["spec.ks"]

    series = load_series(store, keys["ingest"])
    np.testing.assert_array_equal(series.returns, returns["r"])
    np.testing.assert_array_equal(series.dates, pd.to_datetime(returns["date"]))
    np.testing.assert_array_equal(arrays["returns"], returns["r"])
    assert describe(load_estimate(store, keys["residuals"])).params == result["fit"]["params"]
    np.testing.assert_allclose(
        load_estimate(store, keys["residuals"]).residuals, arrays["residuals"]
    )
    assert stored["prepare"].attrs["seconds_per_draw"] > 0
    drawn = load_draws(store, [keys["draws"]], 24)["ks"]
    np.testing.assert_array_equal(drawn, arrays["draws/spec"]["ks"])
    assert test["pvalue"] == pytest.approx((1 + np.sum(drawn >= test["statistic"])) / 25)
    summary = {found.name: found for found in load_summary(store, keys["summary"]).tests}
    assert summary["spec.ks"].pvalue == test["pvalue"]
    assert json.loads(store.text(keys["report"], "records.json"))[0]["tests"] == result["tests"]
    assert "spec.ks" in store.text(keys["report"], "terminal.txt")

    table = pd.read_csv(old / "results.csv", index_col="test")
    assert table.loc["spec.ks", "statistic"] == pytest.approx(test["statistic"])
    for name, end in [("report.html", "</html>"), ("tables.tex", r"\end{tabular}")]:
        assert end in (old / name).read_text() and end in store.text(keys["report"], name)
    assert load_job({"inputs": str(old / "job.toml")}).draws == 24
    [run] = open_history(old.parent).runs()
    assert run.folder == old.name and run.findings[0].pvalue == result["verdict"]["pvalue"]


def test_the_commands_carry_on_from_it(old, cli):
    status = cli("status", "--store", "store", "--json").json
    assert [run["state"] for run in status["runs"]] == ["finished"] and len(status["stages"]) == 7
    before = json.loads((old / "results.json").read_text())["results"][0]["fit"]["params"]
    ran = cli("run", "job.toml", "--direct", "--json", "--store", "store", "--out", old)
    assert ran.json["results"][0]["fit"]["params"] == pytest.approx(before, rel=1e-4)
    assert ran.err.count("\n") == 1 and "garchcheck 0.1.0 computed" in ran.err
    assert cli("status", "--store", "store", "--json").json["outdated"]["entries"] == 7
    assert cli("clean", "--store", "store", "--older-than", "0").status == 0
    assert cli("status", "--store", "store", "--json").json["stages"] == {}


@pytest.fixture
def with_risk(tmp_path):
    """A dated run of 0.2.0 (0259351), with a forecast and a backtest."""
    fixture = Path(__file__).parents[1] / "fixtures/format-1-0.2.0"
    shutil.copytree(fixture, tmp_path, dirs_exist_ok=True)
    [folder] = tmp_path.glob("results/*Z")
    return folder


def test_a_stored_forecast_and_backtest_open_whole(with_risk, tmp_path):
    store = Store(tmp_path / "store")
    assert all(store.valid(key) and store.read(key) is not None for key in store.entries())
    keys = {key.partition("/")[0]: key for key in store.entries()}
    [result] = json.loads((with_risk / "results.json").read_text())["results"]
    risk = load_risk(store, {name: keys[name] for name in ("forecast", "backtest")})
    record, arrays = risk.record(0.05), xr.open_datatree(with_risk / "arrays.zarr").load()
    assert record["forecast"]["rows"] == result["forecast"]["rows"]
    for key in ("forecasts", "tests", "losses", "hits", "pvalue", "dates", "traffic_light"):
        assert record["backtest"][key] == result["backtest"][key]
    np.testing.assert_array_equal(arrays["backtest"]["var_0.01"], risk.backtest.record.var[0.01])
    [run] = open_history(with_risk.parent).runs()
    assert run.findings[0].risk["var"] == result["forecast"]["rows"][0]["var_0.01"]


def test_its_job_gives_the_same_risk_figures_today(with_risk, cli):
    [before] = json.loads((with_risk / "results.json").read_text())["results"]
    ran = cli("run", "job.toml", "--direct", "--json", "--store", "store", "--out", with_risk)
    [now] = ran.json["results"]
    for name in ("var_0.01", "es_0.025", "variance"):
        first, again = (of["forecast"]["rows"][0][name] for of in (before, now))
        assert again == pytest.approx(first, rel=1e-4)
        first, again = (of["backtest"]["forecasts"][name] for of in (before, now))
        assert again == pytest.approx(first, rel=1e-4)

import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import garch

from garchcheck import core
from garchcheck.tasks.rendering.windows import WindowSeries

QUICK = ["--tests", "spec", "--draws", 39, "--direct"]


def dated(values):
    return pd.Series(values, pd.bdate_range("2001-01-01", periods=len(values)), name="Return")


def save(returns):
    returns.rename_axis("Date").to_csv("a.csv")


def test_windows_equal_separate_checks_and_appending_adds_only_new_ones(cli):
    returns = dated(garch(np.random.default_rng(0), 520).round(4))
    returns.iloc[450] = np.nan  # A dropped row changes the notes on the series.
    command = ["run", "a.csv", "--window", 200, "--step", 100, *QUICK, "--json"]
    save(returns[:399])
    first = cli(*command).json
    assert [item["window"] for item in first["results"]] == [
        {"number": 1, "first": 1, "last": 200},
        {"number": 2, "first": 101, "last": 300},
    ]
    save(returns)
    second = cli(*command).json
    assert second["work"] == {"draws_computed": 2 * 39, "draws_reused": 2 * 39}
    assert len(list(Path("garchcheck-store/records").iterdir())) == 4
    tree = xr.open_datatree("garchcheck-results/arrays.zarr", engine="zarr")
    for number, item in enumerate(second["results"]):
        window = returns.dropna()[100 * number :][:200]
        fit = core.fit(window)
        assert item["fit"]["params"] == fit.params
        assert item["tests"]["spec.cvm"]["pvalue"] == core.spec(fit, draws=39)["cvm"].pvalue
        assert item["data"]["last"] == str(window.index[-1].date())
        np.testing.assert_array_equal(tree[item["group"]]["returns"], window)
    rows = list(csv.DictReader(Path("garchcheck-results/results.csv").read_text().splitlines()))
    assert (rows[-1]["window"], rows[-1]["last"]) == ("4", item["data"]["last"])


def test_the_page_dates_a_break_and_the_last_window_sets_the_status(cli):
    rng = np.random.default_rng(0)
    returns = dated(np.r_[garch(rng, 2000), garch(rng, 4000, alpha=0.0, gamma=0.9, beta=0.5)])
    save(returns)
    command = ["run", "a.csv", "--window", 2000, "--step", 2000, "--fail-on-reject", *QUICK]
    ran = cli(*command)
    headline = f"stopped fitting in the window that ends on {returns.index[3999].date()}."
    assert (ran.status, headline in ran.out) == (3, True), ran.out
    assert headline in Path("garchcheck-results/report.html").read_text()
    save(dated(np.roll(returns, -2000)))
    ran = cli(*command)
    assert (ran.status, "not rejected now" in ran.out) == (0, True)


def test_many_series_with_windows_and_a_window_that_fails(cli):
    rng = np.random.default_rng(2)
    stale = np.r_[np.zeros(100), garch(rng, 100)]
    pd.DataFrame({"a": garch(rng, 200), "b": stale}).to_csv("a.csv", index=False)
    ran = cli("run", "a.csv", "--column", "all", "--window", 100, "--step", 100, *QUICK, "--json")
    a1, a2, b1, b2 = json.loads(ran.out)["results"]
    assert (ran.status, "constant" in b1["error"], b1["window"]["number"]) == (1, True, 1)
    assert ["fdr_pvalue" in item["verdict"] for item in (a1, a2, b2)] == [False, True, True]
    out = Path("garchcheck-results")
    links = re.findall(r'href="(reports/[^"]+)"', (out / "report.html").read_text())
    assert sorted(links) == [a2["report"], b2["report"]]
    assert "b, window 1 failed" in (out / b2["report"]).read_text()


@pytest.mark.parametrize(
    ("window", "message"),
    [(20, "--window 20: 20 returns are too few"), (5000, "do not fill one --window of 5,000")],
)
def test_an_impossible_window_is_refused(cli, window, message):
    ran = cli("run", "sample:dem2gbp", "--window", window, *QUICK)
    assert (ran.status, message in ran.err) == (2, True), ran.err


@pytest.mark.parametrize(
    ("verdicts", "phrases"),
    [
        ("...", ["No window rejects"]),
        ("xxx", ["rejected in every window", "At fault: lags"]),
        ("???", ["not judged"]),
        ("x..x?x", ["stopped fitting in the window that ends at return 4", "ended at return 3"]),
        ("..x?", ["can be chance", "1 more had no verdict, including the latest"]),
        (".xx.x.", ["not rejected now", "ends at return 2, and fitted again", "at return 4."]),
        ("xx.", ["did not fit from the first window"]),
    ],
)
def test_the_conclusion_follows_the_verdicts(verdicts, phrases):
    def item(number, mark):
        rejected = {"x": True, ".": False, "?": None}[mark]
        verdict = {"rejected": rejected, "questions": {"lags": {"rejected": rejected}}}
        return {"window": {"last": number}, "data": {"last": None}, "verdict": verdict}

    found = WindowSeries(None, [item(*pair) for pair in enumerate(verdicts, 1)], 0.05).conclusion()
    assert all(phrase in f"{found.headline} {found.explanation}" for phrase in phrases), found

"""Regressors and likelihoods through the command line."""

import numpy as np
import pandas as pd
import processes
import pytest

from garchcheck import core

QUICK = "--direct", "--json", "--tests", "spec,innovations", "--draws", 24


@pytest.fixture
def table(tmp_path):
    rng, days = np.random.default_rng(0), pd.bdate_range("2015-01-01", periods=700, name="date")
    prices = 50 * np.exp(processes.garch(rng, 700).cumsum() / 100)
    table = pd.DataFrame({"close": prices, "vix": rng.uniform(10, 30, 700)}, days)
    table[::-1].to_csv(tmp_path / "prices.csv")
    return table


@pytest.mark.slow
def test_regressors_are_aligned_by_date_as_in_the_library(cli, table):
    options = "--mean-x", "lag:vix", "--variance-x", "weekday"
    [found] = cli("run", "prices.csv", *options, *QUICK).json["results"]
    returns = 100 * np.log(table["close"]).diff()[2:]
    fitted = core.fit(returns, mean_x=table["vix"].shift(), variance_x="weekday")
    assert [*found["fit"]["params"].values()] == pytest.approx([*fitted.params.values()], rel=1e-5)
    assert found["tests"]["spec.cvm"]["pvalue"] == core.spec(fitted, draws=24)["cvm"].pvalue
    assert found["fit"]["mean_x"] == ["lag:vix"] and "mean:lag:vix" in found["fit"]["params"]
    again = cli("run", "garchcheck-results/job.toml", "--direct", "--json").json
    assert again["work"]["draws_computed"] == 0
    assert cli("fit", "prices.csv", *options, "--json").json["results"][0]["fit"] == found["fit"]

    table.iloc[300, 1] += 1
    table.to_csv("prices.csv")
    assert cli("run", "prices.csv", *options, *QUICK).json["work"]["draws_reused"] == 0


def test_a_gap_in_a_regressor_is_refused_before_any_work(cli, table, tmp_path):
    table.loc["2016-03-01", "vix"] = np.nan
    table.to_csv("prices.csv")
    ran = cli("run", "prices.csv", "--variance-x", "lag:vix", *QUICK)
    assert ran.status == 2 and "vix has no value at 2016-03-01" in ran.err
    assert not list(tmp_path.glob("garchcheck-*"))


def test_the_equations_are_tested_on_their_gaussian_fit_whatever_the_likelihood(cli, dem2gbp):
    [plain], [heavy] = (
        cli("run", "sample:dem2gbp", "--dist", dist, *QUICK).json["results"]
        for dist in ("normal", "ged")
    )
    assert heavy["tests"]["spec.cvm"] == plain["tests"]["spec.cvm"]
    fitted = core.fit(dem2gbp, dist="ged")
    assert heavy["fit"]["params"] == fitted.params and "shape" in fitted.params
    assert core.spec(fitted, draws=24)["cvm"].statistic == plain["tests"]["spec.cvm"]["statistic"]
    judged = core.innovations(fitted, draws=24)["ged"]
    assert heavy["tests"]["innovations.ged"]["pvalue"] == judged.pvalue
    assert any("tested on their Gaussian QMLE" in text for text in heavy["warnings"])


def test_a_run_without_tests_fits_and_judges_nothing(cli):
    document = cli("run", "sample:dem2gbp", "--tests", "none", "--direct", "--json").json
    [found] = document["results"]
    assert found["tests"] == {} and found["verdict"]["rejected"] is None and not found["best"]
    assert "--tests none" in document["command"]
    assert "not judged" in cli("run", "garchcheck-results/job.toml", "--direct").out

"""Combinations, portfolios and validations through the pipeline."""

import signal

import numpy as np
import pandas as pd
import pytest
from commands import OUT, STORE
from commands import shell as shell

from garchcheck import core, data

QUICK = "--tests", "none", "--draws", 40, "--direct", "--json"
COMBINE = "run", "sample:stocks", "--column", "BANK", "--combine", "--horizon", 5, *QUICK
BOOK = "run", "sample:stocks", "--start", "2022-01-01", "--horizon", 5, *QUICK
HELD = "--positions", "BANK=2e6,TECH=-1e6"
VALIDATE = "validate", "sample:desk", "--var", "var_99@0.01", "--es", "es_99@0.01", "--direct"
BACKTEST = "--backtest", 250, "--refit", 125


def column(result, name):
    return [row[name] for row in result["forecast"]["rows"]]


def test_a_combination_has_the_library_s_numbers(cli, tmp_path):
    first = cli(*COMBINE, *BACKTEST, "--benchmark", "riskmetrics").json["results"][0]
    y, found = 100 * np.log(data.sample("stocks").BANK).diff()[1:], first["combination"]
    expected = core.combine(y).forecast(5, draws=40)
    assert column(found, "var_0.01") == pytest.approx(expected["var_0.01"].tolist())
    assert column(found, "es_0.01_upper")[0] == pytest.approx(expected["es_0.01_upper"].iloc[0])
    tested = core.backtest(y, 250, refit=125, combine=True, draws=0)
    assert found["backtest"]["losses"]["qlike"] == pytest.approx(tested.losses["qlike"])
    assert list(first["benchmarks"]) == ["riskmetrics"]
    assert "model risk" in (tmp_path / OUT / "report.html").read_text()


def test_a_portfolio_has_the_library_s_numbers_and_other_positions_refit_no_series(cli, tmp_path):
    [found] = cli(*BOOK, *HELD).json["results"]
    book = core.portfolio(data.sample("stocks")["2021-12-31":], {"BANK": 2e6, "TECH": -1e6})
    assert column(found, "es_0.025") == pytest.approx(book.forecast(5)["es_0.025"].tolist())
    written = pd.read_csv(tmp_path / OUT / "results-contributions.csv").query("step == 1")
    assert written["var_0.01"].tolist() == pytest.approx(book.contributions["var_0.01"].tolist())

    def fits():
        return len(list((tmp_path / STORE / "holding").iterdir()))

    before = fits()
    (tmp_path / "held.csv").write_text('name,amount\nTECH,"3,000,000"\nBANK,-500000\n')
    [other] = cli(*BOOK, "--positions", "held.csv").json["results"]
    assert other["portfolio"]["positions"] == {"TECH": 3e6, "BANK": -5e5}
    assert fits() - before == 1  # That of its own profit.


@pytest.mark.parametrize(
    ("positions", "message"),
    [("BNAK=1e6", "BANK"), ("BANK=1e6,BANK=2e6", "twice"), ("BANK=lots", "lots")],
)
def test_bad_positions_exit_2_and_write_nothing(cli, tmp_path, positions, message):
    ran = cli(*BOOK, "--positions", positions)
    assert ran.status == 2 and message in ran.err and not list(tmp_path.iterdir())


def test_a_first_position_without_an_amount_is_not_taken_for_a_header(cli, tmp_path):
    (tmp_path / "held.csv").write_text("name,amount\nBANK,n/a\nTECH,-1e6\nSHOP,5e5\n")
    ran = cli(*BOOK, "--positions", "held.csv")
    assert ran.status == 2 and "lack its amount" in ran.err


def test_a_validation_has_the_library_s_numbers(cli, tmp_path):
    desk = data.sample("desk")
    expected = core.validate(desk.pnl, var={0.01: desk.var_99}, es={0.01: desk.es_99})
    [found] = cli(*VALIDATE, "--json").json["results"]
    assert (found["backtest"]["pvalue"], found["backtest"]["fault"]) == (expected.pvalue, "slow")
    exceptions = pd.read_csv(tmp_path / OUT / "results-backtest-exceptions.csv")
    assert exceptions.loss.tolist() == (-desk.pnl[desk.pnl < -desk.var_99]).tolist()
    assert f"{exceptions.loss.max():,.0f}"[:3] in (tmp_path / OUT / "report.html").read_text()
    assert cli(*VALIDATE, "--fail-on-reject").status == 3


def test_losses_of_many_desks_with_forecasts_in_a_second_file(cli):
    desk = data.sample("desk")
    stacked = pd.concat({"a": desk, "b": desk.assign(var_99=2 * desk.var_99)}, names=["desk"])
    (-stacked.pnl).rename("loss").to_csv("losses.csv")
    (-stacked.var_99)[::-1].rename("q").to_csv("var.csv")
    command = "losses.csv", "--by", "desk", "--join", "var.csv", "--var", "q", "--direct", "--json"
    assert "tail" in cli("validate", *command).err
    found = cli("validate", *command, "--tail", 0.01).json["results"]
    assert [item["backtest"]["fault"] for item in found] == ["slow", "too_high"]


def test_a_run_says_that_the_file_s_own_var_was_not_judged(cli):
    ran = cli("run", "sample:desk", "--backtest", 250, "--refit", 250, *QUICK[:-1])
    assert "garchcheck validate" in " ".join((ran.out + ran.err).split())


def test_the_tables_of_a_paper(cli, tmp_path):
    models = "--model", "garch", "--model", "gjr", "--column", "BANK", "--column", "TECH"
    options = "--tests", "boundary", "--draws", 19, "--direct", "--json"
    found = cli("run", "sample:stocks", *models, *BACKTEST, *options).json["results"]
    for name in ("descriptive", "estimates", "pvalues", "losses"):
        text = (tmp_path / OUT / f"table-{name}.tex").read_text()
        assert "\\label{" in text and "BANK" in text
    estimates = (tmp_path / OUT / "table-estimates.csv").read_text()
    assert all(f"{item['fit']['bic']:.6f}"[:6] in estimates for item in found)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        (*COMBINE, *BACKTEST),
        (*BOOK, *HELD, *BACKTEST),
        (*VALIDATE, "--benchmark", "combined", "--json"),
    ],
)
def test_killed_runs_resume_to_the_same_numbers(cli, shell, tmp_path, command):
    def entries():
        return len(list((tmp_path / STORE).glob("*/*/manifest.json")))

    for _ in range(4):
        process, before = shell(*command), entries()
        process.until(lambda n=before, p=process: entries() > n + 1 or p.popen.poll() is not None)
        process.stop(signal.SIGKILL)
    resumed = shell(*command).json()["results"]
    assert resumed == cli(*command, "--store", "fresh", "--out", "other").json["results"]


@pytest.mark.parametrize("joined", [False, True])
def test_only_a_day_without_its_var_or_its_outcome_counts_as_an_exception(cli, joined):
    desk = data.sample("desk").astype(float)
    days = desk.index
    desk.loc[days[[-3, -2, -1, -90, -400]], "pnl"] = np.nan  # The last is tomorrow's forecast.
    desk.loc[days[-50], "var_99"] = np.nan
    desk.loc[days[-130:-100], "es_99"] = np.nan
    desk.loc[days[-200]] = np.nan  # A holiday.
    desk[["pnl"] if joined else desk.columns].to_csv("desk.csv")
    desk.drop(columns="pnl").to_csv("risk.csv")
    options = ["--join", "risk.csv"] * joined
    [found] = cli("validate", "desk.csv", *VALIDATE[2:], *options, "--json").json["results"]
    recent = desk[:-1].dropna(how="all")[-250:]
    [counts] = found["backtest"]["regulatory"]
    assert counts["missing"] == 4
    assert counts["exceptions"] == 4 + (recent.pnl < -recent.var_99).sum()

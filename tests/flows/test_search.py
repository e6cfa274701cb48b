"""From a rejected model to one that passes: the library, the command line and the advice."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import processes
import pytest
import xarray as xr

from garchcheck import core
from garchcheck.core.estimation.qmle import estimate
from garchcheck.core.models.registry import build_model
from garchcheck.core.results import TestResult
from garchcheck.core.selection import procedure
from garchcheck.core.selection.remedies import bic_change, faults_in_order, gain
from garchcheck.core.series.sample import Sample
from garchcheck.core.verdict.judgement import Answer, Verdict

DAYS = pd.bdate_range("2010-01-04", periods=1500, name="date")
RUN = "--direct", "--draws", 99
MONDAYS = np.where(DAYS.day_of_week == 0, 1.6, 1.0)


def plain(seed=0):
    return pd.Series(processes.garch(np.random.default_rng(seed), 1500), DAYS, name="r")


@pytest.fixture(scope="module")
def two_faults():
    y = plain() * MONDAYS
    for t in range(2, len(y)):
        y.iloc[t] += 0.25 * y.iloc[t - 2]
    return y, core.search(y, draws=99)


@pytest.mark.slow
def test_two_faults_are_mended_the_mean_first(two_faults):
    y, found = two_faults
    assert [step.fault for step in found.path] == ["mean", "calendar", None]
    direct = [
        core.fit(y, **options)
        for options in ({"mean": "ar2"}, {"mean": "ar2", "variance_x": "weekday"})
    ]
    assert found.best.params == direct[1].params and found.diagnosis.rejected is False
    assert found.path[2].gain == pytest.approx(direct[1].loglik - direct[0].loglik)
    assert found.path[2].bic_change == pytest.approx(direct[1].bic - direct[0].bic)
    assert "optimistic" in str(found) and "saw those" in " ".join(str(found).split())


def test_the_last_fifth_is_forecast_with_coefficients_from_the_rest(two_faults):
    y, found = two_faults
    p = core.fit(y[:1200]).params
    e = y.to_numpy() - p["mu"]
    h, losses = np.mean(e[:1200] ** 2), []
    for t in range(1, 1500):
        h = p["omega"] + p["alpha1"] * e[t - 1] ** 2 + p["beta1"] * h
        losses.append(np.log(h) + e[t] ** 2 / h)
    assert found.holdout.days == 300 and found.holdout.chosen < found.holdout.first
    assert found.holdout.first == pytest.approx(np.mean(losses[-300:]))


@pytest.mark.slow
def test_a_run_takes_the_librarys_steps_and_resumes(cli, two_faults):
    y, found = two_faults
    pd.DataFrame({"faulty": y, "plain": plain()}).to_csv("in.csv")
    command = "run", "in.csv", "--column", "faulty", "--column", "plain", *RUN, "--json"
    document = cli(*command, "--search", "--fail-on-reject").json
    *items, alone = document["results"]
    assert [item["verdict"]["pvalue"] for item in items] == [step.pvalue for step in found.path]
    assert [item["best"] for item in items] == [False, False, True]
    assert items[-1]["fit"]["params"] == pytest.approx(found.best.params)
    assert alone["best"] and alone["search"]["step"] == 1 and alone["search"]["holdout"] is None
    arrays = xr.open_datatree("garchcheck-results/arrays.zarr")
    assert [arrays[i["group"]].attrs["model"] for i in items] == [s.label for s in found.path]
    assert "optimistic" in Path("garchcheck-results", items[-1]["report"]).read_text()

    again = cli(*command, "--search", "--workers", 1).json
    assert again["results"] == document["results"] and again["work"]["draws_computed"] == 0
    direct = cli(*shlex.split(items[-1]["search"]["command"])[1:], *RUN, "--json").json
    assert direct["results"][0]["fit"] == items[-1]["fit"]
    assert direct["results"][0]["verdict"]["pvalue"] == items[-1]["verdict"]["pvalue"]

    first = cli("run", "in.csv", "--column", "faulty", *RUN)
    advice = first.out.partition("Try next:\n")[2].splitlines()
    assert advice[0].endswith("--mean ar2") and any(line.endswith("--search") for line in advice)


class Scripted:
    """Real fits, and tests that reject as `faults(model)` says."""

    def __init__(self, y, faults):
        self.y, self.faults = y, faults

    def fit(self, models, first=None):
        return [estimate(Sample.of(self.y[:first]), model) for model in models]

    def sample(self, model):
        return Sample.of(self.y)

    def diagnose(self, model):
        names = "score.serial", "score.level", "cm.asymmetry", "boundary.alpha2"
        found = {name: 1e-6 if name in self.faults(model) else 0.5 for name in names}
        details = {"lags": [1], "finding": "a fault remains"}
        return {k: TestResult(k, "", "", "", 1.0, p, details=details) for k, p in found.items()}

    def distributions(self, model):
        return {}


def test_a_rejected_model_is_never_the_answer():
    bench = Scripted(plain().to_numpy(), lambda model: ["score.level"])
    record, models = procedure.run_search(bench, build_model("garch", "constant", 1, 1), 0.05)
    assert not record.passed and "regimes" in record.needed and models[record.last].name == "garch"


@pytest.mark.slow
def test_a_remedy_that_a_later_one_makes_needless_is_dropped():
    # A missing AR term distorts the variance, which a richer equation then seems to mend.
    y = plain().to_numpy().copy()
    for t in range(1, len(y)):
        y[t] += 0.7 * y[t - 1]
    start = build_model("garch", "constant", 1, 1)
    bench = Scripted(
        y, lambda m: ["boundary.alpha2"] if m == start else ["score.serial"] * (not m.mean.ar)
    )
    record, models = procedure.run_search(bench, start, 0.05)
    assert record.passed and record.path[-1].dropped == [record.path[1].remedy]
    assert models[-1] == build_model("garch", "ar1", 1, 1)


def test_models_with_other_ar_lags_are_compared_on_the_same_returns():
    y = plain().to_numpy() * 50
    short, long = (
        estimate(Sample.of(y), build_model("garch", m, 1, 1)) for m in ("ar2", "constant")
    )
    assert 0 < gain(short, long) < 4 and 7 < bic_change(short, long) < 2 * np.log(1500)


@pytest.mark.parametrize(
    "options",
    [
        ["--model", "garch,gjr"],
        ["--window", 500],
        ["--tests", "cm"],
        ["--set", "boundary.zero=alpha2"],
    ],
)
def test_options_that_do_not_go_with_a_search(cli, options):
    ran = cli("run", "sample:dem2gbp", "--search", *options)
    assert ran.status == 2 and "--search" in ran.err


def test_a_unit_root_can_be_mended_by_plain_garch():
    bench = Scripted(plain().to_numpy(), lambda model: ["score.level"] * (model.name == "ewma"))
    _, models = procedure.run_search(bench, build_model("ewma", "constant", 1, 1), 0.05)
    assert [model.name for model in models] == ["ewma", "garch"]


@pytest.mark.parametrize(
    ("fault", "other", "order"),
    [
        ("memory", "stability", [["memory"], ["stability"]]),
        ("stability", "memory", [["stability", "memory"], ["memory"]]),
    ],
)
def test_a_break_competes_only_where_it_is_the_likeliest_fault(fault, other, order):
    answers = {key: Answer("", "", 0.001, 0.007, True) for key in (other, fault)}
    assert faults_in_order(Verdict(True, 0.007, 0.05, answers, [], fault, [other])) == order


def test_a_numbered_break_cannot_roll(cli):
    ran = cli("run", "sample:dem2gbp", "--variance-x", "break:600", "--window", 1000)
    assert ran.status == 2 and "would move with each --window" in ran.err

import csv
import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from garchcheck import core
from garchcheck.core.studies.replication import Experiment
from garchcheck.data.designs import bundled, read_design
from garchcheck.tasks import study as stages

DESIGN = """
title = "<b>Mine</b>"
sizes = [600]
levels = [0.1]
replications = 12
draws = 19

[shared]
omega = 0.1
beta = 0.6

[processes]
right = { alpha = 0.3 }
wrong = { model = "gjr", gamma = 0.7, baseline = "right" }

[checks.plain]
mean = "zero"
tests = ["spec"]
"""

PUBLISHED = """
[[published]]
table = "Table 1"
replications = 1000
fixed = { n = 600, check = "plain", level = 0.1 }
rows = ["process"]
columns.test = ["spec.ks", "spec.cvm", "spec.typo"]
percent = [["right", 10, 95, 10]]
"""


@pytest.fixture
def run(cli):
    def run(*options, design=DESIGN):
        Path("mine.toml").write_text(design)
        return cli("study", "mine.toml", "--direct", "--workers", 1, *options)

    return run


def stored_pvalues(group, out="garchcheck-study"):
    return xr.open_datatree(f"{out}/arrays.zarr")[group]["pvalue"].load()


def test_a_study_counts_the_librarys_own_pvalues(run):
    results = run("--json").json
    design = read_design("mine.toml")
    model = design.checks["plain"].fitted_model()
    experiment = Experiment(design.processes["wrong"], 600, model, {}, 19, False, 0)
    expected = [
        core.spec(core.fit(y.y, mean="zero"), draws=19, seed=seed)["cvm"].pvalue
        for y, seed in map(experiment.sample, range(12))
    ]
    assert stored_pvalues("wrong/600/plain").sel(test="spec.cvm").values.tolist() == expected
    right, wrong = (r for r in results["rates"] if r["test"] == "spec.cvm")
    assert wrong["rate"] == np.mean(np.array(expected) <= 0.1) > 0.8
    assert right["stderr"] == pytest.approx(np.sqrt(right["rate"] * (1 - right["rate"]) / 12))
    assert right["size_adjusted"] is None
    assert wrong["size_adjusted"] > 0.5
    with Path("garchcheck-study/results.csv").open() as file:
        assert [float(r["rate"]) for r in csv.DictReader(file)] == [
            r["rate"] for r in results["rates"]
        ]


def test_extending_reuses_all_and_chunks_change_nothing(run, monkeypatch):
    only = "--processes", "right", "--json"
    assert run("--replications", 7, *only).json["work"]["replications_computed"] == 7
    extended = run(*only).json
    assert extended["work"] == {"replications_computed": 5, "replications_reused": 7}
    whole = stored_pvalues("right/600/plain")
    fewer = run("--replications", 9, *only).json
    assert fewer["work"] == {"replications_computed": 0, "replications_reused": 9}
    assert stored_pvalues("right/600/plain").equals(whole[:9])
    monkeypatch.setattr(stages, "_CHUNK_SECONDS", 0.01)
    afresh = run("--store", "other", "--workers", 2, *only).json
    assert len(list(Path("other/replications").glob("*/*"))) > 2
    assert afresh["rates"] == extended["rates"]
    assert stored_pvalues("right/600/plain").equals(whole)


def test_a_damaged_chunk_is_recomputed(run):
    only = "--processes", "right", "--json"
    run("--replications", 7, *only)
    before = run(*only).json
    next(Path("garchcheck-store").glob("replications/*/0-7/arrays.zarr*")).unlink()
    after = run(*only).json
    assert after["work"] == {"replications_computed": 7, "replications_reused": 5}
    assert after["rates"] == before["rates"]


def test_the_printed_command_reproduces_the_numbers_and_the_seed_matters(run, cli):
    first = run("--processes", "right", "--seed", 4, "--sizes", 300, "--json").json
    seeded = stored_pvalues("right/300/plain")
    again = cli(*shlex.split(first["command"])[1:], "--direct", "--store", "other", "--json")
    assert again.json["rates"] == first["rates"]
    run("--processes", "right", "--sizes", 300)
    assert not stored_pvalues("right/300/plain").equals(seeded)


@pytest.mark.slow
def test_warp_speed_has_the_right_size_and_finds_asymmetry(run):
    results = run("--warp-speed", "--replications", 200, "--json").json
    assert [(cell["draws"], cell["warp_speed"]) for cell in results["cells"]] == [(1, True)] * 2
    right, wrong = (r for r in results["rates"] if r["test"] == "spec.cvm")
    assert 0.02 < right["rate"] < 0.2
    assert right["stderr"] > np.sqrt(right["rate"] * (1 - right["rate"]) / 200)
    assert wrong["rate"] > 0.9


def test_published_rates_are_compared_and_shown(run):
    ran = run("--processes", "right", design=DESIGN + PUBLISHED)
    assert "1 of 2 published rates agree" in ran.out
    assert "names spec.typo, which did not run" in ran.out
    [line] = [line for line in ran.out.splitlines() if "*" in line and "(" in line]
    assert line.startswith("spec.cvm")
    report = Path("garchcheck-study/report.html").read_text()
    assert "published 95.0" in report
    assert "&lt;b&gt;Mine" in report


def test_too_few_draws_are_pointed_out(run):
    assert "can seldom or never reject" in run("--draws", 3, "--replications", 2).out


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("sizes = [600]", "", [], "gives no sample size"),
        ("sizes", "size", [], "Did you mean sizes"),
        ("title =", "title", [], "not valid TOML"),
        ("alpha = 0.3", "alpha = -1", [], "mine.toml: process right: The variance could"),
        ("alpha = 0.3", "alpha = 40", [], "right, n = 600, plain: The process explodes"),
        ('baseline = "right"', 'baseline = "rihgt"', [], "Did you mean right"),
        ('["spec"]', '["spek"]', [], "check plain: Unknown test family"),
        ('["spec"]', '["spec"]\nset.spec.scheme = "x"', [], "spec.scheme cannot be"),
        ("checks.plain", 'checks."../x"', [], "cannot be a name"),
        ("10, 95, 10", "10, 95", [], "should have 4 entries"),
        ("10, 95, 10", "10, 950, 10", [], "not a percentage"),
        ("n = 600, ", "", [], "does not give n"),
        ("", "", ["--sizes", "10"], "10 returns are too few"),
        ("", "", ["--checks", "plian"], "Did you mean plain"),
        ("", "", ["--tests", "classic"], "No cell of the design"),
        ("", "", ["--replications", "0"], "--replications cannot be"),
        ("", "", ["--workers", "0"], "--workers cannot be"),
    ],
)
def test_bad_designs_are_explained_before_anything_is_written(run, old, new, options, message):
    ran = run(*options, design=(DESIGN + PUBLISHED).replace(old, new))
    assert ran.status == 2
    assert message in ran.err
    assert [path.name for path in Path().iterdir()] == ["mine.toml"]


def test_help_and_errors_name_every_bundled_study(cli):
    for text in (cli("study", "--help").out, cli("study", "nothing").err):
        assert all(name in text for name in bundled())


def test_the_flow_gives_the_direct_numbers(run, server):
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    from garchcheck.flows import study
    from garchcheck.flows.server.internals import drain_senders

    direct = run("--json").json
    with temporary_settings({PREFECT_API_URL: server.url, PREFECT_API_AUTH_STRING: server.auth}):
        state = study("mine.toml", store="other", return_state=True)
        drain_senders()
    assert state.is_completed()
    assert state.result()["rates"] == direct["rates"]


@pytest.mark.parametrize(
    ("name", "count", "place", "rate"),
    [
        ("boundary", 390, ("C3", 500, "standard", "boundary.alpha5", 0.1), 0.065),
        ("joint", 384, ("E2-t3", 500, "ar1", "cm.asymmetry", 0.05), 0.096),
        ("moments", 30, ("garch", 5000, "moments", "moments.8", 0.05), 0.668),
        (
            "innovations",
            198,
            ("chi3", 700, "skewnormal-WB", "innovations.skewnormal", 0.05),
            0.8518,
        ),
    ],
)
def test_bundled_designs_hold_the_papers_tables(name, count, place, rate):
    published = read_design(name).published
    assert len(published) == count
    assert published[*place, False].rate == rate

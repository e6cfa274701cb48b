"""A run replaces only what garchcheck wrote."""

import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
from commands import shell as shell

QUICK = ("--tests", "spec", "--draws", 8, "--direct")
RUN = ("run", "sample:dem2gbp", *QUICK, "--out", ".")
STUDY = ("study", "moments", "--replications", 2, "--sizes", 300, "--draws", 3, "--direct")
RELEASED = Path(__file__).parents[1] / "fixtures/format-1/results"
THEIRS = {
    "tables.tex": "% Needs \\usepackage{booktabs}.\n\\section{Mine}\n",
    "results.csv": "series,model,score\n",
    "results.json": '{"format": 1, "results": []}',
    "report.html": "<title>On garchcheck</title>",
    "arrays.zarr/zarr.json": '{"attributes": {}, "zarr_format": 3, "node_type": "group"}',
}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


def assert_refused(cli, folder, command, name):
    before, ran = contents(folder), cli(*command)
    assert ran.status == 2 and f"{name}, which garchcheck did not write" in ran.err
    assert contents(folder) == before


@pytest.mark.parametrize("name", THEIRS)
def test_the_users_file_is_refused_before_any_work(cli, tmp_path, name):
    write(name, THEIRS[name])
    assert_refused(cli, tmp_path, RUN, name.partition("/")[0])


def test_a_forecast_is_ours_until_a_run_has_none(cli, tmp_path):
    write(name := "results-forecast.csv", "mine")
    assert_refused(cli, tmp_path, (*RUN, "--horizon", 2), name)
    assert cli(*RUN).status == 0 and Path(name).read_text() == "mine"
    Path(name).unlink()
    assert cli(*RUN, "--horizon", 2).status == 0 and Path(name).exists()
    assert cli(*RUN).status == 0 and not Path(name).exists()


def test_an_output_that_was_edited_is_the_users(cli, tmp_path):
    assert cli(*RUN).status == cli(*RUN, "--seed", 1).status == 0
    for name in ("results.csv", "tables.tex", "report.html", "arrays.zarr/returns/c/0"):
        whole = Path(name).read_bytes()
        Path(name).write_bytes(whole[:-1] + b"!")
        assert_refused(cli, tmp_path, RUN, name.partition("/")[0])
        Path(name).write_bytes(whole)
    Path("results.csv").unlink()
    assert cli(*RUN).status == 0


def test_folders_with_no_ledger_are_known_by_their_content(cli, tmp_path):
    shutil.copytree(next(RELEASED.glob("*Z")), tmp_path, dirs_exist_ok=True)
    write("tables.tex", mine := Path("tables.tex").read_text() + "As the table shows, ...\n")
    assert_refused(cli, tmp_path, RUN, "tables.tex")
    for _ in range(2):  # A study writes no tables.
        assert cli(*STUDY, "--out", ".").status == 0 and Path("tables.tex").read_text() == mine
        Path(".garchcheck-outputs.json").unlink()
    Path("tables.tex").unlink()
    assert cli(*RUN).status == 0


def test_the_page_of_one_series_among_many(cli, tmp_path, dem2gbp):
    pd.DataFrame({"a": dem2gbp, "b": dem2gbp}).to_csv("in.csv", index=False)
    command = "run", "in.csv", "--column", "all", *QUICK, "--out", "out"
    page = Path("out", cli(*command, "--json").json["results"][0]["report"])
    page.write_text(page.read_text() + "My remark.")
    assert_refused(cli, tmp_path / "out", (*command, "--seed", 1), page)
    assert cli("status", "--json").json["runs"][-1]["steps"] == 0


def test_a_file_that_appears_during_the_run_is_kept(cli, tmp_path, monkeypatch):
    from garchcheck.data.outputs import publish

    monkeypatch.setattr(publish, "consolidate", lambda _: write("results.csv", "mine"))
    assert cli(*RUN).status == 2 and Path("results.csv").read_text() == "mine"
    assert not Path("report.html").exists()


def test_a_kill_between_two_renames_leaves_the_folder_ours(cli, shell):
    assert cli(*RUN).status == 0
    die = """
import os, sys
def die(event, arguments):
    if event == "os.rename" and os.fspath(arguments[1]) == "results.csv":
        os.kill(os.getpid(), 9)
sys.addaudithook(die)
"""
    assert shell(*RUN, "--seed", 1, before=die).wait() == -signal.SIGKILL
    assert "--seed 0" in Path("results.json").read_text()
    assert "seed = 1" in Path("job.toml").read_text() and cli(*RUN, "--seed", 2).status == 0


@pytest.mark.parametrize("name", ["history.html", "history.json", "latest"])
def test_a_schedule_leaves_the_users_files(cli, tmp_path, name):
    from garchcheck.tasks.history import open_history

    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    open_history(tmp_path).check()
    write("job.toml", 'inputs = "sample:dem2gbp"\nout = "."\n')
    if name == "latest":
        os.symlink("job.toml", name)  # noqa: PTH211
    else:
        write(name, '{"runs": []}')
    assert_refused(cli, tmp_path, ("schedule", "job.toml", "--every", "1d"), name)

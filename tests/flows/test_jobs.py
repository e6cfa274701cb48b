import json
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from processes import garch

from garchcheck.core.errors import InputError
from garchcheck.flows import check
from garchcheck.flows.pipeline.preflight import read_series
from garchcheck.flows.settings.jobfile import job_text, load_job

QUICK = 'tests = "spec"\ndraws = 19\ndirect = true\n'


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def returns_file(path, seed=0):
    days = pd.bdate_range("2020-01-01", periods=200, name="Date")
    returns = pd.Series(garch(np.random.default_rng(seed), 200), days, name="Return")
    return write(path, returns.to_csv())


def numbers(results):
    return [(item["series"], item["fit"], item["tests"]) for item in results["results"]]


def test_paths_are_relative_to_the_file_and_options_override_it(tmp_path):
    text = """
        inputs = ["data/a.csv", "sample:wti", "/elsewhere/b.csv"]
        out = "results"
        start = 2020-03-02
        draws = 199
        seed = 4
        fail-on-reject = true
        [set.spec]
        scheme = "standard"
    """
    path = write(tmp_path / "project" / "job.toml", text)
    job = load_job({"inputs": path, "draws": "49"})
    assert job.inputs == [str(path.parent / "data/a.csv"), "sample:wti", "/elsewhere/b.csv"]
    assert (job.out, job.start) == (path.parent / "results", date(2020, 3, 2))
    assert (job.draws, job.seed, job.fail_on_reject) == (49, 4, True)
    assert job.set == {"spec": {"scheme": "standard"}}
    job = load_job({"inputs": [path, "other.csv"], "out": "here", "set": "spec.threshold=0.1"})
    assert (job.inputs, job.out) == (["other.csv"], Path("here"))
    assert job.set == {"spec": {"scheme": "standard", "threshold": "0.1"}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('inputs = "a.csv"\ndrwas = 9', "job.toml: Unknown key 'drwas'. Did you mean draws?"),
        ('input = "a.csv"', "Did you mean inputs?"),
        ('inputs = "a.csv"\ndraws = 0', "job.toml: draws cannot be 0"),
        ('inputs = "a.csv"\ndraws = true', "draws cannot be true"),
        ('inputs = "a.csv"\nset.spec.shceme = "x"', "Did you mean spec.scheme?"),
        ('inputs = "a.csv"\nout = 3', "out cannot be 3"),
        ('inputs = "a.csv"\nstep = 3', "Give its length with --window"),
        ('inputs = "a.csv"\ndelta = 1.5', "Add --model aparch"),
        ("inputs = a.csv", "job.toml is not valid TOML: Invalid value (at line 1"),
        ('inputs = "job.toml"', "cannot include another"),
        ('inputs = "*.csv"', "No data file matches *.csv"),
        ("draws = 9", "job.toml names no data"),
    ],
)
def test_a_faulty_job_file_is_explained(cli, tmp_path, text, message):
    write(tmp_path / "job.toml", text)
    ran = cli("run", "job.toml")
    assert (ran.status, message in ran.err) == (2, True), ran.err
    assert [path.name for path in tmp_path.iterdir()] == ["job.toml"]


def test_a_fault_on_the_command_line_is_not_blamed_on_the_file(cli, tmp_path):
    write(tmp_path / "job.toml", 'inputs = "a.csv"\ndraws = 9')
    assert cli("run", "job.toml", "--draws", 0).err.startswith("garchcheck: --draws cannot be")
    assert "absent.toml: No such file" in cli("run", "absent.toml").err


def test_a_pattern_finds_each_file_once_in_a_folder_with_brackets(tmp_path):
    folder = tmp_path / "desk [1]"
    files = [returns_file(folder / name) for name in ("a.csv", "b.csv", "old/a.csv")]
    job = load_job({"inputs": write(folder / "job.toml", 'inputs = ["**/*", "b.csv"]')})
    data = read_series(job)
    assert data.sources == list(map(str, files))
    names = [series.provenance.name for series in data.series]
    assert names == ["desk [1]/a.csv: Return", "b: Return", "old/a.csv: Return"]


def test_the_written_job_holds_all_that_decides_the_numbers_and_nothing_else(tmp_path):
    options = {"inputs": "sample:wti", "column": 'a "b"\\', "end": "2001-02-03", "window": 300}
    options |= {"model": "aparch,garch", "delta": 1.5, "set": {"spec.threshold": np.float64(0.1)}}
    job = load_job(options | {"dask": "local", "fail_on_reject": True, "out": "x", "workers": 1})
    again = load_job({"inputs": write(tmp_path / "job.toml", job_text(job, job.inputs))})
    assert again.family_options("spec") == job.family_options("spec")
    assert again.model_copy(update={"set": job.set}) == load_job(options)
    assert job.command() == load_job(options).command()


def test_the_written_job_reproduces_the_run_from_another_folder(cli, tmp_path, monkeypatch):
    returns_file(tmp_path / "a.csv")
    options = ["--tests", "spec", "--draws", 19, "--seed", 5, "--mean", "ar1", "--direct", "--json"]
    first = cli("run", "*.csv", *options, "--start", "2020-02-03", "--out", "out").json
    returns_file(tmp_path / "later.csv", seed=1)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    again = check("../out/job.toml", direct=True)
    assert numbers(again) == numbers(first)
    assert again["work"] == {"draws_computed": 19, "draws_reused": 0}
    fitted = cli("fit", "../out/job.toml", "--json").json
    assert fitted["results"][0]["fit"] == first["results"][0]["fit"]


def test_a_job_file_and_data_inside_the_output_folder_are_left_alone(cli, tmp_path):
    returns_file(tmp_path / "a.csv")
    own = write(tmp_path / "job.toml", text := f'inputs = "*.csv"\nout = "."\n{QUICK}')
    for seed in (1, 2):  # The second run must not take results.csv for data.
        assert len(cli("run", "job.toml", "--seed", seed, "--json").json["results"]) == 1
    written = tmp_path / "job-2.toml"
    assert (own.read_text(), tomllib.loads(written.read_text())["seed"]) == (text, 2)
    write(written, edited := written.read_text().replace("seed = 2", "seed = 1"))
    assert cli("run", "job.toml", "--seed", 2).status == 0
    assert (written.read_text(), (tmp_path / "job-3.toml").exists()) == (edited, True)


def test_data_named_like_an_output_is_refused(cli, tmp_path):
    returns_file(tmp_path / "results.csv")
    ran = cli("run", "*.csv", "--out", ".", "--direct")
    assert (ran.status, "would overwrite results.csv" in ran.err) == (2, True)


@pytest.mark.parametrize("dated", [True, False])
def test_data_in_memory_is_saved_so_that_its_job_file_reproduces_it(tmp_path, dated):
    rng = np.random.default_rng(3)
    index = pd.bdate_range("2020-01-01", periods=200) if dated else None
    prices = pd.Series(np.exp(garch(rng, 200).cumsum() / 100), index, name="Gold, spot")
    folders = {"out": tmp_path / "out", "store": tmp_path / "store", "direct": True}
    first = check(prices, tests="spec", draws=19, **folders)
    assert first == json.loads((tmp_path / "out" / "results.json").read_text())
    again = check(tmp_path / "out" / "job.toml", **folders)
    assert numbers(again) == numbers(first)
    assert again["work"] == {"draws_computed": 0, "draws_reused": 19}
    [copy] = (tmp_path / "out").glob("returns-*.csv")
    with pytest.raises(InputError, match="one DataFrame"):
        check([prices, prices], **folders)
    if not dated:
        check(prices[1:].to_xarray(), tests="spec", draws=19, **folders)
        assert not copy.exists()

"""An unchanged rerun says what the ordinary path would, and any change sends it down that path."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from garchcheck.data.outputs.ownership import digest
from garchcheck.data.store.entries import Store
from garchcheck.data.store.runs import read_runs
from garchcheck.flows.pipeline import kinds as pipeline
from garchcheck.flows.pipeline import unchanged

RUN = ("run", "*.csv", "--direct", "--tests", "spec", "--draws", 99, "--workers", 1)
OUT, STORE = Path("garchcheck-results"), Path("garchcheck-store")
RECEIPT = OUT / ".garchcheck-receipt.json"


@pytest.fixture
def ordinary(cli, dem2gbp, monkeypatch):
    """After a first run on one file: a list that grows with each run down the ordinary path."""
    np.savetxt("a.csv", dem2gbp[:400], header="a", comments="")
    assert cli(*RUN).status == 0
    calls, run = [], pipeline.run_directly
    monkeypatch.setattr(pipeline, "run_directly", lambda *a: calls.append(1) or run(*a))
    return calls


@pytest.mark.parametrize("many", [False, True])
def test_it_equals_the_ordinary_rerun(cli, ordinary, dem2gbp, many):
    if many:
        np.savetxt("b.csv", dem2gbp[400:800], header="b", comments="")
    run = *RUN, "--level", 0.99, "--seed", 1
    assert cli(*run, "--json").json["work"]["draws_computed"] == 99 * (1 + many)
    ordinary.clear()
    for options in (["--json"], [], ["--fail-on-reject"]):
        quick, outputs = cli(*run, *options), digest(OUT)
        assert not ordinary
        RECEIPT.unlink()
        assert (quick, outputs) == (cli(*run, *options), digest(OUT))
        assert ordinary.pop()
    assert quick.status == 3
    assert f"(0 draws computed, {99 * (1 + many)} reused)" in quick.out
    *_, short, long = read_runs(Store.at(STORE)).values()
    assert (short.state, short.steps, short.bytes) == ("finished", long.steps, long.bytes)


def test_it_marks_the_entries_used_and_imports_nothing_slow(ordinary):
    entries = [STORE / key for key in Store.at(STORE).entries()]
    for entry in entries:
        os.utime(entry, (0, 0))
    slow = ("numba", "pandas", "prefect", "scipy", "xarray", "zarr")
    code = "import sys; from garchcheck.flows.cli import main; main()"
    code += f"; print([name for name in {slow} if name in sys.modules])"
    printed = subprocess.check_output([sys.executable, "-c", code, *map(str, RUN)], text=True)
    assert printed.endswith("(0 draws computed, 99 reused)\n[]\n")
    assert entries and all(entry.stat().st_mtime > 0 for entry in entries)


def spoil(pattern):
    path = next(path for path in sorted(Path().glob(pattern)) if path.is_file())
    content, times = path.read_bytes(), path.stat()
    path.write_bytes(content[:-2] + bytes([content[-2] ^ 1]) + content[-1:])
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


CHANGES = {
    "a byte of the input": lambda _: spoil("a.csv"),
    "another match": lambda _: shutil.copy("a.csv", "b.csv"),
    "a byte of a chunk": lambda _: spoil(f"{STORE}/draws/*/*/arrays*"),
    "no store": lambda _: shutil.rmtree(STORE),
    "no report": lambda _: (OUT / "report.html").unlink(),
    "no job file": lambda _: (OUT / "job.toml").unlink(),
    "an edited receipt": lambda _: RECEIPT.write_text(RECEIPT.read_text().replace("omega", "x")),
    "the code": lambda patch: patch.setattr(unchanged, "source_digest", lambda *_: "other"),
    "a package": lambda patch: Path("new-1.dist-info").mkdir() or patch.syspath_prepend("."),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_noticed(cli, ordinary, monkeypatch, change):
    CHANGES[change](monkeypatch)
    assert cli(*RUN).status == 0
    assert ordinary


@pytest.mark.parametrize("name", ["results.csv", "arrays.zarr/returns/c.0"])
def test_an_edited_output_is_still_refused(cli, ordinary, name):
    spoil(f"{OUT}/{name}")
    ran = cli(*RUN)
    assert ran.status == 2
    assert "changed since" in ran.err


def test_an_input_that_changes_during_the_run_is_read_again(cli, ordinary, monkeypatch):
    before = Path("a.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(unchanged, "repeat", lambda *_: spoil("a.csv"))
        cli(*RUN)
    Path("a.csv").write_bytes(before)
    [item] = cli(*RUN, "--json").json["results"]
    assert item["data"]["sha256"] == digest(Path("a.csv"))
    assert json.loads((OUT / "results.json").read_text())["results"] == [item]


def test_a_failed_series_is_tried_and_reported_again(cli, ordinary):
    Path("b.csv").write_text("b\n1\n2\n")
    first, second = cli(*RUN), cli(*RUN)
    assert (second.status, second.err) == (1, first.err)
    assert "failed" in second.err

"""`status` and `clean`."""

import os
import shutil
import signal
import time

import pytest
from commands import DRAWS, OUT, RUN, SMALL_CHUNKS, STORE, chunks, draws
from commands import shell as shell
from commands import undisturbed as undisturbed

from garchcheck.data.files import temporary_name

DIRECT = (*RUN, "--direct")


def age(paths, days):
    then = time.time() - days * 86400
    for path in paths:
        os.utime(path, (then, then), follow_symlinks=False)


def files(folder):
    return {p: p.read_bytes() for p in folder.rglob("*") if p.is_file() and p.suffix != ".lock"}


@pytest.mark.slow
def test_status_follows_a_run_to_its_death(cli, shell, tmp_path):
    assert cli(*DIRECT, "--draws", 40).status == 0
    process = shell(*DIRECT, "--draws", 10**6, before=SMALL_CHUNKS)

    def drawing():
        runs = cli("status", "--json").json["runs"]
        return runs[-1]["steps"] > 7 and runs

    finished, running = process.until(drawing)
    assert (finished["state"], finished["steps"], running["state"]) == ("finished", 7, "running")
    process.stop(signal.SIGKILL)
    status, text = cli("status", "--json").json, cli("status").out
    assert [run["state"] for run in status["runs"]] == ["finished", "interrupted"]
    stored = [p for chunk in chunks(tmp_path / STORE) for p in chunk.parent.rglob("*")]
    size = sum(path.stat().st_size for path in stored if path.is_file())
    assert status["stages"]["draws"] == {"entries": len(chunks(tmp_path / STORE)), "bytes": size}
    assert "interrupted" in text and "7 steps" in text and "sample:dem2gbp" in text


def test_clean_removes_what_is_old_and_ours(cli, tmp_path):
    store = tmp_path / STORE
    assert cli(*DIRECT, "--draws", 40, "--seed", 1).status == 0
    [annotated] = store.glob("report/*")
    assert cli(*DIRECT, "--draws", 40).status == 0
    outside = shutil.copytree(store / "fit", tmp_path / "outside")
    (store / "linked").symlink_to(outside)
    theirs = [
        store / "notes.txt",
        store / "runs/mine.json",
        store / "prefect/mine",
        store / "fit/mine/manifest.json",
        store / "fit" / ("0" * 32) / "manifest.json",
        store / ".garchcheck-tmp-mine/file",
        annotated / "comments.txt",
    ]
    for path in theirs:
        path.parent.mkdir(exist_ok=True)
        path.write_text("{}")
    abandoned = temporary_name(chunks(store)[0].parents[1])
    abandoned.mkdir()
    age([*store.rglob("*"), *outside.rglob("*")], days=40)
    assert cli(*DIRECT, "--draws", 40).json["work"]["draws_computed"] == 0  # Used again today.

    before = files(tmp_path)
    listed = cli("clean", "--older-than", "30d", "--dry-run").out
    assert "Would remove 1 temporary file, 2 entries, 2 run records" in listed
    assert str(abandoned) in listed and abandoned.exists() and files(tmp_path) == before
    assert "Removed 1 temporary file (" in cli("clean", "--older-than", "6w").out
    assert "Nothing to remove" in cli("clean").out and files(tmp_path) == before
    assert "Removed 2 entries, 2 run records" in cli("clean", "--older-than", "30d").out
    assert cli(*DIRECT, "--draws", 40).json["work"]["draws_computed"] == 0

    age(store.rglob("*"), days=1)
    assert f"Kept {annotated}" in cli("clean", "--older-than", "0").out
    left = {path for path in files(store) if annotated not in path.parents}
    assert left == {*theirs[:-1], store / "garchcheck-store.json", *store.glob("origins/*.json")}
    assert all(path.exists() for path in before if {outside, annotated} & set(path.parents))
    assert not list(store.glob("draws/*"))


@pytest.mark.slow
def test_clean_is_safe_beside_a_running_job(cli, shell, tmp_path, undisturbed):
    for seed in (0, 1):
        assert cli(*DIRECT, "--draws", 40, "--seed", seed).status == 0
    age((tmp_path / STORE).rglob("*"), days=2)
    shell.hold_from(3)
    process = shell(*DIRECT, before=SMALL_CHUNKS)
    process.until(lambda: len(chunks(tmp_path / STORE)) > 2)
    said = cli("clean", "--older-than", "0").out
    shell.release()
    while process.popen.poll() is None:
        assert cli("clean", "--older-than", "0").status == 0
    assert process.json()["work"] == {"draws_computed": DRAWS - 40, "draws_reused": 40}
    assert process.err == "" and draws(OUT) == undisturbed
    assert "Removed" in said and "A run is in progress" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["status"], "no garchcheck store"),
        (["clean", "--store", "."], "no garchcheck store"),
        (["clean", "--older-than", "30"], "cannot be '30': write a number and a unit"),
    ],
)
def test_mistakes_exit_2(cli, tmp_path, arguments, message):
    ran = cli(*arguments)
    assert ran.status == 2 and message in ran.err and not list(tmp_path.iterdir())

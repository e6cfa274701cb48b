"""Kills, races, damage and a full disk: each ends in the draws of an undisturbed run."""

import json
import random
import shutil
import signal
import time

import pytest
from commands import DRAWS, OUT, RUN, SMALL_CHUNKS, STORE, draws
from commands import shell as shell
from commands import undisturbed as undisturbed

from garchcheck.tasks import bootstrap

DIRECT = (*RUN, "--direct")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if "/.garchcheck" not in str(path)}


@pytest.mark.slow
def test_kills_at_random_moments(shell, tmp_path, undisturbed):
    store, moments = tmp_path / STORE, random.Random()
    for stage in ("ingest", "draws", "summary"):
        process = shell(*DIRECT, before=SMALL_CHUNKS)
        process.until((store / stage).exists)
        time.sleep(moments.uniform(0, 0.3))
        process.stop(signal.SIGKILL)
    resumed = shell(*DIRECT)
    resumed.json()
    assert resumed.err == "" and draws(tmp_path / OUT) == undisturbed


@pytest.mark.slow
def test_two_runs_at_once_share_a_store_and_a_folder(shell, tmp_path, undisturbed):
    for process in [shell(*DIRECT, before=SMALL_CHUNKS) for _ in range(2)]:
        assert sum(process.json()["work"].values()) == DRAWS and process.err == ""
    assert draws(tmp_path / OUT) == undisturbed
    assert not list(tmp_path.rglob(".garchcheck-tmp-*"))


def test_damaged_entries_are_reported_and_recomputed(cli, shell, tmp_path, undisturbed):
    for count in (40, 80, 120, 160, DRAWS):
        assert cli(*DIRECT, "--draws", count).status == 0
    store = tmp_path / STORE

    def arrays(pattern):
        return next(store.glob(f"{pattern}/arrays.zarr.zip"))

    def flip(path):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)

    flip(arrays("draws/*/0-40"))
    arrays("draws/*/40-80").write_bytes(arrays("draws/*/40-80").read_bytes()[:-9])
    arrays("draws/*/80-120").unlink()
    next(store.glob("draws/*/120-160/manifest.json")).write_text('{"form')
    flip(arrays("fit/*"))
    shutil.rmtree(store / "residuals")
    for path in [*store.glob("runs/*.json"), store / "garchcheck-store.json"]:
        path.write_bytes(b"\xff")
    process = shell(*DIRECT)
    assert process.json()["work"] == {"draws_computed": 160, "draws_reused": DRAWS - 160}
    assert process.err.count("is damaged") == process.err.count("\n") == 5
    assert draws(tmp_path / OUT) == undisturbed


def test_a_write_that_finds_no_room_spoils_nothing(cli, shell, tmp_path, undisturbed):
    assert cli(*DIRECT, "--draws", 40).status == 0
    whole = contents(tmp_path / OUT)

    def fails(size):
        limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"
        process = shell(*DIRECT, before=limit, environment={"PYTHONDONTWRITEBYTECODE": "1"})
        assert process.wait() == 1 and process.out == ""
        assert "make room" in process.err and process.err.count("\n") == 1, process.err
        assert contents(tmp_path / OUT) == whole
        assert not list(tmp_path.rglob(".garchcheck-tmp-*"))

    fails(4000)  # Too little for the new draws.
    assert cli(*DIRECT, "--out", "other").status == 0
    fails((tmp_path / "other/report.html").stat().st_size // 2)  # Only the copy is left to write.
    assert cli(*DIRECT).json["work"]["draws_computed"] == 0 and draws(OUT) == undisturbed


def test_a_lack_of_memory_is_not_blamed_on_a_series(cli, tmp_path, monkeypatch):
    command = "run", "sample:dem2gbp", "sample:wti", *DIRECT[2:], "--draws", 8
    assert cli(*command).status == 0
    whole = contents(tmp_path / OUT)
    monkeypatch.setattr(bootstrap, "draws_dataset", lambda *_: bytearray(2**62))
    ran = cli(*command, "--seed", 1)
    assert ran.status == 1 and "too little memory" in ran.err and contents(tmp_path / OUT) == whole


def test_a_kill_while_publishing_leaves_the_old_report(cli, shell, tmp_path):
    assert cli(*DIRECT, "--draws", 40).status == 0
    whole = contents(tmp_path / OUT)
    die_in_the_report = """
import os, pathlib
write = pathlib.Path.write_bytes
def half(path, content):
    if path.name == "report.html" and "garchcheck-results" in path.parts:
        write(path, content[:1000])
        os.kill(os.getpid(), 9)
    return write(path, content)
pathlib.Path.write_bytes = half
"""
    assert shell(*DIRECT, "--draws", 48, before=die_in_the_report).wait() == -signal.SIGKILL
    assert contents(tmp_path / OUT) == whole
    assert list((tmp_path / OUT).glob(".garchcheck-tmp-*/report.html"))
    assert "Removed 1 temporary file" in cli("clean").out
    assert not list(tmp_path.rglob(".garchcheck-tmp-*")) and contents(tmp_path / OUT) == whole


# Root ignores permissions. Without its capabilities it is just the files' owner.
_UNPRIVILEGED = """
import ctypes, os
if os.geteuid() == 0:
    libc = ctypes.CDLL(None)
    assert libc.prctl(28, 1 | 4, 0, 0, 0) == 0  # PR_SET_SECUREBITS: no root, no setuid fixup.
    assert libc.capset((ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()) == 0
"""


@pytest.mark.parametrize("option", ["--out", "--store", "home"])
def test_a_read_only_folder_is_named(shell, tmp_path, option):
    (tmp_path / "locked").mkdir(mode=0o555)
    shell.environment["GARCHCHECK_HOME"] = str(tmp_path / "locked")
    arguments = [] if option == "home" else [option, "locked/inside"]
    process = shell(*RUN, *arguments, before=_UNPRIVILEGED)
    status, advice = (1, "GARCHCHECK_HOME") if option == "home" else (2, "is read-only")
    assert process.wait() == status, process.err
    assert "locked" in process.err and advice in process.err and process.err.count("\n") == 1


@pytest.mark.parametrize("name", [f"{STORE}/garchcheck-store.json", f"{OUT}/results.json"])
def test_a_newer_format_is_refused_and_left_alone(cli, tmp_path, name):
    (tmp_path / name).parent.mkdir()
    (tmp_path / name).write_text(json.dumps({"format": 2}))
    before = sorted(tmp_path.rglob("*")), contents(tmp_path)
    for command in [DIRECT, *([["status"], ["clean", "--older-than", 0]] if STORE in name else [])]:
        ran = cli(*command)
        assert ran.status == 2 and "has format 2" in ran.err and "Upgrade garchcheck" in ran.err
    assert (sorted(tmp_path.rglob("*")), contents(tmp_path)) == before

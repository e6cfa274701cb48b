"""A store and inputs on moto's S3 server: each fault ends in the draws of a local run."""

import json
import os
import signal
import threading
from datetime import timedelta
from itertools import count
from pathlib import Path

import pytest
import xarray as xr
from commands import (
    CHUNK,
    DRAWS,
    OUT,
    RUN,
    SMALL_CHUNKS,
    api,
    draws,
    start_scheduler,
    start_worker,
    until,
    using,
)
from commands import shell as shell
from commands import undisturbed as undisturbed
from s3 import KEY, SECRET, TOKEN
from s3 import s3 as s3
from s3 import s3_server as s3_server

from garchcheck.data.store.entries import Store
from garchcheck.data.store.runs import holding_back_runs, journal

DIRECT = (*RUN, "--direct")
STREAM = f"draws/{'a' * 20}-{'b' * 12}"


@pytest.mark.slow
def test_a_killed_run_is_resumed_by_two_at_once(cli, shell, s3, tmp_path, undisturbed):
    store, stalled, released = ("--store", s3.url), [], threading.Event()

    def stall_before_the_commit(method, path):
        if method == "PUT" and path.endswith(f"/{3 * CHUNK}-{4 * CHUNK}/manifest.json"):
            stalled.append(path)
            released.wait()
            return "503 Slow Down"
        return None

    s3.fault = stall_before_the_commit
    killed = shell(*DIRECT, *store, "--workers", 1, before=SMALL_CHUNKS)
    killed.until(lambda: stalled)
    killed.stop(signal.SIGKILL)
    s3.fault = lambda *_: None
    released.set()
    assert len(s3.chunks()) == 3
    before = s3.names()
    assert "nothing was removed" in cli("clean", *store, "--older-than", 0).out
    assert s3.names() == before
    s3.age(timedelta(minutes=2))
    status = cli("status", *store, "--json").json
    assert [run["state"] for run in status["runs"]] == ["interrupted"]
    assert status["stages"]["draws"]["entries"] == 3 and status["temporary"]["bytes"] > 0
    assert "temporary file" in cli("clean", *store).out
    assert {name.split("/")[3] for name in s3.names() if "/draws/" in name} == {
        f"{start}-{start + CHUNK}" for start in range(0, 3 * CHUNK, CHUNK)
    }

    racers = {out: shell(*DIRECT, *store, "--out", out, before=SMALL_CHUNKS) for out in "ab"}
    for out, racer in racers.items():
        assert racer.json()["work"]["draws_reused"] >= 3 * CHUNK and racer.err == ""
        assert draws(tmp_path / out) == undisturbed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


@pytest.mark.slow
def test_passing_errors_and_damaged_objects(cli, s3, undisturbed):
    command, requests = (*DIRECT, "--store", s3.url), count()
    s3.fault = lambda *_: {0: "503 Slow Down", 20: "500 Oops"}.get(next(requests) % 40)
    for number in (40, 80, 120, DRAWS):
        ran = cli(*command, "--draws", number)
        assert (ran.status, ran.err) == (0, "")
    assert next(requests) > 120 and draws(OUT) == undisturbed
    s3.fault = lambda *_: None

    def named(chunk, end):
        return next(name for name in s3.names() if f"/{chunk}/" in name and name.endswith(end))

    flipped = bytearray(s3.get(named("0-40", ".zip")))
    flipped[len(flipped) // 2] ^= 1
    s3.put(named("0-40", ".zip"), bytes(flipped))
    s3.delete(named("40-80", ".zip"))
    s3.put(named("80-120", "manifest.json"), b'{"form')
    ran = cli(*command)
    assert ran.json["work"] == {"draws_computed": 120, "draws_reused": DRAWS - 120}
    assert ran.err.count("is damaged") == ran.err.count("\n") == 3 and draws(OUT) == undisturbed

    s3.age(timedelta(days=40))
    assert cli(*command).json["work"]["draws_computed"] == 0  # Used again today.
    s3.put(theirs := "store/notes.txt", b"mine")
    assert "6 entries, 5 run records" in cli("clean", "--store", s3.url, "--older-than", "30d").out
    assert cli(*command).json["work"]["draws_computed"] == 0
    assert cli("clean", "--store", s3.url, "--older-than", 0).status == 0
    left = {name for name in s3.names() if "/origins/" not in name}
    assert left == {theirs, "store/garchcheck-store.json", "store/garchcheck-clock"}


def test_listings_go_beyond_one_page(cli, s3):
    (store := Store(s3.url)).create()
    store.write(f"{STREAM}/0-1", xr.Dataset(attrs={"start": 0}))
    entry = {name: s3.get(name) for name in s3.names() if STREAM in name}
    for start in range(1, 1100):
        for name, content in entry.items():
            s3.put(name.replace("/0-1/", f"/{start}-{start + 1}/"), content)
    assert sorted(span.start for span in store.ranges(STREAM)) == list(range(1100))
    size = 1100 * sum(map(len, entry.values()))
    status = cli("status", "--store", s3.url, "--json").json
    assert status["stages"] == {"draws": {"entries": 1100, "bytes": size}}


def test_two_writers_with_different_bytes_leave_one_whole_entry(cli, s3):
    (store := Store(s3.url)).create()
    key = f"{STREAM}/0-1"

    def overtake(method, path):
        if path.endswith("manifest.json"):
            s3.fault = lambda *_: None
            Store(s3.url).write(key, xr.Dataset(), {"text": "second"})

    s3.fault = overtake
    store.write(key, xr.Dataset(), {"text": "first"})
    assert store.valid(key) and store.text(key, "text") == "first"
    assert "Removed 1 temporary file" in cli("clean", "--store", s3.url).out
    assert store.text(key, "text") == "first"


def test_a_run_waits_for_a_cleaning(s3, tmp_path):
    began = threading.Event()

    def run():
        with journal(Store(s3.url), [], tmp_path):
            began.set()

    with holding_back_runs(Store(s3.url)):
        (thread := threading.Thread(target=run)).start()
        until(lambda: sum(m == "HEAD" and "/cleanings/" in path for m, path in s3.requests) > 1)
        assert not began.is_set()
    thread.join()
    assert began.is_set()


@pytest.mark.slow
def test_workers_that_share_no_folder(cli, shell, s3, tmp_path, server, undisturbed):
    from garchcheck import data

    sample = Path(data.__file__).parent / "samples/dem2gbp.csv"
    s3.put("prices/dem2gbp.csv", sample.read_bytes())
    s3.put("prices/old/dem2gbp.csv", b"not meant")
    (_, address), folders = start_scheduler(shell), [shell.private / name for name in "ab"]
    for folder in folders:
        folder.mkdir()
        start_worker(shell, address, cwd=folder, HOME=str(folder))
    pattern = f"s3://{s3.bucket}/prices/*.csv"
    (tmp_path / "job.toml").write_text(f'inputs = "{pattern}"\nstore = "{s3.url}"\n')
    command = "run", "job.toml", *RUN[2:], "--dask", address
    process = shell(*command, before=SMALL_CHUNKS, environment=using(server))
    assert process.json()["work"]["draws_computed"] == DRAWS and process.err == ""
    assert draws(tmp_path / OUT) == undisturbed
    assert sorted(path.name for path in tmp_path.iterdir()) == [OUT, "job.toml"]
    assert not [path for folder in folders for path in folder.rglob("*manifest*")]
    assert pattern.replace("*", "dem2gbp") in (tmp_path / OUT / "job.toml").read_text()

    # A refusal in mid-run, whose text quotes the credentials, stops the run.
    results = (tmp_path / OUT / "results.json").read_bytes()
    s3.fault = lambda method, path: "403 Forbidden" if path.endswith(".zip") else None
    refused = shell(*command[:-2], environment=using(server))
    assert refused.wait() == 1 and "access is denied" in refused.err
    assert (tmp_path / OUT / "results.json").read_bytes() == results
    written = [path.read_bytes() for path in (tmp_path / OUT).rglob("*") if path.is_file()]
    written += [*map(s3.get, s3.names()), refused.err.encode()]
    for kind in ("flow_runs", "task_runs", "logs", "artifacts"):
        written.append(json.dumps(api(server, f"/{kind}/filter")).encode())
    assert any(s3.url.encode() in content for content in written[-4:])
    assert not [c for c in written for secret in (KEY, SECRET, TOKEN) if secret.encode() in c]


def test_credentials_can_come_from_a_profile(cli, s3, monkeypatch):
    Store(s3.url).create()
    profile = f"[work]\naws_access_key_id = {KEY}\naws_secret_access_key = {SECRET}\n"
    Path(os.environ["AWS_SHARED_CREDENTIALS_FILE"]).write_text(profile)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "ANOTHERDUMMYKEY")
    ran = cli("status", "--store", s3.url)
    assert ran.status == 2 and "access is denied" in ran.err and "DUMMY" not in ran.err
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"):
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_PROFILE", "work")
    assert cli("status", "--store", s3.url, "--json").json["store"] == s3.url


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run sample:dem2gbp --out s3://BUCKET/x", "--out cannot be a URL"),
        ("study spec --out s3://BUCKET/x", "--out cannot be a URL"),
        ("run sample:dem2gbp --store ftp://me:hush@127.0.0.1/x", "begins ftp://"),
        ("run sample:dem2gbp --store s3://me:hu/sh@BUCKET/x", "cannot hold credentials"),
        ("run sample:dem2gbp --store s3:///", "not a valid URL"),
        ("run sample:dem2gbp --store s3://absent/x", "no such bucket"),
        ("run http://127.0.0.1/a.csv?key=hush", "Download the file first"),
        ("run s3://BUCKET/a.csv?X-Amz-Signature=hush", "cannot hold credentials"),
        ("run s3://BUCKET/job.toml", "Download it first"),
        ("fit s3://BUCKET/a.csv", "no such object"),
        ("fit s3://BUCKET/*.csv", "No data file matches"),
        ("fit s3://BUCKET", "is a bucket"),
        ("status --store s3://BUCKET/x", "no garchcheck store"),
    ],
)
def test_mistakes_exit_2(cli, s3, tmp_path, arguments, message):
    ran = cli(*arguments.replace("BUCKET", s3.bucket).split())
    assert ran.status == 2 and message in ran.err and "hu" not in ran.err.replace("garch", "")
    assert not list(tmp_path.iterdir()) and not s3.names()


@pytest.mark.slow
def test_an_unchanged_rerun_makes_few_requests(cli, s3):
    columns = [f"--column={name}" for name in ("BANK", "SHOP", "TECH")]
    command = "run", "sample:stocks", *columns, "--start=2024-01-01", "--draws=19", "--horizon=2"
    first = cli(*command, "--direct", "--json", "--workers=1", "--store", s3.url).json
    s3.requests.clear()
    again = cli(*command, "--direct", "--json", "--workers=1", "--store", s3.url).json
    assert again["results"] == first["results"] and len(s3.requests) < 30

"""Chunks on real Dask clusters on 127.0.0.1."""

import os
import shutil
import signal
import socket
from pathlib import Path

import pandas as pd
import psutil
import pytest
from commands import (
    DRAWS,
    OUT,
    RUN,
    SMALL_CHUNKS,
    STORE,
    api,
    chunks,
    draws,
    start_scheduler,
    start_worker,
    until,
    using,
)
from commands import shell as shell
from commands import undisturbed as undisturbed

from garchcheck import core

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
cluster = pytest.importorskip(
    "garchcheck.flows.execution.dask_cluster", reason="the dask extra is not installed"
)


@pytest.mark.slow
def test_a_cluster_is_checked_and_outlives_a_worker(
    cli, shell, tmp_path, server, undisturbed, monkeypatch, dem2gbp
):
    scheduler, address = start_scheduler(shell)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_WORKERLESS_SECONDS", 0)
        ran = cli(*RUN, "--direct", "--dask", address)
        assert ran.status == 1 and "no worker" in ran.err

    workers = [start_worker(shell, address) for _ in range(2)]
    with distributed.Client(address, set_as_default=False, timeout=120) as client:
        until(lambda: len(client.nthreads()) == 2)
        shell.hold_from(2)
        process = shell(*RUN, "--dask", address, before=SMALL_CHUNKS, environment=using(server))
        process.until(
            lambda: len(chunks(tmp_path / STORE)) > 1 and all(client.processing().values())
        )
        workers[0].stop(signal.SIGKILL)
        shell.release()
        assert process.json()["work"]["draws_computed"] == DRAWS and process.err == ""
        assert draws(tmp_path / OUT) == undisturbed
        [survivor] = client.run(lambda dask_worker: dask_worker.state.executed_count).values()
        assert survivor > 2 and "Warning" not in workers[1].err
        run = cli("status", "--json").json["runs"][-1]["flow_run"]
        query = {"flow_runs": {"id": {"any_": [run]}}, "task_runs": {"name": {"like_": "draws"}}}
        until(lambda: api(server, "/task_runs/count", **query) >= survivor)

        # One path, which leads to another folder in the worker: as on a machine with no mount.
        (tmp_path / "elsewhere").mkdir()
        monkeypatch.chdir(tmp_path / "elsewhere")
        ran = cli(*RUN, "--direct", "--dask", address, "--store", "/proc/self/cwd/private")
        assert ran.status == 1 and "cannot see the store" in ran.err
        assert not list(tmp_path.rglob("private/*/*/manifest.json"))

        other = shell.private / "other"
        for name in ("core", "data", "tasks", "flows"):
            source = Path(core.__file__).parents[1] / name
            shutil.copytree(source, other / "garchcheck" / name)
        with (other / "garchcheck/core/bootstrap/__init__.py").open("a") as file:
            file.write("# Another version.\n")
        outdated = start_worker(shell, address, PYTHONPATH=f"{other}{os.pathsep}{shell.private}")
        until(lambda: len(client.nthreads()) == 2)
        ran = cli(*RUN, "--direct", "--dask", address)
        assert ran.status == 1 and ran.err.count("runs another version (garchcheck source") == 1
        assert not list(Path(STORE).rglob("manifest.json"))
        outdated.stop(signal.SIGKILL)
        until(lambda: len(client.nthreads()) == 1)

    # The scheduler dies while no chunk is in flight. No series is to blame for that.
    pd.DataFrame({"a": dem2gbp, "b": -dem2gbp}).to_csv("in.csv", index=False)
    command = "run", "in.csv", "--column", "all", "--tests", "spec", "--draws", 40, "--direct"
    assert cli(*command).status == 0
    results = {path: path.read_bytes() for path in Path(OUT).rglob("*") if path.is_file()}
    submit = cluster.Cluster.submit

    def submit_to_the_dead(self, *arguments):
        scheduler.popen.kill()
        until(lambda: self._client.status == "closed")
        return submit(self, *arguments)

    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 5)
    monkeypatch.setattr(cluster.Cluster, "submit", submit_to_the_dead)
    ran = cli(*command, "--seed", 1, "--dask", address)
    assert ran.status == 1 and "The Dask scheduler has gone" in ran.err
    assert {path: path.read_bytes() for path in results} == results
    assert cli("status", "--json").json["runs"][-1]["state"] == "failed"


@pytest.mark.slow
def test_a_local_cluster_is_private_and_dies_with_the_run(shell, tmp_path, server, undisturbed):
    command = *RUN, "--dask", "local"
    shell.hold_from(3)
    killed = shell(*command, "--direct", before=SMALL_CHUNKS)
    killed.until(lambda: chunks(tmp_path / STORE))
    assert len(killed.family()) == 3
    sockets = [found for member in killed.family() for found in member.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    killed.stop(signal.SIGKILL)
    shell.release()
    resumed = shell(*command, "--workers", 1, environment=using(server))
    assert 0 < resumed.json()["work"]["draws_reused"] < DRAWS and resumed.err == ""
    assert draws(tmp_path / OUT) == undisturbed


def test_a_worker_that_joins_late_checks_itself(tmp_path):
    from garchcheck.flows.execution.dask_worker import WorkerStore, fingerprint
    from garchcheck.flows.plumbing.errors import RunError

    with pytest.raises(RunError, match=r"another version \(numpy .*, not 0.1\)"):
        WorkerStore(tmp_path, "", fingerprint() | {"numpy": "0.1"}).has("a/b")


def test_a_bad_address_is_named(cli, monkeypatch):
    ran = cli(*RUN, "--direct", "--dask", "locl")
    assert ran.status == 2 and "--dask cannot be 'locl'" in ran.err
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        ran = cli(*RUN, "--direct", "--dask", address)
    assert ran.status == 1 and f"Cannot connect to a Dask scheduler at {address}" in ran.err

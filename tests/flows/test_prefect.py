"""Real processes through a real Prefect server. Each start is slow, so each tests much."""

import json
import os
import pty
import re
import shutil
import signal
import socket
import sqlite3
import threading
from contextlib import closing, suppress

import psutil
import pytest
from commands import CHUNK, DRAWS, OUT, RUN, SMALL_CHUNKS, STORE, api, chunks, draws, until, using
from commands import shell as shell
from commands import undisturbed as undisturbed

from garchcheck.flows.server import lifecycle as servers


@pytest.fixture
def connected(server):
    """Commands run in this process use the shared server."""
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: server.url, PREFECT_API_AUTH_STRING: server.auth}):
        yield


def flow_runs(store):
    runs = [json.loads(path.read_text()) for path in (store / "runs").glob("*.json")]
    return sorted(runs, key=lambda run: run["started"])


def task_states(server, run):
    query = {"flow_runs": {"id": {"any_": [run["flow_run"]]}}}
    return [task["state_name"] for task in api(server, "/task_runs/filter", **query)]


def flow_state(server, run):
    [found] = api(server, "/flow_runs/filter", flow_runs={"id": {"any_": [run["flow_run"]]}})
    return found["state_name"]


def is_migrating(folder):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{folder}/prefect.db?mode=ro", uri=True)) as db,
    ):
        return db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] > 3
    return False


@pytest.mark.slow
def test_a_first_start_is_killed_and_then_two_race_on_the_home(cli, shell, tmp_path, undisturbed):
    shell.environment["GARCHCHECK_HOME"] = str(tmp_path / "home")
    folder = tmp_path / "home" / servers.home().name
    # The store stays from an earlier life, but Prefect's database has gone.
    assert cli(*RUN, "--direct", "--draws", 40).status == 0
    interrupted = shell(*RUN)
    interrupted.until(lambda: len(interrupted.family()) > 1)
    assert interrupted.stop(signal.SIGINT) == 130 and "Traceback" not in interrupted.err
    killed = shell(*RUN)
    killed.until(lambda: is_migrating(folder))
    killed.stop(signal.SIGKILL)
    assert not (folder / "migrated").exists()

    racers = [shell(*RUN, "--out", out) for out in "ab"]
    for racer, out in zip(racers, "ab", strict=True):
        assert racer.json()["work"]["draws_reused"] >= 40
        assert racer.err == "" and draws(tmp_path / out) == undisturbed
    assert {("socket.bind", "127.0.0.1"), ("socket.connect", "127.0.0.1")} <= shell.sockets()


@pytest.mark.slow
def test_kills_resume_and_then_every_task_is_cached(shell, tmp_path, server, undisturbed):
    store = tmp_path / STORE
    shell.hold_from(2)
    killed = shell(*RUN, before=SMALL_CHUNKS)
    killed.until(lambda: len(chunks(store)) == 2)
    sockets = [found for member in killed.family() for found in member.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    killed.stop(signal.SIGKILL)

    shell.hold_from(4)
    interrupted = shell(*RUN, before=SMALL_CHUNKS, environment=using(server))
    interrupted.until(lambda: len(chunks(store)) == 4)
    assert interrupted.stop(signal.SIGINT) == 130
    assert interrupted.err == "Interrupted. The same command resumes the work.\n"

    shell.release()
    work = shell(*RUN, environment=using(server)).json()["work"]
    assert work["draws_reused"] == 4 * CHUNK and draws(tmp_path / OUT) == undisturbed

    # Through the embedded server, which must have recorded everything before it was stopped.
    again = shell(*RUN)
    assert again.json()["work"] == {"draws_computed": 0, "draws_reused": DRAWS}
    assert again.err == ""
    runs = flow_runs(store)
    assert task_states(server, runs[-1]) == ["Cached"] * (len(chunks(store)) + 6)
    states = [flow_state(server, run) for run in runs]
    assert states == ["Crashed", "Crashed", "Completed", "Completed"]


@pytest.mark.slow
def test_a_run_outlives_its_server(cli, shell, tmp_path, server, undisturbed, connected):
    store = tmp_path / STORE
    shell.hold_from(2)
    process = shell(*RUN, before=SMALL_CHUNKS)
    process.until(lambda: len(chunks(store)) == 2)
    [private] = psutil.Process(process.popen.pid).children()
    private.kill()
    shell.release()
    assert process.json()["work"]["draws_computed"] == DRAWS
    assert process.err.count("\n") == 1 and "goes on without it" in process.err
    [run] = flow_runs(store)
    assert draws(tmp_path / OUT) == undisturbed and run["state"] == "finished"
    assert flow_state(server, run) == "Running"
    assert cli(*RUN).status == 0 and flow_state(server, run) == "Completed"


@pytest.mark.slow
def test_more_inputs_than_prefect_takes_as_parameters(cli, tmp_path, server, connected):
    absent = [f"{'long-name-' * 20}{number}.csv" for number in range(2700)]
    assert len(json.dumps(absent)) > 512 * 1024
    ran = cli("run", "sample:dem2gbp", *absent, *RUN[2:], "--draws", 40)
    first, *others = json.loads(ran.out)["results"]
    assert "spec.ks" in first["tests"] and len(others) == len(absent)
    assert flow_state(server, flow_runs(tmp_path / STORE)[0]) == "Completed"


@pytest.mark.slow
def test_the_flow_runs_twice_from_python_and_outlives_its_store(shell, tmp_path, server):
    script = f"""
import asyncio, json, shutil, psutil
from garchcheck.flows import check

async def as_in_a_notebook():
    return check("sample:dem2gbp", tests="spec", draws=40)

first = check("sample:dem2gbp", tests="spec", draws=40)
shutil.rmtree("{STORE}/draws")  # Prefect's record of the draws remains.
second = asyncio.run(as_in_a_notebook())
print(json.dumps([first, second, len(psutil.Process().children())]))
"""
    process = shell.python("-c", script)
    first, second, children = process.json()
    assert first == second and second["work"]["draws_computed"] == 40 and children == 0
    assert not re.search("Traceback|ERROR|Warning", process.err), process.err
    states = task_states(server, flow_runs(tmp_path / STORE)[-1])
    assert sorted(states) == ["Cached"] * 6 + ["Completed"]


def test_the_store_and_prefects_records_can_each_be_lost(cli, tmp_path, connected):
    def run():
        return cli(*RUN, "--draws", 40).json["work"]["draws_computed"], draws(OUT)

    computed, expected = run()
    shutil.rmtree(tmp_path / STORE)
    assert (computed, expected) == run() == (40, expected)
    records = sorted((tmp_path / STORE / "prefect").iterdir())
    records[0].write_bytes(records[0].read_bytes()[:20])
    records[1].write_bytes(records[1].read_bytes().replace(b"serializer", b"seriblizer"))
    records[2].unlink()
    assert run() == (0, expected)


@pytest.mark.parametrize("damage", ["deleted", "emptied", "truncated", "overwritten"])
def test_a_damaged_database_is_noticed(tmp_path, server, damage):
    copy = tmp_path / "prefect.db"
    with closing(sqlite3.connect(servers.home() / "prefect.db")) as source:
        source.execute("VACUUM INTO ?", [str(copy)])
    with closing(sqlite3.connect(copy)) as renamed:  # As a later Prefect might.
        renamed.execute("ALTER TABLE flow_run RENAME TO workflow_run")
    assert servers._is_sound(copy)
    whole = copy.read_bytes()
    copy.unlink()
    if damage != "deleted":
        half = whole[: len(whole) // 2]
        copy.write_bytes({"emptied": b"", "truncated": half, "overwritten": half * 2}[damage])
    assert not servers._is_sound(copy)


def test_a_configured_server_that_cannot_be_used_is_named(cli, server):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        nowhere = f"http://127.0.0.1:{deaf.getsockname()[1]}/api"
        for url, reason in [(nowhere, "does not answer"), (server.url, "status 401")]:
            with temporary_settings({PREFECT_API_URL: url}):
                ran = cli(*RUN)
            assert ran.status == 1 and url in ran.err and reason in ran.err
            assert "--direct" in ran.err and ran.err.count("\n") == 1


@pytest.mark.slow
def test_a_terminal_shows_the_time_left(shell):
    ours, theirs = pty.openpty()
    screen = bytearray()

    def read():
        with suppress(OSError):
            while block := os.read(ours, 65536):
                screen.extend(block)

    terminal = {"TERM": "xterm", "COLUMNS": "100", "NO_COLOR": "1"}
    process = shell(*RUN, "--direct", "--draws", 10**6, stderr=theirs, environment=terminal)
    os.close(theirs)
    threading.Thread(target=read, daemon=True).start()
    process.until(lambda: re.search(rb"Bootstrap[^\r]*%[^\r]*\d:\d\d:\d\d[^\r]*left", screen))
    assert process.stop(signal.SIGINT) == 130
    until(lambda: b"Interrupted" in screen)
    assert b"\x1b[?25l" not in screen  # The cursor is never hidden.
    os.close(ours)

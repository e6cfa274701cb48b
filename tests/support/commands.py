"""Run garchcheck as a user does, in processes that are watched and cannot leave the machine."""

import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest
import xarray as xr

from garchcheck import core

PATIENCE = 900
DRAWS, CHUNK = 1600, 160
RUN = ("run", "sample:dem2gbp", "--tests", "spec", "--json", "--workers", 2, "--draws", DRAWS)
OUT, STORE = "garchcheck-results", "garchcheck-store"
# This imports Prefect earlier than the command would, so it has to quieten it too.
SMALL_CHUNKS = f"""
import os; os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
import garchcheck.tasks.bootstrap as stage
stage._CHUNK_SECONDS, stage._CHUNK_MULTIPLE = 0, {CHUNK}
"""
MAIN = "import sys; from garchcheck.flows.cli import main; sys.exit(main())"

_BEGINNING = psutil.Process().create_time() - 1

# Every Python process below ours logs where it binds and connects, and is held to 127.0.0.1.
# It also waits before it stores a chunk that the test has held back.
_GUARD = """
import os, sys, time

def guard(event, arguments):
    if event == "os.rename":
        start = os.path.basename(os.fsdecode(arguments[1])).partition("-")[0]
        while os.path.exists(f"{os.environ['WATCH_HOLD']}-{start}"):
            time.sleep(0.05)
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host
    if host is not None:
        with open(os.environ["WATCH_LOG"], "a") as log:
            log.write(f"{event} {host}\\n")
        if host not in ("127.0.0.1", "::1"):
            raise OSError(f"{host} is out of bounds")

sys.addaudithook(guard)
"""


def until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def draws(out):
    tree = xr.open_datatree(Path(out) / "arrays.zarr")["draws/spec"]
    return {name: tree[name].values.tobytes() for name in ("ks", "cvm")}


def chunks(store):
    return sorted(Path(store).glob("draws/*/[0-9]*/manifest.json"))


def using(server):
    return {"PREFECT_API_URL": server.url, "PREFECT_API_AUTH_STRING": server.auth}


def api(address, path, **query):
    with httpx.Client(trust_env=False, auth=tuple(address.auth.split(":")), timeout=120) as client:
        return client.post(address.url + path, json=query).raise_for_status().json()


def _plain_environment():
    """Without our own settings: whatever keeps Prefect quiet must come from the command."""
    return {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "DO_NOT_TRACK"))}


class Process:
    def __init__(self, shell, command, environment, **options):
        self._mark = uuid.uuid4().hex
        self._out, self._err = (shell.private / f"{self._mark}.{end}" for end in ("out", "err"))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                env=_plain_environment()
                | shell.environment
                | environment
                | {"WATCH_MARK": self._mark},
                start_new_session=True,
                **{"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err, "cwd": shell.folder}
                | options,
            )

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    def family(self):
        """This process and all that it has started, orphans included."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.create_time() >= _BEGINNING and self._marks(process):
                    found.append(process)
        return found

    def _marks(self, process):
        return process.environ().get("WATCH_MARK") == self._mark

    def until(self, condition):
        def met():
            ended = self.popen.poll() is not None
            value = condition()
            assert value or not ended, f"it ended too soon:\n{self.out}\n{self.err}"
            return value

        return until(met)

    def wait(self):
        """The exit status, once nothing that it started is left."""
        status = self.popen.wait(PATIENCE)
        until(lambda: not self.family(), "its children to end")
        return status

    def stop(self, signal):
        self.popen.send_signal(signal)
        return self.wait()

    def json(self):
        assert self.wait() == 0, self.err
        return json.loads(self.out)


class Shell:
    def __init__(self, folder, private):
        self.folder, self.private, self._started = folder, private, []
        (private / "sitecustomize.py").write_text(_GUARD)
        path = os.pathsep.join(filter(None, [str(private), os.environ.get("PYTHONPATH")]))
        self.environment = {"PYTHONPATH": path, "WATCH_LOG": str(private / "sockets.log")}
        self.environment["PREFECT_HOME"] = str(private / "prefect")
        self.environment["WATCH_HOLD"] = str(private / "hold")

    def hold_from(self, first):
        """Let no chunk be stored from number `first` on, so that a run cannot outpace its test."""
        for number in range(DRAWS // CHUNK):
            if number >= first:
                (self.private / f"hold-{number * CHUNK}").touch()
            else:
                (self.private / f"hold-{number * CHUNK}").unlink(missing_ok=True)

    def release(self):
        self.hold_from(DRAWS)

    def python(self, *arguments, environment=None, **options):
        process = Process(self, [sys.executable, *arguments], environment or {}, **options)
        self._started.append(process)
        return process

    def __call__(self, *arguments, before="", **options):
        """Start `garchcheck`, with some Python run `before` it."""
        return self.python("-c", f"{before}\n{MAIN}", *arguments, **options)

    def sockets(self):
        log = self.private / "sockets.log"
        lines = log.read_text().splitlines() if log.exists() else []
        # urllib3 binds ::1 on import, to learn whether there is IPv6.
        return {tuple(line.split(" ")) for line in lines} - {("socket.bind", "::1")}

    def close(self):
        for process in self._started:
            for member in process.family():
                with suppress(psutil.Error):
                    member.kill()
            process.popen.wait()


LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def start_scheduler(shell):
    notice = shell.private / "scheduler.json"
    options = "--port", 0, "--scheduler-file", notice
    process = shell.python("-m", "dask", "scheduler", *LOOPBACK, *options)
    process.until(lambda: notice.exists() and notice.read_text().endswith("}"))
    return process, json.loads(notice.read_text())["address"]


def start_worker(shell, address, cwd=None, **environment):
    options = "--no-nanny", "--nthreads", 1, "--local-directory", shell.private
    command = "-m", "dask", "worker", address, *LOOPBACK, *options
    return shell.python(*command, environment=environment, cwd=cwd or shell.folder)


@pytest.fixture
def shell(tmp_path, tmp_path_factory):
    """Starts commands in an empty folder. None may try any address but 127.0.0.1."""
    shell = Shell(tmp_path, tmp_path_factory.mktemp("shell"))
    yield shell
    shell.close()
    assert {host for _, host in shell.sockets()} <= {"127.0.0.1"}


@pytest.fixture(scope="session")
def undisturbed(dem2gbp_fit):
    """The draws of `RUN`, from the library."""
    drawn = core.spec(dem2gbp_fit, draws=DRAWS).draws
    return {name: drawn[name].tobytes() for name in ("ks", "cvm")}

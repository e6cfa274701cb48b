"""Kill a job at random moments, resume it each time, and compare with an undisturbed run.

    python -m benchmarks.soak [KILLS]

Each round starts from an empty store and kills the run with SIGKILL, at a moment drawn uniformly
from the time that its work takes. The same command then runs to its end. One round in 20 goes
through the private Prefect server. Rounds that end before the kill are not counted.

Direct runs are forks of one process that has loaded the libraries and kernels, which saves
their start, and puts every kill in the work.
"""

import hashlib
import json
import math
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import chdir, redirect_stdout, suppress
from pathlib import Path

import numpy as np
import psutil

from garchcheck import core
from garchcheck.flows.cli import main as command_line
from garchcheck.tasks import bootstrap

MODELS, TESTS, SERIES, RETURNS, DRAWS, CHUNK = ["garch", "gjr"], ["spec"], 2, 300, 48, 16
COMMAND = f"run ../in.csv --column all --model {','.join(MODELS)} --tests {','.join(TESTS)}"
COMMAND += f" --draws {DRAWS} --workers 2 --out out --store store"
PREFECT_EVERY = 20


def run_here(*more: str) -> int:
    bootstrap._CHUNK_SECONDS, bootstrap._CHUNK_MULTIPLE = 0, CHUNK
    return command_line([*COMMAND.split(), *more])


def start(folder: Path, prefect: bool) -> int:
    """The id of a process that runs the job in `folder`."""
    if process := os.fork():
        return process
    os.chdir(folder)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(os.open("errors", os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
    if prefect:
        code = "import sys; from benchmarks.soak import run_here; sys.exit(run_here())"
        path = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
        added = {"PYTHONPATH": os.pathsep.join(path), "SOAK": str(folder.parent)}
        os.execve(sys.executable, [sys.executable, "-c", code], os.environ | added)
    status = 1
    try:
        status = run_here("--direct")
    finally:
        os._exit(status)


def until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + 600
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"Gave up waiting for {what}.")
        time.sleep(0.02)


def survivors(scratch: Path) -> list[psutil.Process]:
    found = psutil.Process().children(recursive=True)
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            found += [process] * (process.environ().get("SOAK") == str(scratch))
    return found


def run(folder: Path, prefect: bool, kill_after: float = math.inf) -> tuple[int, float]:
    """The exit status, and the seconds from the start of the work."""
    process = start(folder, prefect)
    until((folder / "store").exists, "the work to start")
    began = time.monotonic()
    while not os.waitid(os.P_PID, process, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        if time.monotonic() - began > kill_after:
            os.kill(process, signal.SIGKILL)
        time.sleep(0.01)
    status = os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])
    seconds = time.monotonic() - began
    until(lambda: not survivors(folder.parent), "the run's processes to end")
    return status, seconds


def outputs(folder: Path) -> dict[str, str]:
    """A digest of every output. Only the count of reused draws may differ."""
    out = folder / "out"
    files = (p for p in out.rglob("*") if p.is_file() and ".garchcheck" not in str(p))
    contents = {str(path.relative_to(out)): path.read_bytes() for path in files}
    contents["results.json"] = json.dumps(
        json.loads(contents["results.json"]) | {"work": None}
    ).encode()
    return {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}


def progress(folder: Path) -> str:
    """The furthest that a killed run got."""
    stages = ("ingest", "fit", "prepare", "draws", "summary", "report")
    done = [stage for stage in stages if any((folder / "store" / stage).rglob("manifest.json"))]
    return "publishing" if (folder / "out").exists() else done[-1] if done else "start"


def fresh(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


def soak(scratch: Path, kills: int) -> None:
    os.environ["GARCHCHECK_HOME"], os.environ["PREFECT_API_URL"] = str(scratch / "home"), ""
    params = {"omega": 0.1, "alpha": 0.15, "beta": 0.75}
    series = np.array([core.simulate(RETURNS, seed=seed, **params) for seed in range(SERIES)])
    header = ",".join(f"r{number}" for number in range(SERIES))
    np.savetxt(scratch / "in.csv", series.T, delimiter=",", header=header, comments="")
    with chdir(folder := fresh(scratch / "run")), redirect_stdout(None):
        run_here("--direct")

    seconds, expected = {}, outputs(folder)
    for prefect in (False, True):
        status, seconds[prefect] = run(folder := fresh(scratch / "run"), prefect)
        if status or outputs(folder) != expected:
            sys.exit(f"Undisturbed runs fail or differ. {(folder / 'errors').read_text()}")
    reached: Counter[str] = Counter()
    while (done := reached.total()) < kills:
        prefect = done % PREFECT_EVERY == PREFECT_EVERY - 1
        status, lasted = run(fresh(folder), prefect, random.uniform(0, seconds[prefect]))
        if status == 0:
            seconds[prefect] = lasted
            continue
        reached[stage := progress(folder)] += 1
        resumed, _ = run(folder, prefect)
        errors = (folder / "errors").read_text()
        if (status, resumed, errors) != (-signal.SIGKILL, 0, "") or outputs(folder) != expected:
            sys.exit(f"Kill {done + 1}, at {stage}, spoilt the run. {errors}")
        print(f"{done + 1} {stage}", file=sys.stderr)
    print(f"{kills} kills, {kills // PREFECT_EVERY} of them through Prefect. After each, all")
    print(f"{len(expected)} output files were the same, and no process was left.")
    print("The furthest stage at the kill:", ", ".join(f"{k} {n}" for k, n in reached.items()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        soak(Path(temporary), int(sys.argv[1]) if sys.argv[1:] else 100)

"""Series and timers for the benchmarks."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from garchcheck import flows
from tests.support import processes

SHARED = Path(__file__).parents[2] / "shared" / "data"
"""Real series that we may not redistribute."""

# A process starts with its parent's peak memory as its own, so its parent has to be small.
_LAUNCHER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


@cache
def returns(n=2500, leverage=False):
    """GARCH(1,1), or GJR, with persistence 0.95 and normal innovations."""
    shape = {"alpha": 0.05, "gamma": 0.1} if leverage else {}
    return processes.garch(np.random.default_rng(0), n, **shape)


def panel(name):
    """Each series' table, by date."""
    table = pd.read_csv(SHARED / f"panel/{name}.csv.gz", index_col="date", parse_dates=True)
    return dict(list(table.groupby("series", sort=False))) if "series" in table else table


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def medians(functions, rounds):
    """The median time of each function. They take turns, so that noise falls on all alike."""
    times = [[seconds(function) for function in functions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def warm(function, calls=9):
    function()
    return medians([function], calls)[0]


@contextmanager
def workspace(series):
    """A CSV file of `series`, and options for an empty store and output folder beside it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "returns.csv", series, header="r", comments="")
        yield folder / "returns.csv", {"out": folder / "out", "store": folder / "store"}


def pipeline_seconds(series, **options):
    """A whole run of the flow from the file to the report, with nothing cached."""
    with workspace(series) as (path, folders):
        return seconds(lambda: flows.check(path, **folders, **options))


def command_line(path, folders, options, environment=None):
    """The seconds and the peak bytes of `garchcheck run`, in a process of its own."""
    main = "from garchcheck.flows.cli import main; raise SystemExit(main())"
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-c", main, "run", path, *options]
    command += ["--out", folders["out"], "--store", folders["store"]]
    start, environment = time.perf_counter(), {**os.environ, **(environment or {})}
    peak = int(subprocess.check_output(command, env=environment))
    return time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024)

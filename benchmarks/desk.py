"""A desk's morning run on many real series, beside a script that does the same with arch."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from .measure import SHARED, panel, returns

SCRIPT = """import sys, numpy as np, pandas as pd; from arch import arch_model
for name, table in pd.read_csv(sys.argv[1]).groupby("series"):
    fitted = arch_model(table["return"], rescale=False).fit(disp="off", show_warning=False)
    paths = fitted.forecast(horizon=10, method="bootstrap", simulations=100_000, reindex=False)
    print(name, -np.quantile(paths.simulations.values[-1].sum(axis=1), 0.01))"""
COMMAND = "from garchcheck.flows.cli import main; raise SystemExit(main())"
_RISK = "--by", "series", "--horizon", "10"
_RUN = *_RISK, "--tests", "none", "--direct"


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def python(folder, code, *arguments, environment=None):
    """Its seconds, and the peak megabytes of it and its workers together."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-c", code, *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(command, cwd=folder, env=os.environ | (environment or {}), **quiet)
    while True:
        try:
            status = process.wait(0.25)
            break
        except psutil.TimeoutExpired:
            peak = max(peak, sum(map(_resident, [process, *process.children(recursive=True)])))
    assert status == 0, arguments
    return time.perf_counter() - start, peak / 1e6


def _resident(process):
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0


def _megabytes(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def morning():
    """The 39 series of the panel. The script fits GARCH(1,1) and resamples 100,000 paths."""
    whole = SHARED / "panel/returns.csv.gz"
    with scratch() as folder:
        pd.concat(table[:-1] for table in panel("returns").values()).to_csv(folder / "eve.csv")
        python(folder, COMMAND, "run", "eve.csv", *_RUN)
        python(folder, COMMAND, "fit", "sample:dem2gbp", "--horizon", "10", "--combine")
        stored = _megabytes(folder / "garchcheck-store")
        script = python(folder, SCRIPT, whole)[0]
        yield "Job", "Time", "Over the script"
        yield "The script", f"{script:.1f} s", ""
        for command, *options in ("fit", *_RISK), ("run", *_RUN), ("fit", *_RISK, "--combine"):
            taken = python(folder, COMMAND, command, whole, *options)[0]
            yield f"`{command} {' '.join(options)}`", f"{taken:.1f} s", f"{taken / script:.2f}x"
        added = _megabytes(folder / "garchcheck-store") - stored
        written = _megabytes(folder / "garchcheck-results")
        yield f"The day adds {added:.1f} MB to the store, and writes {written:.1f} MB", "", ""


def many():
    """`run --horizon 10 --tests none --direct` on copies of the panel's series, each rescaled."""
    tables = list(panel("returns").values())
    yield "Series", "Time", "For each series", "Peak memory"
    for count in (50, 500):
        with scratch() as folder:
            copies = {k: tables[k % 39]["return"] * (1 + k / 1000) for k in range(count)}
            pd.concat(copies, names=["series"]).round(5).to_csv(folder / "many.csv")
            taken, peak = python(folder, COMMAND, "run", "many.csv", *_RUN)
        yield str(count), f"{taken:.0f} s", f"{taken / count:.2f} s", f"{peak:,.0f} MB"


def wide():
    """A default `run --direct` of 1,000 returns with `--mean-x` columns, twice."""
    yield "Regressors", "First run", "Compiled"
    for count in (10, 20, 50):
        columns = np.random.default_rng(0).normal(size=(1000, count))
        table = pd.DataFrame(columns).add_prefix("x").assign(r=returns(1000))
        options = [f"--mean-x=x{k}" for k in range(count)]
        with scratch() as folder:
            table.to_csv(folder / "x.csv", index=False)
            command = COMMAND, "run", "x.csv", "--column=r", "--direct", *options
            first, again = (python(folder, *command, f"--store={name}")[0] for name in "ab")
        yield str(count), f"{first:.1f} s", f"{again:.1f} s"

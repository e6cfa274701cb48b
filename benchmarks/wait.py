"""How long the user waits for the command, beside a script that fits once with arch."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support import processes

from .measure import seconds

_SCRIPT = """import sys; import pandas as pd; from arch import arch_model
print(arch_model(pd.read_csv(sys.argv[1])["r0"]).fit(disp="off").summary())"""
_COMMAND = "from garchcheck.flows.cli import main; raise SystemExit(main())"
_ROUNDS = 3


def wait():
    """From the command to its exit, with compiled kernels and Prefect's database made."""
    for layer in ("core", "data", "flows", "tasks"):  # As pip does, and has done for arch.
        compileall.compile_dir(Path(__file__).parents[1] / layer, quiet=1)
    with tempfile.TemporaryDirectory() as name:
        times = _measured(Path(name))
    script = times.pop("script")
    yield "Run", "Time", "Over the script", "Speed-up"
    yield "The script", f"{script:.2f} s", "", ""
    for label, key, slower in (
        ("Default run, n = 2,000, `--direct`", "direct", None),
        ("The same again, nothing changed", "again", "direct"),
        ("A series that is rejected", "rejected", None),
        ("Default run through the private Prefect server", "server", None),
        ("20 series of 2,500, `--direct`, one worker", "many 1", None),
        ("20 series of 2,500, `--direct`, two workers", "many 2", "many 1"),
        ("The same again, nothing changed", "many again", "many 2"),
    ):
        gain = f"{times[slower] / times[key]:.2f}x the row above" if slower else ""
        yield label, f"{times[key]:.2f} s", f"{times[key] / script:.2f}x", gain


def _measured(folder):
    for name, n, count in (("one.csv", 2000, 1), ("many.csv", 2500, 20)):
        series = {f"r{k}": processes.garch(np.random.default_rng(k), n) for k in range(count)}
        pd.DataFrame(series).to_csv(folder / name, index=False)
    falls = processes.garch(np.random.default_rng(0), 2000, alpha=0.02, gamma=0.2)
    pd.DataFrame({"r0": falls}).to_csv(folder / "asymmetric.csv", index=False)
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
    environment["GARCHCHECK_HOME"] = str(folder / "home")
    times = defaultdict(list)

    def python(key, *arguments):
        options = {"cwd": folder, "env": environment, "stdout": subprocess.DEVNULL, "check": True}
        times[key].append(
            seconds(lambda: subprocess.run([sys.executable, "-c", *arguments], **options))
        )

    def run(key, place, *arguments):
        python(
            key, _COMMAND, "run", *arguments, "--out", f"{place}/out", "--store", f"{place}/store"
        )

    run("warm-up", "first", "one.csv")
    run("warm-up", "first", "asymmetric.csv", "--direct")
    for turn in range(_ROUNDS):
        python("script", _SCRIPT, "one.csv")
        run("direct", f"direct-{turn}", "one.csv", "--direct")
        run("rejected", f"rejected-{turn}", "asymmetric.csv", "--direct")
        run("again", f"direct-{turn}", "one.csv", "--direct")
        run("server", f"server-{turn}", "one.csv")
    many = "many.csv", "--column", "all", "--direct", "--workers"
    for key, workers in (("many 1", "1"), ("many 2", "2"), ("many again", "2")):
        run(key, f"many-{workers}", *many, workers)
    return {key: statistics.median(values) for key, values in times.items()}

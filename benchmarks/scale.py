"""Time and memory as the sample and the number of draws grow."""

from itertools import pairwise

from garchcheck import core
from garchcheck.core.api.families import run_family
from garchcheck.core.families import FAMILIES

from .measure import command_line, medians, returns, workspace

_SIZES = (10_000, 100_000, 1_000_000)
_DRAWS = 64
_QUICK = ("fit", "score", "spec", "picm", "moments")


def growth():
    """Families with 64 draws, and the factor by which ten times the data slows each."""
    return _growth(_QUICK)


def other_growth():
    """The same for the other families, which take some minutes."""
    return _growth([name for name in FAMILIES if name not in _QUICK])


def _growth(names):
    fits = {n: core.fit(returns(n)) for n in _SIZES}
    yield "Part", *(f"n = {n:,}" for n in _SIZES), "Factors"
    for name in names:

        def run(n, name=name):
            if name == "fit":
                return core.fit(returns(n))
            return run_family(name, fits[n], {}, _DRAWS)

        run(_SIZES[0])
        times = medians([lambda n=n: run(n) for n in _SIZES], 3)
        factors = ", ".join(f"{later / earlier:.1f}" for earlier, later in pairwise(times))
        yield name, *(f"{value:.3g} s" for value in times), factors


def memory():
    """The command line on all cores, without the Prefect server."""
    yield "Run", "Time", "Peak memory", "Report", "All outputs"
    for name, n, options in (
        ("Default battery, n = 1,000,000", 1_000_000, []),
        ("One million `spec` draws, n = 2,500", 2500, ["--tests", "spec", "--draws", "1000000"]),
    ):
        with workspace(returns(n)) as (path, folders):
            elapsed, peak = command_line(path, folders, ["--direct", *options])
            sizes = {file.name: 0 for file in folders["out"].iterdir()}
            for file in folders["out"].rglob("*"):
                sizes[file.relative_to(folders["out"]).parts[0]] += file.stat().st_size
        report, total = sizes["report.html"] / 1e6, sum(sizes.values()) / 1e6
        yield (
            name,
            f"{elapsed:.0f} s",
            f"{peak / 1e9:.2f} GB",
            f"{report:.1f} MB",
            f"{total:.0f} MB",
        )

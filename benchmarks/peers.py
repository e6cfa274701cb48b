"""Speed beside arch, scivol and R's tseries."""

import shutil
import statistics
import subprocess

import scivol
from arch import arch_model
from arch.univariate import GARCH, ARCHInMean

from garchcheck import core
from garchcheck.core.api.families import run_family
from garchcheck.core.families import FAMILIES
from garchcheck.flows.server.connection import prefect_server

from .measure import medians, pipeline_seconds, returns, seconds, warm, workspace

# Our options, arch's, and enough draws for about ten seconds.
MODELS = {
    "GARCH(1,1), zero mean": ({"mean": "zero"}, {"mean": "Zero"}, 200_000),
    "GARCH(1,1)": ({}, {}, 100_000),
    "GARCH(2,1)": ({"arch": 2}, {"p": 2}, 80_000),
    "ARCH(5)": ({"arch": 5, "garch": 0}, {"vol": "ARCH", "p": 5}, 80_000),
    "gjr": ({"model": "gjr"}, {"o": 1}, 80_000),
    "aparch": ({"model": "aparch"}, {"vol": "APARCH", "o": 1}, 10_000),
    "egarch": ({"model": "egarch"}, {"vol": "EGARCH", "o": 1}, 10_000),
    # arch has no ARMA mean, so its cheaper AR(1) stands in.
    "ARMA(1,1)": ({"mean": "ar1", "ma": 1}, {"mean": "AR", "lags": 1}, 20_000),
    "sigma in the mean": ({"in_mean": "vol"}, {"form": "vol"}, 20_000),
    "figarch": ({"model": "figarch"}, {"vol": "FIGARCH"}, 2_000),
}
# Plain GARCH data would leave these models' own terms unidentified.
_PROCESSES = {
    "ARMA(1,1)": {"ar": 0.5, "ma": -0.2, "alpha": 0.1, "beta": 0.85},
    "figarch": {"model": "figarch", "phi": 0.2, "d": 0.4, "beta": 0.5},
}
_R = """suppressMessages(library(tseries)); y <- read.csv(commandArgs(TRUE))$r
fit <- function() garch(y, trace = FALSE); invisible(fit())
cat(median(replicate(9, system.time(for (i in 1:20) fit())[["elapsed"]])) / 20)"""


def arch_fit(y, **options):
    if "form" in options:
        return ARCHInMean(y, volatility=GARCH(), rescale=False, **options).fit(disp="off")
    return arch_model(y, rescale=False, **options).fit(disp="off")


def series_for(name):
    if name in _PROCESSES:
        return core.simulate(2500, omega=0.05, **_PROCESSES[name])
    return returns(leverage="model" in MODELS[name][0])


def scivol_seconds(y, errors=False):
    """The faster of its two parameterisations."""
    model, method = scivol.GARCH(1, 1) + scivol.Normal(), "qmle" if errors else "mle"
    return min(warm(lambda m=m: model.fit(y, method=method, log_mode=m)) for m in (True, False))


def tseries_seconds(y):
    if not shutil.which("Rscript"):
        return None
    with workspace(y) as (path, _):
        ran = subprocess.run(["Rscript", "-e", _R, path], capture_output=True, text=True)
    return float(ran.stdout) if ran.returncode == 0 else None


def draws():
    """A whole `spec` draw through Prefect and Zarr on one thread, against one fit by a peer."""
    yield "Model", "Draw", "Peer", "One fit", "Ratio"
    with prefect_server():
        for name, (ours, theirs, count) in MODELS.items():
            y, options = series_for(name), ours | {"tests": "spec", "workers": 1}
            pipeline_seconds(y, **options, draws=8)
            rounds = []
            for _ in range(3):
                times = {"draw": pipeline_seconds(y, **options, draws=count) / count}
                times["arch"] = warm(lambda y=y, theirs=theirs: arch_fit(y, **theirs))
                if ours == {"mean": "zero"}:
                    times |= {"scivol": scivol_seconds(y), "tseries": tseries_seconds(y)}
                rounds.append({key: value for key, value in times.items() if value})
            median = {key: statistics.median(times[key] for times in rounds) for key in rounds[0]}
            draw = median.pop("draw")
            for peer, time in median.items():
                yield (
                    name,
                    f"{draw * 1e6:.0f} µs",
                    peer,
                    f"{time * 1e3:.1f} ms",
                    f"{time / draw:.0f}x",
                )


def fit():
    """One warm fit with robust standard errors: GARCH(1,1), zero mean."""
    y = returns()
    rounds = [
        [
            warm(lambda: core.fit(y, mean="zero")),
            scivol_seconds(y, errors=True),
            warm(lambda: arch_fit(y, mean="Zero").std_err),
        ]
        for _ in range(15)
    ]
    ours, *theirs = map(statistics.median, zip(*rounds, strict=True))
    yield "Package", "Time", "Ratio"
    for name, time in zip(("garchcheck", "scivol", "arch"), (ours, *theirs), strict=True):
        yield name, f"{time * 1e3:.2f} ms", f"{time / ours:.1f}x"


def likelihoods():
    """One warm GARCH(1,1) fit with robust standard errors, on returns with t(6) innovations."""
    y = core.simulate(2500, omega=0.05, alpha=0.1, beta=0.85, df=6)
    yield "Likelihood", "garchcheck", "arch", "Ratio"
    for dist in ("t", "skewt", "ged"):
        fits = [lambda d=dist: core.fit(y, dist=d), lambda d=dist: arch_fit(y, dist=d).std_err]
        rounds = [list(map(warm, fits)) for _ in range(9)]
        ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        yield dist, f"{ours * 1e3:.1f} ms", f"{theirs * 1e3:.1f} ms", f"{theirs / ours:.1f}x"


def battery():
    """Every family at its defaults with 999 draws, computing only, in fits by arch."""
    y = returns()
    fitted = core.fit(y)
    parts = {"fit": lambda: core.fit(y)}
    parts |= {name: lambda n=name: run_family(n, fitted, {}) for name in FAMILIES}
    ten_fits, *found = medians([lambda: [arch_fit(y) for _ in range(10)], *parts.values()], 9)
    unit, times = ten_fits / 10, dict(zip(parts, found, strict=True))
    yield "Part", "Time", "Fits by arch"
    for name, time in (times | {"all": sum(times.values())}).items():
        yield name, f"{time * 1e3:.0f} ms", f"{time / unit:.1f}"
    fitted = core.fit(returns(1000), mean="zero")
    for law in ("normal", "skewnormal"):
        quick = warm(lambda law=law: core.innovations(fitted, laws=law))
        core.innovations(fitted, laws=law, scheme="parametric", draws=8)
        slow = seconds(lambda law=law: core.innovations(fitted, laws=law, scheme="parametric"))
        yield f"{law}, n = 1,000: parametric over multiplier", f"{slow / quick:.0f}x", ""

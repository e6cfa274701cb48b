"""That every family's draws reach the maximum, and what a flat likelihood costs them."""

import time
from unittest import mock

import numpy as np

from garchcheck import core
from garchcheck.core.api.families import run_family
from garchcheck.core.bootstrap import designs
from garchcheck.core.estimation.qmle import search
from garchcheck.core.estimation.refit import refit
from garchcheck.core.families import boundary, load_family
from garchcheck.core.kernels.lanes import LANES
from tests.support import processes

_SHORT = 1e-3


def _series(n, outlier=0, **process):
    if "model" in process:
        return core.simulate(n, seed=5, df=8, **process)
    y = processes.garch(np.random.default_rng(5), n, **process)
    y[n // 2] += outlier
    return y


# The families, the returns and the fitted model. The search was tuned on other series.
_BOTH, _NOISE = ("boundary", "moments"), {"omega": 1, "alpha": 0, "beta": 0}
_GARCH = {"model": "garch", "omega": 0.05, "alpha": 0.1, "beta": 0.85}
_COMPONENT = {"omega": 0.005, "rho": 0.995, "phi": 0.04, "alpha": 0.12, "beta": 0.65}
_FRACTIONAL = {"omega": 0.05, "phi": 0.2, "d": 0.4, "beta": 0.45}
_DESIGNS = {
    "garch": (_BOTH, {"n": 1000}, {}),
    "garch=2": (_BOTH, {"n": 1000}, {"garch": 2}),
    "n = 300": (_BOTH, {"n": 300, "alpha": 0.15, "beta": 0.8}, {}),
    "gjr": (_BOTH, {"n": 1000, "alpha": 0.05, "gamma": 0.1}, {"model": "gjr"}),
    "a return of -20": (("spec", "boundary"), {"n": 1000, "outlier": -20}, {}),
    "white noise": (("spec", "boundary"), {"n": 1000, **_NOISE}, {}),
    "needless ARMA(1,1)": (("spec",), {"n": 1000}, {"mean": "ar1", "ma": 1}),
    "ARMA(1,1)": (
        ("spec",),
        {"n": 1000, **_GARCH, "ar": 0.5, "ma": -0.3},
        {"mean": "ar1", "ma": 1},
    ),
    "a premium": (("spec",), {"n": 1000, **_GARCH, "in_mean": 0.2}, {"in_mean": "vol"}),
    "needless cgarch": (("spec",), {"n": 1000}, {"model": "cgarch"}),
    "needless figarch": (("spec",), {"n": 1000}, {"model": "figarch"}),
    "cgarch": (("spec",), {"n": 1000, "model": "cgarch", **_COMPONENT}, {"model": "cgarch"}),
    "figarch": (("spec",), {"n": 1000, "model": "figarch", **_FRACTIONAL}, {"model": "figarch"}),
}


def families(draws=200, designs=tuple(_DESIGNS)):
    """Every refit of 200 draws per design, against the search that the observed series gets."""
    yield "Design", "Family", "Refits", "Short by over 1e-3", "Largest shortfall"
    for name in designs:
        names, process, options = _DESIGNS[name]
        fit = core.fit(_series(**process), **options)._estimate
        for family in names:
            gaps = shortfalls(load_family(family), fit, draws)
            short, worst = np.sum(~(gaps <= _SHORT)), max(np.nanmax(gaps), 0)
            yield name, f"`{family}`", str(len(gaps)), str(short), f"{worst:.1g}"


def shortfalls(family, fit, draws):
    """How much log-likelihood the global search adds to each refit that the family makes."""
    gaps = []

    def checked(model, history, starts, response=None, *, region=None, **options):
        found = refit(model, history, starts, response, region=region, **options)
        for lane in range(LANES):
            y = None if response is None else response[:, lane].copy()
            best = search(model, history.lane(lane), y, region=region, start=starts[0][:, lane])
            gaps.append(found.loss[lane] - best.loss)
        return found

    with (
        mock.patch.object(designs, "refit", checked),
        mock.patch.object(boundary, "refit", checked),
        mock.patch("garchcheck.core.families.spec.fused.applies", return_value=False),
    ):
        family.draw(family.prepare(fit, family.parse({})), 1, 0, draws)
    return np.array(gaps)


def flat():
    """Processor time for 999 draws at n = 2,500, on each of three series."""
    yield "Family", "GARCH series", "White noise", "Ratio"
    for family in map(load_family, ("spec", "boundary")):
        seconds = []
        for process in ({}, _NOISE):
            series = (processes.garch(np.random.default_rng(k), 2500, **process) for k in range(3))
            fits = list(map(core.fit, series))
            run_family(family.name, fits[0], {}, LANES)
            start = time.process_time()
            for fit in fits:
                run_family(family.name, fit, {})
            seconds.append((time.process_time() - start) / len(fits))
        ordinary, noise = seconds
        yield f"`{family.name}`", f"{ordinary:.2f} s", f"{noise:.2f} s", f"{noise / ordinary:.1f}"

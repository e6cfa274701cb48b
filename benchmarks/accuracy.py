"""That the fast optimiser finds the optimum."""

from collections import Counter

import numpy as np

from garchcheck import core
from garchcheck.core import bootstrap
from garchcheck.core.estimation import qmle
from garchcheck.core.estimation.refit import refit
from garchcheck.core.families import spec
from garchcheck.core.kernels.lanes import LANES
from garchcheck.core.models.registry import count_means
from tests.support import literal, processes

_SHORT = 1e-4
_DRAWS = 1000

# The process (n, then its coefficients) and the fitted model, which has a constant mean.
_LEVERAGE = {"alpha": 0.05, "gamma": 0.1}
_DESIGNS = {
    "garch": (2500, {}, {}),
    "garch, n = 500": (500, {}, {}),
    "garch, true alpha2 = 0": (2500, {}, {"arch": 2}),
    "garch, true beta2 = 0": (2500, {}, {"garch": 2}),
    "garch, true beta1 = 0": (1000, {"alpha": 0.5, "beta": 0}, {}),
    "gjr": (2500, _LEVERAGE, {"model": "gjr"}),
    "gjr, true alpha1 = 0": (1000, {"alpha": 0, "gamma": 0.2}, {"model": "gjr"}),
    "tgarch": (2500, _LEVERAGE, {"model": "tgarch"}),
    "aparch": (2500, _LEVERAGE, {"model": "aparch"}),
    "egarch": (2500, _LEVERAGE, {"model": "egarch"}),
}

# The search was tuned on the cases before these.
_UNSEEN_CASES = range(3000, 4000)


def refits():
    """Refits of 1,000 `spec` draws per design, against a tight multi-start search of each."""
    yield "Design", "Short by over 1e-4", "Largest shortfall", "Largest change in any p-value"
    total = 0
    for name, (n, process, options) in _DESIGNS.items():
        y = processes.garch(np.random.default_rng(0), n, **process)
        prepared = spec.prepare(core.fit(y, **options)._estimate, spec.SpecOptions())
        found = bootstrap.in_batches(0, _DRAWS, lambda draws, p=prepared: _both_ways(p, draws))
        short = int(np.sum(~(found["shortfall"] <= _SHORT)))
        total += short
        levels = np.r_[found["quick"], found["tight"]][:, None] * (1 - 1e-4)  # Clear of rounding.
        moved = np.abs((found["quick"] >= levels).mean(1) - (found["tight"] >= levels).mean(1))
        yield name, str(short), f"{np.nanmax(found['shortfall']):.1g}", f"{moved.max():.3f}"
    yield "all", f"{total} ({total / len(_DESIGNS) / _DRAWS:.2%})", "", ""


def _both_ways(prepared, draws):
    model, design = prepared.fit.model, prepared.design
    y = design.simulate(bootstrap.Stream(1, "spec").resample(draws, prepared.pool, prepared.fit.n))
    quick = refit(model, y, [design.theta], highest=False).theta
    searched = [qmle.search(model, y.lane(lane), start=quick[:, lane]) for lane in range(LANES)]
    tight = np.column_stack([optimum.theta for optimum in searched])
    found, losses = {}, {}
    for name, theta in (("quick", quick), ("tight", tight)):
        shocks, variance, _ = model.filter(y, theta)
        losses[name] = 0.5 * np.sum(np.log(variance) + shocks**2 / variance, axis=0)
        found[name] = spec.marked_process(shocks, variance).cvm
    return found | {"shortfall": losses["quick"] - losses["tight"]}


def optimum():
    """GARCH fits of 1,000 awkward samples, against SciPy's SLSQP from twelve starts."""
    cases, below, above = Counter(), Counter(), Counter()
    for number in _UNSEEN_CASES:
        kind, y, mean, arch, garch = processes.hard_case(number)
        theirs = literal.scipy_optimum(
            y, count_means(mean), arch, garch, np.random.default_rng(number)
        )
        gain = core.fit(y, mean=mean, arch=arch, garch=garch).loglik - theirs
        for key in (kind, "all"):
            cases[key] += 1
            below[key] += gain < -_SHORT
            above[key] += gain > _SHORT
    yield "Samples", "Count", "Below SciPy by over 1e-4", "Above it"
    for kind in (*processes.HARD_KINDS, "all"):
        yield kind, str(cases[kind]), str(below[kind]), str(above[kind])

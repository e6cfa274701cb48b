"""That fits of the models beyond GARCH with a linear mean reach the optimum."""

from collections import Counter

import numpy as np
import pandas as pd

from garchcheck import core
from tests.support import literal_models, processes

_SHORT = 1e-4
_STARTS = 12

# The search was tuned on the cases before these.
_UNSEEN_CASES = range(2500, 3000)

DESIGNS = {
    "cgarch": {"model": "cgarch"},
    "cgarch, t": {"model": "cgarch", "dist": "t"},
    "cgarch, break": {"model": "cgarch", "variance_x": "break"},
    "figarch": {"model": "figarch"},
    "figarch, t": {"model": "figarch", "dist": "t"},
    "figarch, MA(1)": {"model": "figarch", "ma": 1},
    "igarch": {"model": "igarch"},
    "igarch, sigma in mean": {"model": "igarch", "in_mean": "vol"},
    "ewma, AR(1)": {"model": "ewma", "mean": "ar1"},
    "garch, t": {"dist": "t"},
    "gjr, skewt": {"model": "gjr", "dist": "skewt"},
    "garch, ged": {"dist": "ged"},
    "egarch, t": {"model": "egarch", "dist": "t"},
    "garch, MA(1)": {"ma": 1},
    "garch, ARMA(1,1)": {"mean": "ar1", "ma": 1},
    "garch, ARMA(1,1), t": {"mean": "ar1", "ma": 1, "dist": "t"},
    "garch, sigma in mean": {"in_mean": "vol"},
    "gjr, h in mean": {"model": "gjr", "in_mean": "var"},
    "garch, a column in both": {"mean_x": "x", "variance_x": "x"},
    "garch, break": {"variance_x": "break"},
}


def awkward_case(number):
    """The design, the kind of sample, `core.fit`'s arguments and the same model as a plain loop."""
    design, rng = list(DESIGNS)[number % len(DESIGNS)], np.random.default_rng([14, number])
    kind, y, *_ = processes.hard_case(number)
    y = y[:1000] / y[:1000].std()
    x, day = rng.exponential(size=len(y)), int(len(y) * rng.uniform(0.2, 0.8))
    terms = {"x": pd.Series(x, name="x"), "break": f"break:{day}"}
    options = {key: terms.get(value, value) for key, value in DESIGNS[design].items()}
    return design, kind, options, literal_models.Literal(y, x, day, **DESIGNS[design])


def scipy_optimum(number, literal, names):
    rng = np.random.default_rng(number)
    starts = [literal_models.random_start(literal.model, names, rng) for _ in range(_STARTS)]
    return literal.optimum(starts)


def optimum():
    """Fits of 500 awkward samples across the further models, against SLSQP from twelve starts."""
    cases, below, above, failed, worst = Counter(), Counter(), Counter(), Counter(), Counter()
    for number in _UNSEEN_CASES:
        design, _, options, literal = awkward_case(number)
        fit = core.fit(literal.y, **options)
        gain = literal.loglik(fit.params) - scipy_optimum(number, literal, list(fit.params))[0]
        for key in (design, "all"):
            cases[key] += 1
            below[key] += not gain >= -_SHORT
            above[key] += gain > _SHORT
            failed[key] += not fit.converged
            worst[key] = max(worst[key], -gain)
    yield "Model", "Count", "Below SciPy by over 1e-4", "By at most", "Above it", "Not converged"
    for key in (*DESIGNS, "all"):
        gap = f"{worst[key]:.2g}" if below[key] else ""
        yield key, str(cases[key]), str(below[key]), gap, str(above[key]), str(failed[key])

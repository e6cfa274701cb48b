"""That fits under the t, skew-t and GED find the optimum, and that their standard errors hold."""

import numpy as np

from garchcheck import core
from garchcheck.core.estimation.standard_errors import KINDS
from tests.support import literal_likelihoods, processes

_SHORT = 1e-4
_CASES, _SERIES = 49, 500
_GARCH = {"mu": 0.03, "omega": 0.05, "alpha1": 0.08, "beta1": 0.87}
_DESIGNS = [
    ("t", {"df": 6}),
    ("skewt", {"df": 6, "skew": -0.2}),
    ("ged", {"shape": 1.5}),
    ("ged", {"shape": 1.1}),
]


def optimum():
    """Fits of 49 awkward samples under each likelihood, against SLSQP from six starts."""
    yield "Likelihood", "Not converged", "Below SciPy by over 1e-4", "Above it"
    for dist in literal_likelihoods.SHAPES:
        samples = [processes.hard_case(number)[1] for number in range(_CASES)]
        fits = [core.fit(y, dist=dist) for y in samples]
        theirs = [literal_likelihoods.scipy_optimum(y, dist) for y in samples]
        gain = np.array([fit.loglik for fit in fits]) - theirs
        counts = sum(not fit.converged for fit in fits), sum(gain < -_SHORT), sum(gain > _SHORT)
        yield dist, *map(str, counts)


def coverage():
    """Percent of 95% intervals that hold the truth: the range over parameters, in 500 series."""
    yield "Innovations, n = 2,500", *KINDS, "The mean alone (robust)"
    for dist, shape in _DESIGNS:
        truth = _GARCH | shape
        series = (core.simulate(2500, seed=seed, **truth) for seed in range(_SERIES))
        fits = [core.fit(y, dist=dist) for y in series]
        rates = {kind: [_covered(fits, kind, *item) for item in truth.items()] for kind in KINDS}
        ranges = [f"{min(found):.1f} to {max(found):.1f}" for found in rates.values()]
        label = f"{dist}({', '.join(map(str, shape.values()))})"
        yield label, *ranges, f"{_covered(fits, 'robust', 'mu', truth['mu']):.1f}"


def _covered(fits, kind, name, truth):
    given = [fit for fit in fits if fit.stderr[kind][name] is not None]
    return 100 * np.mean([abs(f.params[name] - truth) < 1.96 * f.stderr[kind][name] for f in given])

"""Plain warnings about a fit and its sample."""

from collections.abc import Iterator

import numpy as np

from ..formatting import listing
from .qmle import Estimate, lacks_arch, on_bound

_SHORT_SAMPLE = 250
_RETURNS_PER_PARAMETER = 20
_MANY_ZEROS = 0.1


def fit_warnings(fit: Estimate, on_boundary: list[str], persistence: float) -> Iterator[str]:
    if not fit.converged:
        yield "The fit did not converge. Do not rely on the estimates or the tests."
    if on_boundary:
        yield _bounds(fit, on_boundary)
    if lacks_arch(fit) and fit.model.variance.free_lags:
        yield (
            "Every alpha is 0, so beta is not identified: the fit finds no volatility clustering,"
            " and omega and beta mean nothing apart."
        )
    if persistence >= 1 and not fit.model.variance.integrated:
        delta = fit.model.power(fit.theta) or 0
        moment = f"moment of order {delta:.3g}" if delta > 2 else "variance"
        yield (
            f"Persistence is {persistence:.4f}, which is 1 or more: the model has no finite"
            f" long-run {moment}. A break in the level of volatility often causes this."
        )
    if fit.n < (enough := max(_SHORT_SAMPLE, _RETURNS_PER_PARAMETER * fit.model.size)):
        yield (
            f"The sample is short: {fit.n} returns, where this model should have {enough} or more."
            " Estimates are imprecise and the tests have little power."
        )
    if (zeros := float(np.mean(fit.y == 0))) > _MANY_ZEROS:
        yield (
            f"{zeros:.0%} of the returns are exactly zero. Stale prices or filled-in holidays"
            " distort both the fit and the tests."
        )


def _bounds(fit: Estimate, on_boundary: list[str]) -> str:
    meanings = fit.model.explain_bounds(on_bound(fit))
    groups: dict[str, list[str]] = {}
    for name in on_boundary:
        spare = ", so the model may be larger than the data need"
        groups.setdefault(f": {meanings[name]}" if name in meanings else spare, []).append(name)
    sentences = [
        f"{listing(names)} {'are on their bounds' if names[1:] else 'is on its bound'}{meaning}."
        for meaning, names in groups.items()
    ]
    closing = "Standard errors are withheld there, and the others treat the bound as known."
    return " ".join([*sentences, closing])

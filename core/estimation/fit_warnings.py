"""Plain warnings about a fit and its sample."""

from collections.abc import Iterator

import numpy as np

from ..presentation.formatting import listing
from ..series.sample import Sample
from .clustering import lacks_clustering
from .outliers import Outliers, dominating
from .qmle import Estimate, lacks_arch, on_bound

_SHORT_SAMPLE = 250
_RETURNS_PER_PARAMETER = 20
_MANY_ZEROS = 0.1
_SHOWN = 6


def fit_warnings(fit: Estimate, on_boundary: list[str], persistence: float) -> Iterator[str]:
    if not fit.converged:
        yield "The fit did not converge. Do not rely on the estimates or the tests."
    if outliers := dominating(fit):
        # They also explain a bound, a lack of clustering and a high persistence.
        yield _outliers(fit, outliers)
    else:
        yield from _estimates(fit, on_boundary, persistence)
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


def _estimates(fit: Estimate, on_boundary: list[str], persistence: float) -> Iterator[str]:
    model = fit.model
    if on_boundary:
        yield _bounds(fit, on_boundary)
    if lacks_arch(fit) and model.variance.free_lags:
        yield (
            "Every alpha is 0, so beta is not identified: the fit finds no evidence of volatility"
            " clustering, and omega and beta mean nothing apart."
        )
    elif lacks_clustering(fit):
        yield (
            "There is no evidence of volatility clustering: a variance that ignores past shocks"
            " fits about as well. The persistence and the weights of the lags are then chance"
            " values, so do not interpret them."
        )
    elif persistence >= 1 and not model.variance.integrated:
        delta = model.power(fit.theta) or 0
        moment = f"moment of order {delta:.3g}" if delta > 2 else "variance"
        yield (
            f"Persistence is {persistence:.4f}, which is 1 or more: the model has no finite"
            f" long-run {moment}. A break in the level of volatility often causes this."
        )


def _outliers(fit: Estimate, outliers: Outliers) -> str:
    model, rows = fit.model, outliers.rows.tolist()
    named = listing([f"{fit.y[row] * fit.scale:.4g} {_place(fit.sample, row)}" for row in rows])
    now, without = (
        dict(zip(model.names, model.reported(one.theta, one.scale).tolist(), strict=True))
        for one in (fit, outliers.without)
    )
    shown = [name for block in model.variance.blocks.values() for name in block][:_SHOWN]
    changes = listing([f"{name} is {without[name]:.3g} (not {now[name]:.3g})" for name in shown])
    subject, it = (
        (f"{len(rows)} returns dominate", "them") if rows[1:] else ("One return dominates", "it")
    )
    remedy = f" A t likelihood gives {it} less weight." if model == model.gaussian else ""
    return (
        f"{subject} this fit: {named}. Without {it}, {changes}. Check the data there, and read"
        f" the estimates and the tests with that in mind.{remedy}"
    )


def _place(sample: Sample, row: int) -> str:
    if sample.dates is None:
        return f"(number {row + 1:,} of the returns)"
    return "on " + str(np.datetime_as_string(sample.dates[row], unit="auto")).replace("T", " ")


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

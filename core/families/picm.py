"""Projected integrated conditional moment tests (Escanciano 2009; Shadat 2011, Section 3.2).

The residuals e_t of the mean and e_t^2 - h_t of the variance are each regressed on their
derivatives, which removes the effect of estimation. With v what is left,

    R(x) = n^(-1/2) sum_t v_t w(y_{t-1}, x),

and the statistic is the mean of |R(x)|^2 over x, divided by the mean squared residual.

The paper regresses e^2 - h on its derivatives in all coefficients. Those in the mean's hold a term
-2 W e, which under skewness is correlated with e^2 - h and makes a right model look wrong. So by
default only the variance's coefficients are projected out, and each draw carries the error of the
mean's, through their influence function.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .. import bootstrap
from ..arrays import Floats
from ..estimation.estimation_effect import Sensitivity
from ..estimation.qmle import Estimate
from ..options import Options
from ..presentation.charts import Chart, layer
from ..results import Draws, Summary, TestResult
from . import coverage
from .base import Family
from .icm import wild
from .icm.norms import Exponential, Indicator

Derivatives = Literal["influence", "printed", "expected"]

_SOURCE = "Escanciano (2009), Shadat (2011)"
_CHART_POINTS = 200


class PicmOptions(Options):
    multiplier: wild.Multiplier = "rademacher"
    derivatives: Derivatives = "influence"


@dataclass(frozen=True)
class Prepared:
    fit: Estimate
    options: PicmOptions
    marks: wild.Marks
    weights: tuple[Indicator, Exponential]


def prepare(fit: Estimate, options: PicmOptions) -> Prepared:
    z, rows = wild.previous_returns(fit)
    return Prepared(fit, options, _marks(fit, rows, options), (Indicator.of(z), Exponential.of(z)))


def _marks(fit: Estimate, rows: slice, options: PicmOptions) -> wild.Marks:
    e, w, slopes = fit.shocks[rows], fit.derivatives.mean[rows], fit.derivatives.variance[rows]
    residuals, means = (e, e**2 - fit.variance[rows]), fit.model.mean_terms
    if options.derivatives != "influence":
        slopes = slopes + 2 * w * e[:, None] * (options.derivatives == "printed")
        return wild.Marks.projected(residuals, (wild.orthonormal(w), wild.orthonormal(slopes)))
    basis = wild.orthonormal(np.delete(slopes, means, axis=1))
    marks = wild.Marks.projected(residuals, (wild.orthonormal(w), basis))
    sensitivity = Sensitivity.of(fit)
    influence = sensitivity.solve(sensitivity.scores(fit.residuals).T).T[rows, means]
    effect = slopes[:, means] - basis @ (basis.T @ slopes[:, means])
    # Centred, so that multipliers of 1 give the observed residuals.
    errors = np.hstack([marks.errors[1], influence - influence.mean(axis=0)])
    effects = marks.effects[0], np.hstack([basis, effect])
    return replace(marks, effects=effects, errors=(marks.errors[0], errors))


def draw(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    """Steps 6 and 7 of Section 3.2."""
    marks, stream = prepared.marks, bootstrap.Stream(seed, "picm")

    def batch(draws: range) -> Draws:
        return statistics(prepared, marks.drawn(stream, draws, prepared.options.multiplier))

    return bootstrap.in_batches(start, stop, batch, marks.batch)


def summarise(prepared: Prepared, draws: Draws) -> Summary:
    marks = prepared.marks.observed()
    blank = TestResult("picm", "PICM", "", _SOURCE, details=prepared.options.model_dump())
    observed = statistics(prepared, marks)
    tests = wild.tests(blank, "the previous return", observed, draws, _variance_notes(prepared))
    if _oversized(prepared.fit):
        invalid = {"valid": False}
        tests = [
            t if ".mean." in t.name else replace(t, details=t.details | invalid) for t in tests
        ]
    return Summary(tests, charts=[_chart(prepared, part, marks[:, part]) for part in (0, 1)])


def statistics(prepared: Prepared, marks: Floats) -> Draws:
    n = prepared.marks.n
    mean_squares = [values @ values / n for values in prepared.marks.residuals]
    norms = [weight.norms(marks, 1)[0] / n for weight in prepared.weights]
    return wild.by_test(norms, np.repeat(mean_squares, marks.shape[1] // 2))


def _oversized(fit: Estimate) -> bool:
    return fit.model.variance.asymmetric and fit.model.persistence(fit.theta, fit.residuals) > 0.97


def _variance_notes(prepared: Prepared) -> list[str]:
    fit, claim = prepared.fit, "The paper works out and simulates these tests for plain GARCH only."
    notes = coverage.unproved_notes(claim, coverage.extensions(fit.model, linear_mean=True))
    if _oversized(fit):
        notes.append(
            "The variance and joint tests are not valid for an asymmetric model this persistent:"
            " they reject up to 22% of true tgarch models at the 5% level. Use spec."
        )
    eta = bootstrap.innovation_pool(fit.residuals)
    # The skewness against its standard error, which allows for heavy tails.
    influence = eta * (eta**2 - 3)
    skewed = abs(influence.mean()) * np.sqrt(fit.n) > 1.96 * influence.std()
    if skewed and fit.model.mean.size and prepared.options.derivatives == "printed":
        notes.append(
            f"The residuals are skewed ({influence.mean():.2f}), which makes the variance and joint"
            " tests reject too often. The default, picm.derivatives=influence, does not."
        )
    return notes


def _chart(prepared: Prepared, part: int, projected: Floats) -> Chart:
    """R(x) under the indicator weight, with its exact bootstrap standard deviation."""
    marks, indicator, name = prepared.marks, prepared.weights[0], wild.PARTS[part]
    ends = np.flatnonzero(indicator.mass)
    ends = ends[np.linspace(0, len(ends) - 1, min(len(ends), _CHART_POINTS)).astype(int)]

    def up_to(values: Floats) -> Floats:
        return np.add.reduceat(values[indicator.order], np.r_[0, ends[:-1] + 1]).cumsum(axis=0)

    # The variance of sum_t U_t (v_t 1[z_t <= x] - errors_t' g(x)), multiplied out.
    v, errors, g = marks.residuals[part], marks.errors[part], up_to(marks.effects[part])
    crossed = g @ (errors.T @ errors) - 2 * up_to(errors * v[:, None])
    variance, unit = up_to(v**2) + np.sum(g * crossed, axis=1), np.sqrt(max(float(v @ v), 1e-12))
    margin, percentiles = 1.96 * np.sqrt(variance.clip(0)) / unit, 100 * (ends + 1) / marks.n
    layers = [
        layer("band", "95% range at each point", percentiles, -margin, margin),
        layer("line", "observed", percentiles, up_to(projected) / unit),
    ]
    caption = (
        "Observations are sorted by the previous return. The line climbs where the model's"
        f" {name} is too low and drops where it is too high. Brief exits from the band are normal."
    )
    axes = "previous return (percentile)", "cumulated residual"
    return Chart(f"Where the {name} fits and fails", caption, *axes, layers)


FAMILY = Family(
    name="picm",
    title="Mean and variance, given the previous return",
    meaning=(
        "A rejected mean says that the previous return still predicts the next one. A rejected"
        " variance says that it predicts the error of the fitted variance. Mend the mean first: a"
        " wrong mean also makes the variance tests reject."
    ),
    options=PicmOptions,
    prepare=prepare,
    draw=draw,
    summarise=summarise,
    seconds_per_draw=lambda fit, _: 1e-5 + fit.n * (3e-8 if fit.n <= 10_000 else 2e-7),
)

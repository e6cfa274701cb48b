"""Integrated generalised spectral tests (Escanciano 2008; Shadat 2011, Sections 4 and 5.1).

With v the residuals of a least-squares regression for the mean, or of one for the variance,

    D = sum_j 1 / ((n - j + 1) (j pi)^2) mean_x |sum_t v_t w(y_{t-j}, x)|^2 / mean(v^2).

The joint statistic is the sum of the two (eq. 23 to 28).
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from .. import bootstrap
from ..arrays import Floats
from ..estimation.qmle import Estimate
from ..options import Options
from ..presentation.charts import Chart, layer
from ..results import Draws, Summary, TestResult
from .base import Family
from .icm import wild
from .icm.all_lags import LagForm
from .icm.norms import Exponential, Indicator

Auxiliary = Literal["variance", "garch"]

ALL_LAGS_UP_TO = 5000
"""The largest n at which every lag enters by default, since that costs n^2."""

_LONG_SAMPLE_LAGS = 20
_FEW_LAGS = 12  # Up to here, summing lag by lag beats the quadratic form.
_CHART_LAGS = 10
_SOURCE = "Escanciano (2008), Shadat (2011)"


class IgsOptions(Options):
    multiplier: wild.Multiplier = "rademacher"
    auxiliary: Auxiliary = "variance"
    max_lag: Annotated[int, Field(ge=1, le=1000)] | None = None


@dataclass(frozen=True)
class Prepared:
    fit: Estimate
    options: IgsOptions
    marks: wild.Marks
    weights: tuple[Indicator, Exponential]
    c: Floats
    """The factor of each lag's norm."""
    forms: list[LagForm]
    """One for each weight, or none where the lags are summed one by one."""
    observed: Draws


def prepare(fit: Estimate, options: IgsOptions) -> Prepared:
    z, rows = wild.previous_returns(fit)
    marks, weights = _marks(fit, rows, options.auxiliary), (Indicator.of(z), Exponential.of(z))
    j = np.arange(1, _lags(marks.n, options) + 1)
    c = 1 / ((marks.n - j + 1) * (j * np.pi) ** 2)
    v, forms, norms = marks.observed(), [], []
    for weight in weights:
        if _quadratic(marks.n, len(c)):
            form = LagForm.of(weight, c)
            norms.append(form(v))
            forms.append(form.single())
            del form  # It is the largest array here, and the next is about to be made.
        else:
            norms.append(c @ weight.norms(v, len(c)))
    observed = wild.by_test(norms, _mean_squares(v))
    return Prepared(fit, options, marks, weights, c, forms, observed)


def draw(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    """Section 5.1.2. Each draw is divided by its own mean squared residual."""
    marks, c, stream = prepared.marks, prepared.c, bootstrap.Stream(seed, "igs")

    def batch(draws: range) -> Draws:
        v = marks.drawn(stream, draws, prepared.options.multiplier)
        if prepared.forms:
            single = v.astype(np.float32)
            norms = [form(single) for form in prepared.forms]
        else:
            norms = [c @ weight.norms(v, len(c)) for weight in prepared.weights]
        return {**wild.by_test(norms, _mean_squares(v)), "lags": _by_lag(prepared, v)}

    return bootstrap.in_batches(start, stop, batch, marks.batch)


def summarise(prepared: Prepared, draws: Draws) -> Summary:
    lags, n = len(prepared.c), prepared.marks.n
    details = prepared.options.model_dump() | {"max_lag": lags}
    cut = prepared.options.max_lag is None and lags < n
    notes = [f"Above n = {ALL_LAGS_UP_TO:,} the sum stops at lag {lags}; igs.max_lag sets it."]
    blank = TestResult("igs", "IGS", "", _SOURCE, notes=notes * cut, details=details)
    unproved = [
        "The paper does not prove the bootstrap of the variance and joint tests valid. It supports"
        " it by simulation, for plain GARCH."
    ]
    tests = wild.tests(blank, "any one past return", prepared.observed, draws, unproved)
    [observed] = _by_lag(prepared, prepared.marks.observed())
    limits = np.quantile(draws["lags"], 0.95, axis=0)
    return Summary(tests, charts=list(map(_chart, wild.PARTS, observed, limits)))


def _lags(n: int, options: IgsOptions) -> int:
    return min(n, options.max_lag or (n if n <= ALL_LAGS_UP_TO else _LONG_SAMPLE_LAGS))


def _quadratic(n: int, lags: int) -> bool:
    return n <= ALL_LAGS_UP_TO and lags > _FEW_LAGS


def _marks(fit: Estimate, rows: slice, auxiliary: Auxiliary) -> wild.Marks:
    """The two regressions of Section 5.1.1, or with the second as in Remark 4."""
    model, h = fit.model, fit.variance
    # For a linear mean this is least squares. For any other, it is one Gauss-Newton step to it.
    w = fit.derivatives.mean[:, fit.derivatives.mean.any(axis=0)]
    shocks = fit.shocks - w @ np.linalg.lstsq(w[rows], fit.shocks[rows])[0]
    squares = shocks**2

    def lagged(values: Floats, count: int) -> list[Floats]:
        padded = np.r_[np.full(count, squares.mean()), values]
        return [padded[count - lag : -lag] for lag in range(1, count + 1)]

    columns = [h]
    if auxiliary == "garch":
        # These lags span the variance of plain GARCH only. Any other model needs its own as well.
        own = [] if model.variance.plain and not model.variance_x.size else [h]
        columns = [*lagged(squares, model.arch), *lagged(h, model.garch), *own]
    basis = wild.orthonormal(np.column_stack([np.ones(fit.n), *columns])[rows])
    residuals = shocks[rows], squares[rows] - basis @ (squares[rows] @ basis)
    return wild.Marks.projected(residuals, (wild.orthonormal(w[rows]), basis))


def _mean_squares(marks: Floats) -> Floats:
    return np.asarray(np.einsum("tb,tb->b", marks, marks) / len(marks))


def _by_lag(prepared: Prepared, marks: Floats) -> Floats:
    """The first terms of D under the indicator weight, less 1 / (j pi)^2: (draw, part, lag)."""
    lags = min(_CHART_LAGS, len(prepared.c))
    norms = prepared.weights[0].norms(marks, lags) / np.maximum(_mean_squares(marks), 1e-12)
    return np.asarray(
        (norms.T / (len(marks) - np.arange(lags))).reshape(2, -1, lags).swapaxes(0, 1)
    )


def _chart(part: str, observed: Floats, limits: Floats) -> Chart:
    lags = np.arange(len(observed))
    layers = [
        layer("bars", "observed", lags, observed),
        layer("guide", "5% limit", (lags[:, None] + [-0.5, 0.5]).ravel(), np.repeat(limits, 2)),
    ]
    caption = (
        f"How strongly the return at each lag predicts the error of the model's {part}. The test"
        " weighs lag j by 1/j², so the first few decide it."
    )
    ticks = [str(lag + 1) for lag in lags]
    return Chart(f"Misfit of the {part}, by lag", caption, "lag", "distance", layers, ticks=ticks)


def _seconds_per_draw(fit: Estimate, options: IgsOptions) -> float:
    n = fit.n - (not fit.model.conditioned)
    lags = _lags(n, options)
    return 1e-5 + n * 3e-8 + n * (n * 4e-11 if _quadratic(n, lags) else lags * 1e-8)


FAMILY = Family(
    name="igs",
    title="Mean and variance, given past returns",
    meaning=(
        "A rejected mean says that some past return still predicts the next one. A rejected"
        " variance says that one predicts the error of the fitted variance. Mend the mean first: a"
        " wrong mean also makes the variance tests reject."
    ),
    options=IgsOptions,
    prepare=prepare,
    draw=draw,
    summarise=summarise,
    seconds_per_draw=_seconds_per_draw,
)

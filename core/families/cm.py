"""Conditional moment tests of the variance equation (Halunga and Orme 2009; Shadat 2011, Sec. 6).

Each asks whether u_t = eta_t^2 - 1 is correlated with one function r_t of the past. With
X = dlog h/dtheta, W = dm/dtheta and J = X'X / 2 + sum(W W' / h),

    c = J^-1 X'r,   a = r - X c / 2,   b = W c / sigma,
    statistic = (u'a - eta'b)^2 / sum(mean(u^2) a^2 - 2 mean(eta^3) a b + b^2).

The numerator is u'r less c' times the score, which is zero at an interior optimum. Taking it off
keeps the chi-square(1) limit when a coefficient is on its bound, or r is close to a column of X.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import chdtrc

from .. import bootstrap
from ..arrays import Floats
from ..bootstrap.designs import RecursiveDesign
from ..errors import message
from ..estimation.estimation_effect import Sensitivity
from ..estimation.qmle import Estimate, lacks_arch
from ..kernels.compiled import kernel
from ..kernels.lanes import LANES
from ..options import Options
from ..presentation.charts import Chart, layer
from ..results import Draws, Summary, TestResult
from . import coverage
from .base import Family

Scheme = Literal["asymptotic", "bootstrap"]

_HALUNGA_ORME = message("Halunga and Orme (2009)")
_TESTS = {
    "engle_ng": (
        message("Engle-Ng negative size bias"),
        message("The size of the last fall does not predict the squared residual."),
        message("Engle and Ng (1993)"),
    ),
    "lundbergh_terasvirta": (
        "Lundbergh-Teräsvirta nonlinearity",
        message("The cube of the last shock does not predict the squared residual."),
        message(
            "Lundbergh and Teräsvirta (2002)",
        ),
    ),
    "asymmetry": (
        "Halunga-Orme asymmetry",
        message("The sizes of past falls do not predict the squared residual."),
        _HALUNGA_ORME,
    ),
    "nonlinearity": (
        "Halunga-Orme nonlinearity",
        message("The cubes of past shocks do not predict the squared residual."),
        _HALUNGA_ORME,
    ),
}

# A regressor that keeps less than this share of its sum of squares is one of the model's own.
_COLLINEAR = 1e-10

# With asymmetric models, chi-square p-values reject far too often at n = 500, but not at 2,500.
_BOOTSTRAP_BELOW = 2000
_SHORT_SAMPLE = 500

# With every alpha at 0 the betas mean nothing, and chance often puts them near 1. Sums discounted
# by those would be random walks, whose statistics are not chi-square.
_USUAL_BETA = 0.8


class CmOptions(Options):
    scheme: Scheme | None = None


@dataclass(frozen=True)
class Prepared:
    fit: Estimate
    scheme: Scheme
    observed: Floats
    falls: Floats
    """The part of the asymmetry regressor that the model's coefficients cannot imitate."""


def prepare(fit: Estimate, options: CmOptions) -> Prepared:
    observed, unexplained = statistics(fit)
    falls = unexplained[list(_TESTS).index("asymmetry")]
    return Prepared(fit, _scheme(fit, options), observed, falls)


def draw(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    if prepared.scheme == "asymptotic":
        return {}
    fit, model, stream = prepared.fit, prepared.fit.model, bootstrap.Stream(seed, "cm")
    design = RecursiveDesign.of(model, fit.sample, fit.theta)
    pool = bootstrap.recursive_pool(fit)

    def batch(draws: range) -> Draws:
        refitted = design.refit(stream.resample(draws, pool, fit.n), highest=False)
        values = np.full((len(_TESTS), LANES), np.nan)
        for lane in np.flatnonzero(np.isfinite(refitted.loss)).tolist():
            values[:, lane] = statistics(refitted.estimate(lane, fit.scale))[0]
        return {**dict(zip(_TESTS, values, strict=True)), "refit": refitted.status}

    return bootstrap.in_batches(start, stop, batch)


def summarise(prepared: Prepared, draws: Draws) -> Summary:
    tests, notes = [], _notes(prepared)
    for name, observed in zip(_TESTS, prepared.observed.tolist(), strict=True):
        test = TestResult(f"cm.{name}", *_TESTS[name])
        if np.isnan(observed):
            reason = "Its regressor adds nothing to the model's own terms in this sample."
            tests.append(replace(test, skipped=reason))
            continue
        pvalue = float(chdtrc(1, observed))
        details = {"scheme": prepared.scheme, "asymptotic_pvalue": pvalue}
        test = replace(test, notes=notes, details=details)
        if prepared.scheme == "asymptotic":
            tests.append(replace(test, statistic=observed, pvalue=pvalue))
        else:
            test = replace(test, details=details | bootstrap.refit_counts(draws["refit"]))
            tests.append(bootstrap.with_pvalue(test, observed, draws[name]))
    skipped = tests[list(_TESTS).index("asymmetry")].skipped
    return Summary(tests, bootstrap.failure_warnings(tests), [] if skipped else [_chart(prepared)])


def statistics(fit: Estimate) -> tuple[Floats, Floats]:
    """The four statistics, NaN where there is none, and the rows of a."""
    eta = fit.residuals
    with np.errstate(all="ignore"):  # A variance near its floor, or an explosive draw.
        r, u = regressors(fit), eta**2 - 1
        sensitivity = Sensitivity.of(fit, hold_bounds=False)
        if fit.model.variance.collapses:
            # No coefficient sets the level of h, whose error would pass for any of these faults.
            shift, scale = (np.pad(rows, ((0, 0), (0, 1))) for rows in sensitivity)
            scale[:, -1] = 0.5
            sensitivity = Sensitivity(shift, scale)
        c = sensitivity.solve(2 * (r @ sensitivity.scale).T).T
        a, b = r - c @ sensitivity.scale.T, c @ sensitivity.shift.T
        rr, aa, ab, bb = (np.einsum("kt,kt->k", *p) for p in ((r, r), (a, a), (a, b), (b, b)))
        variance = np.mean(u**2) * aa - 2 * np.mean(eta**2 * eta) * ab + bb
        values = (a @ u - b @ eta) ** 2 / variance
        usable = (aa + bb > _COLLINEAR * rr) & (variance > 0) & np.isfinite(values)
    return np.where(usable, values, np.nan), a


def regressors(fit: Estimate) -> Floats:
    """One row for each test: e_{t-1} 1[e_{t-1} <= 0], e_{t-1}^3, then their discounted sums / h."""
    r, e = np.zeros((4, fit.n)), fit.shocks[:-1]
    r[0::2, 1:], r[1::2, 1:] = np.minimum(e, 0), e**2 * e
    betas = fit.model.variance.carryover(fit.model.split(fit.theta))
    _discount(r[2:], np.array([_USUAL_BETA]) if lacks_arch(fit) else betas)
    r[2:] /= fit.variance
    return r


@kernel
def _discount(rows: Floats, betas: Floats) -> None:
    """Run each row through the model's variance lags: x_t += sum_j beta_j x_{t-j}."""
    for t in range(rows.shape[1]):
        for lag in range(min(t, len(betas))):
            for row in range(len(rows)):
                rows[row, t] += betas[lag] * rows[row, t - 1 - lag]


def _scheme(fit: Estimate, options: CmOptions) -> Scheme:
    equation = fit.model.variance
    unreliable = equation.collapses or (equation.asymmetric and fit.n < _BOOTSTRAP_BELOW)
    return options.scheme or ("bootstrap" if unreliable else "asymptotic")


def _notes(prepared: Prepared) -> list[str]:
    fit, notes = prepared.fit, []
    if prepared.scheme == "asymptotic" and fit.n < _SHORT_SAMPLE:
        notes.append(
            "In a short sample the chi-square p-values of cm.asymmetry and cm.nonlinearity are too"
            " small: at n = 100 they reject up to 8% of true models at the 5% level. Check a"
            " rejection with cm.scheme=bootstrap."
        )
    if fit.model.variance.asymmetric:
        notes.append(
            "The model's own asymmetry is allowed for, so a rejection means that its response to"
            " falls has the wrong shape. The papers derive these tests for plain GARCH only."
        )
    else:
        features = coverage.extensions(fit.model, linear_mean=True)
        notes += coverage.unproved_notes("The papers derive these tests for plain GARCH.", features)
    if prepared.scheme == "bootstrap":
        notes += coverage.recursive_notes(fit.model)
    if lacks_arch(fit):
        notes.append("With every alpha at 0, the papers do not prove these p-values valid.")
    return notes


def _chart(prepared: Prepared) -> Chart:
    squares = prepared.fit.residuals**2
    count = min(10, len(squares) // 10)
    groups = np.array_split(squares[np.argsort(-prepared.falls)], count)
    percentiles = 100 * (np.arange(count) + 0.5) / count
    level, margin = squares.mean(), 1.96 * squares.std() * np.sqrt(count / len(squares))
    layers = [
        layer("band", "95% range by chance", [0, 100], [level - margin] * 2, [level + margin] * 2),
        layer("points", "observed", percentiles, [group.mean() for group in groups]),
    ]
    caption = (
        "Observations are grouped by how much of the recent past was falls, beyond what the model"
        " allows for. Points that rise to the right mean that the fitted variance is too low after"
        " falls and too high after rises. The band is approximate."
    )
    axes = "recent falls (percentile)", "mean squared residual"
    return Chart("Squared residuals after falls", caption, *axes, layers)


def _seconds_per_draw(fit: Estimate, options: CmOptions) -> float:
    if _scheme(fit, options) == "asymptotic":
        return 0.0
    return 3 * bootstrap.refit_seconds(fit) + 2e-4 + fit.n * 1e-7


FAMILY = Family(
    name="cm",
    title="Asymmetry and nonlinearity",
    meaning=(
        "A rejection means that past falls, or very large shocks, move the variance in a way that"
        " the model misses. These tests take the mean as right, and a wrong mean makes them reject."
    ),
    options=CmOptions,
    prepare=prepare,
    draw=draw,
    summarise=summarise,
    seconds_per_draw=_seconds_per_draw,
)

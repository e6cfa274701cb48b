"""Omnibus tests of the variance equation (Cavaliere, Perera and Rahbek 2022).

    U(x) = (n - 1)^(-1/2) sum_{t=2..n} (eta_t^2 - 1) 1[e_{t-1} <= x]

stays near zero if the model is right. KS is its largest absolute value, and CvM its mean square
over the observed e_{t-1} (eq. 6 and 7).
"""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ... import bootstrap
from ...arrays import Floats
from ...bootstrap.designs import RecursiveDesign
from ...estimation.qmle import Estimate
from ...kernels.lanes import LANES
from ...options import Options
from ...presentation.charts import Chart, layer
from ...presentation.formatting import listing
from ...results import Draws, Summary, TestResult
from .. import coverage
from ..base import Family
from . import fused
from .marked import Marked, marked_process

Scheme = Literal["shrinkage", "standard"]

_LABELS = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramér-von Mises"}
_NULL = "The model's variance equation is the conditional variance."
_SOURCE = "Cavaliere, Perera and Rahbek (2024)"

# Each draw keeps its process at these quantiles of e_{t-1}, for the band in the picture.
_SHARES = np.r_[0.005, np.linspace(0.025, 0.975, 39), 0.995]
_BAND_DRAWS = 20_000  # More would not move the band by a pixel.


class SpecOptions(Options):
    scheme: Scheme = "shrinkage"
    threshold: Annotated[float, Field(ge=0, lt=1)] | None = None


@dataclass(frozen=True)
class Prepared:
    fit: Estimate
    design: RecursiveDesign
    pool: Floats
    observed: Marked
    scheme: Scheme
    threshold: float | None


def prepare(fit: Estimate, options: SpecOptions) -> Prepared:
    coverage.check_recursive(fit.model)
    theta, threshold = fit.theta, None
    if options.scheme == "shrinkage":
        threshold = fit.n ** (-1 / 3) / 50 if options.threshold is None else options.threshold
        theta = fit.model.shrink(theta, threshold)
    observed = marked_process(fit.shocks[:, None], fit.variance[:, None])
    design = RecursiveDesign.of(fit.model, fit.sample, theta)
    pool = bootstrap.innovation_pool(fit.residuals)
    return Prepared(fit, design, pool, observed, options.scheme, threshold)


def draw(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    """Steps 2 to 4 of the paper's Algorithm 2."""
    fit, stream = prepared.fit, bootstrap.Stream(seed, "spec")
    n, kept = fit.n, (_SHARES * (fit.n - 1)).astype(int)

    def batch(draws: range) -> Draws:
        refitted = prepared.design.refit(stream.resample(draws, prepared.pool, n), highest=False)
        process, ks, cvm = marked_process(*refitted.filtered)
        band = process[:, kept].astype(np.float32)
        return {"ks": ks, "cvm": cvm, "process": band, "refit": refitted.status}

    if not fused.applies(fit):
        return bootstrap.in_batches(start, stop, batch)
    fused_draws = fused.FusedDraws(prepared.design, prepared.pool, stream, kept)

    def batches(draws: range) -> Draws:
        drawn, settled = fused_draws(draws)
        for begin in LANES * np.flatnonzero(~settled.reshape(-1, LANES).all(axis=1)):
            for name, values in batch(draws[begin : begin + LANES]).items():
                drawn[name][begin : begin + LANES] = values
        return drawn

    return bootstrap.in_batches(start, stop, batches, at_once=fused.batches_per_call(fit))


def summarise(prepared: Prepared, draws: Draws) -> Summary:
    fit = prepared.fit
    shrunk = fit.model.lag_names(prepared.design.theta[:, 0] != fit.theta)
    details = {"scheme": prepared.scheme, "threshold": prepared.threshold, "shrunk": shrunk}
    blank = TestResult("", "", _NULL, _SOURCE, notes=_notes(prepared, shrunk))
    blank = replace(blank, details=details | bootstrap.refit_counts(draws["refit"]))
    tests, charts = [], _process_charts(prepared, draws)
    for name, [observed] in ("ks", prepared.observed.ks), ("cvm", prepared.observed.cvm):
        test = replace(blank, name=f"spec.{name}", label=_LABELS[name])
        tests.append(bootstrap.with_pvalue(test, float(observed), draws[name]))
        charts += bootstrap.distribution_charts(tests[-1], draws[name])
    return Summary(tests, bootstrap.failure_warnings(tests), charts)


def _notes(prepared: Prepared, shrunk: list[str]) -> list[str]:
    fit, notes = prepared.fit, []
    if shrunk:
        notes.append(
            f"The bootstrap sets {listing(shrunk)} to 0: at most {prepared.threshold:.2g}."
        )
    model, theta = fit.model, prepared.design.theta
    if model.garch and not model.variance.reacts(model.split(theta[:, 0])):
        notes.append("With every alpha at 0, the paper does not prove these p-values valid.")
    elif (
        model.garch
        and model.variance.free_lags
        and not any(
            theta[model.lag_positions(name)].any()
            for name in (f"alpha{model.arch}", f"beta{model.garch}")
        )
    ):
        notes.append(
            "With both the last alpha and the last beta at 0, the paper does not prove these"
            " p-values valid. Drop one of them."
        )
    elif prepared.scheme == "standard" and ((fit.theta == 0) & (model.region.lower == 0)).any():
        notes.append("The standard bootstrap is not valid when a true coefficient is 0.")
    claim = "The paper's proof is for zero-mean GARCH."
    notes += coverage.unproved_notes(claim, coverage.extensions(model))
    return notes + coverage.recursive_notes(model)


def _process_charts(prepared: Prepared, draws: Draws) -> list[Chart]:
    usable = np.isfinite(draws["ks"])
    if not (beyond := (usable.sum() + 1) // 20):  # Too few draws for a 5% limit.
        return []
    fit, [process] = prepared.fit, prepared.observed.process
    percentiles = 100 * np.arange(1, fit.n) / (fit.n - 1)
    shown = draws["process"][np.flatnonzero(usable)[:_BAND_DRAWS]]
    low, high = np.quantile(shown, [0.025, 0.975], axis=0)
    critical = np.sort(draws["ks"][usable])[-beyond]
    peak = int(np.abs(process).argmax())
    shock = np.sort(fit.shocks[:-1])[peak] * fit.scale
    below, above = ("low", "high") if process[peak] > 0 else ("high", "low")
    caption = (
        "Observations are sorted by the previous shock, from the worst fall to the best rise. The"
        " line climbs where the model's variance is too low and drops where it is too high. "
    ) + (
        f"It peaks at a shock of {shock:.2g}: the fitted variance is too {below} after shocks"
        f" below that, and too {above} after those above."
        if abs(process[peak]) > critical
        else "It stays between the dashed limits, so its wandering is within chance."
    )
    layers = [
        layer("band", "95% of draws at each point", 100 * _SHARES, low, high),
        layer("guide", "5% limits for the whole line", [0, 100], [critical] * 2),
        layer("guide", "", [0, 100], [-critical] * 2),
        layer("line", "observed", percentiles, process),
    ]
    axes = "previous shock (percentile)", "marked process"
    return [Chart("Where the variance equation fits and fails", caption, *axes, layers, wide=True)]


FAMILY = Family(
    name="spec",
    title="Specification of the variance equation",
    meaning=(
        "A rejection means that the previous shock still predicts the squared residual, so the"
        " variance reacts to news in a way that the model misses. Asymmetry is the usual cause."
    ),
    options=SpecOptions,
    prepare=prepare,
    draw=draw,
    summarise=summarise,
)

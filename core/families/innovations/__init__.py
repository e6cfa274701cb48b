"""Tests of the innovations' distribution (Jiménez-Gamero and Pardo-Fernández 2017).

    R = m * integral |ecf(t) - cf(t)|^2 w(t) dt

compares the empirical characteristic function of the last m residuals with a distribution's. T
does the same for F(residual) and the uniform. Shapes are estimated by maximum likelihood.
"""

from dataclasses import asdict, dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from ... import bootstrap
from ...arrays import Floats
from ...bootstrap.designs import RecursiveDesign
from ...distributions.fitting import FittedDistribution, check_law, fit_law, hypothesis
from ...errors import NotApplicable
from ...estimation.qmle import Estimate, on_bound
from ...kernels import lanes
from ...options import CommaSeparated, Options
from ...results import Draws, Summary, TestResult
from .. import coverage
from ..base import Family
from .multiplier import Influence, WeightedStatistic, plausible, residual_influence
from .norms import Form, Weight, statistic
from .report import density_chart, laws_table, tail_chart

Scheme = Literal["multiplier", "parametric"]

_LAWS = ("normal", "t", "skewnormal", "skewt")
_SOURCE = "Jiménez-Gamero and Pardo-Fernández (2017)"
_FEWEST_RESIDUALS = 20


def _check_laws(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(check_law, names)))


class InnovationsOptions(Options):
    laws: Annotated[
        tuple[str, ...], Field(min_length=1), CommaSeparated, AfterValidator(_check_laws)
    ] = _LAWS
    scheme: Scheme = "multiplier"
    centred: bool = True
    skip: Annotated[int, Field(ge=0)] = 10
    weight: Weight | None = None
    transform: bool | None = None
    influence: Influence = "corrected"

    def form(self, law: str) -> Form:
        transform = law != "normal" if self.transform is None else self.transform
        return Form(self.weight or ("epps-pulley" if transform else "normal"), transform)


@dataclass(frozen=True)
class Prepared:
    fit: Estimate
    options: InnovationsOptions
    residuals: Floats
    """Those that are tested, in rising order, which is also the order of the multipliers."""
    laws: dict[str, FittedDistribution]
    observed: dict[str, float]
    weighted: dict[str, WeightedStatistic]
    """Empty under the parametric scheme."""


def prepare(fit: Estimate, options: InnovationsOptions) -> Prepared:
    if fit.n - options.skip < _FEWEST_RESIDUALS:
        raise NotApplicable(
            f"Skipping {options.skip} of {fit.n} residuals leaves fewer than {_FEWEST_RESIDUALS}."
            " Lower innovations.skip."
        )
    if options.scheme == "parametric":
        coverage.check_recursive(fit.model, "Use innovations.scheme=multiplier.")
    order = options.skip + np.argsort(fit.residuals[options.skip :], kind="stable")
    x = fit.residuals[order]
    if x[0] == x[-1]:
        raise NotApplicable("The residuals are all equal, so they have no distribution to test.")
    laws = {name: fit_law(hypothesis(name), x) for name in options.laws}
    observed = {name: statistic(x, laws[name].law, options.form(name)) for name in laws}
    weighted = {}
    if options.scheme == "multiplier":
        for name, fitted in laws.items():
            tamed = plausible(fit.residuals, fitted.law)
            moves = residual_influence(fit, options.influence, tamed)[:, order]
            weighted[name] = WeightedStatistic.of(x, moves, fitted, options.form(name))
    return Prepared(fit, options, x, laws, observed, weighted)


def draw(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    if prepared.options.scheme == "multiplier":
        return _multiplier_draws(prepared, seed, start, stop)
    each = (_parametric_draws(prepared, name, seed, start, stop) for name in prepared.laws)
    return {name: values for draws in each for name, values in draws.items()}


def _multiplier_draws(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    """Step 4 of Section 7.4, with standard normal multipliers that all distributions share."""
    stream, count = bootstrap.Stream(seed, "innovations"), len(prepared.residuals)

    def batch(draws: range) -> Draws:
        multipliers = stream.sample(draws, lambda rng: rng.standard_normal(count))
        if prepared.options.centred:
            multipliers -= multipliers.mean(axis=1, keepdims=True)
        return {name: weighted(multipliers) for name, weighted in prepared.weighted.items()}

    return bootstrap.in_batches(start, stop, batch)


def _parametric_draws(prepared: Prepared, name: str, seed: int, start: int, stop: int) -> Draws:
    """Simulate under the fitted distribution, then estimate the model and the shape again."""
    fit, options, fitted = prepared.fit, prepared.options, prepared.laws[name]
    design = RecursiveDesign.of(fit.model, fit.sample, fit.theta)
    stream = bootstrap.Stream(seed, f"innovations.{name}")

    def measure(residuals: Floats) -> float:
        x = np.sort(residuals[options.skip :])
        # A failed refit leaves NaN. No residual of a real fit comes near this bound.
        if not np.abs(x).max() < 1e5:
            return np.nan
        return statistic(x, fit_law(fitted.null, x).law, options.form(name))

    def batch(draws: range) -> Draws:
        noise = lanes.zeros(fit.n)
        noise[:] = stream.sample(draws, lambda rng: fitted.law.sample(rng, fit.n)).T
        refitted = design.refit(noise, highest=False)
        values = list(map(measure, refitted.residuals.T))
        return {name: np.array(values), f"{name}_refit": refitted.status}

    return bootstrap.in_batches(start, stop, batch)


def summarise(prepared: Prepared, draws: Draws) -> Summary:
    options, notes, tests = prepared.options, _sample_notes(prepared), []
    for name, fitted in prepared.laws.items():
        form, label = options.form(name), fitted.null.label
        details = {
            "shape": asdict(fitted.law),
            "at_edge": fitted.at_edge,
            "scheme": options.scheme,
            **form._asdict(),
        }
        if options.scheme == "parametric":
            details |= bootstrap.refit_counts(draws[f"{name}_refit"])
        null = f"The innovations follow {'a' if len(fitted.shape) else 'the'} {label} distribution."
        test = TestResult(f"innovations.{name}", label, null, _SOURCE, details=details)
        test = replace(test, notes=[*_law_notes(fitted), *notes])
        tests.append(bootstrap.with_pvalue(test, prepared.observed[name], draws[name]))
    shown = prepared.residuals, list(prepared.laws.values())
    charts = [density_chart(*shown), tail_chart(*shown)]
    return Summary(tests, bootstrap.failure_warnings(tests), charts, [laws_table(*shown)])


def _law_notes(fitted: FittedDistribution) -> list[str]:
    label, shape = fitted.null.label, asdict(fitted.law)
    notes = [
        f"The {label}'s {name} is estimated at the edge of its range, {shape[name]:.3g}"
        + (": the tails are no heavier than normal." if shape[name] > 100 else ".")
        for name in fitted.at_edge
    ]
    if shape.get("df", np.inf) <= 4:
        notes.append(
            f"With {shape['df']:.3g} degrees of freedom the {label} has no fourth moment,"
            " which the theory of its p-value needs."
        )
    return notes


def _sample_notes(prepared: Prepared) -> list[str]:
    fit, claim = prepared.fit, "The paper's proofs are for zero-mean GARCH inside its bounds."
    bound = ["a coefficient on its bound"] * bool(on_bound(fit).any())
    notes = coverage.unproved_notes(claim, coverage.extensions(fit.model) + bound)
    if prepared.options.scheme == "parametric":
        notes += coverage.recursive_notes(fit.model)
    # An atom of size p adds about n p^2 / 6 to T, whose critical value is near 1/3.
    if (zeros := float(np.mean(fit.y == 0))) ** 2 * fit.n > 2:
        notes.append(
            f"{zeros:.0%} of the returns are exactly 0, which alone can reject any continuous"
            " distribution."
        )
    return notes


def seconds_per_draw(fit: Estimate, options: InnovationsOptions) -> float:
    if options.scheme == "multiplier":
        return 2e-5 + fit.n * 1e-8 * (1 + 0.5 * len(options.laws))
    shapes = sum(len(hypothesis(name).grids) for name in options.laws)
    return len(options.laws) * (bootstrap.refit_seconds(fit) + 5e-4) + shapes * (fit.n + 500) * 1e-6


FAMILY = Family(
    name="innovations",
    title="Distribution of the innovations",
    meaning=(
        "A rejection means that the standardised residuals do not follow that distribution, so"
        " value at risk and forecast intervals built on it will be off. It does not reject the"
        " variance equation, which is tested without assuming any."
    ),
    options=InnovationsOptions,
    prepare=prepare,
    draw=draw,
    summarise=summarise,
    seconds_per_draw=seconds_per_draw,
)

"""Bootstrap tests that moments of the returns exist (Heinemann).

A moment is finite when a spectral radius T, a function of the coefficients and of the moments of
the innovations, is below 1. The test compares T - 1 with T* - T^c, where the fixed-design samples
come from the best coefficients that obey the null hypothesis, whose radius is T^c (Algorithm 2).

Where the null is an infinite moment, the samples are recursive instead. Near T = 1 the estimate of
T is biased down, and a fixed design does not reproduce that bias.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from ... import bootstrap
from ...arrays import Floats
from ...bootstrap.designs import Design, FixedDesign, RecursiveDesign
from ...errors import InputError, NotApplicable
from ...estimation.clustering import lacks_clustering
from ...estimation.qmle import Estimate, lacks_arch
from ...estimation.refit import Refit
from ...options import CommaSeparated, Options
from ...results import Draws, Summary
from ..base import Family
from .condition import MAX_ENTRIES, Condition, entries, power_means, shock_terms
from .constrained import constrained
from .report import Observed, report
from .tails import check_tails, tail_index
from .wald import wald_stderr

Null = Literal["finite", "infinite"]

MAX_ORDER = 20


def _even(orders: tuple[int, ...]) -> tuple[int, ...]:
    for order in orders:
        if order % 2 or not 2 <= order <= MAX_ORDER:
            raise InputError(
                f"moments.orders must be even numbers from 2 to {MAX_ORDER}, not {order}."
            )
    return tuple(sorted(set(orders)))


Orders = Annotated[tuple[int, ...], Field(min_length=1), CommaSeparated, AfterValidator(_even)]


class MomentsOptions(Options):
    orders: Orders = (2, 4, 6)
    null: Null = "finite"


@dataclass(frozen=True, eq=False)
class Test:
    observed: Observed
    condition: Condition
    design: Design
    centre: float
    """T in the world of the bootstrap samples."""


@dataclass(frozen=True)
class Prepared:
    fit: Estimate
    options: MomentsOptions
    pool: Floats
    unconstrained: FixedDesign
    tests: dict[int, Test]
    skipped: dict[int, str]


def prepare(fit: Estimate, options: MomentsOptions) -> Prepared:
    model = fit.model
    _check(fit)
    # The paper resamples the residuals as they are. With a mean, that would bias its refits.
    pool = fit.residuals - (fit.residuals.mean() if model.mean.size else 0)
    pool = pool / np.sqrt(np.mean(pool**2))
    unconstrained = FixedDesign.of(model, fit.sample, fit.theta)
    tests, skipped, finite = {}, {}, options.null == "finite"
    tails = np.inf if finite else tail_index(fit.residuals)
    for order in options.orders:
        try:
            condition = Condition.of(model, fit.theta, order)
            check_tails(tails, condition.order)
            radius = condition.at(fit.theta, fit.residuals)
            if not np.isfinite(radius):
                raise NotApplicable(f"T for order {order} cannot be computed at these estimates.")
        except NotApplicable as reason:
            skipped[order] = str(reason)
            continue
        theta, converged = fit.theta, True
        design: Design = unconstrained
        if radius > 1 if finite else radius < 1:
            theta, converged = constrained(fit, condition)
            design = (FixedDesign if finite else RecursiveDesign).of(model, fit.sample, theta)
        observed = Observed(condition.order, radius, theta, converged, wald_stderr(fit, order))
        tests[order] = Test(observed, condition, design, condition.at(theta, pool))
    return Prepared(fit, options, pool, unconstrained, tests, skipped)


def _check(fit: Estimate) -> None:
    model = fit.model
    if model.variance.integrated:
        raise NotApplicable(
            f"The persistence of {model.name} is 1 by construction, so there is no T to estimate."
        )
    if not model.variance.free_lags:
        raise NotApplicable(
            f"The condition T < 1 is for lags with non-negative weights, and {model.name} in that"
            " form has negative ones."
        )
    if model.power(fit.theta) is None:
        raise NotApplicable(
            f"The moments of {model.name} depend on the far tail of the innovations, and not on a"
            " condition on the coefficients that this test could check."
        )
    if model.variance_x.size:
        raise NotApplicable(
            "With regressors in the variance, the moments of the returns depend on theirs too, so"
            " T < 1 no longer settles the question."
        )
    if lacks_arch(fit) or (model.garch and lacks_clustering(fit)):
        raise NotApplicable(
            "There is no evidence of volatility clustering, so beta, and with it T, is not"
            " identified. Without clustering the returns have the moments of the innovations."
        )


def draw(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    """Algorithm 1 for the intervals, and Algorithm 2 for each order, from the same innovations.

    Where the estimates obey the null, the two are the same and share their refit.
    """
    fit, tests, stream = prepared.fit, prepared.tests, bootstrap.Stream(seed, "moments")
    model, orders = fit.model, np.array(prepared.options.orders)
    sign = 1 if prepared.options.null == "finite" else -1

    def refitted(design: Design, innovations: Floats) -> tuple[Refit, Floats, Floats]:
        found = design.refit(innovations)
        residuals = found.residuals
        return found, residuals, shock_terms(model, found.theta, residuals)

    def batch(draws: range) -> Draws:
        innovations = stream.resample(draws, prepared.pool, fit.n)
        plain, residuals, terms = refitted(prepared.unconstrained, innovations)
        means = power_means(residuals[None] ** 2, orders[-1] // 2)
        drawn: Draws = {
            "params": np.array([model.reported(theta, fit.scale) for theta in plain.theta.T]),
            "innovation_moments": means[:, 0, orders // 2 - 1],
            "radius": np.full((len(draws), len(orders)), np.nan),
            "refit": np.repeat(plain.status[:, None], len(orders), axis=1),
        }
        for order, test in tests.items():
            place = prepared.options.orders.index(order)
            radius = drawn["radius"][:, place] = test.condition.radius(plain.theta, terms)
            if test.design is not prepared.unconstrained:
                null, _, null_terms = refitted(test.design, innovations)
                radius = test.condition.radius(null.theta, null_terms)
                drawn["refit"][:, place] = null.status
            drawn[str(order)] = sign * (radius - test.centre + 1)
        return drawn

    with np.errstate(over="ignore", invalid="ignore"):  # Such a draw counts as failed.
        return bootstrap.in_batches(start, stop, batch)


def summarise(prepared: Prepared, draws: Draws) -> Summary:
    tests, options = prepared.tests, prepared.options
    found = {k: tests[k].observed if k in tests else prepared.skipped[k] for k in options.orders}
    return report(prepared.fit, found, options.null, draws)


def _seconds_per_draw(fit: Estimate, options: MomentsOptions) -> float:
    model, delta = fit.model, fit.model.power(fit.theta) or 2
    refit = (fit.n + 500) * 1e-9 * model.size**2 * (1 + model.garch) * (10 if fit.weak else 1)
    sizes = [entries(model, round(order / delta)) for order in options.orders]
    return len(sizes) * refit + 3e-6 * sum(size for size in sizes if size <= MAX_ENTRIES)


FAMILY = Family(
    name="moments",
    title="Existence of moments",
    meaning=(
        "A moment of the returns is finite when its statistic T is below 1. Rejecting that it is"
        " finite means that large shocks feed on themselves enough to make it infinite: sample"
        " versions, such as the kurtosis for order 4, never settle, and methods that need it fail."
    ),
    options=MomentsOptions,
    prepare=prepare,
    draw=draw,
    summarise=summarise,
    seconds_per_draw=_seconds_per_draw,
)

"""The results, tables and picture of the moment tests."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import bootstrap
from ...arrays import Floats
from ...estimation.qmle import Estimate, on_bound
from ...estimation.standard_errors import standard_errors
from ...presentation import formatting
from ...presentation.charts import Chart, layer
from ...presentation.formatting import Table
from ...results import Draws, Summary, TestResult
from .. import coverage

_SOURCE = "Heinemann (2024)"

Spread = dict[str, Any]
"""An `estimate`, its bootstrap `stderr` and its 95% percentile `interval`, or None for both."""


@dataclass(frozen=True, eq=False)
class Observed:
    """One order: T, the estimate under the null, and the asymptotic standard error of T."""

    order: float
    radius: float
    constrained: Floats
    converged: bool
    wald_stderr: float | None


def report(fit: Estimate, found: dict[int, Observed | str], null: str, draws: Draws) -> Summary:
    """`found` has each order's numbers, or the reason why it is skipped."""
    sign = 1 if null == "finite" else -1
    params = _parameters(fit, draws["params"])
    moments = _spreads(
        [np.mean((fit.residuals**2) ** (order // 2)) for order in found],
        draws["innovation_moments"],
    )
    radii = [math.nan if isinstance(one, str) else one.radius for one in found.values()]
    spreads, notes, tests = _spreads(radii, draws["radius"]), _notes(fit), []
    for place, (order, observed) in enumerate(found.items()):
        exact = order if isinstance(observed, str) else observed.order
        claim = f"The returns' moment of order {exact:.3g} is {null}: T {'<>'[sign < 0]}= 1."
        test = TestResult(f"moments.{order}", f"Moment of order {exact:.3g}", claim, _SOURCE)
        details: dict[str, Any] = {"order": exact, "null": null}
        if isinstance(observed, str):
            tests.append(replace(test, skipped=observed, details=details))
            continue
        reported = fit.model.reported(observed.constrained, fit.scale).tolist()
        details |= {
            "T": observed.radius,
            "stderr": spreads[place]["stderr"],
            "interval": spreads[place]["interval"],
            **_wald(observed, sign),
            "constrained": dict(zip(fit.model.names, reported, strict=True)),
            "params": params,
            "innovation_moment": moments[place],
            **bootstrap.refit_counts(draws["refit"][:, place]),
        }
        test = replace(test, details=details, notes=notes + _order_notes(order, observed, sign))
        tests.append(bootstrap.with_pvalue(test, sign * observed.radius, draws[str(order)]))
    # The second moment of the residuals is 1 by construction.
    named = {f"E eta^{k}": spread for k, spread in zip(found, moments, strict=True) if k > 2}
    rows = [[name, *_cells(spread)] for name, spread in (params | named).items()]
    columns = ["", "estimate", "bootstrap s.e.", "95% interval"]
    tables = [Table("Parameters and moments of the innovations", columns, rows)]
    warnings = bootstrap.failure_warnings(tests)
    if lost := int(np.isnan(draws["params"]).any(axis=1).sum()):
        warnings.append(f"moments: the standard errors leave out {lost} draws whose refit failed.")
    done = [test for test in tests if "T" in test.details]
    if not done:
        return Summary(tests, warnings, [], tables)
    return Summary(tests, warnings, [_chart(done)], [_radius_table(done, null), *tables])


def _spreads(estimates: list[Any], draws: Floats) -> list[Spread]:
    """Algorithm 1's summary of each column of draws."""
    spreads = []
    for estimate, column in zip(estimates, draws.T, strict=True):
        values = column[np.isfinite(column)]
        spread: Spread = {"estimate": float(estimate), "stderr": None, "interval": None}
        if len(values) > 1:
            size = np.abs(values).max() or 1.0  # The square of omega, or of T, can overflow.
            spread["stderr"] = float(size * (values / size).std(ddof=1))
            spread["interval"] = np.quantile(values, [0.025, 0.975]).tolist()
        spreads.append(spread)
    return spreads


def _parameters(fit: Estimate, draws: Floats) -> dict[str, Spread]:
    """No error is given where the fit withholds its own: on a bound the bootstrap fails too."""
    spreads = _spreads(fit.model.reported(fit.theta, fit.scale).tolist(), draws)
    withheld = standard_errors(fit).withheld if on_bound(fit).any() else {}
    blank = {"stderr": None, "interval": None}
    return {
        name: spread | blank if name in withheld else spread
        for name, spread in zip(fit.model.names, spreads, strict=True)
    }


def _wald(observed: Observed, sign: int) -> dict[str, float | None]:
    if observed.wald_stderr is None:
        return {"wald_statistic": None, "wald_pvalue": None}
    z = (observed.radius - 1) / observed.wald_stderr
    return {"wald_statistic": z, "wald_pvalue": math.erfc(sign * z / math.sqrt(2)) / 2}


def _notes(fit: Estimate) -> list[str]:
    claim = "The paper's proof is for zero-mean GARCH."
    notes = coverage.unproved_notes(claim, coverage.extensions(fit.model))
    if fit.model.mean.in_mean or coverage.data_regressors(fit.model):
        notes.append(
            "T speaks of the shocks. The terms of the mean can give the returns fewer moments."
        )
    if on_bound(fit).any():
        notes.append("A coefficient is on its bound, where this bootstrap is not proved valid.")
    if fit.weak and fit.model.garch:
        notes.append("Volatility clustering is weak, so beta and T are poorly determined.")
    return notes


def _order_notes(order: int, observed: Observed, sign: int) -> list[str]:
    notes = ["The statistic is -T, so that large values reject."] if sign < 0 else []
    if observed.order != order:
        notes.append(
            f"With several lags the condition is known only at multiples of delta: moments.{order}"
            f" tests order {observed.order:.3g}."
        )
    if not observed.converged:
        notes.append(
            f"For order {order} the constrained fit did not converge. The samples come from the"
            " best coefficients found with T = 1."
        )
    return notes


def _cells(spread: Spread) -> list[str]:
    ends = [formatting.number(end, 4) for end in spread["interval"] or [None]]
    estimate, stderr = formatting.number(spread["estimate"]), formatting.number(spread["stderr"], 3)
    return [estimate, stderr, " to ".join(ends)]


def _radius_table(tests: list[TestResult], null: str) -> Table:
    columns = ["order", "T", "bootstrap s.e.", "95% interval", "bootstrap p", "Wald p"]
    rows = [
        [
            f"{test.details['order']:.3g}",
            *_cells(test.details | {"estimate": test.details["T"]}),
            formatting.bootstrap_pvalue(test.pvalue, test.draws - test.failed),
            formatting.pvalue(test.details["wald_pvalue"]),
        ]
        for test in tests
    ]
    shown = len(columns) - all(test.details["wald_pvalue"] is None for test in tests)
    title = f"T by order (null hypothesis: the moment is {null})"
    return Table(title, columns[:shown], [row[:shown] for row in rows])


def _chart(tests: list[TestResult]) -> Chart:
    """T grows steeply with the order. Its root keeps all orders in view, and on their side of 1."""
    orders = [test.details["order"] for test in tests]
    roots = [test.details["T"] ** (2 / order) for test, order in zip(tests, orders, strict=True)]
    layers = [
        layer("guide", "infinite above", [-0.5, len(tests) - 0.5], [1, 1]),
        layer("points", "estimate", range(len(tests)), roots),
    ]
    for place, (test, order) in enumerate(zip(tests, orders, strict=True)):
        if interval := test.details["interval"]:
            layers.append(layer("line", "", [place] * 2, np.power(interval, 2 / order)))
    caption = (
        "A moment is finite where the true value lies below the dashed line. Bars are 95% bootstrap"
        " intervals. Higher orders rest on the few largest residuals, so they are less certain."
    )
    ticks = [f"{order:.3g}" for order in orders]
    axes = "order of the moment", "T to the power 2 / order"
    return Chart("Which moments are finite", caption, *axes, layers, ticks=ticks)

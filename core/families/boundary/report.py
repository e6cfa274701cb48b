"""The results, table and picture of the boundary tests."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import bootstrap
from ...arrays import Floats
from ...estimation.qmle import Estimate
from ...presentation import formatting
from ...presentation.charts import Chart, layer
from ...presentation.formatting import Table, listing
from ...results import Draws, Summary, TestResult
from .. import coverage
from .hypothesis import Hypothesis

_SOURCE = "Cavaliere, Nielsen, Pedersen and Rahbek (2022)"


@dataclass(frozen=True, eq=False)
class Comparison:
    """Both fits of the observed returns. The bootstrap takes its residuals from `source`.

    `null` is that fit's theta for the smaller model, and `generating` is the same after shrinkage.
    """

    hypothesis: Hypothesis
    restricted: Estimate
    unrestricted: Estimate
    statistic: float
    source: Estimate
    null: Floats
    generating: Floats


def report(
    hypotheses: list[Hypothesis],
    compared: dict[str, Comparison],
    skipped: dict[str, str],
    settings: dict[str, Any],
    draws: Draws,
) -> Summary:
    tests, finished = [], []
    for hypothesis in hypotheses:
        key, lags = hypothesis.key, listing(hypothesis.ranges)
        null = f"{lags} {'is' if len(hypothesis.names) == 1 else 'are'} 0 in"
        label = f"Likelihood ratio for {lags}"
        test = TestResult(f"boundary.{key}", label, f"{null} {hypothesis.larger.label}.", _SOURCE)
        if key in skipped:
            tests.append(replace(test, skipped=skipped[key]))
            continue
        observed = compared[key]
        counts = bootstrap.refit_counts(draws["refit"][:, list(compared).index(key)])
        details = _details(observed) | settings | counts
        test = replace(test, details=details, notes=_notes(observed, details))
        tests.append(bootstrap.with_pvalue(test, observed.statistic, draws[key]))
        if not tests[-1].skipped:
            finished.append((observed, tests[-1]))
    if not finished:
        return Summary(tests)
    chart = _chart([observed for observed, _ in finished], draws)
    return Summary(tests, bootstrap.failure_warnings(tests), [chart], [_table(finished)])


def mixture_pvalue(observed: Comparison) -> float | None:
    """The p-value from LR ~ (kurtosis - 1) / 2 times half chi-square(0), half chi-square(1).

    That distribution holds for one tested coefficient when no other is on the boundary.
    """
    squares = observed.restricted.residuals**2
    factor = float(squares.var() / squares.mean() ** 2) / 2
    if len(observed.hypothesis.tested) > 1 or factor == 0:
        return None
    return math.erfc(math.sqrt(observed.statistic / factor / 2)) / 2 if observed.statistic else 1.0


def _details(observed: Comparison) -> dict[str, Any]:
    larger = observed.unrestricted
    params = larger.model.reported(larger.theta, larger.scale).tolist()
    return {
        "zero": list(observed.hypothesis.names),
        "arch": larger.model.arch,
        "garch": larger.model.garch,
        "params": dict(zip(larger.model.names, params, strict=True)),
        "mixture_pvalue": mixture_pvalue(observed),
        "shrunk": observed.hypothesis.smaller.lag_names(observed.null != observed.generating),
    }


def _notes(observed: Comparison, details: dict[str, Any]) -> list[str]:
    smaller, larger, notes = observed.hypothesis.smaller, observed.hypothesis.larger, []
    if details["shrunk"]:
        shrunk, threshold = listing(details["shrunk"]), details["threshold"]
        notes.append(f"The bootstrap sets {shrunk} to 0: at most {threshold:.2g}.")
    features = ["GARCH lags"] * bool(larger.garch) + coverage.extensions(larger)
    notes += coverage.unproved_notes("The paper's proof is for zero-mean ARCH.", features)
    if details["design"] == "recursive":
        notes += coverage.recursive_notes(larger, " Then set boundary.design=fixed.")
    last_alpha = observed.generating[smaller.lag_positions(f"alpha{smaller.arch}")]
    if larger.garch > smaller.garch > 0 and smaller.arch > 1 and not last_alpha.any():
        notes.append(
            f"If alpha{smaller.arch} is truly 0, this p-value is somewhat small: in simulations one"
            " more GARCH lag was then wrongly found 9% of the time at the 5% level."
        )
    if larger.garch and not observed.generating[smaller.block("shocks")].any():
        notes.append("With every alpha at 0 the betas are not identified: the p-value is rough.")
    free = (smaller.region.lower == 0) & (observed.hypothesis.region.upper > 0)
    if details["scheme"] == "standard" and (observed.null[free] == 0).any():
        notes.append("The standard bootstrap is not valid when an untested coefficient is 0.")
    return notes


def _table(finished: list[tuple[Comparison, TestResult]]) -> Table:
    rows = [
        [
            ", ".join(observed.hypothesis.ranges),
            formatting.number(observed.statistic / 2, 4),
            formatting.pvalue(test.pvalue),
            formatting.pvalue(test.details["mixture_pvalue"]),
        ]
        for observed, test in finished
    ]
    columns = [
        "terms" if any(of.hypothesis.term for of, _ in finished) else "lags",
        "gain in log-likelihood",
        "bootstrap p",
        "chi-square mixture p",
    ]
    return Table("What the tested lags add", columns, rows)


def _chart(comparisons: list[Comparison], draws: Draws) -> Chart:
    """Tail shares, since a histogram would show little but the atom at zero."""
    ratios = [draws[observed.hypothesis.key] for observed in comparisons]
    ratios = [np.sort(values[np.isfinite(values)]) for values in ratios]
    reach = max(4.0, *(values[int(0.995 * len(values))] for values in ratios))
    shown = [observed.statistic for observed in comparisons if observed.statistic <= 3 * reach]
    grid = 1.05 * max([reach, *shown]) * np.linspace(0, 1, 60) ** 2
    layers = [layer("guide", "5% level", grid[[0, -1]], [0.05, 0.05])]
    caption = (
        "Each curve is the share of bootstrap draws that reach a given likelihood ratio when the"
        " lags are truly zero. Where the observed ratio, an upright line, meets its curve is the"
        " p-value."
    )
    for observed, values in zip(comparisons, ratios, strict=True):
        lags, statistic = ", ".join(observed.hypothesis.ranges), observed.statistic
        shares = 1 - np.searchsorted(values, grid) / len(values)
        layers.append(layer("line", lags if len(lags) < 20 else "tested lags", grid, shares))
        if statistic in shown:
            layers.append(layer("line", "", [statistic] * 2, [0, 1]))
        else:
            caption += f" The ratio for {lags}, {statistic:.4g}, is far off to the right."
    return Chart("Likelihood ratios against chance", caption, "likelihood ratio", "p-value", layers)

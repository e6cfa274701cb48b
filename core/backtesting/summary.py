"""A backtest as it is reported. It answers two questions, which can have different answers.

Are these forecasts right? That is judged by simulating right forecasts, whoever made them.
Is the model right, though it had to be estimated? That needs the model's bootstrap.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..forecasting.forecast import date_texts, plain
from ..forecasting.options import column, main_tail, percent
from ..presentation.formatting import Table, bootstrap_pvalue, number, pvalue
from ..results import Draws, TestResult
from .counts import regulatory_counts
from .findings import Finding, finding
from .forecasts import Forecasts
from .pvalues import backtests, bootstrapped
from .simulation import SIMULATIONS, Histories, simulate
from .verdict import Fault, judge


class Refits(NamedTuple):
    """On how many returns the forecasts were estimated, how many days apart, and how often."""

    window: int | None
    every: int
    times: int


NO_REFITS = Refits(None, 0, 0)
"""Of forecasts that no model of ours made."""


@dataclass(frozen=True)
class BacktestSummary:
    days: int
    window: int | None
    refit: int
    refits: int
    tails: list[float]
    """Those with hits. A volatility or an ES alone has none."""
    distribution: str
    first: int
    """The number of the first return forecast, counted from 1."""
    pvalue: float | None
    """Are these forecasts right? It allows for all the tests together."""
    draws: int
    """Those of the model's bootstrap."""
    seed: int
    tests: list[TestResult]
    losses: dict[str, float | None]
    """The mean of each daily loss."""
    dates: list[str] | None
    forecasts: dict[str, list[float]]
    """Each day's return, and what was forecast for it."""
    notes: list[str]
    warnings: list[str]
    simulations: int = 0
    """Those behind `pvalue`. In an entry of 0.2.0 there are none, and it is the bootstrap's."""
    findings: list[Finding] = field(default_factory=list)
    """The faults that the tests point to, the clearest first."""
    model_pvalue: float | None = None
    """Is the model right?"""
    failed: int = 0
    """How many of the `draws` gave no statistics."""
    numbers: list[int] | None = None
    """The number of each day, where they do not follow each other."""
    regulatory: list[dict[str, Any]] = field(default_factory=list)
    horizon: int = 1
    caveat: str = ""
    """These three are those of the `Forecasts`."""
    reading: list[str] = field(default_factory=list)
    """Those of the `notes` that are about the forecasts, and not about the tests."""

    def test(self, name: str, tail: float) -> TestResult:
        return next(test for test in self.tests if test.name == f"backtest.{column(name, tail)}")

    @cached_property
    def record(self) -> Forecasts:
        return Forecasts.of_columns(self.forecasts, self.dates, self.first, self.numbers)

    @property
    def traffic_light(self) -> str | None:
        if not self.tails:
            return None
        return str(self.test("basel", main_tail(self.tails)).details["zone"])

    @property
    def columns(self) -> dict[str, list[Any]]:
        """The forecasts, and whether each VaR was hit."""
        hits = {column("hit", tail): self.record.hits(tail).tolist() for tail in self.tails}
        return {**self.forecasts, **hits}

    @property
    def exceptions(self) -> list[dict[str, Any]]:
        """A row for each hit at each tail. `excess` is the loss beyond the VaR."""
        record, rows = self.record, []
        numbers = record.day_numbers
        for tail in self.tails:
            for day in np.flatnonzero(record.hits(tail)).tolist():
                loss = -float(record.outcomes[day])
                var, es = (
                    float(of[tail][day]) if tail in of else None for of in (record.var, record.es)
                )
                when = {"day": numbers[day], "date": self.dates and self.dates[day], "tail": tail}
                excess = None if var is None else loss - var
                rows.append(when | {"loss": loss, "var": var, "es": es, "excess": excess})
        return rows

    def rejected(self, level: float) -> bool | None:
        """Whether the forecasts are. None with too few simulations, or to pass despite a caveat."""
        found = _rejects(self.pvalue, self.simulations or self.draws - self.tests[0].failed, level)
        return found or None if self.caveat else found

    def model_rejected(self, level: float) -> bool | None:
        return _rejects(self.model_pvalue, self.draws - self.failed, level)

    def faults(self, level: float) -> list[Finding]:
        """Of rejected forecasts: the clearest, and any other that would reject them alone."""
        others = [found for found in self.findings[1:] if found.pvalue <= level]
        return self.findings[:1] + others if self.rejected(level) else []

    def fault(self, level: float) -> Fault | None:
        return next((found.fault for found in self.faults(level)), None)

    @property
    def procedure(self) -> str:
        span = f", {self.dates[0]} to {self.dates[-1]}" if self.dates else ""
        if not self.refits:
            return f"{self.days:,} forecasts{f' of {self.horizon} days' * (self.horizon > 1)}{span}"
        window = f"a rolling window of {self.window:,}" if self.window else "all earlier returns"
        every = "every day" if self.refit == 1 else f"every {self.refit:,} days"
        fitted = f"refitted {every}" if self.refits > 1 else "fitted once"
        return f"{self.days:,} one-step forecasts{span}, {fitted} on {window}"


def _rejects(found: float | None, draws: int, level: float) -> bool | None:
    return None if found is None or level * (1 + draws) < 1 else found <= level


def summarise_backtest(
    forecasts: Forecasts,
    refits: Refits = NO_REFITS,
    seed: int = 0,
    draws: Draws | None = None,
    simulations: int = SIMULATIONS,
) -> BacktestSummary:
    """`draws` are those of the statistics in the model's bootstrap, if there is one."""
    table = simulate(forecasts, seed, simulations)
    model = bootstrapped(table, forecasts.tails, draws) if draws else {}
    count = len(draws["kupiec"]) if draws else 0
    failed = int(np.isnan(draws["kupiec"][:, 0]).sum()) if draws else 0
    overall, suspects = judge(_deciding(table, forecasts))
    lost = f"{failed:,} of the backtest's {count:,} draws exploded. The model's p-values rest on"
    return BacktestSummary(
        len(forecasts),
        *refits,
        tails=forecasts.tails,
        distribution=forecasts.innovations.label if forecasts.innovations else "",
        first=forecasts.first,
        pvalue=overall,
        draws=count,
        seed=seed,
        tests=backtests(forecasts, table, model, seed),
        losses={name: plain(daily.mean()) for name, daily in forecasts.losses().items()},
        dates=None if forecasts.dates is None else date_texts(forecasts.dates),
        forecasts={name: values.tolist() for name, values in forecasts.columns().items()},
        notes=[*_methods(forecasts, simulations, count), *forecasts.notes],
        warnings=[*forecasts.warnings, *[f"{lost} the rest."] * bool(failed)],
        simulations=simulations,
        findings=[finding(forecasts, table, suspect) for suspect in suspects],
        model_pvalue=judge(_deciding(model, forecasts))[0] if count > failed else None,
        failed=failed,
        numbers=forecasts.numbers,
        regulatory=regulatory_counts(forecasts.outcomes, forecasts.var)
        if forecasts.regulatory is None
        else forecasts.regulatory,
        reading=forecasts.notes,
        horizon=forecasts.horizon,
        caveat=forecasts.caveat,
    )


def _deciding(table: Histories, forecasts: Forecasts) -> Histories:
    whole = () if forecasts.density else ("density", "spread")
    return {key: values for key, values in table.items() if key.statistic not in whole}


def _methods(forecasts: Forecasts, simulations: int, draws: int) -> list[str]:
    with_var = forecasts.es.keys() & forecasts.var.keys()
    notes = {
        f"The p-values come from {simulations:,} simulated histories in which the forecasts are"
        " right.": True,
        "Tests of ES give losses beyond the VaR the shape of a t distribution with the same ratio"
        " of ES to VaR.": with_var,
        "A volatility or an ES without its VaR is tested under a fitted t distribution, so those"
        " p-values are approximate.": len(forecasts.es) > len(with_var) or not forecasts.tails,
        "Berkowitz's test of the whole distribution is no part of the verdict on VaR and"
        " ES.": forecasts.probability is not None and not forecasts.density,
        "The model's p-values repeat every refit on histories simulated from the model, so they"
        " excuse the errors of estimation. Their accuracy rests on simulation, not on a"
        " proof.": draws,
    }
    return [text for text, holds in notes.items() if holds]


def hits_table(found: BacktestSummary) -> Table:
    rows = []
    for tail in found.tails:
        basel = found.test("basel", tail)
        light = f"{basel.details['zone']} ({basel.statistic:g} in the last {basel.details['days']})"
        counts = f"{found.record.hits(tail).sum():,}", f"{found.days * tail:.1f}"
        rows.append([f"VaR {percent(tail)}", *counts, light])
    return Table(f"Backtest: {found.procedure}", ["", "hits", "expected", "traffic light"], rows)


def pvalues_table(found: BacktestSummary) -> Table:
    def of_model(value: float | None) -> list[str]:
        return [bootstrap_pvalue(value, found.draws - found.failed)] * bool(found.draws)

    rows = [
        [
            test.label,
            number(test.statistic, 4),
            bootstrap_pvalue(test.pvalue, test.draws - test.failed),
            pvalue(test.details["textbook_pvalue"]),
            *of_model(test.details.get("model_pvalue")),
        ]
        for test in found.tests
    ]
    overall = bootstrap_pvalue(found.pvalue, found.simulations)
    rows.append(["All tests together", "", overall, "", *of_model(found.model_pvalue)])
    columns = ["test", "statistic", "p-value", "textbook p", *["model's p"] * bool(found.draws)]
    return Table("Backtests", columns, rows)

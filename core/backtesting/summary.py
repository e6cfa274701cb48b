"""A backtest as it is reported."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ..forecasting.forecast import date_texts, plain
from ..forecasting.options import column, main_tail, percent
from ..presentation.formatting import MISSING, Table, number, pvalue
from ..results import Draws, TestResult
from .forecasts import Forecasts
from .pvalues import backtests


class Refits(NamedTuple):
    """On how many returns the forecasts were estimated, how many days apart, and how often."""

    window: int | None
    every: int
    times: int


@dataclass(frozen=True)
class BacktestSummary:
    """`pvalue` allows for all the tests together. It is None without a bootstrap."""

    days: int
    window: int | None
    refit: int
    refits: int
    tails: list[float]
    distribution: str
    first: int
    """The number of the first return forecast, counted from 1."""
    pvalue: float | None
    draws: int
    seed: int
    tests: list[TestResult]
    losses: dict[str, float | None]
    """The mean of each daily loss."""
    dates: list[str] | None
    forecasts: dict[str, list[float]]
    """Each day's return, and what was forecast for it."""
    notes: list[str]
    warnings: list[str]

    def test(self, name: str, tail: float) -> TestResult:
        return next(test for test in self.tests if test.name == f"backtest.{column(name, tail)}")

    @cached_property
    def record(self) -> Forecasts:
        return Forecasts.of_columns(self.forecasts, self.dates, self.first)

    @property
    def traffic_light(self) -> str:
        return str(self.test("basel", main_tail(self.tails)).details["zone"])

    @property
    def columns(self) -> dict[str, list[Any]]:
        """The forecasts, and whether each VaR was hit."""
        hits = {column("hit", tail): self.record.hits(tail).tolist() for tail in self.tails}
        return {**self.forecasts, **hits}

    def rejected(self, level: float) -> bool | None:
        """None if the draws are too few to reject at this level."""
        if self.pvalue is None or level * (1 + self.draws - self.tests[0].failed) < 1:
            return None
        return self.pvalue <= level

    @property
    def procedure(self) -> str:
        span = f", {self.dates[0]} to {self.dates[-1]}" if self.dates else ""
        window = f"a rolling window of {self.window:,}" if self.window else "all earlier returns"
        every = "every day" if self.refit == 1 else f"every {self.refit:,} days"
        fitted = f"refitted {every}" if self.refits > 1 else "fitted once"
        return f"{self.days:,} one-step forecasts{span}, {fitted} on {window}"


def summarise_backtest(
    forecasts: Forecasts, refits: Refits, seed: int, draws: Draws
) -> BacktestSummary:
    """`draws` are those of the statistics under the null hypothesis, if there are any."""
    tests, overall = backtests(forecasts, seed, draws)
    count, failed = tests[0].draws, tests[0].failed
    method = (
        "The bootstrap p-values decide. They repeat every refit on histories simulated from the"
        " model, whereas the textbook ones ignore estimation. Their accuracy rests on simulation,"
        " not on a proof."
        if count
        else "These textbook p-values ignore estimation, so they can reject far too often."
    )
    lost = f"{failed:,} of the backtest's {count:,} draws exploded. Its p-values rest on the rest."
    return BacktestSummary(
        len(forecasts),
        *refits,
        tails=forecasts.tails,
        distribution=forecasts.innovations.label if forecasts.innovations else "",
        first=forecasts.first,
        pvalue=overall,
        draws=count,
        seed=seed,
        tests=tests,
        losses={name: plain(daily.mean()) for name, daily in forecasts.losses().items()},
        dates=None if forecasts.dates is None else date_texts(forecasts.dates),
        forecasts={name: values.tolist() for name, values in forecasts.columns().items()},
        notes=[method, *forecasts.notes],
        warnings=[*forecasts.warnings, lost] if failed else forecasts.warnings,
    )


def hits_table(found: BacktestSummary) -> Table:
    rows = []
    for tail in found.tails:
        basel = found.test("basel", tail)
        light = f"{basel.details['zone']} ({basel.statistic:g} in the last {basel.details['days']})"
        counts = f"{found.record.hits(tail).sum():,}", f"{found.days * tail:.1f}"
        rows.append([f"VaR {percent(tail)}", *counts, light])
    return Table(f"Backtest: {found.procedure}", ["", "hits", "expected", "traffic light"], rows)


def pvalues_table(found: BacktestSummary) -> Table:
    rows = [
        [
            test.label,
            number(test.statistic, 4),
            pvalue(test.details["textbook_pvalue"]),
            pvalue(test.pvalue) if test.draws else MISSING,
        ]
        for test in found.tests
    ]
    if found.draws:
        rows.append(["All tests together", "", "", pvalue(found.pvalue)])
    return Table("Backtests", ["test", "statistic", "textbook p", "bootstrap p"], rows)

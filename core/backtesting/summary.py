"""A backtest as it is reported."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..estimation.qmle import Estimate
from ..forecasting.innovations import Residuals, innovations_of
from ..forecasting.losses import fz0, qlike, tick
from ..forecasting.options import column, main_tail, percent
from ..forecasting.summary import FEWEST_IN_TAIL, date_texts, plain
from ..formatting import MISSING, Table, number, pvalue
from ..models.terms import kind_of
from ..results import Draws, TestResult
from ..sample import Sample
from .pvalues import backtests
from .refits import Days
from .scheme import Scheme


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

    def hits(self, tail: float) -> np.typing.NDArray[np.bool_]:
        return np.less(self.forecasts["return"], np.negative(self.forecasts[column("var", tail)]))

    @property
    def traffic_light(self) -> str:
        return str(self.test("basel", main_tail(self.tails)).details["zone"])

    @property
    def columns(self) -> dict[str, list[Any]]:
        """The forecasts, and whether each VaR was hit."""
        hits = {column("hit", tail): self.hits(tail).tolist() for tail in self.tails}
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
    fit: Estimate, sample: Sample, days: Days, scheme: Scheme, seed: int, draws: Draws
) -> BacktestSummary:
    """`fit` is that of the whole `sample`, whose returns are in their own units."""
    y, n = sample.y[-scheme.days :], len(sample)
    innovations = innovations_of(fit.model, fit.theta, fit.residuals, scheme.forecast_dist)
    tests, overall = backtests(y, days, scheme.tail, innovations, seed, draws)
    columns = {"return": y, "mean": days["mean"], "variance": days["variance"]}
    columns["volatility"] = np.sqrt(days["variance"])
    for k, tail in enumerate(scheme.tail):
        columns |= {column(measure, tail): days[measure][:, k] for measure in ("var", "es")}
    count, failed = tests[0].draws, tests[0].failed
    notes = [
        "The bootstrap p-values decide. They repeat every refit on histories simulated from the"
        " model, whereas the textbook ones ignore estimation. Their accuracy rests on simulation,"
        " not on a proof."
        if count
        else "These textbook p-values ignore estimation, so they can reject far too often."
    ]
    if any(kind_of(term) == "break" for term in fit.model.regressors):
        notes += ["The date of a break is hindsight, which flatters the forecasts after it."]
    warnings, shortest = [], scheme.window or n - scheme.days
    if unconverged := int(np.isnan(days["loglik"]).sum()):
        warnings += [
            f"In the backtest, the refit behind {unconverged:,} of {scheme.days:,} days did not"
            " converge. Those days use the last estimate, or the best that was found."
        ]
    if failed:
        warnings += [
            f"{failed:,} of the backtest's {count:,} draws exploded. Its p-values rest on the rest."
        ]
    if isinstance(innovations, Residuals) and shortest * scheme.tail[0] < FEWEST_IN_TAIL:
        warnings += [
            f"A window of {shortest:,} returns holds few residuals for a {percent(scheme.tail[0])}"
            " quantile, so the backtest's VaR is rough. Use a longer one, or a fitted distribution."
        ]
    return BacktestSummary(
        days=scheme.days,
        window=scheme.window,
        refit=scheme.refit,
        refits=len(scheme.origins(n)),
        tails=scheme.tail,
        distribution=innovations.label,
        first=n - scheme.days + 1,
        pvalue=overall,
        draws=count,
        seed=seed,
        tests=tests,
        losses={name: plain(of.mean()) for name, of in daily_losses(columns, scheme.tail).items()},
        dates=None if sample.dates is None else date_texts(sample.dates[-scheme.days :]),
        forecasts={name: values.tolist() for name, values in columns.items()},
        notes=notes,
        warnings=warnings,
    )


def daily_losses(forecasts: dict[str, Floats], tails: list[float]) -> dict[str, Floats]:
    y = forecasts["return"]
    losses = {"qlike": qlike(y - forecasts["mean"], forecasts["variance"])}
    for tail in tails:
        var, es = forecasts[column("var", tail)], forecasts[column("es", tail)]
        losses[column("tick", tail)] = tick(y, var, tail)
        losses[column("fz0", tail)] = fz0(y, var, es, tail)
    return losses


def hits_table(found: BacktestSummary) -> Table:
    rows = []
    for tail in found.tails:
        basel = found.test("basel", tail)
        light = f"{basel.details['zone']} ({basel.statistic:g} in the last {basel.details['days']})"
        counts = f"{found.hits(tail).sum():,}", f"{found.days * tail:.1f}"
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
    rows += [["All tests together", "", "", pvalue(found.pvalue)]] * bool(found.draws)
    return Table("Backtests", ["test", "statistic", "textbook p", "bootstrap p"], rows)

"""What a report says of backtests and their losses."""

from ...core.backtesting.summary import BacktestSummary
from ...core.backtesting.wording import verdict
from ...core.forecasting.options import percent
from ...core.presentation.formatting import Table, number, pvalue
from ..results.records import ModelResult

_LOSSES = {"qlike": "QLIKE", "tick": "tick", "fz0": "FZ0"}


def backtest_verdict(found: BacktestSummary, level: float, whose: str = "The model's") -> str:
    return verdict(found, level, whose)


def losses_table(checks: list[ModelResult]) -> Table | None:
    """Each mean loss, with its p-value in the model confidence set."""
    rows = []
    for loss in checks[0].risk.comparisons:
        comparisons = [checked.risk.comparisons[loss] for checked in checks]
        cells = [f"{number(of.loss)} ({pvalue(of.mcs_pvalue)})" for of in comparisons]
        rows.append([loss_label(loss), *cells])
    title = "Mean losses, lower is better (p-value in the model confidence set)"
    return Table(title, ["loss", *(checked.name for checked in checks)], rows) if rows else None


def differences_table(checks: list[ModelResult]) -> Table:
    losses, rows = list(checks[0].risk.comparisons), []
    for place, checked in enumerate(checks):
        for other in checks[place + 1 :]:
            tests = (checked.risk.comparisons[loss].diebold_mariano[other.name] for loss in losses)
            cells = [f"{number(test.statistic, 3)} ({pvalue(test.pvalue)})" for test in tests]
            rows.append([f"{checked.name} - {other.name}", *cells])
    title = "Diebold-Mariano statistics (p-values). A negative one favours the first model"
    return Table(title, ["models", *map(loss_label, losses)], rows)


def loss_label(loss: str) -> str:
    name, _, tail = loss.partition("_")
    return f"{_LOSSES[name]} {percent(float(tail))}" if tail else _LOSSES[name]

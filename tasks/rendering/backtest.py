"""What a report says of backtests and their losses."""

from ...core.backtesting.comparison import Comparisons
from ...core.backtesting.loss_tables import mean_losses
from ...core.backtesting.summary import BacktestSummary
from ...core.backtesting.wording import verdict
from ...core.presentation.formatting import Table
from ..results.records import ModelResult


def backtest_verdict(found: BacktestSummary, level: float, whose: str = "The model's") -> str:
    return verdict(found, level, whose)


def comparisons_of(checks: list[ModelResult]) -> Comparisons:
    return {checked.name: checked.risk.comparisons for checked in checks}


def losses_table(checks: list[ModelResult]) -> Table | None:
    return mean_losses(comparisons_of(checks))

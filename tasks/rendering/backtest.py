"""What a report says of the losses of several forecasters."""

from collections.abc import Mapping

from ...core.backtesting.comparison import Comparisons
from ...core.backtesting.loss_tables import mean_losses, split
from ...core.presentation.formatting import Table
from ..results.risk import RiskResult


def comparisons_of(risks: Mapping[str, RiskResult]) -> list[Comparisons]:
    """Those of the backtest's own days, and those of later steps or against a measure."""
    found = {name: of.comparisons for name, of in risks.items()}
    return [part for part in split(found) if any(part.values())]


def losses_tables(risks: Mapping[str, RiskResult]) -> list[Table]:
    return list(filter(None, map(mean_losses, comparisons_of(risks))))

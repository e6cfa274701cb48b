"""What a report says of a portfolio."""

from typing import Any

from ...core.books.summary import exposure
from ...core.forecasting.options import column, main_tail, percent
from ...core.presentation.formatting import Table, amount, listing
from ..results.records import ModelResult
from .conclusion import Conclusion
from .risk import headline


def risk_conclusion(checked: ModelResult) -> Conclusion:
    """The money at risk, and who contributes it."""
    found, forecast = checked.risk.portfolio, checked.risk.forecast
    assert found and forecast
    tail, first = main_tail(forecast.tails), dict[str, Any](forecast.rows[0])
    var, es = column("var", tail), column("es", tail)
    sentences = [
        f"{exposure(found)}.",
        f"On a day beyond the {percent(tail)} VaR, the loss averages {amount(first[es])}.",
    ]
    if len(found.positions) > 1 and first[var] > 0:
        largest = [
            f"{row['series']} ({row[var] / first[var]:.0%})"
            for row in found.contributions[:3]
            if row[var] > 0
        ]
        hedge, benefit = found.contributions[-1], found.diversification[var]
        sentences += [f"The largest contributions come from {listing(largest)}."]
        sentences += [f"{hedge['series']} lowers it most, by {amount(-hedge[var])}."] * (
            hedge[var] < 0
        )
        sentences += [
            f"The positions' own VaRs add up to {amount(first[var] + benefit)}, so diversification"
            f" saves {amount(benefit)}."
        ]
    return Conclusion("informative", headline(checked), " ".join(sentences))


def correlations_table(correlations: dict[str, dict[str, float]]) -> Table:
    rows = [
        [name, *(f"{value:.2f}" for value in own.values())] for name, own in correlations.items()
    ]
    return Table("The next step's correlations", ["", *correlations], rows)

"""A portfolio's risk as it is reported: who contributes it, and its worst days."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..forecasting.forecast import Forecast
from ..forecasting.options import column, main_tail, percent
from ..presentation.charts import Chart, layer
from ..presentation.formatting import Table, amount

Row = dict[str, Any]


@dataclass(frozen=True)
class BookSummary:
    """All amounts are money. VaR, ES and contributions to them are positive for a loss."""

    positions: dict[str, float]
    gross: float
    net: float
    contributions: list[Row]
    """A row for each position at step 1, the largest contribution first."""
    horizon_contributions: list[Row]
    """The same at the forecast's last step."""
    diversification: dict[str, float]
    """At step 1: the sum of the stand-alone figures, less the portfolio's."""
    views: dict[str, float]
    """The next step's volatility by the models of the "profit", and by those of the "series"."""
    dcc: dict[str, float]
    correlations: dict[str, dict[str, float]]
    """The next step's, among the largest contributors."""
    worst_days: list[Row]
    recent_var: dict[str, float]
    """By recent date: the VaR that these positions would have had after it, at the main tail."""
    notes: list[str]


def exposure(found: BookSummary) -> str:
    count, short = len(found.positions), (found.gross - found.net) / 2
    sides = {"long": found.gross - short, "short": short, "net": found.net}
    amounts = ", ".join(f"{amount(of, like=found.gross)} {side}" for side, of in sides.items())
    return f"{count:,} position{'s' if count > 1 else ''}: {amounts}"


def contributions_table(rows: list[Row], forecast: Forecast, most: int | None = None) -> Table:
    """Beyond the `most` largest, long or short, the positions share a line."""
    tail, step = main_tail(forecast.tails), rows[0]["step"]
    var, es = column("var", tail), column("es", tail)
    names = [var, es, f"standalone_{var}", f"standalone_{es}"]
    gross, size = (sum(abs(row[name]) for row in rows) for name in ("position", var))
    total = sum(row[var] for row in rows)

    def line(label: str, group: list[Row]) -> list[str]:
        sums = [sum(row[name] for row in group) for name in ("position", *names)]
        share = f"{sums[1] / total:z.1%}" if total > 0 else ""
        money = [amount(value, like=size) for value in sums[1:]]
        return [label, amount(sums[0], like=gross), money[0], share, *money[1:]]

    ranked = sorted(rows, key=lambda row: -abs(row[var]))
    rest = ranked[most:] if most and len(rows) > most + 1 else []
    hidden = {row["series"] for row in rest}
    lines = [line(row["series"], [row]) for row in rows if row["series"] not in hidden]
    lines += [line(f"{len(rest):,} others", rest)] if rest else []
    span = "the next step" if step == 1 else f"{step:,} steps"
    return Table(
        f"Contributions to the {percent(tail)} VaR and ES over {span}, and each position alone",
        ["series", "position", "VaR", "share", "ES", "VaR alone", "ES alone"],
        [*lines, line("Total", rows)],
    )


def worst_days_table(found: BookSummary) -> Table:
    like = found.worst_days[0]["loss"]
    rows = [
        [
            day["date"],
            amount(day["loss"], like=like),
            day["series"],
            amount(day["its_loss"], like=like),
        ]
        for day in found.worst_days
    ]
    columns = ["day", "loss", "worst position", "its loss"]
    return Table("The worst days that these positions would have had", columns, rows)


def profit_chart(profit: Any, dates: Any) -> Chart:
    dated = dates is not None
    x = dates.astype("datetime64[s]").astype(float) / 86400 if dated else np.arange(len(profit)) + 1
    worst = np.sort(np.argsort(profit)[:10])
    layers = [
        layer("context", "", x, profit),
        layer("marks", "worst days", x[worst], profit[worst]),
    ]
    caption = "What today's positions would have made on each past day."
    return Chart("Daily profit", caption, "" if dated else "day", "money", layers, True, dated)

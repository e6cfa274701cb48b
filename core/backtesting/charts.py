"""The picture of a backtest."""

import numpy as np

from ..charts import Chart, layer
from ..forecasting.options import column, main_tail, percent
from .summary import BacktestSummary


def hits_chart(found: BacktestSummary) -> Chart:
    tail, days = main_tail(found.tails), found.first + np.arange(found.days, dtype=float)
    if found.dates:
        days = np.array(found.dates, "datetime64[s]").astype(float) / 86400
    y, var = (np.array(found.forecasts[name]) for name in ("return", column("var", tail)))
    hits = found.hits(tail)
    layers = [
        layer("context", "return", days, y),
        layer("line", f"minus the {percent(tail)} VaR", days, -var),
        layer("marks", f"hits ({hits.sum():,})", days[hits], y[hits]),
    ]
    caption = "Each day's VaR uses only earlier returns. Hits should be rare, and not in clusters."
    across, dated = "" if found.dates else "return number", bool(found.dates)
    return Chart("Returns against value at risk", caption, across, "return", layers, True, dated)

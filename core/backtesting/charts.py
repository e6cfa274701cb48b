"""The picture of a backtest."""

import numpy as np

from ..forecasting.options import main_tail, percent
from ..presentation.charts import Chart, layer
from .forecasts import Forecasts


def hits_chart(found: Forecasts) -> Chart:
    tail, days = main_tail(found.tails), found.first + np.arange(len(found), dtype=float)
    if found.dates is not None:
        days = found.dates.astype("datetime64[s]").astype(float) / 86400
    y, var, hits = found.outcomes, found.var[tail], found.hits(tail)
    layers = [
        layer("context", "return", days, y),
        layer("line", f"minus the {percent(tail)} VaR", days, -var),
        layer("marks", f"hits ({hits.sum():,})", days[hits], y[hits]),
    ]
    caption = "Each day's VaR uses only earlier returns. Hits should be rare, and not in clusters."
    across, dated = ("return number", False) if found.dates is None else ("", True)
    return Chart("Returns against value at risk", caption, across, "return", layers, True, dated)

"""The pictures of a forecast."""

import numpy as np

from ..arrays import Floats
from ..presentation.charts import Chart, layer
from .forecast import Forecast

_FEWEST_PAST = 20


def forecast_charts(found: Forecast, returns: Floats, past_volatility: Floats) -> list[Chart]:
    """The fan of the cumulative return, and the volatility. Both follow the recent past."""
    steps = np.arange(len(found.rows) + 1)
    count = min(max(2 * len(found.rows), _FEWEST_PAST), len(past_volatility) - 1)
    past, path = np.arange(-count, 1), returns[-count - 1 :].cumsum()
    fan = np.pad(np.array([*found.fan.values()], float), ((0, 0), (1, 0)))
    mean, volatility = (
        np.array([row[name] for row in found.rows], float)
        for name in ("cumulative_mean", "volatility")
    )
    if not (np.isfinite(fan).all() and np.isfinite(volatility + mean).all()):
        return []
    bands = [layer("band", "", steps, fan[k], fan[-1 - k]) for k in range(len(fan) // 2)]
    sums = [
        layer("line", "past", past, path - path[-1]),
        layer("line", "mean", steps, np.r_[0, mean]),
    ]
    sigma = past_volatility[-count - 1 :]
    lines = [
        layer("line", "fitted", past, sigma),
        layer("line", "forecast", steps, np.r_[sigma[-1], volatility]),
    ]
    across = f"steps {found.made}"
    return [
        Chart(
            "Cumulative return",
            "The bands hold 50%, 90% and 98% of the outcomes. The lowest edge is the 1% VaR.",
            across,
            "sum of returns",
            bands + sums,
        ),
        Chart(
            "Volatility", "The root of each step's expected variance.", across, "volatility", lines
        ),
    ]

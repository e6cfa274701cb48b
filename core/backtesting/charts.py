"""The pictures of a backtest."""

import numpy as np

from ..arrays import Floats
from ..forecasting.options import main_tail, percent
from ..presentation.charts import Chart, layer
from .forecasts import Forecasts
from .hits import BASEL_DAYS, traffic_light


def hits_chart(found: Forecasts, outcome: str = "return") -> Chart:
    """Without a VaR it shows the ES or the volatility, or else the transforms' hits."""
    days, y = _days(found), found.outcomes
    layers, tail = (
        [layer("context", outcome, days, y)],
        main_tail(found.tails or [*found.es] or [0]),
    )
    bounds = {
        f"the {percent(tail)} VaR": found.var.get(tail),
        f"the {percent(tail)} ES": found.es.get(tail),
    }
    bounds["twice the volatility"] = None if found.variance is None else 2 * np.sqrt(found.variance)
    drawn = [
        layer("line", f"minus {name}", days, -of) for name, of in bounds.items() if of is not None
    ]
    layers += drawn[:1]
    if found.tails:
        hits = found.hits(tail)
        layers.append(layer("marks", f"hits ({hits.sum():,})", days[hits], y[hits]))
    title = f"{'Returns' if outcome == 'return' else 'Outcomes'} against " + (
        "value at risk" if found.var else "their forecasts"
    )
    caption = "Losses beyond the forecast should be rare, and not in clusters."
    return Chart(title, caption, _across(found), outcome, layers, True, found.dates is not None)


def light_charts(found: Forecasts) -> list[Chart]:
    """The traffic light over time, once there is more than one window of it."""
    if not found.tails or len(found) <= BASEL_DAYS:
        return []
    tail, days = main_tail(found.tails), _days(found)[BASEL_DAYS - 1 :]
    counts = np.convolve(found.hits(tail), np.ones(BASEL_DAYS), "valid")
    zones = [traffic_light(count, BASEL_DAYS, tail) for count in range(BASEL_DAYS + 1)]
    yellow, red = zones.index("yellow"), zones.index("red")
    layers = [
        layer("line", f"hits in the last {BASEL_DAYS} days", days, counts),
        layer("guide", f"yellow from {yellow}, red from {red}", days[[0, -1]], [yellow] * 2),
        layer("guide", "", days[[0, -1]], [red] * 2),
    ]
    shares = np.mean((counts >= yellow) & (counts < red)), np.mean(counts >= red)
    caption = "The light was yellow on {:.0%} of these days, and red on {:.0%}.".format(*shares)
    title = f"The traffic light of the {percent(tail)} VaR over time"
    return [Chart(title, caption, _across(found), "hits", layers, True, found.dates is not None)]


def _days(found: Forecasts) -> Floats:
    if found.dates is None:
        return np.array(found.day_numbers, float)
    return np.asarray(found.dates.astype("datetime64[s]").astype(float) / 86400)


def _across(found: Forecasts) -> str:
    return "return number" if found.dates is None else ""

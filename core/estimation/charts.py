"""The pictures that every fit gets."""

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from ..presentation.charts import Chart, layer
from ..series.correlation import correlogram
from .qmle import Estimate

_QQ_POINTS = 300


def volatility_chart(fit: Estimate) -> Chart:
    dates = fit.sample.dates
    if dates is None:
        time = np.arange(1.0, len(fit.sample) + 1)
    else:
        time = (dates - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    time, returns = time[fit.model.conditioned :], fit.sample.y[fit.model.conditioned :] * fit.scale
    mean, reach = returns - fit.shocks * fit.scale, 2 * np.sqrt(fit.variance) * fit.scale
    layers = [
        layer("context", "returns", time, returns),
        layer("line", "fitted mean ± 2 standard deviations", time, mean + reach),
        layer("line", "", time, mean - reach),
    ]
    caption = "About 95% of returns should lie between the lines, in calm and wild times alike."
    dated = dates is not None
    axes = "" if dated else "observation", "return"
    return Chart("Returns and fitted volatility", caption, *axes, layers, wide=True, dates=dated)


def residual_charts(fit: Estimate) -> list[Chart]:
    residuals = fit.residuals
    outside = "Bars well outside the band point to"
    return [
        correlogram("Residuals", f"{outside} a missing term in the mean.", residuals),
        correlogram("Squared residuals", f"{outside} clustering left over.", residuals**2),
        _qq_chart(residuals),
    ]


def _qq_chart(residuals: Floats) -> Chart:
    ordered = np.sort(residuals)
    normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    # Even steps along the normal axis keep every point of the tails and thin the centre.
    keep = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], _QQ_POINTS)))
    layers = [
        layer("guide", "normal", normal[[0, -1]], normal[[0, -1]]),
        layer("points", "", normal[keep], ordered[keep]),
    ]
    caption = "Ends that bend away mean heavy tails. The fit does not assume normal residuals."
    title = "Residuals against the normal distribution"
    return Chart(title, caption, "normal quantile", "residual", layers)

"""Sample autocorrelations and their picture."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats
from ..presentation.charts import Chart, layer


def autocorrelations(x: Floats, lags: int) -> Floats:
    """At lags 1..`lags`, each divided by the full sum of squares."""
    centred = x - x.mean()
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    return np.asarray(np.array(products) / (centred @ centred))


def autoregression_r2(x: Floats, lags: int) -> float:
    """R^2 of x on a constant and its own lags, without holding an n x lags array."""
    rows = sliding_window_view(x - x.mean(), lags + 1)
    means, products = rows.mean(axis=0), np.zeros((lags + 1, lags + 1))
    for start in range(0, len(rows), 1 << 15):
        block = rows[start : start + (1 << 15)] - means
        products += block.T @ block
    explained = products[-1, :-1] @ np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0]
    return float(np.clip(explained / products[-1, -1], 0, 1)) if products[-1, -1] else 0.0


def correlogram(title: str, caption: str, x: Floats, lags: int = 20) -> Chart:
    limit = 1.96 / np.sqrt(len(x))
    layers = [
        layer("band", "95% if independent", [0.3, lags + 0.7], [-limit] * 2, [limit] * 2),
        layer("bars", "", np.arange(1, lags + 1), autocorrelations(x, lags)),
    ]
    return Chart(title, caption, "lag", "autocorrelation", layers)

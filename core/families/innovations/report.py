"""The residuals beside the distributions fitted to them."""

from dataclasses import asdict

import numpy as np

from ...arrays import Floats
from ...distributions.fitting import FittedDistribution
from ...presentation.charts import Chart, layer
from ...presentation.formatting import MISSING, Table


def laws_table(x: Floats, laws: list[FittedDistribution]) -> Table:
    """Each one's shape, and how often the rising residuals x break its 1% value at risk."""
    rows = []
    for fitted in laws:
        law = fitted.law
        shape = ", ".join(f"{name} {value:.3g}" for name, value in asdict(law).items())
        low, high = np.searchsorted(law.cdf(x), [0.01, 0.99]) / len(x)
        rows.append([fitted.null.label, shape or MISSING, f"{low:.2%}", f"{1 - high:.2%}"])
    columns = ["distribution", "shape", "below its 1% point", "above its 99% point"]
    return Table("Fitted distributions, and the share of residuals in their tails", columns, rows)


def density_chart(x: Floats, laws: list[FittedDistribution]) -> Chart:
    counts, edges = np.histogram(x, int(np.clip(len(x) ** 0.5, 8, 40)), (-4, 4))
    heights, across = counts / (len(x) * np.diff(edges)), np.linspace(-4, 4, 161)
    layers = [
        *(layer("line", fitted.null.label, across, fitted.law.pdf(across)) for fitted in laws),
        layer("bars", "", (edges[1:] + edges[:-1]) / 2, heights),
    ]
    caption = "The bars are the residuals. The tests weigh this middle part more than the tails."
    return Chart("Residuals and the fitted densities", caption, "residual", "density", layers)


def tail_chart(x: Floats, laws: list[FittedDistribution]) -> Chart:
    n = len(x)
    ranks = np.unique(np.geomspace(1, n // 2, 60).astype(int) - 1)
    shares = np.log10((np.r_[ranks, ranks] + 0.5) / n)
    floor, across = 0.1 / n, np.linspace(max(x[0], -12), min(x[-1], 12), 160)
    layers = []
    for fitted in laws:
        below = fitted.law.cdf(across)
        tail = np.minimum(below, 1 - below)
        shown = tail > floor
        layers.append(layer("line", fitted.null.label, across[shown], np.log10(tail[shown])))
    layers.append(layer("points", "residuals", np.r_[x[ranks], x[n - 1 - ranks]], shares))
    caption = (
        "The chance of a residual at least this far out on its side: -2 is 1 in 100, -3 is 1 in"
        " 1,000. Where the points lie above a line, that distribution understates the risk."
    )
    return Chart("The tails", caption, "residual", "log10 of tail probability", layers)

"""Whether a fit can be trusted to forecast."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..errors import message
from ..models.model import Model
from .blend import Blend

_LOWEST_DF = 2.1
_LARGEST_BIAS = 2.0  # Of the variance in the sample, either way.
_EXPLOSIVE = 1.1
_LARGE_SQUARE = 25.0  # Larger squared residuals count as this, so that one outlier proves no bias.
_OUTLIER_SHARE, _OUTLIER_SQUARE = 0.1, 36.0


def degeneracy(model: Model, theta: Floats, residuals: Floats) -> str | None:
    """Why no forecast of the variance should rest on this fit, if none should."""
    squares, df = residuals**2, model.split(theta).get("df")
    if not (np.isfinite(mean := float(squares.mean())) and mean > 0):
        return message("its variance overflows")
    heavy = df is not None and 1 / df[0] < _LOWEST_DF
    if heavy or mean < 1 / _LARGEST_BIAS:
        bias = message(f"its variance is {1 / mean:.1f} times what the squared shocks average")
        if not heavy:
            return bias
        edge = message("df is at or near its lower bound, where a t distribution has no variance")
        return message(f"{edge}, and {bias}") if mean < 1 / _LARGEST_BIAS else edge
    if np.minimum(squares, _LARGE_SQUARE).mean() > _LARGEST_BIAS:
        return message(f"the squared shocks average {mean:.1f} times its variance")
    if (persistence := model.persistence(theta, residuals)) > _EXPLOSIVE:
        return message(f"it is explosive, with a persistence of {persistence:.3g}")
    return None


def soundness_warnings(blend: Blend, variance: Floats) -> Iterator[str]:
    """`variance` is the forecast, by step."""
    for fit in blend.fits:
        model, persistence = fit.model, fit.model.persistence(fit.theta, fit.residuals)
        subject = model.name if blend.fits[1:] else "this fit"
        if reason := degeneracy(model, fit.theta, fit.residuals):
            yield f"Do not rely on the forecast of {subject}: {reason}."
        elif not fit.converged:
            yield f"Do not rely on the forecast of {subject}: it did not converge."
        elif persistence > 1 + 1e-6 and not model.variance.integrated:
            growth = (variance[-1] / variance[0]) ** 0.5 - 1
            moves = f" Over these steps the volatility moves by {growth:+.0%}."
            yield (
                f"The persistence of {subject} is {persistence:.4f}, so it is explosive: its"
                " forecast grows without bound, and overstates the risk of distant steps."
                + moves
                * bool(len(variance) > 1 and np.isfinite(growth))
            )
    squares = blend.residuals**2
    if (largest := squares.max()) > max(_OUTLIER_SHARE * squares.sum(), _OUTLIER_SQUARE):
        yield (
            f"One return, {blend.returns[squares.argmax()]:.4g}, makes up"
            f" {largest / squares.sum():.0%} of the squared residuals. The forecast leans on it,"
            " above all its ES and its later steps. Check that return."
        )

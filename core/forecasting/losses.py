"""Losses by which forecasts are ranked, one value for each day. Lower is better."""

import numpy as np

from ..arrays import Floats


def qlike(shocks: Floats, variance: Floats) -> Floats:
    """log h + e^2 / h (Patton 2011), in the form that allows a shock of zero."""
    return np.log(variance) + shocks**2 / variance


def tick(returns: Floats, var: Floats, tail: float) -> Floats:
    """(p - I)(y + VaR), where I marks a hit, y < -VaR."""
    return (tail - (returns < -var)) * (returns + var)


def fz0(returns: Floats, var: Floats, es: Floats, tail: float) -> Floats:
    """I (-y - VaR) / (p ES) + VaR / ES + log ES - 1 (Patton, Ziegel and Chen 2019).

    It is NaN on a day whose ES is not positive.
    """
    es = np.where(es > 0, es, np.nan)
    return np.asarray((np.maximum(-returns - var, 0) / tail + var) / es + np.log(es) - 1)

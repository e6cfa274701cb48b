"""Ranks, without the slow import of `scipy.stats`."""

import numpy as np

from .arrays import Floats


def ranks(values: Floats) -> Floats:
    """How many values are smaller than each."""
    order, found = np.argsort(values), np.empty(len(values))
    rising = values[order]
    found[order] = np.searchsorted(rising, rising)  # Several times quicker in rising order.
    return found

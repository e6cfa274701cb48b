"""Ranks and medians, by NumPy's vectorised sort and without the slow import of `scipy.stats`."""

import numpy as np

from ..arrays import Floats


def ranks(values: Floats) -> Floats:
    """How many values are smaller than each."""
    order, found = np.argsort(values), np.empty(len(values))
    rising, smaller = values[order], np.arange(len(values))
    smaller[1:] *= rising[1:] != rising[:-1]
    found[order] = np.maximum.accumulate(smaller)
    return found


def median(values: Floats) -> float:
    """Of finite values. `numpy.median` takes several times as long."""
    rising = np.sort(values)
    return float(rising[len(values) // 2] + rising[(len(values) - 1) // 2]) / 2

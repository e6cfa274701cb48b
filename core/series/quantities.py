"""What kind of quantity a regressor is, which decides how its days add up."""

from typing import Literal

import numpy as np

from ..arrays import Floats
from .data_warnings import rank_autocorrelation


def quantity_of(values: Floats) -> Literal["level", "change", "event"]:
    """A change, such as a return, has both signs. An event is 0 or 1. Neither is persistent."""
    values = values[np.isfinite(values)]
    if (values == 1).all():
        return "event"
    if rank_autocorrelation(values) > 0.5:
        return "level"
    if np.isin(values, (0, 1)).all():
        return "event"
    return "change" if values.min() < 0 < values.max() else "level"

"""The counts of exceptions that regulators ask for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from .hits import BASEL_DAYS

_MOST = {0.01: 12, 0.025: 30}
"""For a desk, by Article 325bf of the EU's Capital Requirements Regulation."""

_ADD_ONS = (0.0,) * 5 + (0.4, 0.5, 0.65, 0.75, 0.85, 1.0)
"""To the multiplier of 3, by the exceptions at 99% (Basel Committee 1996)."""


def regulatory_counts(outcomes: Floats, var: Mapping[float, Floats]) -> list[dict[str, Any]]:
    """Over the last 250 days, on which one without a VaR or an outcome is an exception too.

    A row with neither is a holiday, and a last row without an outcome is tomorrow's forecast.
    """
    rows = []
    for tail in sorted(_MOST.keys() & var.keys()):
        margins = outcomes + var[tail]
        counted = np.isfinite(outcomes) | np.isfinite(var[tail])
        counted[: np.isfinite(margins).argmax()], counted[-1] = False, np.isfinite(outcomes[-1])
        recent = margins[counted][-BASEL_DAYS:]
        total, missing = int(np.sum(~(recent >= 0))), int(np.isnan(recent).sum())
        add_on = _ADD_ONS[min(total, 10)] if tail == 0.01 and len(recent) == BASEL_DAYS else None
        found = {"tail": tail, "days": len(recent), "exceptions": total, "missing": missing}
        rows.append(found | {"desk_limit": _MOST[tail], "basel_add_on": add_on})
    return rows

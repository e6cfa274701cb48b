"""What a validator files: the exceptions, and the counts that regulators ask for."""

from typing import Any

import numpy as np

from ..forecasting.options import percent
from ..presentation.formatting import MISSING, Table, amount
from .hits import BASEL_DAYS
from .summary import BacktestSummary

_MOST = {0.01: 12, 0.025: 30}
"""For a desk, by Article 325bf of the EU's Capital Requirements Regulation."""

_ADD_ONS = (0.0,) * 5 + (0.4, 0.5, 0.65, 0.75, 0.85, 1.0)
"""To the multiplier of 3, by the exceptions at 99% (Basel Committee 1996)."""


def counts(found: BacktestSummary) -> list[dict[str, Any]]:
    """Over the last 250 days, on which one without a VaR or an outcome is an exception too."""
    numbers, rows = np.array(found.record.day_numbers), []
    last = max(numbers[-1], *found.gaps, 0)
    days = int(min(last - numbers[0] + 1, BASEL_DAYS))
    missing = sum(number > last - days for number in found.gaps)
    for tail in sorted(_MOST.keys() & found.record.var.keys()) if found.horizon == 1 else ():
        total = int(np.sum(found.record.hits(tail) & (numbers > last - days))) + missing
        add_on = _ADD_ONS[min(total, 10)] if tail == 0.01 and days == BASEL_DAYS else None
        counted = {"tail": tail, "days": days, "exceptions": total, "missing": missing}
        rows.append(counted | {"desk_limit": _MOST[tail], "basel_add_on": add_on})
    return rows


def counts_table(found: BacktestSummary) -> Table | None:
    rows = [
        [
            f"VaR {percent(1 - row['tail'])}",
            *(f"{row[key]:,}" for key in ("days", "exceptions", "missing", "desk_limit")),
            MISSING if row["basel_add_on"] is None else f"{row['basel_add_on']:.2f}",
        ]
        for row in counts(found)
    ]
    columns = ["", "last days", "exceptions", "of them missing", "desk limit", "Basel add-on"]
    return Table("Regulatory counts", columns, rows) if rows else None


def exceptions_table(found: BacktestSummary, tail: float) -> Table:
    hits = [row for row in found.exceptions if row["tail"] == tail]
    like = float(np.median([row["loss"] for row in hits])) if hits else None
    keys = {"loss": "loss", "var": "VaR", "excess": "excess", "es": "ES"}
    keys = {key: label for key, label in keys.items() if hits and hits[0][key] is not None}
    rows = [
        [row["date"] or f"day {row['day']:,}", *(amount(row[key], like=like) for key in keys)]
        for row in hits
    ]
    return Table(f"Exceptions of the {percent(tail)} VaR", ["day", *keys.values()], rows)

"""What a validator files: the exceptions, and the counts that regulators ask for."""

import numpy as np

from ..forecasting.options import percent
from ..presentation.formatting import MISSING, Table, amount
from .summary import BacktestSummary


def counts_table(found: BacktestSummary) -> Table | None:
    rows = [
        [
            f"VaR {percent(1 - row['tail'])}",
            *(f"{row[key]:,}" for key in ("days", "exceptions", "missing", "desk_limit")),
            MISSING if row["basel_add_on"] is None else f"{row['basel_add_on']:.2f}",
        ]
        for row in found.regulatory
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

"""Remarks on columns that a job leaves unused: the user's own forecasts, and measures."""

import re
import shlex

import numpy as np

from ...core.arrays import Floats
from ...core.presentation.formatting import listing
from ...core.series import vocabulary
from .cells import rough_number
from .measures import bars_of
from .table import Column, Table

_MOST_COLUMNS = 200
_SHOWN = 4


def hint_at_unused(table: Table, series: Column, used: set[Column], measured: bool) -> None:
    """Add them to the table's notes and warnings. With a measure, no other is offered."""
    free = [c for c in table.columns[:_MOST_COLUMNS] if c not in used and c.sort == "number"]
    if risks := [column for column in free if _is_risk(column, series)]:
        table.warnings.append(_own_forecasts(table, series, risks))
    if measured:
        return
    realised = (c for c in free if c.mentions(vocabulary.REALISED) and _sign(c) > 0)
    if column := next((c for c in realised if _is_no_price(c, series)), None):
        table.notes.append(
            f"{column.name} looks like a realised measure: --measure {shlex.quote(column.name)}"
            " usually forecasts better."
        )
    elif len(free) > 2 and bars_of(table, series):
        table.notes.append(
            "The open, high and low are unused: --measure range usually forecasts better."
        )


def _own_forecasts(table: Table, series: Column, risks: list[Column]) -> str:
    names = [column.name for column in risks[:_SHOWN]] + ["others"] * (len(risks) > _SHOWN)
    first = next((c for c in risks if not c.mentions(vocabulary.SHORTFALL)), None)
    level = first and re.search(r"(?<![0-9])9[0-9](\.?[0-9])?(?![0-9])", first.name)
    digits = level[0].replace(".", "") if level else ""
    tail = f"{1 - int(digits) / 10 ** len(digits):.3g}" if digits else "TAIL"
    source = "FILE" if table.in_memory else table.source
    command = ["garchcheck", "validate", source, "--column", series.name]
    command += ["--var", f"{first.name if first else 'COLUMN'}@{tail}"]
    return (
        f"{listing(names)} {'looks' if len(names) == 1 else 'look'} like your own forecasts of"
        " risk, which are not judged here: every forecast and backtest here is that of the fitted"
        f" model. To judge yours, run {shlex.join(command)}"
        + ("." if digits else ", with a TAIL such as 0.01.")
    )


def _is_risk(column: Column, series: Column) -> bool:
    """By its name, or as a negative bound that lies in the series' lower tail."""
    if not (sign := _sign(column)):
        return False
    if column.mentions(vocabulary.VALUE_AT_RISK):
        return not column.mentions(vocabulary.REALISED)
    if column.mentions(vocabulary.SHORTFALL):
        return _is_no_price(column, series)
    if sign > 0 or _sign(series) or not len(outcomes := _numbers(series)):
        return False
    return bool(1 < -np.median(_numbers(column)) / (outcomes.std() or np.inf) < 5)


def _is_no_price(column: Column, series: Column) -> bool:
    """ES and RV are tickers too, so among prices such a name needs a value that jumps about."""
    values = np.abs(column.leading[np.isfinite(column.leading) & (column.leading != 0)])
    jumps = len(values) > 1 and np.median(np.abs(np.diff(np.log(values)))) > 0.05
    return len(column.name) > 4 or not _sign(series) or bool(jumps)


def _numbers(column: Column) -> Floats:
    values = np.array([rough_number(cell) for cell in column.sample])
    return np.asarray(values[np.isfinite(values) & (values != 0)])


def _sign(column: Column) -> int:
    """1 or -1 if nearly all of its values have that sign, and otherwise 0."""
    mean = np.sign(values).mean() if len(values := _numbers(column)) else 0
    return int(np.sign(mean)) if abs(mean) > 0.9 else 0

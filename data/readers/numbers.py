"""Turn a column of text into correctly rounded floats."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ...core.arrays import Floats
from ...core.series.data_warnings import missing_codes
from .cells import is_missing, plain, written_number
from .table import TEXT, Cells, Column, Mask, Table

_BLOCK = 50_000
_VOTES = 200
_NAMES = {".": "point", ",": "comma"}
_GAPS = ("", ".", "null", "NA")
_LETTER_CODE = re.compile(r"\.?[A-Z]|\.[a-z]")
"""How CRSP, SAS and Stata say why a value is missing."""


@dataclass(frozen=True, eq=False)
class Numbers:
    """`values` is NaN where a cell is missing, `coded` as missing, or `stray`: not a number."""

    values: Floats
    stray: Mask
    coded: Mask
    decimal: str = "."
    percent: bool = False
    notes: list[str] = field(default_factory=list)

    def complaint(self, cell: str) -> str:
        if written_number(cell):
            return f"which is not a number with a decimal {_NAMES[self.decimal]}. Fix the row."
        return "which is not a number. Fix or remove the row."


def parse_numbers(table: Table, column: Column, decimal: str | None) -> Numbers:
    cells = column.cells
    if cells.dtype.kind == "f":
        coded = missing_codes(cells)
        return Numbers(np.where(coded, np.nan, cells), np.zeros(len(cells), bool), coded)
    if cells.dtype.kind == "M":
        raise table.fault(0, column, "a date and not a number. Pass another --column.")
    values = np.full(len(cells), np.nan)
    units: dict[str, int] = {}
    if cells.dtype.kind == "O":
        typed = np.array([isinstance(cell, float) for cell in cells])
        values[typed] = cells[typed]
        if (nonzero := np.abs(values) > 0).any():
            units[""] = int(nonzero.argmax())
        cells = np.where(typed, "", cells).astype(TEXT)
    decimal = decimal or _decimal_mark(table, column, cells)
    stray, coded = np.zeros((2, len(cells)), bool)
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        rows = start + np.flatnonzero(~np.logical_or.reduce([block == gap for gap in _GAPS]))
        if (bare := _bare_numbers(cells[rows], decimal)) is not None:
            values[rows] = bare
            if (nonzero := np.abs(bare) > 0).any():
                units.setdefault("", int(rows[nonzero.argmax()]))
            continue
        for row, cell in zip(rows.tolist(), cells[rows].tolist(), strict=True):
            if (number := written_number(cell)) and number.fits(decimal):
                values[row] = value = number.value(decimal)
                if value and (number.unit or value > -99):  # A code has no unit.
                    units.setdefault(number.unit, row)
            elif _LETTER_CODE.fullmatch(cell):
                coded[row] = True
            else:
                stray[row] = not is_missing(plain(cell))
    if len(units) > 1 and ("%" in units or len(units.keys() - {""}) > 1):
        row = max(units.values())
        raise table.fault(row, column, "in other units than the rows above. Use one unit.")
    notes = ["Numbers have a decimal comma."] if decimal == "," else []
    notes += [f"Dropped the {unit} sign from the numbers." for unit in units if unit]
    coded |= missing_codes(values)
    values[coded] = np.nan
    return Numbers(values, stray, coded, decimal, "%" in units, notes)


def _bare_numbers(cells: Cells, decimal: str) -> Floats | None:
    """The fast way, for cells that hold nothing but digits, a sign and the decimal mark."""
    # Python reads 1_000 as a number.
    if any((np.strings.find(cells, mark) >= 0).any() for mark in "_."[: 1 + (decimal == ",")]):
        return None
    with suppress(ValueError), np.errstate(over="ignore"):
        return (np.strings.replace(cells, ",", ".") if decimal == "," else cells).astype(np.float64)
    return None


def _decimal_mark(table: Table, column: Column, cells: Cells) -> str:
    """Let the column decide, then the other columns. 1,234 alone decides nothing."""
    points, commas = (np.strings.find(cells, mark) >= 0 for mark in ".,")
    marked = np.flatnonzero((points & (cells != ".")) | commas)
    if mark := _vote(cells[row] for row in marked):
        return mark
    doubtful = next((int(row) for row in marked if written_number(cells[row])), None)
    if doubtful is None:
        return "."
    others = (other for other in table.columns if other.cells.dtype.kind == "T")
    if mark := _vote(cell for other in others for cell in (*other.sample, *other.cells[:20])):
        return mark
    # Three decimals are common, so a point is doubted only where decimal commas are at home,
    # or where 998 stands beside 1.002.
    hundreds = (np.strings.str_len(cells) == 3) & np.strings.isdecimal(cells)
    crossing = hundreds.any() and (np.strings.find(cells, ".") == 1).any()
    if not (commas.any() or crossing or table.separator == ";"):
        return "."
    raise table.fault(
        doubtful,
        column,
        "which could have decimals or thousands. Pass --decimal point or --decimal comma.",
    )


def _vote(cells: Iterable[str]) -> str | None:
    numbers = filter(None, map(written_number, cells))
    marks = ("." if n.fits(".") else "," for n in numbers if n.fits(".") != n.fits(","))
    votes = Counter(islice(marks, _VOTES))
    return votes.most_common(1)[0][0] if votes else None

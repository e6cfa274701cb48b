"""What every container is read into: named columns of cells that nobody has interpreted yet."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.series.vocabulary import key, phrases, role_keys
from .cells import Sort, is_missing, prevailing, quoted, rough_number

TEXT = np.dtypes.StringDType()
Cells = NDArray[Any]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

_SAMPLE = 60
_NO_FRACTION = re.compile(r"(?<=[0-9])\.(?:0|00|0{4,})$")  # 1.000 may be a thousand.


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are stripped text, numbers, dates, or (from a workbook) text mixed with numbers.

    `labels` has one entry for each header row, and `utc` the instants of dates with a time zone.
    """

    name: str
    cells: Cells
    labels: tuple[str, ...] = ()
    utc: Cells | None = None

    @cached_property
    def keys(self) -> set[str]:
        return {key(label) for label in (self.name, *self.labels)}

    def is_called(self, names: frozenset[str]) -> bool:
        return not names.isdisjoint(self._roles)

    def mentions(self, names: frozenset[str]) -> bool:
        """Whether one of the names is among the words of its label, as in "VIX Close"."""
        return any(names & phrases(label) for label in (self.name, *self.labels))

    @cached_property
    def _roles(self) -> set[str]:
        return {role for label in (self.name, *self.labels) for role in role_keys(label)}

    @cached_property
    def text(self) -> Cells:
        """Whole numbers that were saved as floats lose their ".0", as they do in a workbook."""
        if self.cells.dtype.kind == "T":
            whole = self.sample and all(map(str.isdecimal, self.sample))
            if whole and (np.strings.find(self.cells, ".") >= 0).any():
                return np.fromiter(map(_whole, self.cells), TEXT, len(self.cells))
            return self.cells
        if self.cells.dtype.kind in "iuM":
            return self.cells.astype(TEXT)
        return np.fromiter(map(as_text, self.cells), TEXT, len(self.cells))

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not missing, from all over the column."""
        for step in (max(1, len(self.cells) // _SAMPLE), 1):
            cells = (text for text in map(as_text, self.cells[::step]) if not is_missing(text))
            if found := [text for _, text in zip(range(2 * _SAMPLE), cells, strict=False)]:
                whole = list(map(_whole, found))
                return whole if all(map(str.isdecimal, whole)) else found
        return []

    @cached_property
    def leading(self) -> Floats:
        """The first cells as numbers, roughly: enough to see a pattern."""
        return np.array([rough_number(as_text(cell)) for cell in self.cells[:200]])

    @cached_property
    def sort(self) -> Sort:
        return "date" if self.cells.dtype.kind == "M" else prevailing(self.sample)


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` numbers the rows as the user sees them, and `unit` is the word for one."""

    source: str
    columns: list[Column]
    lines: Rows
    unit: str = "row"
    headed: bool = True
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    guessed_encoding: str | None = None
    unknown_zone: bool = False
    """Whether its instants are shown in UTC only because their zone was not saved."""

    @property
    def in_memory(self) -> bool:
        return self.source.startswith("<")

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def fault(self, row: int, column: Column, reason: str) -> InputError:
        name = f"column {column.name}" if column.name.isdecimal() else column.name
        cell = quoted(as_text(column.cells[row])) or "empty"
        return InputError(f"{self.source}, {self.place(row)}: {name} is {cell}, {reason}")


def as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else str(cell).removesuffix(".0")
    return str(cell)


def _whole(cell: str) -> str:
    return _NO_FRACTION.sub("", cell)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

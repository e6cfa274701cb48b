"""Tell the rows of a table's data from what stands above, between and below them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ...core.series.vocabulary import DATE, SUMMARY, key
from .cells import Sort, prevailing, quoted, sort_of
from .table import as_text, counted

Line = tuple[int, Sequence[Any]]
"""The number and the cells of a row that is not blank."""

MARGIN = 300
"""Titles and footers are looked for in so many rows at each end."""

_PROBED_COLUMNS = 40
ENOUGH_ROWS = 10
_DAMAGED_NUMBER = re.compile(r"[0-9][.,][0-9]|^#[A-Z/0]+[!?]$")
_NUMERAL = frozenset("0123456789-+")


@dataclass(frozen=True)
class Body:
    """What the rows of data look like: where they have their dates and their numbers."""

    dates: list[int]
    numbers: list[int]

    @property
    def date(self) -> int | None:
        return self.dates[0] if self.dates else None

    @classmethod
    def of(cls, rows: list[list[str]]) -> "Body":
        sorts = [[sort_of(cell) for cell in row[:_PROBED_COLUMNS]] for row in rows]
        filled = [i for i, row in enumerate(sorts) if "number" in row or "date" in row]
        typical = [rows[i] for i in filled[len(filled) // 2 :]]
        columns = [prevailing(cell_at(row, i) for row in typical) for i in range(_PROBED_COLUMNS)]
        return cls(
            *([i for i, s in enumerate(columns) if s == sort] for sort in ("date", "number"))
        )

    def _sorts(self, row: list[str]) -> set[Sort]:
        return {sort_of(cell_at(row, i)) for i in self.numbers}

    def _dated(self, row: list[str]) -> bool:
        return any(sort_of(cell_at(row, i)) == "date" for i in self.dates)

    def certainly(self, row: list[str]) -> bool:
        sorts = self._sorts(row)
        if self.date is not None:
            return self._dated(row) and ("number" in sorts or not self.numbers)
        unnamed = row[0] == "" and row[1:] == [str(i) for i in range(len(row) - 1)]
        return "number" in sorts and sorts <= {"number", "missing"} and not unnamed

    def possibly(self, row: list[str], below: list[str], follows: bool) -> bool:
        """Whether a row above the first sound one is damaged or empty data, not a header.

        `follows` says that it is right below another row, which could be the header.
        """
        if key(cell_at(row, self.date or 0)) in DATE:
            return False
        cells = [cell_at(row, i) for i in self.numbers]
        if self.date is None and cells:
            keyed = len(cells) > 1 and any(cells[1:]) and sort_of(cells[0]) == "number"
            keyed |= any(map(_is_day_number, cells)) and any(map(_is_day_number, below))
            same_id = bool(row[0]) and row[0] == below[0]
            if keyed or same_id or (follows and _DAMAGED_NUMBER.search(cells[0])):
                return True
        fractions = any(sort_of(cell) == "number" and not cell.isdecimal() for cell in cells)
        empty = all(sort_of(cell) == "missing" for cell in row)
        return self._dated(row) or fractions or (empty and not row[0].startswith("--"))

    def footer(self, row: list[str]) -> bool:
        """Words where the date or first number belongs. A damaged value starts with a digit."""
        cell = cell_at(row, self.numbers[0] if self.date is None else self.date)
        if self.date is None and "number" in self._sorts(row):
            return key(row[0]) in SUMMARY and 0 in self.numbers
        if cell:
            ruled = not any(map(str.isalnum, cell)) and len(cell) > 2
            words = any(map(str.isalpha, cell)) and not cell.lstrip("+-.")[:1].isdigit()
            prose = any(map(str.isalpha, cell.split())) and not any(row[1:])
            return sort_of(cell) == "text" and (ruled or words or (prose and len(cell) > 7))
        return "number" not in self._sorts(row) and any(sort_of(c) == "text" for c in row)

    def _is_heading(self, row: list[str]) -> bool:
        """Whether a row below the first ones could be a title or a header."""
        if self._dated(row) or sort_of(cell_at(row, (self.dates or self.numbers)[0])) == "number":
            return False
        return any(sort_of(cell) == "text" and len(cell) > (len(row) == 1) for cell in row[:40])

    def first_table(
        self, lines: Iterator[Line], above: list[Line], unit: str, notes: list[str]
    ) -> Iterator[Line]:
        """The lines up to where another table starts, less any header that a page break repeats."""
        at, narrow = (self.dates or self.numbers)[0], len(self.dates + self.numbers) == 1
        known = {_bare(row) for _, row in above}
        early = [before := next(lines)]
        yield (last := before)
        held: list[Line] = []
        repeats = []
        for line in lines:
            row = line[1]
            cell = row[at] if at < len(row) else ""
            plain = not isinstance(cell, str) or (cell[:1] in _NUMERAL and (narrow or len(row) > 1))
            if (held or not plain) and len(held) < MARGIN and self._is_heading(texts(row)):
                held.append(line)
                continue
            if held:
                rows, old, new = [texts(row) for _, row in held], _label(last), _label(line)
                seen = new in map(_label, early)
                restarts = bool(old) and (seen or abs(len(new) - len(old)) > 3)
                same = all(_bare(row) in known for row in rows)
                apart = line[0] - last[0] > (len(held) + 1) * max(1, last[0] - before[0])
                headed = any(self._sorts(row) == {"text"} or _bare(row) in known for row in rows)
                headed |= self.date is None and any(not row[0] and any(row[1:]) for row in rows)
                if same and old and not restarts:
                    repeats.append(held[0][0])
                elif same or apart + headed + restarts > 1:
                    notes.append(
                        f"Read only the first table: another starts at {unit} {held[0][0]}"
                        f' ("{quoted(" ".join(rows[0]))}"). To read that, save it on its own.'
                    )
                    held = []
                    break
                else:
                    yield from held
                held = []
            if len(early) < MARGIN:
                early.append(line)
            before, last = last, line
            yield line
        yield from held
        if repeats:
            notes.append(
                f"Skipped {counted(len(repeats), 'repeat')} of the header, first at {unit}"
                f" {repeats[0]}."
            )


def _label(line: Line) -> str:
    """What tells a row from the others: its date and ids. It is empty without a date."""
    row = texts(line[1][:_PROBED_COLUMNS])
    end = next((i + 1 for i, c in enumerate(row) if _is_day_number(c) or sort_of(c) == "date"), 0)
    return " ".join(row[:end] + [cell for cell in row[end:] if end and sort_of(cell) == "text"])


def _is_day_number(cell: str) -> bool:
    return len(cell) >= 6 and cell.isdecimal()


def first_run(rows: list[list[str]]) -> int:
    """The end of the first long run of data, so that a table below it does not shape the first."""
    end = 0
    for data, run in groupby(rows, lambda row: sort_of(next(filter(None, row), "")) != "text"):
        end += (length := len(list(run)))
        if data and length >= ENOUGH_ROWS:
            return end
    return end


def texts(row: Sequence[Any]) -> list[str]:
    return [as_text(cell).strip() for cell in row]


def cell_at(row: Sequence[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def _bare(row: Sequence[Any]) -> str:
    return "".join(texts(row)).lstrip("\ufeff")

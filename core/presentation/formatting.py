"""Numbers and tables as text, the same in the library, the terminal and the report."""

import math
import re
import textwrap
from collections.abc import Collection
from dataclasses import dataclass

MISSING = "-"
WIDTH = 88

UNPRINTABLE = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
"""Control characters but the newline, and those that change the direction of what follows."""

_LARGEST_IN_FULL = 1e15
_LISTED = 5


def number(value: float | None, digits: int = 5) -> str:
    """To so many significant digits. A large number is written out, as an `amount`."""
    if value is None:
        return MISSING
    text = f"{value:.{digits}g}"
    return f"{float(text):,.0f}" if "e+" in text and abs(value) < _LARGEST_IN_FULL else text


def amount(value: float | None, digits: int = 4, like: float | None = None) -> str:
    """A profit, loss or risk, which may be money: 246,900 and 2,469, but also 2.469.

    With `like`, it ends where the `digits` of that number do, or at whole units. So the amounts of
    a column line up, and parts are seen to add up to their total.
    """
    if value is None or not abs(value) < _LARGEST_IN_FULL:
        return number(value, digits)
    if like and math.isfinite(like):
        return f"{value:z,.{max(digits - 1 - math.floor(math.log10(abs(like))), 0)}f}"
    return f"{float(f'{value:.{digits}g}'):z,.15g}"


def pvalue(value: float | None, at_floor: bool = False) -> str:
    """One `at_floor` is the smallest that its draws allow, so it is shown as a bound."""
    if value is None:
        return MISSING
    if value < 1e-4:
        return "<0.0001"
    places = 4 if value < 0.001 else 3
    if at_floor and value < 1:
        return f"<={math.ceil(value * 10**places - 1e-9) / 10**places:.{places}f}"
    return f"{value:.{places}f}"


def bootstrap_pvalue(value: float | None, draws: int) -> str:
    """`draws` counts those that gave a statistic. It is 0 for an asymptotic p-value."""
    return pvalue(value, value is not None and draws > 0 and value * (draws + 1) <= 1 + 1e-12)


def listing(words: list[str]) -> str:
    """Join words as prose: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def some(words: list[str]) -> str:
    """A `listing` of the first few, with semicolons if the words hold commas."""
    shown = (
        words if len(words) <= _LISTED + 1 else [*words[:_LISTED], f"{len(words) - _LISTED:,} more"]
    )
    return "; ".join(shown) if "," in "".join(words) else listing(shown)


def wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False)


def printable(text: str) -> str:
    """Drop the characters by which a user's file could drive the terminal, or reverse a line."""
    return UNPRINTABLE.sub("", text)


@dataclass(frozen=True)
class Table:
    """Cells that are ready to print. The first column names the rows."""

    title: str
    columns: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        return "\n".join([self.title, *self.lines()])

    @property
    def widths(self) -> list[int]:
        return [max(map(len, cells)) for cells in zip(self.columns, *self.rows, strict=True)]

    def lines(self, words: Collection[str] = ()) -> list[str]:
        """The first column and those named in `words` are aligned left, and numbers right."""
        pads = [str.ljust, *(str.ljust if c in words else str.rjust for c in self.columns[1:])]
        shape = list(zip(pads, self.widths, strict=True))
        return [
            "  ".join(
                pad(cell, width) for cell, (pad, width) in zip(row, shape, strict=True)
            ).rstrip()
            for row in (self.columns, *self.rows)
        ]


class NarrowTable(Table):
    """It prints within `WIDTH`: a name that is too long for that gets a line to itself."""

    def __str__(self) -> str:
        room = WIDTH - sum(2 + width for width in self.widths[1:])
        rows = [[row[0] if len(row[0]) <= room else "", *row[1:]] for row in self.rows]
        head, *body = Table("", self.columns, rows).lines()
        lines = (
            line if len(name) <= room else f"{name}\n{line}"
            for (name, *_), line in zip(self.rows, body, strict=True)
        )
        return "\n".join([wrapped(self.title), head, *lines])

"""Numbers and tables as text, the same in the library, the terminal and the report."""

import textwrap
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

MISSING = "-"
WIDTH = 88


def number(value: float | None, digits: int = 5) -> str:
    return MISSING if value is None else f"{value:.{digits}g}"


def pvalue(value: float | None) -> str:
    if value is None:
        return MISSING
    return "<0.0001" if value < 1e-4 else f"{value:.4f}" if value < 0.001 else f"{value:.3f}"


def listing(words: list[str]) -> str:
    """Join words as prose: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False)


def printable(text: str) -> str:
    """Drop control characters, through which a user's file could drive the terminal."""
    return "".join(c for c in text if c == "\n" or unicodedata.category(c) != "Cc")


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

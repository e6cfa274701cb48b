"""A paper's table as a LaTeX file and as CSV, from one set of cells. It needs only booktabs."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

from .csv import inert
from .grid import short
from .latex import escape, pages

# What fits a page of the article class: a line in ems of each type size, and lines above the notes.
_EMS = {r"\footnotesize": 43.0, r"\scriptsize": 46.0}
_LINES = 40
_GAP = 0.8
_WIDTHS = {".,:;'ijl!|[] ": 0.33, "()frt": 0.44, "mwMW%": 0.95}


@dataclass(frozen=True)
class Cell:
    """`text` and the line `below` it are LaTeX. `values` go to the CSV, by their columns."""

    text: str = ""
    below: str = ""
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Row:
    names: tuple[str, ...]
    """LaTeX. Rows with the same first name stay together."""
    cells: dict[str, Cell]
    """By the key of their column. One without a heading is only in the CSV."""


@dataclass(frozen=True)
class PaperTable:
    """The caption and the notes are plain text, and the headings LaTeX."""

    name: str
    caption: str
    naming: tuple[str, ...]
    """The headings of the columns that name a row, which every piece repeats."""
    headings: dict[str, str]
    rows: list[Row]
    notes: list[str]

    def transposed(self) -> Self:
        """A column for each row, under its last name."""
        rows = [
            Row((heading,), {str(k): row.cells.get(key, Cell()) for k, row in enumerate(self.rows)})
            for key, heading in self.headings.items()
        ]
        headings = {str(k): row.names[-1] for k, row in enumerate(self.rows)}
        return replace(self, naming=("",), headings=headings, rows=rows)


def name_of(text: str) -> str:
    """A user's name for a series or a column, short enough to head a row."""
    return escape(short(text))


def stacked(lines: list[str]) -> str:
    return lines[0] if len(lines) == 1 else r"\shortstack[r]{" + r"\\{}".join(lines) + "}"


def as_csv(table: PaperTable) -> str:
    rows = [
        {
            column: inert(value) if isinstance(value, str) else value
            for cell in row.cells.values()
            for column, value in cell.values.items()
        }
        for row in table.rows
    ]
    text, columns = io.StringIO(), merged([list(row) for row in rows])
    writer = csv.writer(text)
    writer.writerow(map(inert, columns))
    writer.writerows([row.get(column) for column in columns] for row in rows)
    return text.getvalue()


def merged(lists: list[list[str]]) -> list[str]:
    """Their union, in which a new name follows the one that it follows in its own list."""
    union: list[str] = []
    for names in dict.fromkeys(map(tuple, lists)):
        place = 0
        for name in names:
            if name not in union:
                union.insert(place, name)
            place = union.index(name) + 1
    return union


def as_latex(table: PaperTable) -> str:
    """One numbered table, continued over as many floats as it needs, with the notes on the last."""
    size, groups = min(
        ((size, _column_groups(table, ems)) for size, ems in _EMS.items()),
        key=lambda layout: len(layout[1]),
    )
    pieces = [(keys, blocks) for keys in groups for blocks in _pages(table, keys)]
    label, floats = f"tab:{table.name}", []
    for number, (keys, blocks) in enumerate(pieces, 1):
        caption = rf"\caption{{{escape(table.caption)}}}\label{{{label}}}"
        if number > 1:
            caption = rf"\tablename~\ref{{{label}}} (continued)\par"
        notes = r"\emph{Notes:} " + escape(" ".join(filter(None, table.notes)))
        shape = "l" * len(table.naming) + r"@{\extracolsep{\fill}\hspace{4pt}}" + "r" * len(keys)
        lines = [
            r"\begin{table}[!htbp]",
            r"\centering",
            caption,
            rf"\smallskip{size}\setlength{{\tabcolsep}}{{2.5pt}}",
            rf"\begin{{tabular*}}{{\linewidth}}{{@{{}}{shape}}}",
            r"\toprule",
            _line([*table.naming, *(table.headings[key] for key in keys)]),
            r"\midrule",
            ("\n\\addlinespace\n" if max(map(len, blocks)) > 1 else "\n").join(
                "\n".join(block) for block in blocks
            ),
            r"\bottomrule",
            r"\end{tabular*}",
            *[rf"\par\smallskip\parbox{{\linewidth}}{{\sloppy {notes}}}"] * (number == len(pieces)),
            r"\end{table}",
        ]
        floats.append("\n".join(lines))
    return pages(floats)


def _column_groups(table: PaperTable, ems: float) -> list[list[str]]:
    """The fewest that fit beside the names, and then as even as they can be."""
    names = zip(table.naming, *(row.names for row in table.rows), strict=True)
    room = ems - sum(max(map(_width, column)) + _GAP for column in names)
    widths = {}
    for key, heading in table.headings.items():
        cells = [row.cells[key] for row in table.rows if key in row.cells]
        texts = {heading, *(cell.text for cell in cells), *(cell.below for cell in cells)}
        widths[key] = max(map(_width, texts)) + _GAP

    def filled(limit: float) -> list[list[str]]:
        groups: list[list[str]] = [[]]
        for key, width in widths.items():
            if groups[-1] and sum(map(widths.__getitem__, groups[-1])) + width > limit:
                groups.append([])
            groups[-1].append(key)
        return groups

    return min((filled(room * tenths / 10) for tenths in range(5, 11)), key=len)


def _pages(table: PaperTable, keys: list[str]) -> Iterator[list[list[str]]]:
    """On each, a block of lines for each first name."""
    blocks: dict[str, list[str]] = {}
    for number, row in enumerate(table.rows):
        cells = [row.cells.get(key, Cell()) for key in keys]
        block = blocks.setdefault(row.names[0] if row.names[1:] else str(number), [])
        names = ["" if block else row.names[0], *row.names[1:]]
        block.append(_line([*names, *(cell.text for cell in cells)]))
        if any(cell.below for cell in cells):
            block.append(_line([*[""] * len(names), *(cell.below for cell in cells)]))
    page: list[list[str]] = []
    for block in blocks.values():
        if page and sum(len(lines) + 0.5 * (len(lines) > 1) for lines in [*page, block]) > _LINES:
            yield page
            page = []
        page.append(block)
    yield page


def _line(cells: list[str]) -> str:
    # After the \\ of the line before, a star would be read as part of that command.
    return re.sub(r"^\*", "{*}", " & ".join(cells)) + r" \\"


def _width(latex: str) -> float:
    """In ems of Computer Modern, and rather too much than too little."""
    if lines := re.fullmatch(r"\\shortstack\[r\]\{(.*)\}", latex):
        return max(map(_width, lines[1].split(r"\\{}")))
    text = re.sub(r"\\rlap\{\$.*?\$\}|\\textbf|\\mathbf|\\ifdefined.*?\\else|\\fi\b", "", latex)
    text = re.sub(r"[${}\\^]|(?<!\\)_", "", re.sub(r"\\[a-zA-Z]+|\$-\$", "X", text))
    width = sum(
        next((w for narrow, w in _WIDTHS.items() if c in narrow), 0.8 if c.isupper() else 0.54)
        for c in text
    )
    return width * (1.15 if "bf{" in latex else 1)

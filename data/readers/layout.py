"""Find the table in a grid of cells: its titles, header rows, body and footer."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, takewhile

import numpy as np

from ...core.errors import InputError
from ...core.series.vocabulary import DATE, VALUES, key
from . import limits
from .body import ENOUGH_ROWS, MARGIN, Body, Line, cell_at, first_run, texts
from .cells import quoted, sort_of
from .table import TEXT, Cells, Column, Table, counted

_SIDE_ROWS = 30


class NoTable(InputError):
    pass


def find_table(source: str, lines: Iterator[Line], separator: str | None) -> Table:
    """The table in the lines of a text file or, with no separator, in the rows of a sheet."""
    unit = "row" if separator is None else "line"
    head = list(islice(lines, MARGIN))
    rows = [texts(row) for _, row in head]
    rows = rows[: first_run(rows)]
    body = Body.of(rows)
    first = next((i for i, row in enumerate(rows) if body.certainly(row)), None)
    if first is None:
        raise NoTable(f"{source} holds no table of numbers: it {_beginning(rows)}.")
    starts = {number + 1 for number, _ in head}
    while first and body.possibly(rows[first - 1], rows[first], head[first - 1][0] in starts):
        first -= 1
    width = Counter(map(_extent, rows[first:])).most_common(1)[0][0]
    header = _header(head[:first], body, width, len(rows[first]))
    if header:
        header[-1] = _aligned(header[-1], width, rows[first], separator)
        width = max(map(_extent, header))
    else:
        width = max(_extent(row) for row in rows[first:] if body.certainly(row))
    if separator is None:  # A sheet's cells cannot slip into the wrong column.
        width = len(head[0][1])
    notes: list[str] = []
    rest = body.first_table(chain(head[first:], lines), head[:first], unit, notes)
    padded = len(head[first - 1][1]) if header else 0
    aside: list[str] = []
    rest = _without_side_notes(rest, width, padded, aside) if separator else rest
    numbers, cells, footer, short = _gather(source, rest, body, width, separator)
    warnings = []
    if len(header) > 1:
        notes.append(
            f"The header is {unit}s {head[first - len(header)][0]} to {head[first - 1][0]}."
        )
    for skipped, where in ((head[: first - len(header)], "above"), (footer, "below")):
        if skipped:
            start = quoted(" ".join(texts(skipped[0][1])))
            notes.append(f'Skipped {counted(len(skipped), unit)} {where} the table: "{start}".')
    blank = int(numbers[-1] - numbers[0]) + 1 - len(numbers)
    if width == 1 and blank:  # With one column, that is how a missing value looks.
        notes.append(f"Skipped {counted(blank, f'blank {unit}')} among the values.")
    if 0 < len(short) < len(numbers) / 2:
        warnings.append(
            f"Line {short[0]} has fewer cells than the others ({counted(len(short), 'such line')})."
            " Check that it is not cut off."
        )
    columns = [
        Column(name, column, labels)
        for (name, labels), column in zip(name_columns(header, width), cells, strict=True)
    ]
    while header and _stands_aside(columns):
        aside[:0] = [*(last := columns.pop()).labels, *last.sample[:1]]
    if aside:
        notes.append(f'Skipped what stands beside the table: "{quoted(aside[0])}".')
    return Table(source, columns, numbers, unit, bool(header), separator, notes, warnings)


def _without_side_notes(
    lines: Iterator[Line], width: int, padded: int, aside: list[str]
) -> Iterator[Line]:
    """Cut off cells beyond the table that cannot have slipped there from a comma in a number.

    An empty cell comes before them, or a spreadsheet `padded` the header to their length.
    """
    for line in lines:
        if len(row := line[1]) > width and (len(row) == padded or not row[width].strip()):
            aside += filter(None, map(str.strip, row[width:]))
            line = line[0], row[:width]
        yield line


def _stands_aside(columns: list[Column]) -> bool:
    """Whether the last column is a part of notes or of a summary: nearly empty, and set apart."""
    *others, last = columns
    if len(others) < 2 or len(last.cells) < 2 * ENOUGH_ROWS:
        return False

    def filled(column: Column) -> int:
        return int((column.cells != "").sum())

    if not last.labels:
        return 4 * filled(last) < len(last.cells)
    for column in reversed(columns[2:]):
        if filled(column) > min(_SIDE_ROWS, len(last.cells) // 4):
            return False
        if not (column.labels or filled(column)):
            return True
    return False


def name_columns(header: list[list[str]], width: int) -> list[tuple[str, tuple[str, ...]]]:
    """A name for each column, from as few header rows as tell the columns apart, and its labels."""
    rows = [[" ".join(cell_at(row, i).split()) for i in range(width)] for row in header]
    start = int(width > 1)
    full = [row for row in reversed(rows) if all(row[start:])]
    distinct = [row for row in full if len(set(row[start:])) == width - start]
    known = [row for row in distinct if VALUES.intersection(map(key, row[start:]))]
    if not distinct:
        for row in rows[:-1]:  # A merged cell has its text in the first column that it spans.
            for i in range(1 if rows[-1].count(rows[-1][0]) > 1 else 2, width):
                row[i] = row[i] or row[i - 1]
    chosen = (known or distinct)[:1] or rows
    named = []
    for i in range(width):
        labels = tuple(row[i] for row in rows if row[i])
        name = " ".join(row[i] for row in chosen if row[i])
        if i == 0 and labels and key(labels[-1]) in DATE:
            # Above "Date" stand the names of the header rows, such as "Price" and "Ticker".
            name, labels = labels[-1], labels[-1:]
        named.append((name or str(i + 1), labels))
    return named


def _header(above: list[Line], body: Body, width: int, cells: int) -> list[list[str]]:
    """The adjacent rows above the data that name its columns, as opposed to titles.

    A row of data has so many `cells`, and most are empty after the first `width`.
    """
    rows: list[list[str]] = []
    for position in reversed(range(len(above))):
        number, row = above[position][0], texts(above[position][1])
        if rows and ((width == 1 and any(rows[0])) or above[position + 1][0] != number + 1):
            break
        if not rows and _names_dates_only(row, body):
            return [["", *row]]
        spots = body.numbers + body.dates * bool(rows)
        named = sum(bool(cell_at(row, i)) for i in spots or range(len(row)) if i or width == 1)
        wide = named > 0 and (not rows or _extent(row) >= width - 1)
        index_name = not rows and _extent(row) == 1 and (len(row) >= width or width == 2)
        ruled = not rows and not any(map(str.isalnum, "".join(row)))
        if not (wide or index_name or ruled):
            break
        if rows and _extent(row) > max(width, cells, *map(_extent, rows)):
            break
        rows.insert(0, [""] * len(row) if ruled else row)
    if len(rows) == 1 and _extent(rows[0]) <= 1 < width and len(rows[0]) >= width:
        return []  # A title, padded with separators.
    return rows if any(map(any, rows)) else []


def _names_dates_only(row: list[str], body: Body) -> bool:
    """Whether each series has its name above its dates, with nothing above the values beside."""
    beside = len(body.dates) > 1 and body.numbers == [i + 1 for i in body.dates]
    return beside and [i for i, cell in enumerate(row) if cell] == body.dates


def _aligned(names: list[str], width: int, data: list[str], separator: str | None) -> list[str]:
    """Put names over their columns where the header has a cell more or fewer than the data."""
    if separator == " ":
        names = names[1:] if names[0] == "#" and len(names) > width else names
        for i in reversed(range(len(names) - 1)):
            if len(names) > width and key(names[i] + names[i + 1]) in VALUES:
                names[i : i + 2] = [f"{names[i]} {names[i + 1]}"]
    if len(names) == width - 1 > 0:
        if sort_of(cell_at(data, 1)) == "time":
            return [names[0], "", *names[1:]]
        if key(names[0]) not in DATE and (separator != "," or sort_of(data[0]) == "date"):
            return ["", *names]  # R gives the column of row names no name.
    return names


def _gather(
    source: str, lines: Iterator[Line], body: Body, width: int, separator: str | None
) -> tuple[Cells, list[Cells], list[Line], list[int]]:
    """Line numbers, columns, footer and short lines.

    Small blocks keep so few Python objects alive that the garbage collector stays idle.
    """
    numbers: list[Cells] = []
    parts: list[list[Cells]] = [[] for _ in range(width)]
    footer: list[Line] = []
    short: list[int] = []
    count = 0
    block = list(islice(lines, MARGIN))
    while block:
        following = list(islice(lines, MARGIN))
        if len(following) < MARGIN:
            block, following = block + following, []
            last = takewhile(lambda line: body.footer(texts(line[1])), block[: -MARGIN - 1 : -1])
            footer = list(last)[::-1]
            block = block[: len(block) - len(footer)]
        limits.check_shape(source, count := count + len(block), width)
        rows = [
            row if len(row) == width else _fitted(source, number, row, width, separator, short)
            for number, row in block
        ]
        numbers.append(np.array([number for number, _ in block], np.intp))
        grid = np.array(rows, object).reshape(-1, width)
        for part, cells in zip(parts, grid.T, strict=True):
            part.append(cells if separator is None else np.strings.strip(cells.astype(TEXT)))
        block = following
    columns = [np.concatenate(parts.pop(0)) for _ in range(width)]
    return np.concatenate(numbers), columns, footer, short


def _fitted(
    source: str, line: int, row: Sequence[str], width: int, separator: str | None, short: list[int]
) -> Sequence[str]:
    # Between spaces an empty cell leaves no trace, so nothing says which one a short line lacks.
    if "".join(row[width:]).strip() or (len(row) < width and separator == " "):
        advice = " A number with a comma in it needs quotes." if separator == "," else ""
        raise InputError(
            f"{source}, line {line} has {counted(_extent(row), 'cell')}, but the table has"
            f" {counted(width, 'column')}. Fix the line or the header.{advice}"
        )
    if len(row) < width:
        short.append(line)
    return [*row[:width], *[""] * (width - len(row))]


def _extent(row: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((i + 1 for i in reversed(range(len(row))) if row[i]), 0)


def _beginning(rows: list[list[str]]) -> str:
    return f'begins "{quoted(" ".join(rows[0]))}"' if rows else "is empty"

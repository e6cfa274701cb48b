"""Read delimited text: find its encoding and separator, and split it into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice, pairwise, takewhile

from ...core.errors import InputError
from ...core.series.vocabulary import DATE, key
from . import limits
from .body import ENOUGH_ROWS, MARGIN, Line
from .cells import sort_of, written_number
from .decoding import as_utf8
from .layout import find_table
from .table import Table

_ONE_COLUMN = "\x1f"
_DIGIT = re.compile(r'[ "]*[-+]?[0-9]')
_END = "\x1e"


def read_text(source: str, content: bytes, encoding: str | None) -> Table:
    content, guessed = as_utf8(source, content, encoding)
    _check_size(source, content)
    if content[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"{", b"[{")):
        raise InputError(f"{source} is a web page, XML or JSON, not a table. Export it as CSV.")
    head = list(islice(filter(str.strip, _lines(content)), MARGIN))
    runs = [list(run) for _, run in groupby(head, lambda line: bool(_DIGIT.match(line)))]
    long = (
        i + 1 for i, run in enumerate(runs) if len(run) >= 2 * ENOUGH_ROWS and _DIGIT.match(run[0])
    )
    head = list(chain(*runs[: next(long, None)]))  # A table below may be laid out otherwise.
    separator = _separator(head)
    lines = _retabbed(_lines(content), head) if separator == "\t" else _lines(content)
    table = find_table(source, _split(source, lines, separator), separator)
    if guessed:
        table.notes.insert(
            0, f"Not UTF-8, so read as {guessed}. If names look odd, pass --encoding."
        )
    return replace(table, guessed_encoding=guessed)


def _check_size(source: str, content: bytes) -> None:
    step = limits.MAX_LINE_BYTES
    for start in range(0, len(content) - step, step):
        if all(content.find(end, start, start + step) < 0 for end in (b"\n", b"\r")):
            limits.check(source, step + 1, step, "bytes in a line")
    lines = content.count(b"\n") or content.count(b"\r")
    limits.check(source, lines - 2 * MARGIN, limits.MAX_ROWS, "rows")


def _lines(content: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")


def _split(source: str, lines: Iterable[str], separator: str) -> Iterator[Line]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # A quote that is never closed would swallow the rest of the file, and this last line with it.
    reader = csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    line, last, widest = 1, 1, limits.MAX_COLUMNS
    try:
        for row in reader:
            if len(row) > widest:
                limits.check_shape(source, 1, len(row))
            if "".join(row).strip():
                yield line, row
            last, line = line, reader.line_num + 1
        if row == [_END]:
            return
    except csv.Error:
        last = line
    raise InputError(f"{source}, line {last}: a quote is never closed, or a cell is far too long.")


def _separator(lines: list[str]) -> str:
    """The separator of the lines with digits, which titles and headers seldom outnumber."""
    lines = [line[:2000].strip("\n") for line in lines]
    data = [line for line in lines if re.search("[0-9]", line)]
    data = data[len(data) // 2 :]
    unquoted = [re.sub('"[^"]*"', "q", line).strip() for line in data]
    common = [s for s in ";\t|, " if 2 * sum(s in line for line in unquoted) > len(data)]
    if not common and 2 * sum(len(line.split()) > 1 for line in unquoted) > len(data):
        common = [" "]
    if _is_one_column(lines, data):
        return _ONE_COLUMN
    if not common:
        return "," if any("," in line for line in unquoted) else _ONE_COLUMN

    if common == [",", " "] and _header_has_commas(lines, data):
        return ","

    def recognised(separator: str) -> float:
        rows = (next(csv.reader([x], delimiter=separator, skipinitialspace=True)) for x in data)
        cells = [cell.strip() for row in rows for cell in row[:40] if cell.strip()]
        return sum(len(cell) for cell in cells if sort_of(cell) != "text") / max(
            1, sum(map(len, cells))
        )

    # Semicolons, tabs and bars are never a part of a number or date. Commas and spaces can be.
    best = max([s for s in common if s in ";\t|"] or common, key=recognised)
    if best == "\t" and (recognised(" ") > recognised(best) + 0.2 or _tabs_only_align(lines, data)):
        return " "
    return best


def _tabs_only_align(lines: list[str], data: list[str]) -> bool:
    """Whether the lines agree in their number of words, and not in their number of tabs."""
    above = takewhile(lambda line: line != data[0], lines)
    header = [line for line in above if "number" not in map(sort_of, line.split())][-1:]
    rows = [line.rstrip() for line in (*header, *data)]
    tabs = {row.count("\t") for row in rows[len(header) :]}
    # A header that is one cell short leaves out the name of the dates, as R writes it.
    if header and (key(rows[0].split()[0]) in DATE or rows[0].count("\t") + 1 not in tabs):
        tabs.add(rows[0].count("\t"))
    return len({len(row.split()) for row in rows}) == 1 and len(tabs) > 1 and '"' not in rows[0]


def _retabbed(lines: Iterator[str], head: list[str]) -> Iterator[str]:
    """Mend a line with spaces or several tabs for a tab, if its words are what the columns hold."""
    tabs = Counter(line.count("\t") for line in head).most_common(1)[0][0]
    usual = [line.strip("\n").split("\t") for line in head if line.count("\t") == tabs][-1]
    sorts, sizes = [sort_of(cell.strip()) for cell in usual], [len(cell.split()) for cell in usual]
    for line in lines:
        if line.count("\t") != tabs and len(words := line.split()) == sum(sizes):
            rest = iter(words)
            cells = [" ".join(islice(rest, size)) for size in sizes]
            if all(sort_of(c) in (sort, "missing") for c, sort in zip(cells, sorts, strict=True)):
                line = "\t".join(cells) + "\n"
        yield line


def _header_has_commas(lines: list[str], data: list[str]) -> bool:
    """Whether a line of names above the data has as many commas, which are not those of prose."""
    above = takewhile(lambda line: line.strip() != data[0].strip(), lines)
    names = [line for line in above if re.search(r"(?:^|,)\W*[^\W\d]", line)]
    return bool(names) and names[-1].count(",") == data[0].count(",") > 0 and ", " not in names[-1]


def _is_one_column(lines: list[str], data: list[str]) -> bool:
    """Whether lines like "0,25" or "1 234,5" are one number each, not two cells."""
    numbers = [line.strip() for line in data if written_number(line)]
    if 2 * len(numbers) <= len(data):
        return False
    if _header_has_commas(lines, numbers):
        return False
    starts = [re.split("[, ]", number)[0] for number in numbers]
    if len(starts) > 2 and starts != numbers and all(map(str.isdecimal, starts)):
        steps = {int(b) - int(a) for a, b in pairwise(starts)}
        return not (min(steps) > 0 or max(steps) < 0)  # Row numbers or dates.
    return True

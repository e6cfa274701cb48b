"""Prose and tables within the width of a terminal."""

import textwrap
from collections.abc import Collection
from dataclasses import replace

from ...core.presentation.formatting import WIDTH, Table, printable


def paragraphs(*texts: str, indent: str = "") -> str:
    """`indent` goes before each line but the first."""
    return "\n".join(
        textwrap.fill(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False)
        for text in texts
        if text
    )


def join(*blocks: str) -> str:
    return printable("\n\n".join(filter(None, blocks)))


def column_pieces(table: Table, width: int) -> list[Table]:
    """Its columns in groups of at most `width` characters. Each repeats those that name rows."""
    widths, naming = table.widths, 1 + (table.columns[1:2] in (["model"], ["step"]))
    groups = [list(range(naming))]
    for place in range(naming, len(widths)):
        if groups[-1][naming:] and sum(widths[k] + 2 for k in groups[-1]) + widths[place] > width:
            groups.append(list(range(naming)))
        groups[-1].append(place)
    return [
        replace(
            table,
            columns=[table.columns[k] for k in group],
            rows=[[row[k] for k in group] for row in table.rows],
        )
        for group in groups
    ]


def tabulate(table: Table, words: Collection[str] = ()) -> str:
    """As `Table.lines`, in as many pieces as the terminal's width needs."""
    blocks = ["\n".join(piece.lines(words)) for piece in column_pieces(table, WIDTH)]
    return "\n".join(filter(None, [paragraphs(table.title), "\n\n".join(blocks)]))

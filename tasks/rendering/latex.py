"""`tables.tex`: the estimates and tests, for a document that loads booktabs."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from ...core.estimation.fit import criteria_line, estimates_table, withheld_notes
from ...core.presentation.formatting import Table, printable
from ...core.results import tests_table
from ..results.records import ModelResult
from .advice import AdviceContext
from .backtest import losses_tables
from .comparison import comparison_table
from .overview import title
from .risk import forecasters, risk_tables
from .text import column_pieces

# What fits a page of the article class in \footnotesize, in characters and in rows.
_PAGE_WIDTH, _PAGE_ROWS = 82, 45
# LaTeX holds only so many floats before it has to place them.
_FLOATS = 10

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
    | {"[": "{[}", "]": "{]}"}
)
# What pdfLaTeX can set with its default fonts: these signs, and Latin letters with these accents.
_SIGNS = "ßæÆøØłŁœŒ£¥€±°\u2013\u2014\u2018\u2019"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"


def render_latex(checks: list[ModelResult], run: AdviceContext) -> str:
    name, kind = title(checks[0].series), checks[0].series.provenance.kind
    compared = [comparison_table(checks)] * (len(checks) > 1) + losses_tables(forecasters(checks))
    tables = [replace(table, title=f"{table.title}, {name}") for table in compared]
    for checked in checks:
        fit, subject = checked.estimates, f"{checked.fit.label}, {name}"
        caption = " ".join([f"{subject}: {criteria_line(fit)}.", *withheld_notes(fit)])
        tested = f"Tests of {subject}"
        if run.search and run.search.last:
            caption += " The model was chosen by a search, which the standard errors ignore."
            tested += ". A search chose the model by these tests, so their p-values are optimistic"
        tables += [
            replace(estimates_table(fit), title=caption),
            tests_table(tested, list(checked.tests.values())),
            *risk_tables(checked.risk, kind, name if checked.risk.portfolio else subject),
        ]
    if combination := checks[0].combination:
        tables += risk_tables(combination, kind, f"the combination, {name}")
    return document(tables)


def document(tables: list[Table]) -> str:
    """Each title becomes a caption. A table too large for a page comes in pieces."""
    return pages([text for table in tables for text in _pieces(table)])


def pages(floats: list[str]) -> str:
    groups = ("\n\n".join(floats[k : k + _FLOATS]) for k in range(0, len(floats), _FLOATS))
    return "% Needs \\usepackage{booktabs}.\n\n" + "\n\\clearpage\n".join(groups) + "\n"


def _pieces(table: Table) -> Iterator[str]:
    caption = table.title.removesuffix(".") + "."
    for piece in column_pieces(table, _PAGE_WIDTH):
        for start in range(0, len(piece.rows), _PAGE_ROWS):
            yield _float(piece.columns, piece.rows[start : start + _PAGE_ROWS], caption)
            caption = "Continued from the table before."


def _float(columns: list[str], rows: list[list[str]], caption: str) -> str:
    def row(cells: list[str]) -> str:
        # After the \\ of the row before, a star would be read as part of that command.
        return re.sub(r"^\s*\*", "{*}", " & ".join(map(_cell, cells))) + r" \\"

    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{escape(caption)}}}",
            r"\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"\begin{{tabular}}{{@{{}}l{'r' * (len(columns) - 1)}@{{}}}}",
            r"\toprule",
            row(columns),
            r"\midrule",
            *map(row, rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def _cell(text: str) -> str:
    return re.sub(r"^-(?=\d)", "$-$", escape(text.strip())).replace(r"\textless{}=", r"$\le$")


def escape(text: str) -> str:
    """Other scripts stop pdfLaTeX, so it gets their code points. XeLaTeX and LuaLaTeX get them."""
    text = unicodedata.normalize("NFC", printable(text)).translate(_ESCAPES).replace("--", "-{}-")
    parts = []
    for settable, group in groupby(text, _is_settable):
        part = "".join(group)
        if not settable:
            points = " ".join(f"U+{ord(character):04X}" for character in part)
            part = rf"\ifdefined\Umathchar {part}\else {points}\fi{{}}"
        parts.append(part)
    return "".join(parts)


def _is_settable(character: str) -> bool:
    letter, *accents = list(unicodedata.normalize("NFD", character))
    is_latin = letter.isascii() and all(accent in _ACCENTS for accent in accents)
    return character in _SIGNS or (is_latin and character < "\u0180")

"""`tables.tex`: the estimates and tests, for a document that loads booktabs."""

from ...core.estimation.fit import criteria_line, estimates_table, withheld_notes
from ...core.formatting import Table, printable
from ...core.results import tests_table
from ..results.records import ModelResult
from .advice import AdviceContext
from .comparison import comparison_table
from .risk import losses_table, risk_tables

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
    | {"[": "{[}", "]": "{]}"}
)


def render_latex(checks: list[ModelResult], run: AdviceContext) -> str:
    tables = ["% Needs \\usepackage{booktabs}."]
    if len(checks) > 1:
        compared = comparison_table(checks, run)
        tables.append(
            render_table(compared, f"{compared.title}, {checks[0].series.provenance.name}.")
        )
        if losses := losses_table(checks):
            tables.append(render_table(losses, f"{losses.title}."))
    for checked in checks:
        fit, subject = checked.fit, f"{checked.fit.label}, {checked.series.provenance.name}"
        caption = " ".join([f"{subject}: {criteria_line(fit)}.", *withheld_notes(fit)])
        tables += [
            render_table(estimates_table(fit), caption),
            render_table(tests_table("", list(checked.tests.values())), f"Tests of {subject}."),
            *(render_table(table, f"{table.title}: {subject}.") for table in risk_tables(checked)),
        ]
    return "\n\n".join(tables) + "\n"


def escape(text: str) -> str:
    return printable(text).translate(_ESCAPES)


def render_table(table: Table, caption: str) -> str:
    def row(cells: list[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{escape(caption)}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table.columns) - 1)}}}",
            r"\toprule",
            row(table.columns),
            r"\midrule",
            *map(row, table.rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )

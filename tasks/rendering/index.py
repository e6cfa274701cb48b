"""The index of many series: a grid of series by question, with verdicts adjusted across them."""

from collections.abc import Sequence
from dataclasses import replace

from ...core.presentation.formatting import MISSING, Table, listing, some
from ...core.verdict.questions import QUESTIONS
from ..results.many_series import Record, failures, grouped, latest, rejected, resolution_warnings
from . import grid
from .conclusion import Conclusion
from .html import environment
from .latex import document
from .many_risks import ManyRisks
from .text import join, paragraphs, tabulate

_WARNINGS = 5


def render_html(
    records: list[Record], level: float, command: str, notices: Sequence[str] = ()
) -> str:
    current = latest(records)
    risks = ManyRisks(current)
    return (
        environment()
        .get_template("index.html")
        .render(
            grid=grid,
            groups=grouped(_worst_first(current), "series"),
            models=list(grouped(records, "model")),
            subject=_subject(current),
            questions=grid.questions(current),
            kept=_kept(current),
            conclusion=conclude(records, level) if _is_about_tests(risks) else None,
            warnings=resolution_warnings(records),
            failures=failures(records),
            command=command,
            notices=notices,
            searched=_searched(records),
            risks=risks,
            outlook=risks.conclusion(level),
            tested=_is_about_tests(risks),
        )
    )


def render_latex(records: list[Record]) -> str:
    current = latest(records)
    risks = ManyRisks(current)
    tables = (
        [_table([(item["series"], item) for item in current])] if _is_about_tests(risks) else []
    )
    if risks.table:
        tables.append(replace(risks.table, title=f"{risks.table.title}. {risks.units}".strip()))
    return document(tables)


def outlook_text(records: list[Record]) -> str:
    """Each series' forecast and backtest, for the terminal."""
    risks = ManyRisks(latest(records), grid.short)
    if not (table := risks.table):
        return ""
    more = len(table.rows) - grid.TERMINAL_ROWS
    shown = replace(table, rows=table.rows[: grid.TERMINAL_ROWS])
    notes = f"The JSON has {more:,} more rows. " * (more > 0) + risks.units
    return f"{tabulate(shown)}\n{paragraphs(notes)}".rstrip()


def render_terminal(records: list[Record], level: float) -> str:
    risks, table, conclusions = ManyRisks(latest(records), grid.short), "", []
    if _is_about_tests(risks):
        current, conclusions = _worst_first(latest(records)), [conclude(records, level)]
        rows = [(grid.short(item["series"]), item) for item in current[: grid.TERMINAL_ROWS]]
        more, across = len(current) - len(rows), not _searched(current)
        table = grid.verdicts_text(_title(across), "series", rows, across)
        table += f"\nThe report has {more:,} more rows." * bool(more)
    warnings = [*resolution_warnings(records), *risks.warnings[:_WARNINGS]]
    return join(
        table,
        outlook_text(records),
        paragraphs(*(f"Warning: {text}" for text in warnings), indent="  "),
        *(
            paragraphs(of.headline, of.explanation)
            for of in (risks.conclusion(level), *conclusions)
            if of
        ),
    )


def _is_about_tests(risks: ManyRisks) -> bool:
    """A run for its risk figures alone has no verdicts to show."""
    return not risks.rows or any(item.get("tests") for item in risks.current)


def conclude(records: list[Record], level: float) -> Conclusion:
    current = latest(records)
    by_series, by_model = grouped(current, "series"), grouped(current, "model")
    answers = [[rejected(item) for item in items] for items in by_series.values()]
    count = sum(map(all, answers))
    judged = count + sum(False in found for found in answers)
    failed = len(grouped((item for item in records if "error" in item), "series"))
    unjudged = sum("verdict" in item and rejected(item) is None for item in current)
    sentences = [f"A check failed on {failed:,} series."] * bool(failed)
    if unjudged:
        sentences += [f"Too few draws, or no primary test, leave {unjudged:,} without a verdict."]
    sentences += _not_tested(current) * bool(judged)
    if not judged:
        return Conclusion("untested", "No series was judged.", " ".join(sentences))
    if _searched(records):
        passed = f"{judged - count:,} of {judged:,} series"
        headline = f"The search found a model that is not rejected for {passed}."
        caution = (
            "The search chooses models by these same tests, so their p-values are optimistic, and"
            " no verdict is adjusted across series."
        )
        sentences.insert(0, caution)
        return Conclusion("rejected" if count else "not-rejected", headline, " ".join(sentences))
    subject = "The model" if len(by_model) == 1 else "Every model"
    scope = f"of {judged:,} {'judged ' * (judged < len(by_series))}series"
    scope += " in the latest window" * any("window" in i for i in current)
    headline = f"{subject} is rejected for {f'{count:,}' if count else 'none'} {scope}."
    if len(by_model) > 1 and not count:
        headline = f"Each {scope} has a model that is not rejected."
    if judged < len(by_series):
        sentences.insert(0, f"The other {len(by_series) - judged:,} series cannot be judged.")
    lead = [f"The verdicts hold the false discovery rate across series to {100 * level:g}%."]
    if len(by_model) > 1:
        counts = [f"{name} {sum(map(bool, map(rejected, of))):,}" for name, of in by_model.items()]
        lead += [f"Rejections by model: {listing(counts)}."]
    if spared := sum(rejected(i) is False and i["verdict"]["rejected"] for i in current):
        lead += [f"Taken alone, {spared:,} more would be rejected."]
    return Conclusion("rejected" if count else "not-rejected", headline, " ".join(lead + sentences))


def _not_tested(current: list[Record]) -> list[str]:
    """A verdict says nothing of a question that had no p-value."""
    items = [item for item in current if "verdict" in item]
    nowhere, sentences = [], []
    for key, question in QUESTIONS.items():
        lacking = [i for i in items if i["verdict"]["questions"][key]["pvalue"] is None]
        if len(lacking) == len(items):
            nowhere.append(question.topic)
        elif lacking:
            names = some(list(grouped(lacking, "series")))
            sentences.append(f"There was no test of {question.topic} for {names}.")
    return [f"This run did not test {listing(nowhere)}."] * bool(nowhere) + sentences


def _table(rows: list[tuple[str, Record]]) -> Table:
    across = not _searched([item for _, item in rows])
    caution = ". A search chose each model by these tests, so the p-values are optimistic"
    return grid.pvalue_table(_title(across) + caution * (not across), "series", rows, across)


def _title(across: bool) -> str:
    further = ", then across series (FDR)" * across
    return f"P-values adjusted across questions (Holm){further}; * rejects"


def _searched(records: list[Record]) -> bool:
    return any("search" in item for item in records)


def _worst_first(current: list[Record]) -> list[Record]:
    """Failures, then by the p-value of each series' best model. Ties keep the input's order."""

    def rank(items: list[Record]) -> float:
        if any("error" in item for item in items):
            return -1.0
        pvalues: list[float | None] = [item["verdict"]["pvalue"] for item in items]
        return max(2.0 if value is None else value for value in pvalues)

    return [i for items in sorted(grouped(current, "series").values(), key=rank) for i in items]


def _subject(current: list[Record]) -> str:
    if _searched(current):
        return "A search on each series"
    labels = (item["fit"]["label"] for item in current if "fit" in item)
    models = list(grouped(current, "model"))
    return listing(models) if len(models) > 1 else str(next(labels, models[0]))


def _kept(current: list[Record]) -> Table | None:
    """The distributions and moments that are not rejected."""
    headings = {"laws": "distributions not rejected", "moments": "moment hypotheses not rejected"}
    items = [item for item in current if "laws" in item]
    keys = [key for key in headings if any(any(item[key].values()) for item in items)]

    def cell(sorted_tests: dict[str, list[str]]) -> str:
        return ", ".join(sorted_tests["not_rejected"]) or (
            "none" if sorted_tests["rejected"] else MISSING
        )

    rows = [
        [f"{item['series']}, {item['model']}", *(cell(item[key]) for key in keys)] for item in items
    ]
    return (
        Table("Distributions and moments", ["series", *map(headings.__getitem__, keys)], rows)
        if keys
        else None
    )

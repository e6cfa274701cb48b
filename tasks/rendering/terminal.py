"""The short account that the command line prints. The conclusion comes last."""

from dataclasses import replace

from ...core.backtesting.summary import hits_table
from ...core.backtesting.wording import verdict
from ...core.books.summary import contributions_table
from ...core.combination.spread import members_table, spread_note
from ...core.estimation.fit import criteria_line, estimates_table, withheld_notes
from ...core.forecasting.forecast import forecast_table
from ...core.forecasting.options import COMBINED
from ...core.presentation.formatting import Table, bootstrap_pvalue, number
from ...core.selection.path import SearchRecord, path_lines
from ..results.records import ModelResult, all_warnings
from ..results.risk import RiskResult
from .advice import AdviceContext
from .answers import continued, replies
from .backtest import losses_tables
from .commands import command_lines
from .comparison import comparison_table
from .conclusion import conclude_all
from .portfolio import risk_conclusion
from .risk import forecast_notes, forecasters, models_note, models_table, reliance, whose
from .text import join, paragraphs, tabulate

_MORE_IN_THE_REPORT = "Hessian s.e.", "OPG s.e."
_LONGEST_NAME = 60
_ROOM = 44
"""For an answer, beside its question and p-value."""


def render_fit(checks: list[ModelResult]) -> str:
    first, blocks = checks[0], [_data(checks[0])]
    if first.risk.portfolio:
        return join(
            *blocks, *_risk(first, first.risk, False), _warnings(checks), _money_at_risk(first)
        )
    for checked in checks:
        fit = checked.fit
        notes = paragraphs(criteria_line(fit), *withheld_notes(fit))
        blocks += [f"{estimates_table(fit)}\n{notes}"]
        blocks += [] if first.combination else _risk(checked, checked.risk, brief=False)
        blocks += [_warnings([checked])]
    return join(*blocks, *(_risk(first, first.combination, False) if first.combination else []))


def render_check(checks: list[ModelResult], run: AdviceContext) -> str:
    first, found = checks[0], conclude_all(checks, run)
    if first.risk.portfolio:
        blocks = _risk(first, first.risk, brief=True)
    elif len(checks) == 1:
        blocks = [_values(first) if run.search or first.combination else _estimates(first)]
        if first.tests and not (run.search and run.search.passed and run.search.path[1:]):
            blocks += [_tests(first) if first.verdict.pvalue is None else _questions(first, run)]
        blocks += _risk(first, first.relied_on, brief=True)
    else:
        blocks = [tabulate(comparison_table(checks))]
        blocks += _risk(first, first.combination, brief=True) if first.combination else []
    if len(rivals := forecasters(checks)) > 1 and (table := models_table(checks)):
        blocks += map(tabulate, [table, *losses_tables(rivals)])
        blocks += [paragraphs(models_note(checks))] * bool(checks[1:] and not first.combination)
    if first.risk.portfolio:
        tested = f"As a model of the profit, {first.fit.label}: {continued(found.headline)}"
        last = [paragraphs(tested) * bool(first.tests), _money_at_risk(first)]
        return join(_data(first), *blocks, _warnings(checks), *last)
    return join(
        _data(first),
        *blocks,
        _warnings(checks),
        _steps(run.search, found.further) if run.search else "",
        paragraphs(found.headline, found.explanation),
        "\n".join(f"{label}:\n{command_lines(line)}" for label, line in found.commands.items()),
    )


def _money_at_risk(checked: ModelResult) -> str:
    found = risk_conclusion(checked)
    return paragraphs(found.headline, found.explanation)


def _data(checked: ModelResult) -> str:
    return paragraphs(str(checked.series), " ".join(checked.series.provenance.notes))


def _estimates(checked: ModelResult) -> str:
    table = estimates_table(checked.estimates)
    kept = [k for k, name in enumerate(table.columns) if name not in _MORE_IN_THE_REPORT]
    columns, *rows = ([row[k] for k in kept] for row in (table.columns, *table.rows))
    notes = paragraphs(criteria_line(checked.fit), " ".join(withheld_notes(checked.estimates)))
    return f"{tabulate(Table(table.title, columns, rows))}\n{notes}"


def _values(checked: ModelResult) -> str:
    """After a search, which needs the room, and whose choice the standard errors would ignore."""
    values = ", ".join(f"{name}={number(value, 4)}" for name, value in checked.fit.params.items())
    return paragraphs(checked.fit.label, values, criteria_line(checked.fit))


def _steps(search: SearchRecord, further: str) -> str:
    lines = paragraphs(*path_lines(search), indent="   ") if search.path[1:] else ""
    return f"{lines}\n{paragraphs(further)}".strip()


def _questions(checked: ModelResult, run: AdviceContext) -> str:
    """A line for each question."""
    rows, remarks = [], []
    for reply in replies(checked, run):
        if reply.key not in checked.verdict.questions:
            remarks += [f"{reply.question} {reply.short}."] * bool(reply.primary)
        elif reply.primary:
            evidence = reply.pvalue + ("*" if reply.status == "rejected" else " ")
            answer = f"{reply.short}: {reply.remark}" if reply.remark else reply.short
            rows.append([reply.question, evidence, answer if len(answer) <= _ROOM else reply.short])
    answers = "(adjusted across questions; * rejects)"
    table = tabulate(Table("", ["", "p-value ", answers], rows), [answers])
    return f"{table}\n{paragraphs(*remarks, indent='  ')}".rstrip()


def _tests(checked: ModelResult) -> str:
    """A line for each test, for a run whose tests answer none of the verdict's questions."""
    tests = checked.tests.values()
    rows = [
        [
            t.name[:_LONGEST_NAME],
            number(t.statistic),
            bootstrap_pvalue(t.pvalue, t.draws - t.failed),
        ]
        for t in tests
    ]
    skipped = paragraphs(*(f"{t.name} was skipped. {t.skipped}" for t in tests if t.skipped))
    return f"{tabulate(Table('', ['test', 'statistic', 'p-value'], rows))}\n{skipped}".rstrip()


def _risk(checked: ModelResult, risk: RiskResult, brief: bool) -> list[str]:
    """A `brief` forecast has the first step with its intervals, and the last."""
    blocks = []
    if forecast := risk.forecast:
        notes = [reliance([checked]), spread_note(risk.members) if risk.members else ""]
        notes += [forecast_notes(forecast, checked.series.provenance.kind)]
        table = forecast_table(forecast)
        step = table.columns.index("step")
        ends = [row for row in table.rows if row[step] in ("", "1") or row is table.rows[-1]]
        title = table.title + ", by the combination" * bool(risk.members)
        shown = replace(table, title=title, rows=ends if brief else table.rows)
        blocks.append(f"{tabulate(shown)}\n{paragraphs(' '.join(filter(None, notes)))}")
        blocks += [tabulate(members_table(risk.members))] if risk.members and not brief else []
        if risk.portfolio:
            blocks.append(tabulate(contributions_table(risk.portfolio.contributions, forecast, 10)))
    if risk.backtest:
        owner = whose(COMBINED if risk.members else checked.forecaster)
        judged = paragraphs(verdict(risk.backtest, checked.level, owner))
        blocks.append(f"{tabulate(hits_table(risk.backtest))}\n{judged}")
    return blocks


def _warnings(checks: list[ModelResult]) -> str:
    return paragraphs(*(f"Warning: {warning}" for warning in all_warnings(checks)), indent="  ")

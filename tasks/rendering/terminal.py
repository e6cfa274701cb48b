"""The short account that the command line prints."""

import textwrap
from dataclasses import replace

from ...core.backtesting.summary import hits_table
from ...core.estimation.fit import criteria_line, estimates_table, withheld_notes
from ...core.forecasting.summary import forecast_table
from ...core.formatting import Table, number, printable, pvalue
from ...core.selection import path
from ..results.records import ModelResult, all_warnings
from .advice import AdviceContext, search_command
from .answers import replies
from .comparison import comparison_table
from .conclusion import conclude_all
from .risk import backtest_verdict, losses_table, models_table

_WIDTH = 88
_LONGEST_NAME = 40


def render_fit(checks: list[ModelResult]) -> str:
    blocks = [_data(checks[0])]
    for checked in checks:
        blocks += [_estimates(checked), *_risk([checked]), _warnings([checked])]
    return _join(blocks)


def render_check(checks: list[ModelResult], run: AdviceContext) -> str:
    blocks = [_data(checks[0]), _paragraphs(path.path_lines(run.search) if run.search else [])]
    if len(checks) == 1:
        blocks += [_estimates(checks[0]), _questions(checks[0], run)]
    else:
        blocks += [str(comparison_table(checks, run)), _laws_and_moments(checks, run)]
    blocks += _risk(checks)
    conclusion = conclude_all(checks, run)
    blocks += [_warnings(checks), _paragraphs([conclusion.headline, conclusion.explanation])]
    if run.search:
        blocks.append(_paragraphs([path.headline(run.search), *path.explanation(run.search)]))
        return _join([*blocks, f"To fit this model directly:\n  {run.command}"])
    commands = [conclusion.command]
    if len(checks) == 1:
        commands += [reply.command for reply in replies(checks[0], run)]
        commands += [search_command(run, checks[0])]
    advice = [f"\n  {command}" for command in dict.fromkeys(commands) if command]
    return _join([*blocks, "Try next:" + "".join(advice) if advice else ""])


def _data(checked: ModelResult) -> str:
    return f"{checked.series}\n{_paragraphs(checked.series.provenance.notes)}"


def _estimates(checked: ModelResult) -> str:
    fit = checked.fit
    lines = [str(estimates_table(fit)), criteria_line(fit), _paragraphs(withheld_notes(fit))]
    return "\n".join(filter(None, lines))


def _questions(checked: ModelResult, run: AdviceContext) -> str:
    """Each question with its answer and the tests of its primary's family."""
    rows, skipped, shown = [], [], 0
    for reply in replies(checked, run):
        rows.append([f"{reply.question} {reply.short}.", "", ""])
        for test in reply.leading:
            name = f"  {test.name if len(test.name) <= _LONGEST_NAME else test.label}"
            name += " (primary)" if test in reply.marked else ""
            rows.append([name, number(test.statistic), pvalue(test.pvalue)])
            skipped += [f"{test.name} was skipped. {test.skipped}"] if test.skipped else []
            shown += 1
    table = str(Table("", ["", "statistic", "p-value"], rows)).lstrip("\n")
    more = [f"The report has {n} more tests." for n in [len(checked.tests) - shown] if n]
    return "\n".join(filter(None, [table, _paragraphs([*skipped, *more])]))


def _laws_and_moments(checks: list[ModelResult], run: AdviceContext) -> str:
    models: dict[str, dict[str, list[str]]] = {}
    for checked in checks:
        for reply in replies(checked, run):
            if reply.key not in checked.verdict.questions:
                answers = models.setdefault(reply.question, {})
                answers.setdefault(reply.short, []).append(checked.name)
    return "\n".join(
        question + "".join(f"\n  {', '.join(names)}: {short}" for short, names in answers.items())
        for question, answers in models.items()
    )


def _risk(checks: list[ModelResult]) -> list[str]:
    if len(checks) > 1:
        return [str(table) for table in (models_table(checks), losses_table(checks)) if table]
    blocks, risk = [], checks[0].risk
    if risk.forecast:
        blocks.append(
            f"{forecast_table(risk.forecast)}\n{_paragraphs([' '.join(risk.forecast.notes)])}"
        )
    if risk.backtest:
        table, verdict = hits_table(risk.backtest), backtest_verdict(risk.backtest, checks[0].level)
        blocks.append(
            f"{replace(table, title=_paragraphs([table.title]))}\n{_paragraphs([verdict])}"
        )
    return blocks


def _warnings(checks: list[ModelResult]) -> str:
    return _paragraphs([f"Warning: {warning}" for warning in all_warnings(checks)])


def _paragraphs(texts: list[str]) -> str:
    return "\n".join(textwrap.fill(text, _WIDTH, break_on_hyphens=False) for text in texts)


def _join(blocks: list[str]) -> str:
    return printable("\n\n".join(filter(None, blocks)))

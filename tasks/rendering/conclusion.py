"""The conclusion in plain words: on one model, on several, or on a search."""

from dataclasses import dataclass, field, replace

from ...core.backtesting.wording import forecasts_verdict
from ...core.forecasting.options import COMBINED
from ...core.presentation.formatting import listing
from ...core.selection import path
from ...core.verdict.wording import at_level, explanation, headline
from ..results.records import ModelResult, best_model
from . import risk
from .advice import AdviceContext, search_command
from .answers import STATUSES, Status, continued, replies


@dataclass(frozen=True)
class Conclusion:
    status: Status
    headline: str
    explanation: str
    commands: dict[str, str] = field(default_factory=dict)
    """What to run next, by the words that introduce it."""
    further: str = ""
    """How a search chose the distribution, and how its model forecast."""


def conclude(checked: ModelResult, run: AdviceContext) -> Conclusion:
    verdict = checked.verdict
    why = explanation(verdict)
    if verdict.fault and verdict.questions[verdict.fault].adjusted_pvalue != verdict.pvalue:
        why += " Faults are ranked by asymptotic p-values, which the draws do not limit."
    return Conclusion(STATUSES[verdict.rejected], headline(verdict), why, _advice(checked, run))


def conclude_all(checks: list[ModelResult], run: AdviceContext) -> Conclusion:
    """Name the model with the best BIC among those not rejected, or say that there is none.

    The models of one run share their returns, mean and likelihood, so their BICs compare.
    """
    if run.search:
        return _of_search(run.search, checks[0], run.command)
    if (
        not checks[0].tests
        and (figure := risk.headline(checks[0]))
        and (checks[0].combination or not checks[1:])
    ):
        return Conclusion("informative", figure, _on_forecasts(checks[0]))
    if len(checks) == 1:
        return conclude(checks[0], run)
    level, lowest = at_level(checks[0].level), lowest_bic(checks)
    rejected, kept, unjudged = (
        [checked for checked in checks if checked.verdict.rejected is outcome]
        for outcome in (True, False, None)
    )
    others = [
        f"{words}: {listing([checked.name for checked in group])}."
        for words, group in (("Rejected", rejected), ("Not judged", unjudged))
        if group
    ]
    if best := best_model(checks):
        chosen = f"{best.name} has the best BIC of the {len(kept)} models not rejected {level}."
        if len(kept) == 1:
            chosen = f"Only {best.name} passes the tests {level}."
        if lowest in rejected:
            others.append(f"The BIC alone would choose {lowest.name}, but {_finding(lowest)}.")
        why = f"For {best.name}, {continued(explanation(best.verdict))}"
        return Conclusion("not-rejected", chosen, " ".join([*others, why]))
    if unjudged:
        why = " ".join([*others, explanation(unjudged[0].verdict)])
        return Conclusion("untested", "The models were fitted, but not all were judged.", why)
    why = f"{lowest.name} has the best BIC, but {_finding(lowest)}. {explanation(lowest.verdict)}"
    return Conclusion("rejected", f"Every model is rejected {level}.", why, _advice(lowest, run))


def _on_forecasts(checked: ModelResult) -> str:
    """For a run that asks for risk figures alone."""
    owner = risk.whose(COMBINED if checked.combination else checked.forecaster)
    if past := checked.relied_on.backtest:
        return f"No test of the model was run. {forecasts_verdict(past, checked.level, owner)}"
    return "No test was run. --backtest would show how such forecasts have done in the past."


def lowest_bic(checks: list[ModelResult]) -> ModelResult:
    return min(checks, key=lambda checked: checked.fit.bic)


def _of_search(search: path.SearchRecord, checked: ModelResult, command: str | None) -> Conclusion:
    status = STATUSES[search.path[search.last].rejected]
    sentences = path.explanation(replace(search, distribution=None, holdout=None))
    further = " ".join(path.explanation(search)[len(sentences) :])
    which = "the nearest" if status == "rejected" else "this"
    why = " ".join(sentences) or explanation(checked.verdict)
    commands = {f"To fit {which} model directly": command} if command else {}
    return Conclusion(status, path.headline(search), why, commands, further)


def _advice(checked: ModelResult, run: AdviceContext) -> dict[str, str]:
    """The remedy to begin with, which is the mean's if it has one, and then the search."""
    remedies = {reply.key: reply.command for reply in replies(checked, run) if reply.command}
    first = remedies.get("mean") or remedies.get(checked.verdict.fault or "")
    commands = first or next(iter(remedies.values()), None), search_command(run, checked)
    labels = "Try next", "Or search for a model that passes"
    return dict(zip(labels, filter(None, commands), strict=False))


def _finding(checked: ModelResult) -> str | None:
    return checked.verdict.questions[checked.verdict.fault or ""].finding

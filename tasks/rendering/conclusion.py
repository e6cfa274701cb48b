"""The conclusion in plain words: on one model, on several, or on a search."""

from dataclasses import dataclass, field

from ...core.formatting import listing
from ...core.selection import path
from ...core.wording import at_level, explanation, headline
from ..results.records import ModelResult, best_model
from .advice import AdviceContext, search_command
from .answers import STATUSES, Status, replies


@dataclass(frozen=True)
class Conclusion:
    status: Status
    headline: str
    explanation: str
    commands: dict[str, str] = field(default_factory=dict)
    """What to run next, by the words that introduce it."""
    steps: list[str] = field(default_factory=list)
    """The models that a search went through."""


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
        why = f"For {best.name}, {_continued(explanation(best.verdict))}"
        return Conclusion("not-rejected", chosen, " ".join([*others, why]))
    if unjudged:
        why = " ".join([*others, explanation(unjudged[0].verdict)])
        return Conclusion("untested", "The models were fitted, but not all were judged.", why)
    why = f"{lowest.name} has the best BIC, but {_finding(lowest)}. {explanation(lowest.verdict)}"
    return Conclusion("rejected", f"Every model is rejected {level}.", why, _advice(lowest, run))


def lowest_bic(checks: list[ModelResult]) -> ModelResult:
    return min(checks, key=lambda checked: checked.fit.bic)


def _of_search(search: path.SearchRecord, checked: ModelResult, command: str) -> Conclusion:
    status, sentences = STATUSES[search.path[search.last].rejected], path.explanation(search)
    moved = len(search.path) > 1
    if status == "untested" or (search.passed and not moved):
        sentences.insert(0, explanation(checked.verdict))
    which = "the nearest" if status == "rejected" else "this"
    return Conclusion(
        status,
        path.headline(search),
        " ".join(sentences),
        {f"To fit {which} model directly": command},
        path.path_lines(search) if moved else [],
    )


def _advice(checked: ModelResult, run: AdviceContext) -> dict[str, str]:
    """The remedy to begin with, which is the mean's if it has one, and then the search."""
    remedies = {reply.key: reply.command for reply in replies(checked, run) if reply.command}
    first = remedies.get("mean") or remedies.get(checked.verdict.fault or "")
    commands = first or next(iter(remedies.values()), None), search_command(run, checked)
    labels = "Try next", "Or search for a model that passes"
    return dict(zip(labels, filter(None, commands), strict=False))


def _finding(checked: ModelResult) -> str | None:
    return checked.verdict.questions[checked.verdict.fault or ""].finding


def _continued(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]

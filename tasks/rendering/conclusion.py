"""The conclusion in plain words: on one model, or on several."""

from dataclasses import dataclass

from ...core.formatting import listing, pvalue
from ..results.records import ModelResult, best_model
from .advice import AdviceContext
from .answers import Status, replies

_TOPICS = {
    "mean": "the mean",
    "variance": "the variance equation",
    "asymmetry": "asymmetry",
    "lags": "the lags",
}
_FINDINGS = {
    "mean": "its mean is wrong",
    "variance": "its variance equation is wrong",
    "asymmetry": "it misses asymmetry",
    "lags": "it needs another lag",
}
_NO_PROOF = "That is no proof of the model: a fault can be too small for this sample to show."


@dataclass(frozen=True)
class Conclusion:
    status: Status
    headline: str
    explanation: str
    command: str | None = None


def conclude(checked: ModelResult, run: AdviceContext) -> Conclusion:
    verdict, at_level = checked.verdict, _at_level(checked)
    if verdict.rejected is None:
        why = " ".join(verdict.warnings) or "No primary test gave a p-value in this run."
        return Conclusion("untested", "The model was fitted, but not judged.", why)
    asked = [key for key, answer in verdict.questions.items() if answer.pvalue is not None]
    evidence = f"overall p-value {pvalue(verdict.pvalue)}"
    unasked = listing([topic for key, topic in _TOPICS.items() if key not in asked])
    gap = f" This run did not test {unasked}." if unasked else ""
    if not verdict.rejected:
        topics = listing([_TOPICS[key] for key in asked])
        why = f"The tests of {topics} find no clear fault ({evidence}). {_NO_PROOF}{gap}"
        return Conclusion("not-rejected", f"The model is not rejected {at_level}.", why)
    why = f"The tests find that {_findings(checked)} ({evidence})."
    if verdict.questions["mean"].rejected:
        why += " Mend the mean first: a wrong one also upsets the tests of the variance."
    command = next(reply.command for reply in replies(checked, run) if reply.command)
    return Conclusion("rejected", f"The model is rejected {at_level}.", why + gap, command)


def conclude_all(checks: list[ModelResult], run: AdviceContext) -> Conclusion:
    """Name the model with the best BIC among those not rejected, or say that there is none."""
    if len(checks) == 1:
        return conclude(checks[0], run)
    at_level, best = _at_level(checks[0]), best_model(checks)
    rejected = [checked for checked in checks if checked.verdict.rejected]
    if best:
        names = listing([checked.name for checked in rejected])
        headline = f"{best.name} has the best BIC of the models not rejected {at_level}."
        why = conclude(best, run).explanation + f" Rejected: {names}." * bool(names)
        return Conclusion("not-rejected", headline, why)
    if len(rejected) < len(checks):
        unjudged = next(checked for checked in checks if checked.verdict.rejected is None)
        why = conclude(unjudged, run).explanation
        return Conclusion("untested", "The models were fitted, but not all were judged.", why)
    closest = min(checks, key=lambda checked: checked.fit.bic)
    why = f"{closest.name} has the best BIC, but the tests find that {_findings(closest)}."
    command = conclude(closest, run).command
    return Conclusion("rejected", f"Every model is rejected {at_level}.", why, command)


def _at_level(checked: ModelResult) -> str:
    return f"at the {100 * checked.level:g}% level"


def _findings(checked: ModelResult) -> str:
    questions = checked.verdict.questions
    return listing([_FINDINGS[key] for key, answer in questions.items() if answer.rejected])

"""The conclusion in plain words: on one model, or on several."""

from dataclasses import dataclass

from ...core.formatting import listing
from ...core.wording import at_level, explanation, headline
from ..results.records import ModelResult, best_model
from .advice import AdviceContext
from .answers import STATUSES, Status, replies


@dataclass(frozen=True)
class Conclusion:
    status: Status
    headline: str
    explanation: str
    command: str | None = None


def conclude(checked: ModelResult, run: AdviceContext) -> Conclusion:
    verdict = checked.verdict
    commands = {reply.key: reply.command for reply in replies(checked, run) if reply.command}
    command = commands.get("mean") or commands.get(verdict.fault or "")
    command = command or next(iter(commands.values()), None)
    return Conclusion(STATUSES[verdict.rejected], headline(verdict), explanation(verdict), command)


def conclude_all(checks: list[ModelResult], run: AdviceContext) -> Conclusion:
    """Name the model with the best BIC among those not rejected, or say that there is none."""
    if len(checks) == 1:
        return conclude(checks[0], run)
    level, best = at_level(checks[0].level), best_model(checks)
    rejected = [checked for checked in checks if checked.verdict.rejected]
    if best:
        names = listing([checked.name for checked in rejected])
        chosen = f"{best.name} has the best BIC of the models not rejected {level}."
        why = explanation(best.verdict) + f" Rejected: {names}." * bool(names)
        return Conclusion("not-rejected", chosen, why)
    if len(rejected) < len(checks):
        why = next(explanation(c.verdict) for c in checks if c.verdict.rejected is None)
        return Conclusion("untested", "The models were fitted, but not all were judged.", why)
    closest = min(checks, key=lambda checked: checked.fit.bic)
    found = closest.verdict.questions[closest.verdict.fault or ""].finding
    why = f"{closest.name} has the best BIC, but {found}. {explanation(closest.verdict)}"
    command = conclude(closest, run).command
    return Conclusion("rejected", f"Every model is rejected {level}.", why, command)

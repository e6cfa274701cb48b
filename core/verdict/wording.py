"""The conclusion of a verdict, the same in the library, the terminal and the report."""

from ..presentation.formatting import listing, pvalue
from .judgement import Verdict
from .questions import QUESTIONS, mimicry


def at_level(level: float) -> str:
    return f"at the {100 * level:g}% level"


def headline(verdict: Verdict) -> str:
    if verdict.rejected is None:
        return "The model was fitted, but not judged."
    if verdict.fault is None:
        return f"The model is not rejected {at_level(verdict.level)}."
    found = verdict.questions[verdict.fault].finding
    return f"The model is rejected {at_level(verdict.level)}: {found}."


def explanation(verdict: Verdict) -> str:
    if verdict.rejected is None:
        return " ".join(verdict.warnings) or "No primary test gave a p-value in this run."
    asked = [key for key, answer in verdict.questions.items() if answer.pvalue is not None]
    sentences = _faults(verdict) if verdict.rejected else _no_fault(verdict, asked)
    if unasked := listing([q.topic for key, q in QUESTIONS.items() if key not in asked]):
        sentences.append(f"This run did not test {unasked}.")
    return " ".join(filter(None, [*sentences, verdict.scope]))


def _faults(verdict: Verdict) -> list[str]:
    assert verdict.fault is not None
    found = {k: a.finding for k, a in verdict.questions.items() if a.finding and k != verdict.fault}
    sentences = [f"The overall p-value is {pvalue(verdict.pvalue, verdict.at_floor)}."]
    if separate := [text for key, text in found.items() if key not in verdict.mimics]:
        sentences.append(f"The tests also find that {'; and that '.join(separate)}.")
    if verdict.mimics:
        topics = listing([QUESTIONS[key].topic for key in verdict.mimics])
        sentences.append(f"Weaker evidence, perhaps of the same fault, points to {topics}.")
        sentences += [f"{mimicry(key, verdict.fault)}." for key in verdict.mimics]
    if found and verdict.questions["mean"].rejected:
        sentences.append("A wrong mean also upsets the tests of the variance.")
    return sentences


def _no_fault(verdict: Verdict, asked: list[str]) -> list[str]:
    topics = listing([QUESTIONS[key].topic for key in asked])
    proof = "That is no proof of the model: a fault can be too small for this sample to show."
    if verdict.could_hide:
        proof = (
            "That is no proof of the model. About half the time, a sample like this would hide"
            f" {'; or '.join(verdict.could_hide)}."
        )
    evidence = f"overall p-value {pvalue(verdict.pvalue, verdict.at_floor)}"
    return [f"The tests of {topics} find no clear fault ({evidence}).", proof]

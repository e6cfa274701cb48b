"""Each question, answered in plain words and with its tests."""

from dataclasses import dataclass
from typing import Literal

from ...core.presentation.charts import Chart
from ...core.presentation.formatting import listing, pvalue
from ...core.results import TestResult
from ...core.verdict.judgement import Answer
from ...core.verdict.questions import INFORMATIVE, QUESTIONS, mimicry, primaries, question_of
from ..results.records import ModelResult
from .advice import AdviceContext, next_command

Status = Literal["rejected", "not-rejected", "untested", "informative"]

STATUSES: dict[bool | None, Status] = {True: "rejected", False: "not-rejected", None: "untested"}

_UNTESTED: tuple[Status, str] = ("untested", "Not judged")


@dataclass(frozen=True)
class QuestionSection:
    """`short` fits a table cell. `primary` tests give the answer, and `others` are detail."""

    key: str
    question: str
    status: Status
    short: str
    explanation: str
    primary: list[TestResult]
    others: list[TestResult]
    charts: list[Chart]
    """Those that name one of its tests."""
    command: str | None = None
    pvalue: str = ""
    """Adjusted across the questions."""
    remark: str = ""
    """What the short answer needs beside it: the finding, or why there is no clear answer."""

    @property
    def marked(self) -> list[TestResult]:
        """The tests to point out as the ones that count towards the verdict."""
        return self.primary if self.others and self.key in QUESTIONS else []

    @property
    def leading(self) -> list[TestResult]:
        """The tests to show first: the primary and the rest of its family, or else all."""
        families = {test.family for test in self.primary}
        return self.primary + [t for t in self.others if t.family in families or not families]

    @property
    def trailing(self) -> list[TestResult]:
        return [test for test in self.others if test not in self.leading]


def replies(checked: ModelResult, run: AdviceContext) -> list[QuestionSection]:
    """In the order in which to mend things, leaving out questions on which no test ran."""
    deciding = primaries(checked.estimate.model, checked.tests)
    found = []
    texts = {key: question.text for key, question in QUESTIONS.items()}
    for key, question in (texts | {key: text for key, (text, _) in INFORMATIVE.items()}).items():
        tests = [test for test in checked.tests.values() if question_of(test.name) == key]
        command = None
        if key in deciding:
            primary = [test for test in tests if test.name in deciding[key]]
            status, short, explanation = _on_the_model(checked, key)
            if status == "rejected":
                command = next_command(run, checked, key)
        else:
            family, answer = _ANSWERS[key]
            primary = [test for test in tests if test.family == family]
            usable = [test for test in primary if test.pvalue is not None]
            status, short, explanation = *_UNTESTED, ""
            if usable:
                status, short, explanation = answer(usable, checked.level)
        if tests:
            others = [test for test in tests if test not in primary]
            shown = primary, others, _charts(checked, tests)
            decided = checked.verdict.questions.get(key)
            evidence = pvalue(decided.adjusted_pvalue, decided.at_floor) if decided else ""
            remark = _remark(decided, primary, checked.level)
            words = key, question, status, short, explanation
            found.append(QuestionSection(*words, *shown, command, evidence, remark))
    return found


def family_homes(found: list[QuestionSection]) -> dict[str, tuple[str, bool]]:
    """For each family, the question that shows its pictures, and whether it leads there.

    A picture that names its test is shown with that test instead.
    """
    homes: dict[str, tuple[str, bool]] = {}
    for reply in reversed(found):
        homes |= {test.family: (reply.key, True) for test in reply.primary}
    for reply in sorted(found, key=lambda reply: -len(reply.others)):
        for test in reply.others:
            homes.setdefault(test.family, (reply.key, not reply.primary))
    return homes


def _charts(checked: ModelResult, tests: list[TestResult]) -> list[Chart]:
    charts = (chart for summary in checked.summaries.values() for chart in summary.charts)
    return [chart for chart in charts if chart.test in {test.name for test in tests}]


def _remark(answer: Answer | None, primary: list[TestResult], level: float) -> str:
    if answer and answer.finding:
        return answer.finding
    if answer and answer.rejected is False and (answer.pvalue or 1) <= level:
        return f"p-value {pvalue(answer.pvalue, answer.at_floor)} taken alone"
    reason = primary[0].skipped if primary and all(test.skipped for test in primary) else None
    return continued(reason or "").removesuffix(".")


def continued(sentence: str) -> str:
    """With a small first letter, to follow other words. An abbreviation keeps its capitals."""
    return sentence if sentence[1:2].isupper() else sentence[:1].lower() + sentence[1:]


def _on_the_model(checked: ModelResult, key: str) -> tuple[Status, str, str]:
    verdict = checked.verdict
    answer = verdict.questions[key]
    if answer.pvalue is None:
        skipped = answer.test in checked.tests and checked.tests[answer.test].skipped
        return *_UNTESTED, skipped or f"Its primary test, {answer.test}, was not run."
    if answer.rejected is None or verdict.rejected is None:
        return *_UNTESTED, "There are too few draws."
    alone, adjusted = (pvalue(p, answer.at_floor) for p in (answer.pvalue, answer.adjusted_pvalue))
    evidence = f"p-value {alone}"
    if adjusted != alone:
        evidence += f", or {adjusted} allowing for the other questions"
    if answer.rejected:
        found, caution = answer.finding or "", ""
        if key in verdict.mimics:
            caution = f" {mimicry(key, verdict.fault or key)}: this may be no new fault."
        elif key != "mean" and verdict.fault == "mean":
            caution = " The faulty mean may be the cause: mend it first."
        return (
            "rejected",
            QUESTIONS[key].answers[0],
            f"{found[:1].upper()}{found[1:]} ({evidence}).{caution}",
        )
    if answer.pvalue <= checked.level:
        return "not-rejected", "Borderline", f"A hint, too weak to reject the model ({evidence})."
    return (
        "not-rejected",
        QUESTIONS[key].answers[1],
        f"The data do not contradict the model ({evidence}).",
    )


def _distributions(tests: list[TestResult], level: float) -> tuple[Status, str, str]:
    def names(rejected: bool) -> str:
        return listing([test.label for test in tests if test.rejects(level) == rejected])

    sentences = [f"Rejected: {names(True)}." * bool(names(True))]
    sentences += [f"Not rejected: {names(False)}." * bool(names(False))]
    sentences += ["The verdict assumes no distribution, so this does not count towards it."]
    short = f"Possibly {names(False)}" if names(False) else "None of those tried"
    return "informative", short, " ".join(filter(None, sentences))


def _moments(tests: list[TestResult], level: float) -> tuple[Status, str, str]:
    def orders(rejected: bool) -> str:
        chosen = (test for test in tests if test.rejects(level) == rejected)
        numbers = [f"{test.details['order']:.3g}" for test in chosen]
        return f"order{'s' * (len(numbers) > 1)} {listing(numbers)}" if numbers else ""

    found, undecided = orders(True), orders(False)
    if tests[0].details.get("null") == "infinite":
        short, kind = found.capitalize() or "No evidence of any", "finite"
    else:
        short, kind = f"Possibly {undecided}" if undecided else "None of those tried", "infinite"
    sentences = [f"The test finds evidence that these are {kind}: {found}."] * bool(found)
    sentences += [f"No evidence that these are {kind}: {undecided}."] * bool(undecided)
    return (
        "informative",
        short,
        " ".join([*sentences, "Variance is order 2, and kurtosis needs 4."]),
    )


def _terms(tests: list[TestResult], level: float) -> tuple[Status, str, str]:
    def names(rejected: bool) -> str:
        chosen = (test for test in tests if test.rejects(level) == rejected)
        return listing([name for test in chosen for name in test.details["zero"]])

    sentences = [f"The likelihood is clearly lower without {names(True)}." * bool(names(True))]
    sentences += [f"The model may not need {names(False)}." * bool(names(False))]
    sentences += ["Unlike t-ratios, these p-values hold with coefficients on their bounds."]
    short = names(True) or "None of those tried"
    return "informative", short, " ".join(filter(None, sentences))


_ANSWERS = {
    "laws": ("innovations", _distributions),
    "moments": ("moments", _moments),
    "terms": ("boundary", _terms),
}

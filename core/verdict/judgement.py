"""From many p-values to one verdict: each question's primary tests, and Holm's procedure.

The primaries are fixed in advance, because the smallest of many p-values is not a p-value.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from math import ceil

from ..models.model import Model
from ..presentation.formatting import listing
from ..results import TestResult, Tests
from .questions import QUESTIONS, mimicry, primaries, scope

MOST_DRAWS = 99_999
"""No test is given more than this unasked."""

PILOT_DRAWS = 99


@dataclass(frozen=True)
class Answer:
    """One question. `test` is the primary with the strongest evidence.

    `rejected` is None without a p-value, and where one is as small as its draws allow and still
    too large. A rejection has a `finding`: the fault in words.
    """

    question: str
    test: str
    pvalue: float | None
    adjusted_pvalue: float | None
    rejected: bool | None
    finding: str | None = None
    at_floor: bool = False
    """Whether no draw reached the statistic, so that the p-values are upper bounds."""


@dataclass(frozen=True)
class Verdict:
    """`pvalue` is the lowest level at which Holm's procedure rejects the model."""

    rejected: bool | None
    pvalue: float | None
    level: float
    questions: dict[str, Answer]
    warnings: list[str]
    fault: str | None = None
    """Of the questions that reject, the one with the strongest evidence."""
    mimics: list[str] = field(default_factory=list)
    """The others that reject, and whose fault can pass for this one."""
    could_hide: list[str] = field(default_factory=list)
    """Without a rejection: faults of the size that this sample would miss about half the time."""
    at_floor: bool = False
    """Whether more draws could lower `pvalue`."""
    scope: str | None = None
    """What the tests cannot judge of this model."""


def holm(pvalues: Mapping[str, float]) -> dict[str, float]:
    """Adjusted p-values (Holm 1979). They hold the chance of any false rejection to the level."""
    adjusted, highest = {}, 0.0
    for rank, name in enumerate(sorted(pvalues, key=lambda name: pvalues[name])):
        adjusted[name] = highest = max(highest, min(1.0, (len(pvalues) - rank) * pvalues[name]))
    return adjusted


def within(pvalue: float, level: float) -> bool:
    return pvalue <= level * (1 + 1e-12)


def at_floor(pvalue: float, draws: int) -> bool:
    """Whether a bootstrap p-value is the smallest that its draws allow."""
    return draws > 0 and within(pvalue, 1 / (draws + 1))


def judge(model: Model, tests: Tests, level: float) -> Verdict:
    """The verdict over those questions on which a primary test gave a p-value."""
    asked = _asked(model, tests)
    adjusted = holm({key: evidence.pvalue for key, evidence in asked.items()})
    answers = {
        key: Answer(QUESTIONS[key].text, names[0], None, None, None)
        for key, names in primaries(model, tests).items()
    }
    for key, evidence in asked.items():
        test, rejects = evidence.test, within(adjusted[key], level)
        decided = rejects or not evidence.at_floor
        answers[key] = Answer(
            QUESTIONS[key].text,
            test.name,
            evidence.pvalue,
            adjusted[key],
            rejects if decided else None,
            QUESTIONS[key].finding(test) if rejects else None,
            evidence.at_floor,
        )
    pvalue = min(adjusted.values(), default=None)
    faults = [key for key in asked if answers[key].rejected]
    stuck = [asked[key] for key in asked if answers[key].rejected is None]
    # Draws with which no test at all could reject are too few to clear a model.
    if not faults and all(e.draws_needed(len(asked), level) > e.draws > 0 for e in asked.values()):
        stuck = list(asked.values())
    warnings = [_too_few_draws(stuck, len(asked), level)] if stuck else []
    floor = any(a.at_floor and a.adjusted_pvalue == pvalue for a in answers.values())
    verdict = Verdict(None, pvalue, level, answers, warnings, at_floor=floor, scope=scope(model))
    if faults:
        fault = min(faults, key=lambda key: asked[key].strength)
        mimics = [key for key in faults if mimicry(key, fault)]
        return replace(verdict, rejected=True, fault=fault, mimics=mimics)
    if stuck or not asked:
        return verdict
    hidden = [
        describe(test, level / len(asked) / len(evidence.tests))
        for key, evidence in asked.items()
        for test in evidence.tests
        if (describe := QUESTIONS[key].deciding(model, tests)[test.name].hidden)
    ]
    return replace(verdict, rejected=False, could_hide=list(filter(None, hidden)))


def draw_until_decided(
    model: Model,
    tests: Callable[[], Tests],
    redraw: Callable[[str, int], None],
    level: float,
    finest: float | None = None,
) -> None:
    """Call `redraw(family, count)` for as long as a family needs `more_draws`."""
    while wanted := more_draws(model, tests(), level, finest):
        for family, count in wanted.items():
            redraw(family, count)


def draw_until_settled(
    model: Model,
    tests: Callable[[], Tests],
    redraw: Callable[[str, int], None],
    level: float,
    draws: int,
) -> None:
    """For a model on a search's way, whose tests have had `PILOT_DRAWS`.

    A test that ten draws have reached will not reject, so its family stops there (Besag and
    Clifford 1991). Only a model that then passes gets all the `draws` of every family.
    """

    def complete(chosen: Callable[[TestResult], bool]) -> None:
        asked = [test for evidence in _asked(model, tests()).values() for test in evidence.tests]
        for family in dict.fromkeys(t.family for t in asked if 0 < t.draws < draws and chosen(t)):
            redraw(family, draws)
        draw_until_decided(model, tests, redraw, level)

    complete(lambda test: (test.pvalue or 0) <= max(2 * level, 10 / (PILOT_DRAWS + 1)))
    if not judge(model, tests(), level).rejected:
        complete(lambda _: True)


def more_draws(
    model: Model, tests: Tests, level: float, finest: float | None = None
) -> dict[str, int]:
    """The families that need more draws, and how many in all. Ask again once they are made.

    A primary needs them if no draw reached its statistic and its question still does not reject.
    Among many series the verdict's p-value must also be able to fall to `finest`. Each round
    makes at most ten times the draws, since one that reaches the statistic settles the matter.
    The p-value stays valid: it is small only if that from all the draws is.
    """
    asked, verdict = _asked(model, tests), judge(model, tests, level)
    stuck = [asked[key] for key in asked if verdict.questions[key].rejected is None]
    if not stuck and finest and not within(verdict.pvalue or 0, finest):
        level, limited = finest, [evidence for evidence in asked.values() if evidence.at_floor]
        stuck = sorted(limited, key=lambda evidence: evidence.strength)[:1]
    wanted: dict[str, int] = {}
    for evidence in stuck:
        test = evidence.test
        ample = 100 * ceil(2 * evidence.draws_needed(len(asked), level) / 100)
        count = min(min(ample, 10 * (max(test.draws, 9) + 1)) - 1, MOST_DRAWS)
        if count > test.draws:
            wanted[test.family] = max(count, wanted.get(test.family, 0))
    return wanted


def more_draws_warning(family: str, count: int) -> str:
    return (
        f"The {family} tests were given {count:,} draws. With fewer, a p-value was as small as it"
        " could be, and still too large to reject."
    )


@dataclass(frozen=True)
class _Evidence:
    """The primaries of one question that gave a p-value."""

    tests: list[TestResult]

    @property
    def test(self) -> TestResult:
        return min(self.tests, key=lambda test: (test.pvalue, _tail(test)))

    @property
    def pvalue(self) -> float:
        return min(1.0, len(self.tests) * (self.test.pvalue or 0.0))

    @property
    def strength(self) -> tuple[float, float]:
        """It sorts the strongest evidence first."""
        return len(self.tests) * _tail(self.test), -(self.test.statistic or 0.0)

    @property
    def draws(self) -> int:
        return self.test.draws - self.test.failed

    @property
    def at_floor(self) -> bool:
        return at_floor(self.test.pvalue or 0.0, self.draws)

    def draws_needed(self, questions: int, level: float) -> int:
        """The fewest with which it alone could make the verdict reject."""
        return ceil(len(self.tests) * questions / level - 1e-9) - 1


def _asked(model: Model, tests: Tests) -> dict[str, _Evidence]:
    found = {
        key: [tests[name] for name in names if name in tests and tests[name].pvalue is not None]
        for key, names in primaries(model, tests).items()
    }
    return {key: _Evidence(answered) for key, answered in found.items() if answered}


def approximate_pvalue(test: TestResult) -> float | None:
    """One that does not rest on draws, if the test has any."""
    found: float | None = test.details.get("asymptotic_pvalue", test.details.get("mixture_pvalue"))
    return found


def _tail(test: TestResult) -> float:
    """Bootstrap p-values tie at their floor, so faults are ranked by asymptotic ones."""
    approximate = approximate_pvalue(test)
    return (test.pvalue or 0.0) if approximate is None else approximate


def _too_few_draws(stuck: list[_Evidence], questions: int, level: float) -> str:
    enough = max(max(e.draws_needed(questions, level) + e.test.failed for e in stuck), 1)
    return (
        f"Too few draws to judge the model by {listing([e.test.name for e in stuck])} at the"
        f" {100 * level:g}% level. Use --draws {enough} or more."
    )

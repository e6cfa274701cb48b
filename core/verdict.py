"""From many p-values to one verdict: four questions, a primary test each, and Holm's procedure.

The primaries are fixed in advance, because the smallest of many p-values is not a p-value.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from math import ceil

from .models.model import Model
from .results import TestResult

QUESTIONS = {
    "mean": "Is the mean right?",
    "variance": "Is the variance equation right?",
    "asymmetry": "Is asymmetry missed?",
    "lags": "Is another lag needed?",
    "laws": "Which innovation laws fit?",
    "moments": "Which moments exist?",
}
"""The first four decide the verdict. The QMLE assumes no law and no moment of the returns."""

_TOPICS = {
    "mean": ["*.mean.*"],
    "asymmetry": ["cm", "cm.asymmetry", "cm.engle_ng", "classic.sign_bias"],
    "lags": ["boundary*", "cm.lundbergh_terasvirta", "classic.l*", "classic.arch_lm"],
    "laws": ["innovations*", "classic.jarque_bera"],
    "moments": ["moments*"],
}


@dataclass(frozen=True)
class Answer:
    """One of the four questions. Without a p-value from its primary test, the rest is None."""

    question: str
    test: str
    pvalue: float | None
    adjusted_pvalue: float | None
    rejected: bool | None


@dataclass(frozen=True)
class Verdict:
    """`pvalue` is the lowest level at which Holm's procedure rejects the model."""

    rejected: bool | None
    pvalue: float | None
    level: float
    questions: dict[str, Answer]
    warnings: list[str]


def question_of(test: str) -> str:
    """The question that a test bears on. Omnibus tests count under the variance equation."""
    for question, patterns in _TOPICS.items():
        if any(fnmatchcase(test, pattern) for pattern in patterns):
            return question
    return "variance"


def primaries(model: Model, tests: Mapping[str, TestResult]) -> dict[str, list[str]]:
    """The primary test of each question.

    One more lag can be of shocks or of variances. These pull the fit in opposite directions, so
    the two one-sided tests form one two-sided test: twice the smaller p-value. Where the boundary
    tests cannot apply, Li-Mak stands in.
    """
    lags = [f"boundary.alpha{model.arch + 1}", f"boundary.beta{model.garch + 1}"]
    skipped = {name for name, test in tests.items() if test.skipped}
    usable = [] if "boundary" in skipped else [name for name in lags if name not in skipped]
    return {
        "mean": ["picm.mean.indicator"],
        "variance": ["spec.cvm"],
        "asymmetry": ["cm.asymmetry"],
        "lags": usable or ["classic.li_mak"],
    }


def holm(pvalues: Mapping[str, float]) -> dict[str, float]:
    """Adjusted p-values (Holm 1979). They hold the chance of any false rejection to the level."""
    adjusted, highest = {}, 0.0
    for rank, name in enumerate(sorted(pvalues, key=lambda name: pvalues[name])):
        adjusted[name] = highest = max(highest, min(1.0, (len(pvalues) - rank) * pvalues[name]))
    return adjusted


def judge(model: Model, tests: Mapping[str, TestResult], level: float) -> Verdict:
    """The verdict over those of the four questions whose primary test gave a p-value."""
    names, pvalues, floors, sides = {}, {}, {}, 1
    for key, candidates in primaries(model, tests).items():
        found = {n: p for n in candidates if n in tests and (p := tests[n].pvalue) is not None}
        names[key] = min(found, key=lambda name: found[name], default=candidates[0])
        if found:
            test, sides = tests[names[key]], max(sides, len(found))
            pvalues[key] = min(1.0, len(found) * found[test.name])
            floors[key] = len(found) / (test.draws - test.failed + 1) if test.draws else 0.0
    adjusted = holm(pvalues)
    rejects = {key: value <= level * (1 + 1e-12) for key, value in adjusted.items()}
    answers = {
        key: Answer(QUESTIONS[key], name, pvalues.get(key), adjusted.get(key), rejects.get(key))
        for key, name in names.items()
    }
    powerless = [key for key, floor in floors.items() if len(floors) * floor > level * (1 + 1e-12)]
    warnings = []
    if powerless:
        enough = ceil(sides * len(floors) / level - 1e-9) - 1
        warnings.append(
            f"Too few draws: {', '.join(names[key] for key in powerless)} alone can never make the"
            f" verdict reject at the {100 * level:g}% level. Use --draws {enough} or more."
        )
    rejected = any(rejects.values()) if len(powerless) < len(floors) else None
    return Verdict(rejected, min(adjusted.values(), default=None), level, answers, warnings)

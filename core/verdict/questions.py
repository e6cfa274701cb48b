"""The questions of the verdict, each with all that belongs to it.

A new primary test needs one `Primary` here. It gives its own finding in `details["finding"]`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from ..families import FAMILIES
from ..models.model import Model
from ..presentation.formatting import listing
from ..results import TestResult, Tests
from . import remedies, resolution


@dataclass(frozen=True)
class Primary:
    """A test that decides. In its name, {arch} and {garch} stand for the model's next lags."""

    name: str
    hidden: Callable[[TestResult, float], str | None] | None = None
    """The fault that it would miss about half the time, at a level."""
    needed: str = ""
    """In place of the question's."""


@dataclass(frozen=True, kw_only=True)
class Question:
    text: str
    topic: str
    answers: tuple[str, str]
    """In short: to a rejection, and to none."""
    primaries: tuple[Primary, ...]
    stand_in: str | None = None
    """The test that decides where no primary can apply."""
    others: tuple[str, ...] = ()
    """Patterns of the names of further tests that bear on it."""
    usual_finding: str = ""
    """For a test that does not estimate the fault."""
    mimics: Mapping[str, str] = field(default_factory=dict)
    """The earlier questions whose fault often makes this one reject too, or the reverse."""
    remedies: Callable[[Model, Tests], remedies.Changes]
    needed: str
    """What would remove a fault that none of the remedies does."""

    def deciding(self, model: Model, tests: Tests) -> dict[str, Primary]:
        """By the names of their tests."""
        lags = {"arch": model.arch + 1, "garch": model.garch + 1}
        named = {primary.name.format(**lags): primary for primary in self.primaries}
        if not self.stand_in:
            return named
        skipped = {name for name, test in tests.items() if test.skipped}
        usable = {n: p for n, p in named.items() if not {n, n.partition(".")[0]} & skipped}
        return usable or {self.stand_in: Primary(self.stand_in)}

    def finding(self, test: TestResult) -> str:
        """What a rejection by `test` shows, with the size of the fault if the test estimates it."""
        if lags := test.details.get("zero"):
            sizes = [f"{name} is about {test.details['params'][name]:.2g}" for name in lags]
            return f"the variance needs another lag ({listing(sizes)})"
        return str(test.details.get("finding") or self.usual_finding or f"{test.name} rejects")

    def needs(self, test: str) -> str:
        return next((p.needed for p in self.primaries if p.name == test and p.needed), self.needed)


QUESTIONS = {
    "mean": Question(
        text="Is the mean right?",
        topic="the mean",
        answers=("No", "No fault found"),
        primaries=(
            Primary("picm.mean.indicator"),
            Primary("score.serial", resolution.autocorrelation),
            Primary("score.in_mean", resolution.premium),
        ),
        others=("*.mean.*", "classic.ljung_box_residuals"),
        usual_finding="the previous return predicts the next in a way that the mean misses",
        remedies=remedies.for_the_mean,
        needed="a nonlinear mean, or regressors in it",
    ),
    "variance": Question(
        text="Is the variance equation right?",
        topic="the variance equation",
        answers=("No", "No fault found"),
        primaries=(
            Primary("spec.cvm"),
            Primary("score.level", needed="a model whose variance switches between regimes"),
            Primary("score.news"),
        ),
        usual_finding="the fitted variance is systematically off after some kinds of shock",
        remedies=remedies.for_the_variance,
        needed="a model with another response to shocks, such as a nonparametric one",
    ),
    "asymmetry": Question(
        text="Is asymmetry missed?",
        topic="asymmetry",
        answers=("Yes", "None found"),
        primaries=(Primary("cm.asymmetry"),),
        others=("cm", "cm.engle_ng", "cm.lundbergh_*", "classic.sign_bias"),
        usual_finding="falls and rises move volatility differently, beyond what the model allows",
        mimics={
            "mean": "A wrong mean can pass for asymmetry",
            "variance": "Asymmetry also upsets the tests of the variance equation",
        },
        remedies=remedies.for_asymmetry,
        needed="another form of asymmetry, or asymmetry together with long memory (FIEGARCH)",
    ),
    "lags": Question(
        text="Is another lag needed?",
        topic="the lags",
        answers=("Yes", "No sign of it"),
        primaries=(Primary("boundary.alpha{arch}"), Primary("boundary.beta{garch}")),
        stand_in="classic.li_mak",
        others=("boundary*", "classic.l*", "classic.arch_lm"),
        usual_finding="older shocks or variances still predict volatility",
        remedies=remedies.for_the_lags,
        needed="a richer pattern of lags, or a realised measure of volatility as a regressor",
    ),
    "memory": Question(
        text="Is longer memory missed?",
        topic="memory",
        answers=("Yes", "No sign of it"),
        primaries=(Primary("score.memory"),),
        mimics={
            "variance": "Switching regimes and long memory mimic each other",
            "lags": "A missing lag and long memory mimic each other",
        },
        remedies=remedies.for_memory,
        needed="long memory in another form, such as FIEGARCH or a slowly moving level",
    ),
    "stability": Question(
        text="Is the model stable over time?",
        topic="stability",
        answers=("No", "No change found"),
        primaries=(Primary("score.break", resolution.step), Primary("score.drift")),
        others=("classic.nyblom*",),
        mimics={
            "variance": "A break and switching regimes mimic each other",
            "memory": "A break or a drifting level and long memory mimic each other",
        },
        remedies=remedies.for_stability,
        needed="coefficients that change over time, or a shorter sample (--start, --end)",
    ),
    "calendar": Question(
        text="Are calendar effects missed?",
        topic="calendar effects",
        answers=("Yes", "None found"),
        primaries=(
            Primary("score.calendar", resolution.calendar_effect),
            Primary("score.period", needed="a column that is 1 on those days, as event:COLUMN"),
        ),
        remedies=remedies.for_the_calendar,
        needed="a finer calendar, given as columns to --variance-x",
    ),
}

INFORMATIVE = {
    "laws": ("Which innovation distributions fit?", ("innovations*", "classic.jarque_bera")),
    "moments": ("Which moments exist?", ("moments*",)),
    "terms": ("Which terms are needed?", ("boundary.gamma*", "boundary.x*")),
}
"""With the patterns of their tests. They find no fault in the model, and so decide nothing."""

PRIMARY_FAMILIES = tuple(
    family
    for family in FAMILIES
    if any(p.name.startswith(f"{family}.") for q in QUESTIONS.values() for p in q.primaries)
)
"""Without those of the tests that only stand in."""


def question_of(test: str) -> str:
    """The question that a test bears on. Omnibus tests count under the variance equation."""
    patterns = {key: own for key, (_, own) in INFORMATIVE.items()}
    patterns |= {key: (*(p.name for p in q.primaries), *q.others) for key, q in QUESTIONS.items()}
    found = (key for key, own in patterns.items() if any(fnmatchcase(test, p) for p in own))
    return next(found, "variance")


def primaries(model: Model, tests: Tests) -> dict[str, list[str]]:
    """The primary tests of each question. Its p-value is their smallest, times their number."""
    return {key: list(question.deciding(model, tests)) for key, question in QUESTIONS.items()}


def mimicry(one: str, other: str) -> str | None:
    """In words, if one fault often makes both questions reject."""
    return QUESTIONS[one].mimics.get(other) or QUESTIONS[other].mimics.get(one)


def scope(model: Model) -> str | None:
    """What the questions leave open, where a model has more than the returns to go on."""
    if not (measure := model.measure):
        return None
    return (
        "The tests judge each day's variance given the earlier returns and"
        f" {measure.name.removeprefix('measure:')}. They take that measure as given: they do not"
        " test whether more of its past would help, nor how it moves, on which forecasts beyond one"
        " day also rest. A backtest judges the forecasts."
    )

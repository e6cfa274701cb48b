"""`diagnose`: the command line's verdict, for a fit in memory."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Annotated

from pydantic import Field

from .errors import InputError
from .families import FAMILIES, check_family, load_family
from .fitted import Fit
from .formatting import Table, pvalue
from .options import CommaSeparated, Sampling
from .results import Results, TestResult
from .verdict import PRIMARY_FAMILIES, Verdict, judge, more_draws, more_draws_warning, primaries
from .wording import explanation, headline


class _Request(Sampling):
    level: float = Field(gt=0, lt=1)
    tests: Annotated[list[str], CommaSeparated]


@dataclass(frozen=True, repr=False)
class Diagnosis(Verdict):
    """A verdict, with every test that was run. Print it for a table and a conclusion."""

    tests: dict[str, TestResult] = field(default_factory=dict)

    def __repr__(self) -> str:
        words = {True: "rejected", False: "not rejected", None: "not judged"}
        rows = [
            [a.question, a.test, pvalue(a.pvalue), pvalue(a.adjusted_pvalue), words[a.rejected]]
            for a in self.questions.values()
        ]
        table = Table("", ["", "strongest test", "p-value", "adjusted", "model"], rows)
        texts = [headline(self), explanation(self), *(f"Warning: {w}" for w in self.warnings)]
        paragraphs = (textwrap.fill(text, 88, break_on_hyphens=False) for text in texts)
        return "\n".join([str(table).lstrip("\n"), "", *paragraphs])


def diagnose(
    fit: Fit,
    *,
    draws: int = 999,
    seed: int = 0,
    level: float = 0.05,
    tests: str | Sequence[str] = (),
) -> Diagnosis:
    """Is this model right for its returns, and if not, what is wrong?

    >>> found = diagnose(fit(returns))
    >>> found.rejected, found.pvalue, found.fault, found.questions["stability"].finding

    The verdict is that of `garchcheck run`. Only the families that it needs are run: name others
    in `tests`, or give "all". `rejected` is None if the draws are too few to tell.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"diagnose() takes the result of fit(), not {type(fit).__name__}.")
    asked = _Request.parse({"draws": draws, "seed": seed, "level": level, "tests": tests})
    extra = FAMILIES if "all" in asked.tests else list(map(check_family, asked.tests))
    model, results = fit._estimate.model, dict[str, Results]()

    def run(family: str, count: int) -> None:
        results[family] = load_family(family).run(fit, {}, count, asked.seed)

    def found() -> dict[str, TestResult]:
        return {k: v for name in FAMILIES if name in results for k, v in results[name].items()}

    for family in dict.fromkeys([*PRIMARY_FAMILIES, *extra]):
        run(family, asked.draws)
    for names in primaries(model, found()).values():
        for family in {name.partition(".")[0] for name in names} - results.keys():
            run(family, asked.draws)
    extended: dict[str, int] = {}
    while wanted := more_draws(model, found(), asked.level):
        extended |= wanted
        for family, count in wanted.items():
            run(family, count)
    verdict = judge(model, found(), asked.level)
    values = {item.name: getattr(verdict, item.name) for item in fields(verdict)}
    values["warnings"] = [
        *(warning for family in results.values() for warning in family.warnings),
        *(more_draws_warning(*pair) for pair in extended.items()),
        *verdict.warnings,
    ]
    return Diagnosis(**values, tests=found())

"""`diagnose`: the command line's verdict, for a fit in memory."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from .charts import Chart
from .display import Block, Plotted, remarks
from .errors import InputError
from .families import FAMILIES, check_family, load_family
from .fitted import Fit
from .formatting import Table, pvalue, wrapped
from .from_arch import is_from_arch, refit_arch
from .options import CommaSeparated, Sampling
from .results import Results, Summary, TestResult
from .verdict import PRIMARY_FAMILIES, Verdict, judge, more_draws, more_draws_warning, primaries
from .wording import explanation, headline
from .workers import progress


class _Request(Sampling):
    level: float = Field(gt=0, lt=1)
    tests: Annotated[list[str], CommaSeparated]


@dataclass(frozen=True, repr=False, kw_only=True)
class Diagnosis(Plotted, Verdict):
    """A verdict, with every test that was run. Print it for a table and a conclusion."""

    tests: dict[str, TestResult]
    fit: Fit = field(compare=False)
    notes: list[str]
    """For a result of arch: what was refitted, and where the conventions differ."""
    _summaries: dict[str, Summary] = field(compare=False)
    _sampling: dict[str, float] = field(compare=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each question."""
        table = pd.DataFrame(list(map(asdict, self.questions.values())), list(self.questions))
        return table.astype({"pvalue": float, "adjusted_pvalue": float, "rejected": "boolean"})

    def save(self, path: str | Path) -> Path:
        """Write the HTML report of `garchcheck run`, with the tests that were run here."""
        # The one import from a higher layer: users expect this method on the verdict itself.
        from ..tasks.library_report import save_report

        file = Path(path).expanduser()
        save_report(file, self.fit, self._summaries, self._sampling, self.notes)
        return file

    def _blocks(self) -> list[Block]:
        words = {True: "rejected", False: "not rejected", None: "not judged"}
        rows = [
            [a.question, a.test, pvalue(a.pvalue), pvalue(a.adjusted_pvalue), words[a.rejected]]
            for a in self.questions.values()
        ]
        columns = ["", "strongest test", "p-value", "adjusted", "model"]
        texts = [headline(self), explanation(self), *remarks(self.notes, self.warnings)]
        return [Table(wrapped(self.fit.label), columns, rows), "", *texts]

    def _charts(self) -> list[Chart]:
        """Those of the faults, the likeliest first, and then the fitted volatility."""
        charts: list[Chart] = []
        for key in sorted(self.questions, key=lambda key: key != self.fault):
            if (answer := self.questions[key]).rejected:
                of_family = self._summaries[self.tests[answer.test].family].charts
                own = [chart for chart in of_family if chart.test == answer.test]
                charts += own or [chart for chart in of_family if not chart.test]
        return [*charts, self.fit._charts()[0]]


def diagnose(
    fit: Fit | Any,
    *,
    draws: int = 999,
    seed: int = 0,
    level: float = 0.05,
    tests: str | Sequence[str] = (),
) -> Diagnosis:
    """Is this model right for its returns, and if not, what is wrong?

    >>> found = diagnose(fit(returns))
    >>> found.rejected, found.pvalue, found.fault, found.questions["stability"].finding

    `fit` may also be a fitted model of the arch package, which is refitted here. The verdict is
    that of `garchcheck run`. Only the families that it needs are run: name others in `tests`, or
    give "all". `rejected` is None if the draws are too few to tell.
    """
    asked = _Request.parse({"draws": draws, "seed": seed, "level": level, "tests": tests})
    with progress("Diagnosis"):
        if isinstance(fit, Fit):
            return _diagnose(fit, asked, [], [])
        if not is_from_arch(fit):
            raise InputError(
                "diagnose() takes the result of fit(), or a fitted model of arch, not"
                f" {type(fit).__name__}."
            )
        refitted, notes = refit_arch(fit)
        # The user has not seen this fit, so its warnings come with the verdict.
        return _diagnose(refitted, asked, notes, refitted.warnings)


def _diagnose(fit: Fit, asked: _Request, notes: list[str], warnings: list[str]) -> Diagnosis:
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
    for family, count in extended.items():
        results[family].warnings.append(more_draws_warning(family, count))
    verdict = judge(model, found(), asked.level)
    values = {item.name: getattr(verdict, item.name) for item in fields(verdict)}
    of_tests = [warning for family in results.values() for warning in family.warnings]
    values["warnings"] = [*warnings, *of_tests, *verdict.warnings]
    return Diagnosis(
        **values,
        tests=found(),
        fit=fit,
        notes=notes,
        _summaries={name: results[name]._summary for name in FAMILIES if name in results},
        _sampling=asked.model_dump(exclude={"tests"}),
    )

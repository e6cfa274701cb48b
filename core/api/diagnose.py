"""`diagnose`: the command line's verdict, for a fit in memory."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from ..errors import InputError
from ..families import FAMILIES, check_family
from ..options import CommaSeparated, Sampling
from ..presentation.charts import Chart
from ..presentation.display import Block, Plotted, charts_of, remarks
from ..presentation.formatting import Table, pvalue, wrapped
from ..presentation.progress import progress
from ..results import Summary, TestResult
from ..selection.calls import diagnose_call, search_call
from ..selection.remedies import first_steps, fit_each
from ..verdict.judgement import (
    PILOT_DRAWS,
    Verdict,
    draw_until_decided,
    draw_until_settled,
    judge,
    more_draws_warning,
)
from ..verdict.questions import PRIMARY_FAMILIES, primaries
from ..verdict.wording import explanation, headline
from .families import run_family
from .fit import Fit, data_of, estimate_of
from .from_arch import is_from_arch, refit_arch
from .results import Results, summary_of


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
        return table.drop(columns="at_floor").astype(
            {"pvalue": float, "adjusted_pvalue": float, "rejected": "boolean"}
        )

    def save(self, path: str | Path) -> Path:
        """Write the HTML report of `garchcheck run`, with the tests that were run here.

        Parameters
        ----------
        path
            The file, which must end in .html.

        Returns
        -------
        Path
            That file.

        Examples
        --------
        >>> core.diagnose(core.fit(returns)).save("report.html")
        """
        # The one import from a higher layer: users expect this method on the verdict itself.
        from ...tasks.library_report import save_report

        file = Path(path).expanduser()
        if file.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"The report is a web page, so {file} must end in .html.")
        save_report(file, self.fit, self._summaries, self._sampling, self.notes, self._remedies)
        return file

    @cached_property
    def _remedies(self) -> dict[str, dict[str, Any]]:
        """They are fitted only when they are first shown."""
        data, fit = data_of(self.fit), estimate_of(self.fit)
        series = data.returns, fit.sample.dates, data.columns
        return first_steps(fit.model, self, self.tests, lambda models: fit_each(models, *series))

    def _next(self) -> list[str]:
        settings = estimate_of(self.fit).model.settings
        if not self.rejected:
            step = "core.diagnose with more draws" if self.rejected is None else "core.backtest"
            return [f"Next: {step}" + ", to judge its forecasts." * (self.rejected is False)]
        remedies, search = self._remedies, search_call(settings)
        first = remedies.get("mean") or remedies.get(self.fault or "")
        if changes := first or next(iter(remedies.values()), None):
            return [f"Try next: {diagnose_call(settings, changes)}", f"Or search: {search}"]
        return [f"Try next: {search}"]

    def _blocks(self) -> list[Block]:
        words = {True: "rejected", False: "not rejected", None: "not judged"}
        rows = [
            [
                a.question,
                a.test,
                *(pvalue(p, a.at_floor) for p in (a.pvalue, a.adjusted_pvalue)),
                words[a.rejected],
            ]
            for a in self.questions.values()
        ]
        columns = ["", "strongest test", "p-value", "adjusted", "model"]
        texts = [headline(self), explanation(self), *remarks(self.notes, self.warnings)]
        return [Table(wrapped(self.fit.label), columns, rows), "", *texts, *self._next()]

    def _charts(self) -> list[Chart]:
        """Those of the faults, the likeliest first, and then the fitted volatility."""
        charts: list[Chart] = []
        for key in sorted(self.questions, key=lambda key: key != self.fault):
            if (answer := self.questions[key]).rejected:
                of_family = self._summaries[self.tests[answer.test].family].charts
                own = [chart for chart in of_family if chart.test == answer.test]
                charts += own or [chart for chart in of_family if not chart.test]
        return [*charts, charts_of(self.fit)[0]]


def diagnose(
    fit: Fit | Any,
    *,
    draws: int = 999,
    seed: int = 0,
    level: float = 0.05,
    tests: str | Sequence[str] = (),
) -> Diagnosis:
    """Is this model right for its returns, and if not, what is wrong?

    Parameters
    ----------
    fit
        The result of `fit`, or a fitted model of the arch package, which is refitted here.
    draws, seed
        Of each bootstrap. A test gets more draws where these are too few to decide.
    level
        The chance of rejecting a true model, over all the questions.
    tests
        Families to run beside those that the verdict needs, or "all".

    Returns
    -------
    Diagnosis
        The verdict of `garchcheck run`. `rejected` is None if the draws are too few to tell.

    Examples
    --------
    >>> found = core.diagnose(core.fit(returns))
    >>> found.rejected, found.pvalue, found.fault, found.questions["stability"].finding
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


Drawn = dict[tuple[str, int], Results]
"""One fit's results, by family and number of draws."""


def diagnose_in_search(
    fit: Fit, sampling: dict[str, Any], drawn: Drawn, on_the_way: bool
) -> Diagnosis:
    """A model that a search passes through gets only the draws that settle its verdict."""
    return _diagnose(fit, _Request.parse(sampling | {"tests": ()}), [], [], on_the_way, drawn)


def _diagnose(
    fit: Fit,
    asked: _Request,
    notes: list[str],
    warnings: list[str],
    on_the_way: bool = False,
    drawn: Drawn | None = None,
) -> Diagnosis:
    known = {} if drawn is None else drawn
    extra = FAMILIES if "all" in asked.tests else list(map(check_family, asked.tests))
    model, results = estimate_of(fit).model, dict[str, Results]()

    def run(family: str, count: int) -> None:
        options = {"terms": False} if family == "boundary" and "boundary" not in extra else {}
        if (family, count) not in known:
            known[family, count] = run_family(family, fit, options, count, asked.seed)
            if count > asked.draws:
                known[family, count].warnings.append(more_draws_warning(family, count))
        results[family] = known[family, count]

    def found() -> dict[str, TestResult]:
        return {k: v for name in FAMILIES if name in results for k, v in results[name].items()}

    first = min(asked.draws, PILOT_DRAWS) if on_the_way else asked.draws
    for family in dict.fromkeys([*PRIMARY_FAMILIES, *extra]):
        run(family, first)
    for names in primaries(model, found()).values():
        for family in {name.partition(".")[0] for name in names} - results.keys():
            run(family, first)
    if on_the_way:
        draw_until_settled(model, found, run, asked.level, asked.draws)
    else:
        draw_until_decided(model, found, run, asked.level)
    verdict = judge(model, found(), asked.level)
    values = {item.name: getattr(verdict, item.name) for item in fields(verdict)}
    of_tests = [warning for family in results.values() for warning in family.warnings]
    values["warnings"] = [*warnings, *of_tests, *verdict.warnings]
    return Diagnosis(
        **values,
        tests=found(),
        fit=fit,
        notes=notes,
        _summaries={name: summary_of(results[name]) for name in FAMILIES if name in results},
        _sampling=asked.model_dump(exclude={"tests"}),
    )

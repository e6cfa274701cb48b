"""Stage 7: the report on one series, as HTML, LaTeX, JSON and terminal text."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..core.estimation.fit import describe
from ..core.selection.path import SearchRecord
from ..data.datasets import Dataset
from ..data.store.entries import Store
from .advice import load_advice
from .bootstrap import load_summary
from .fit import load_estimate
from .ingest import load_series
from .keys import ALL_CODE, make_key
from .rendering.advice import AdviceContext
from .rendering.answers import replies
from .rendering.html import render_html
from .rendering.latex import render_latex
from .rendering.terminal import render_check
from .results.records import ModelResult, as_json, best_model, record, search_record, versions
from .results.risk import RiskKeys, compared, load_risk
from .serialising import dump
from .step import Step, stage


@dataclass(frozen=True)
class StageKeys:
    """The keys of one model's check on one series. Summaries and chunks are by family."""

    ingested: str
    residuals: str
    """Under the likelihood that the user chose."""
    tested: str
    """The residuals of the Gaussian QMLE."""
    summaries: dict[str, str]
    chunks: dict[str, list[str]]
    risk: RiskKeys = field(default_factory=dict)
    advice: str | None = None
    rivals: dict[str, RiskKeys] = field(default_factory=dict)
    """Those of the combination and the benchmarks, by name."""

    @property
    def entries(self) -> list[str]:
        """Those that a report reads."""
        risks = [key for keys in (self.risk, *self.rivals.values()) for key in keys.values()]
        found = [self.ingested, self.residuals, *self.summaries.values(), *risks]
        return [*found, self.advice] if self.advice else found


def load_case(store: Store, case: StageKeys, level: float) -> ModelResult:
    fit = load_estimate(store, case.residuals)
    return ModelResult(
        load_series(store, case.ingested),
        fit,
        describe(fit),
        {family: load_summary(store, key) for family, key in case.summaries.items()},
        level,
        load_risk(store, case.risk),
        remedies=load_advice(store, case.advice),
        rivals={name: load_risk(store, keys) for name, keys in case.rivals.items()},
    )


def load_cases(store: Store, cases: list[StageKeys], level: float) -> list[ModelResult]:
    """Models on the same returns, whose backtests are compared."""
    checks = [load_case(store, case, level) for case in cases]
    if not checks:
        return []
    risks = compared({checked.forecaster: checked.risk for checked in checks} | checks[0].rivals)
    return [
        replace(of, risk=risks[of.forecaster], rivals={name: risks[name] for name in of.rivals})
        for of in checks
    ]


@stage
def report(
    store: Store,
    key: str,
    cases: list[StageKeys],
    level: float,
    command: str,
    brief: str,
    search: SearchRecord | None,
) -> None:
    checks = load_cases(store, cases, level)
    if search and len(search.path) > 1:
        checks = [replace(checked, searched=True) for checked in checks]
    run = AdviceContext(brief, search)
    files = {
        "report.html": render_html(checks, run, command),
        "tables.tex": render_latex(checks, run),
        "records.json": as_json(_records(checks, run)),
        "terminal.txt": render_check(checks, run),
    }
    store.write(key, Dataset(), files)


def _records(checks: list[ModelResult], run: AdviceContext) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = []
    best = best_model(checks)
    for checked in checks:
        records.append(record(checked, verdict=True) | {"best": checked is best})
        if run.search:
            records[-1]["search"] = search_record(run.search, run.search.last, run.command)
        commands = {reply.key: reply.command for reply in replies(checked, run)}
        for key, answer in records[-1]["verdict"]["questions"].items():
            answer["next_command"] = commands.get(key)
    return records


def report_step(
    cases: list[StageKeys], level: float, command: str, brief: str, search: SearchRecord | None
) -> Step:
    after = [key for case in cases for key in case.entries]
    key = make_key(
        "report",
        level,
        command,
        list(cases[0].rivals),
        search and dump(search),
        versions(),
        code=ALL_CODE,
        after=after,
        messages=True,
    )
    return Step(report, key, (cases, level, command, brief, search), "report")

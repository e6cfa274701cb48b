"""The content of `results.json`."""

import json
from dataclasses import asdict, dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from platform import python_version
from typing import Any

from ...core.estimation.fit import FitSummary, with_bootstrap_pvalues
from ...core.estimation.qmle import Estimate
from ...core.forecasting.options import COMBINED
from ...core.presentation.formatting import bootstrap_pvalue
from ...core.results import Summary, TestResult
from ...core.selection.path import SearchRecord
from ...core.series.descriptive import describe_returns
from ...core.verdict.judgement import Verdict, judge
from ...data.series import Series
from ..serialising import dump
from .risk import RiskResult, rivals_record

FORMAT = 1

_HINDSIGHT = "The search saw the days of the backtest, which is therefore not truly out of sample."

_PACKAGES = ("garchcheck", "numpy", "scipy", "numba", "pandas", "xarray", "zarr", "prefect")


@dataclass(frozen=True, eq=False)
class ModelResult:
    """One model on one series, with the summary of each family that ran."""

    series: Series
    estimate: Estimate
    fit: FitSummary
    summaries: dict[str, Summary] = field(default_factory=dict)
    level: float = 0.05
    risk: RiskResult = field(default_factory=RiskResult)
    searched: bool = False
    """Whether a search chose the model."""
    remedies: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By question: the changes to the model that are worth trying next."""
    rivals: dict[str, RiskResult] = field(default_factory=dict)
    """The combination and the benchmarks, which go with the first model of a series."""

    @property
    def combination(self) -> RiskResult | None:
        found = self.rivals.get(COMBINED)
        return found if found and found.members else None

    @property
    def relied_on(self) -> RiskResult:
        """Whose figures a headline gives."""
        return self.combination or self.risk

    @property
    def name(self) -> str:
        return self.estimate.model.name

    @property
    def forecaster(self) -> str:
        """Whose forecasts `risk` holds."""
        return "portfolio" if self.risk.portfolio else self.name

    @cached_property
    def tests(self) -> dict[str, TestResult]:
        return {test.name: test for summary in self.summaries.values() for test in summary.tests}

    @cached_property
    def estimates(self) -> FitSummary:
        """The fit, with the boundary bootstrap's p-value where a t-ratio has none."""
        return with_bootstrap_pvalues(self.fit, self.tests.values())

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.estimate.model, self.tests, self.level)

    def rejections(self, family: str) -> dict[str, bool]:
        """Whether each test of a family rejects, by the rest of its name."""
        return {
            name.partition(".")[2]: test.rejects(self.level)
            for name, test in self.tests.items()
            if name.startswith(f"{family}.") and test.pvalue is not None
        }

    @property
    def warnings(self) -> list[str]:
        of_tests = [warning for summary in self.summaries.values() for warning in summary.warnings]
        return [
            *self.series.provenance.warnings,
            *self.fit.warnings,
            *self._on_the_likelihood(),
            *of_tests,
            *self.verdict.warnings,
            *self.risk.warnings,
            *self._of_rivals(),
            *[_HINDSIGHT] * bool(self.searched and self.risk.backtest),
        ]

    def _of_rivals(self) -> list[str]:
        found = self.combination.warnings if self.combination else []
        return [
            text if text.startswith("The combination") else f"({COMBINED}) {text}"
            for text in found
            if text not in self.risk.warnings
        ]

    def _on_the_likelihood(self) -> list[str]:
        model = self.estimate.model
        if model == model.gaussian or not self.summaries:
            return []
        name = model.distribution.name
        text = (
            f"The estimates maximise the {name} likelihood. The mean and variance equations were"
            " tested on their Gaussian QMLE, since a wrong likelihood would distort those tests."
        )
        own = self.tests.get(f"innovations.{name}")
        if own is None or own.pvalue is None:
            return [f"{text} This run did not test the {name} distribution itself."]
        found = "is rejected, so estimates that assume it may be biased"
        found = found if own.rejects(self.level) else "is not rejected"
        shown = bootstrap_pvalue(own.pvalue, own.draws - own.failed)
        return [f"{text} The {name} distribution itself {found} (p-value {shown})."]


def best_model(checks: list[ModelResult]) -> ModelResult | None:
    """The lowest BIC among the models that were judged and not rejected."""
    kept = [checked for checked in checks if checked.verdict.rejected is False]
    return min(kept, key=lambda checked: checked.fit.bic, default=None)


def all_warnings(checks: list[ModelResult]) -> list[str]:
    """Each warning once, naming its models unless it holds for all of them."""
    models: dict[str, list[str]] = {}
    for checked in checks:
        for warning in dict.fromkeys(checked.warnings):
            models.setdefault(warning, []).append(checked.name)
    return [
        warning if len(names) == len(checks) else f"({', '.join(names)}) {warning}"
        for warning, names in models.items()
    ]


def record(checked: ModelResult, verdict: bool = False) -> dict[str, Any]:
    """One item of "results". That of a run has a `verdict`, even without any test."""
    series, model = checked.series, checked.estimate.model
    shape: dict[str, Any] = {"mean": model.mean.name, "arch": model.arch, "garch": model.garch}
    shape |= {"ma": model.mean.ma, "in_mean": model.mean.in_mean, "dist": model.distribution.name}
    shape |= {key: model.settings.get(key, []) for key in ("mean_x", "variance_x")}
    item: dict[str, Any] = {
        "series": series.provenance.name,
        "model": model.name,
        "data": data_record(series),
        "fit": shape | _plain(checked.estimates, without="warnings"),
    }
    if verdict or checked.summaries:
        item |= {
            "tests": {name: _plain(test, without="name") for name, test in checked.tests.items()},
            "verdict": _plain(checked.verdict, without="warnings"),
            "laws": _sorted_by_rejection(checked, "innovations"),
            "moments": _sorted_by_rejection(checked, "moments"),
        }
    item |= checked.risk.record(checked.level) | rivals_record(checked.rivals, checked.level)
    return item | {"warnings": checked.warnings}


def data_record(series: Series) -> dict[str, Any]:
    origin, (first, last) = series.provenance, series.span
    found = {"n": len(series.returns), "first": first, "last": last}
    found |= {key: getattr(origin, key) for key in ("kind", "dropped", "source", "sha256", "notes")}
    return found | {"statistics": describe_returns(series.returns)}


def search_record(search: SearchRecord, step: int, command: str | None = None) -> dict[str, Any]:
    """The "search" of one step's item. That of the last also tells the outcome."""
    item = {"step": step + 1, "final": step == search.last} | asdict(search.path[step])
    if step == search.last:
        item |= {"passed": search.passed, "needed": search.needed, "command": command}
        item["exhausted"] = search.exhausted
        item["holdout"] = search.holdout and asdict(search.holdout)
    return {key: value for key, value in item.items() if key not in ("label", "rejected", "pvalue")}


def _sorted_by_rejection(checked: ModelResult, family: str) -> dict[str, list[str]]:
    rejections = checked.rejections(family)
    return {
        "rejected": [name for name, rejects in rejections.items() if rejects],
        "not_rejected": [name for name, rejects in rejections.items() if not rejects],
    }


def document(results: list[dict[str, Any]], computed: int = 0, reused: int = 0) -> dict[str, Any]:
    work = {"draws_computed": computed, "draws_reused": reused}
    return {"format": FORMAT, "results": results, "work": work, "versions": versions()}


def as_json(content: Any) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


@cache
def versions() -> dict[str, str]:
    return {package: version(package) for package in _PACKAGES} | {"python": python_version()}


def _plain(value: Any, without: str) -> dict[str, Any]:
    return {key: item for key, item in json.loads(dump(value)).items() if key != without}

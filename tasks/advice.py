"""The stage behind "Try next": it fits the remedies of a rejected model's faults."""

import json
from collections.abc import Sequence
from typing import Any

from ..core.estimation.qmle import Estimate
from ..core.models.model import Model
from ..core.models.registry import equation_roots
from ..core.selection.remedies import first_steps, fit_each
from ..core.verdict.judgement import judge
from ..data.datasets import Dataset
from ..data.store.entries import Store
from .bootstrap import load_summary
from .fit import load_estimate
from .ingest import load_series
from .keys import make_key
from .step import Step, stage


@stage
def advice(
    store: Store, key: str, ingested: str, tested: str, summaries: list[str], level: float
) -> None:
    series, fit = load_series(store, ingested), load_estimate(store, tested)
    tests = {
        test.name: test for summary in summaries for test in load_summary(store, summary).tests
    }

    def fit_all(models: Sequence[Model]) -> list[Estimate | None]:
        if list(models) == [fit.model]:
            return [fit]
        return fit_each(models, series.returns, series.dates, series.columns)

    steps = first_steps(fit.model, judge(fit.model, tests, level), tests, fit_all)
    store.write(key, Dataset(), {"remedies.json": json.dumps(steps)})


def advice_step(ingested: str, tested: str, summaries: list[str], level: float) -> Step:
    key = make_key("advice", level, code=[advice, *equation_roots()], after=[tested, *summaries])
    return Step(advice, key, (ingested, tested, summaries, level), "advice")


def load_advice(store: Store, key: str | None) -> dict[str, dict[str, Any]]:
    return dict(json.loads(store.text(key, "remedies.json"))) if key else {}

"""`--search`: the steps of a search, each as the cached stages of one model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from ...core.errors import InputError
from ...core.estimation.qmle import Estimate, standardise
from ...core.models.model import Model
from ...core.models.regressors import sample_for
from ...core.results import Tests
from ...core.selection.path import SearchRecord
from ...core.selection.procedure import run_search
from ...core.series.sample import Sample
from ...core.verdict.questions import PRIMARY_FAMILIES
from ...data.series import Series
from ...tasks.fit import attached, load_estimate
from ...tasks.report import StageKeys
from ...tasks.windows import Window, records_step
from .stages import ModelStages


@dataclass(frozen=True)
class Found:
    record: SearchRecord
    model: Model
    """The one that passed, or else the nearest."""
    others: list[StageKeys]
    """The other steps of the path, in order."""
    entry: str
    """The key of their records."""


def search(stages: ModelStages, series: Series, start: Model) -> Found:
    bench, level = _Stored(stages, series), stages.job.level
    record, models = run_search(bench, start, level)
    others = [bench.cases[model] for step, model in enumerate(models) if step != record.last]
    return Found(
        record, models[record.last], others, stages.runner.run(records_step(others, level))
    )


@dataclass
class _Stored:
    stages: ModelStages
    series: Series
    cases: dict[Model, StageKeys] = field(default_factory=dict)

    def fit(self, models: Sequence[Model], first: int | None = None) -> list[Estimate | None]:
        series, usable = Window(1, 1, first).of(self.series) if first else self.series, []
        for model in dict.fromkeys(models):
            with suppress(InputError):
                standardise(*attached(series, model))
                usable.append(model)
        keys = dict(zip(usable, self.stages.fit(series, usable), strict=True))
        store = self.stages.runner.store
        return [load_estimate(store, keys[model]) if model in keys else None for model in models]

    def sample(self, model: Model) -> Sample:
        return sample_for(model, self.series.returns, self.series.dates, self.series.columns)

    def diagnose(self, model: Model) -> Tests:
        self.cases[model] = self.stages.check(
            self.series, model, (*PRIMARY_FAMILIES, "classic"), on_the_way=True
        )
        return self.stages.tests(self.cases[model])

    def distributions(self, model: Model) -> Tests:
        return self.stages.tests(self.stages.check(self.series, model, ["innovations"]))

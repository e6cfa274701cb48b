"""The stages that check one model on one series, in order."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from ...core.families import FAMILIES
from ...core.models.model import Model
from ...core.presentation.formatting import listing
from ...core.results import TestResult
from ...core.verdict.judgement import PILOT_DRAWS, draw_until_decided, draw_until_settled, judge
from ...data.series import Series
from ...tasks.advice import advice_step
from ...tasks.bootstrap import (
    Chunk,
    FamilyRun,
    load_summary,
    plan_chunks,
    prepare_step,
    summarise_step,
)
from ...tasks.fit import fit_step, residuals_step
from ...tasks.ingest import ingest_step
from ...tasks.report import StageKeys
from ..execution.runner import Runner
from ..plumbing.progress import Display
from ..settings.job import Job


@dataclass
class Stages:
    """Runs stages for one series, and counts its draws."""

    runner: Runner
    display: Display
    work: dict[str, Chunk]
    """Each chunk that was needed, as it was first found."""

    def fit(self, series: Series, models: Sequence[Model]) -> list[str]:
        """The keys of their residuals."""
        names = listing(list(dict.fromkeys(model.name for model in models)))
        with self.display.waiting(f"Fitting {names} (a model's first use compiles it)"):
            ingested = self.runner.run(ingest_step(series))
            fitted = self.runner.run_all([fit_step(ingested, series, model) for model in models])
            return self.runner.run_all(list(map(residuals_step, fitted)))

    def draw(self, chunks: list[Chunk]) -> None:
        costs = [0.0 if chunk.stored else chunk.seconds for chunk in chunks]
        with self.display.drawing(sum(costs)) as advance:
            self.runner.run_all([chunk.step for chunk in chunks], lambda done: advance(costs[done]))
        for chunk in chunks:
            first = self.work.get(chunk.step.key, chunk)
            self.work[chunk.step.key] = replace(first, draws=max(first.draws, chunk.draws))


@dataclass
class ModelStages(Stages):
    """Those that test a model too."""

    job: Job
    rounds: list[list[str]]
    """The families that run side by side, and so are in memory together."""
    finest: dict[str, float] = field(default_factory=dict)
    """By model: how small the verdict's p-value must be able to get among many series."""

    def check(
        self,
        series: Series,
        model: Model,
        only: Container[str] = FAMILIES,
        on_the_way: bool = False,
    ) -> StageKeys:
        """A model `on_the_way` of a search gets only the draws that settle its verdict."""
        # A wrong likelihood would distort the tests, so they get the Gaussian QMLE.
        residuals = self.fit(series, list(dict.fromkeys([model, model.gaussian])))
        case = StageKeys(ingest_step(series).key, residuals[0], residuals[-1], {}, {})
        job, tests = self.job, partial(self.tests, case)
        first = min(job.draws, PILOT_DRAWS) if on_the_way else job.draws
        for families in self.rounds:
            self._test(case, [name for name in families if name in only], first, on_the_way)

        def redraw(family: str, count: int) -> None:
            self._test(case, [family], count, on_the_way)

        if on_the_way:
            draw_until_settled(model, tests, redraw, job.level, job.draws)
        else:
            draw_until_decided(model, tests, redraw, job.level, self.finest.get(model.name))
        return case

    def advise(self, case: StageKeys, model: Model) -> StageKeys:
        """With the remedies to try next, if the model is rejected."""
        if not judge(model, self.tests(case), self.job.level).rejected:
            return case
        step = advice_step(case.ingested, case.tested, [*case.summaries.values()], self.job.level)
        with self.display.waiting("Fitting the remedies"):
            return replace(case, advice=self.runner.run(step))

    def tests(self, case: StageKeys) -> dict[str, TestResult]:
        summaries = (load_summary(self.runner.store, key) for key in case.summaries.values())
        return {test.name: test for summary in summaries for test in summary.tests}

    def _test(self, case: StageKeys, families: list[str], count: int, brief: bool) -> None:
        job, runner = self.job, self.runner
        runs = [FamilyRun(case.tested, name, job.family_options(name, brief)) for name in families]
        with self.display.waiting("Computing the test statistics"):
            runner.run_all([prepare_step(run) for run in runs])
        plans = {b.family: plan_chunks(runner.store, b, job.seed, count) for b in runs}
        self.draw([chunk for plan in plans.values() for chunk in plan])
        case.chunks.update({name: [c.step.key for c in plan] for name, plan in plans.items()})
        more = count > job.draws
        steps = [summarise_step(b, case.chunks[b.family], job.seed, count, more) for b in runs]
        case.summaries.update(zip(families, runner.run_all(steps), strict=True))

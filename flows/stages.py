"""The stages that check one model on one series, in order."""

from dataclasses import dataclass, field

from ..core.models.model import Model
from ..core.verdict import more_draws
from ..data.series import Series
from ..tasks.bootstrap import (
    Chunk,
    FamilyRun,
    load_summary,
    plan_chunks,
    prepare_step,
    summarise_step,
)
from ..tasks.fit import fit_step, residuals_step
from ..tasks.ingest import ingest_step
from ..tasks.report import StageKeys
from .execution.runner import Runner
from .progress import Display
from .settings.job import Job


@dataclass
class ModelStages:
    """Runs the stages for one series, and counts its draws."""

    job: Job
    runner: Runner
    display: Display
    rounds: list[list[str]]
    """The families that run side by side, and so are in memory together."""
    finest: dict[str, float] = field(default_factory=dict)
    """By model: how small the verdict's p-value must be able to get among many series."""
    computed: int = 0
    reused: int = 0

    def check(self, series: Series, model: Model) -> StageKeys:
        with self.display.waiting(f"Fitting {model.name} (a model's first use compiles it)"):
            ingested = self.runner.run(ingest_step(series))
            # A wrong likelihood would distort the tests, so they get the Gaussian QMLE.
            models = dict.fromkeys([model, model.gaussian])
            fitted = self.runner.run_all([fit_step(ingested, series, each) for each in models])
            residuals = self.runner.run_all(list(map(residuals_step, fitted)))
        case = StageKeys(ingested, residuals[0], residuals[-1], {}, {})
        for families in self.rounds:
            self._test(case, families, self.job.draws)
        self._draw_more(case, model)
        return case

    def _draw_more(self, case: StageKeys, model: Model) -> None:
        """For tests whose p-value is at its floor, and still cannot reject."""
        while True:
            summaries = (load_summary(self.runner.store, key) for key in case.summaries.values())
            tests = {test.name: test for summary in summaries for test in summary.tests}
            wanted = more_draws(model, tests, self.job.level, self.finest.get(model.name))
            if not wanted:
                return
            for family, count in wanted.items():
                self._test(case, [family], count)
                # Its earlier draws are counted already.
                self.reused -= max(test.draws for test in tests.values() if test.family == family)

    def _test(self, case: StageKeys, families: list[str], count: int) -> None:
        job, runner = self.job, self.runner
        runs = [FamilyRun(case.tested, name, job.family_options(name)) for name in families]
        with self.display.waiting("Computing the test statistics"):
            runner.run_all([prepare_step(run) for run in runs])
        plans = {b.family: plan_chunks(runner.store, b, job.seed, count) for b in runs}
        self._draw([chunk for plan in plans.values() for chunk in plan])
        case.chunks.update({name: [c.step.key for c in plan] for name, plan in plans.items()})
        more = count > job.draws
        steps = [summarise_step(b, case.chunks[b.family], job.seed, count, more) for b in runs]
        case.summaries.update(zip(families, runner.run_all(steps), strict=True))

    def _draw(self, chunks: list[Chunk]) -> None:
        costs = [0.0 if chunk.stored else chunk.seconds for chunk in chunks]
        with self.display.drawing(sum(costs)) as advance:
            self.runner.run_all([chunk.step for chunk in chunks], lambda done: advance(costs[done]))
        self.reused += sum(chunk.draws for chunk in chunks if chunk.stored)
        self.computed += sum(chunk.draws for chunk in chunks if not chunk.stored)

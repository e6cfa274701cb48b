"""The stages that forecast one series, and backtest those forecasts."""

from dataclasses import dataclass, field
from functools import cached_property

from ...core.backtesting.benchmarks import PLAIN
from ...core.books.backtest import REFIT as BOOK_REFIT
from ...core.combination.members import short_names, standard_set
from ...core.combination.spread import left_out
from ...core.errors import InputError
from ...core.estimation.qmle import Estimate, standardise
from ...core.forecasting.future import Future, Past, future_of
from ...core.forecasting.options import COMBINED, REFIT
from ...core.models.model import Model
from ...core.models.registry import build_model
from ...core.rolling.ahead import can_look_ahead
from ...core.rolling.scheme import Scheme
from ...core.rolling.windows import check_length
from ...core.series.sample import Sample
from ...data.readers.holidays import read_calendar
from ...data.series import Series
from ...tasks import backtest, forecast, refits
from ...tasks.fit import attached, load_estimate
from ...tasks.ingest import ingest_step
from ...tasks.results.risk import RiskKeys
from ..settings.fit_job import FitJob
from ..settings.job import Job
from ..settings.risk import ForecastOptions
from .stages import Stages

_FEWEST_DAYS_AHEAD = 175  # They give 30 forecasts of a month.


@dataclass
class RiskStages:
    """For one series. Each of its methods gives the keys of what it has run."""

    stages: Stages
    series: Series
    seed: int
    scheme: Scheme | None
    """That of the backtests, if there are any."""
    ahead: bool = False
    """Whether backtests are compared over several steps too."""
    measure: str | None = None
    """The column against which they are compared too."""
    _fitted: dict[Model, str] = field(default_factory=dict)

    def of_model(self, job: Job, model: Model) -> RiskKeys:
        models = self._fit([model])
        return self._forecast(job, models) | self._backtest(models, job.draws)

    def of_combination(self, job: Job) -> RiskKeys:
        """Its backtest takes every member, and leaves some out only window by window."""
        names, models = self._members(members_of(job))
        fits = [of if isinstance(of, str) else self._estimate(of) for of in models]
        dropped = left_out(names, fits)
        fitted = {
            name: of for name, of in zip(names, models, strict=True) if not isinstance(of, str)
        }
        kept = {name: model for name, model in fitted.items() if name not in dropped}
        found = self._forecast(job, [*kept.values()])
        keys = {name: self._fitted[model] for name, model in kept.items()}
        future = future_for(job, self.series, [*kept.values()])
        found["members"] = self.stages.runner.run(
            forecast.members_step(keys, future, job.risk, dropped)
        )
        return found | self._backtest([*fitted.values()], 0)

    def of_benchmark(self, name: str) -> RiskKeys:
        assert self.scheme
        if name in PLAIN:
            sample = Sample.of(self.series.returns, self.series.dates)
            found = PLAIN[name](sample, self.scheme.days, self.scheme.tail)
            return self._with_ahead(
                self.stages.runner.run(backtest.judged_step(found, self.seed)), {}
            )
        models = self._members(benchmark_models(name))[1]
        return self._backtest([model for model in models if not isinstance(model, str)], 0)

    def _members(self, models: list[Model]) -> tuple[list[str], list[Model | str]]:
        """Each model as it is fitted, or else why it cannot be."""
        reasons = [why_not(self.series, model) for model in models]
        if all(reasons):
            raise InputError(reasons[0])
        fitted = iter(self._fit([of for of, why in zip(models, reasons, strict=True) if not why]))
        return short_names(models), [reason or next(fitted) for reason in reasons]

    def _fit(self, models: list[Model]) -> list[Model]:
        complete = [attached(self.series, model)[1] for model in models]
        self._fitted.update(zip(complete, self.stages.fit(self.series, models), strict=True))
        return complete

    def _estimate(self, model: Model) -> Estimate:
        return load_estimate(self.stages.runner.store, self._fitted[model])

    def _forecast(self, job: Job, models: list[Model]) -> RiskKeys:
        if not job.steps:
            return {}
        runner, fitted = self.stages.runner, [self._fitted[model] for model in models]
        future = future_for(job, self.series, models)
        chunks = forecast.interval_chunks(
            runner.store, fitted, future, job.risk, job.seed, job.draws
        )
        self.stages.draw(chunks)
        return {
            "forecast": runner.run(
                forecast.forecast_step(fitted, future, job.risk, chunks, job.seed)
            )
        }

    def _backtest(self, models: list[Model], draws: int) -> RiskKeys:
        if not (scheme := self.scheme):
            return {}
        runner, fitted = self.stages.runner, [self._fitted[model] for model in models]
        with self.stages.display.waiting("Refitting for the backtest"):
            steps = {model: refits.refit_steps(self.series, model, scheme) for model in models}
            pieces = runner.run_all([step for own in steps.values() for step in own])
            refitted = {model: [step.key for step in own] for model, own in steps.items()}
            if models[1:]:
                pieces = runner.run_all(refits.blend_steps(self.series, refitted, scheme))
        chunks = backtest.null_chunks(runner.store, fitted[0], scheme, self.seed, draws)
        if chunks:
            self.stages.draw(chunks)
        key = runner.run(
            backtest.backtest_step(self._ingested, fitted, pieces, scheme, chunks, self.seed)
        )
        return (
            self._with_ahead(key, refitted)
            if all(map(can_look_ahead, models))
            else {"backtest": key}
        )

    def _with_ahead(self, key: str, refitted: refits.Refitted) -> RiskKeys:
        if not (self.ahead and self.scheme and self.scheme.days >= _FEWEST_DAYS_AHEAD):
            return {"backtest": key}
        step = refits.ahead_step(self._ingested, key, refitted, self.scheme, self.measure)
        with self.stages.display.waiting("Forecasting later steps"):
            return {"backtest": key, "ahead": self.stages.runner.run(step)}

    @cached_property
    def _ingested(self) -> str:
        return ingest_step(self.series).key


def risk_stages(job: Job, stages: Stages, series: Series) -> RiskStages:
    compared = len(job.model) > 1 or job.combines or bool(job.benchmark)
    measure = f"measure:{job.measure}" if job.measure else None
    scheme = scheme_of(job)
    return RiskStages(stages, series, job.seed, scheme, compared and not job.positions, measure)


def rivals_of(job: Job, risks: RiskStages, own: list[Model]) -> dict[str, RiskKeys]:
    """The combination and the benchmarks. A benchmark that is one of our `own` adds nothing."""
    found = {COMBINED: risks.of_combination(job)} if job.combines else {}
    taken = {model.name: [model] for model in own if not job.positions}
    taken |= {COMBINED: members_of(job)} if job.combines else {}
    for name in job.benchmark:
        if name not in taken or taken[name] != benchmark_models(name):
            found[f"plain {name}" if name in taken else name] = risks.of_benchmark(name)
    return found


def members_of(job: FitJob) -> list[Model]:
    models = [job.build(name) for name in job.model]
    return models if models[1:] else standard_set(models[0])


def benchmark_models(name: str) -> list[Model]:
    """They have a constant mean and no regressors, whatever the job's have."""
    plain = build_model("garch" if name == COMBINED else name, "constant", 1, 1)
    return standard_set(plain) if name == COMBINED else [plain]


def why_not(series: Series, model: Model) -> str:
    """Why a model cannot be fitted, if it cannot."""
    try:
        standardise(*attached(series, model))
    except InputError as error:
        return str(error)
    return ""


def check_risk(job: FitJob, series: Series, model: Model, window: int | None) -> None:
    """Raise `InputError` now for what would stop those stages. `model` is attached."""
    if job.steps:
        future_for(job, series, [model])
    if isinstance(job, Job) and (scheme := scheme_of(job)):
        n = window or len(series.returns)
        check_length(model, n, scheme)
        for name in PLAIN.keys() & job.benchmark:
            PLAIN[name](Sample.of(series.returns[:n]), scheme.days, scheme.tail[:1])


def future_for(job: ForecastOptions, series: Series, models: list[Model]) -> Future:
    past = Past(len(series.returns), series.dates, series.columns)
    return future_of(models, past, job.steps, job.future_values, read_calendar(job.calendar))


def scheme_of(job: Job) -> Scheme | None:
    if not job.backtest:
        return None
    refit = job.refit or (BOOK_REFIT if job.positions else REFIT)
    timing = {"days": job.backtest, "window": job.backtest_window, "refit": refit}
    return Scheme.parse(job.risk.model_dump() | timing)

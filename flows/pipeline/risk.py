"""The stages that forecast with one model on one series, and backtest it."""

from ...core.estimation.qmle import Estimate
from ...core.forecasting.future import Future, Past, future_of
from ...core.forecasting.options import REFIT
from ...core.forecasting.origin import Origin
from ...core.forecasting.summary import summarise_forecast
from ...core.models.model import Model
from ...core.rolling.refits import check_length
from ...core.rolling.scheme import Scheme
from ...data.series import Series
from ...tasks import backtest, forecast
from ...tasks.fit import attached
from ...tasks.report import StageKeys
from ...tasks.results.risk import RiskResult
from ..settings.risk import BacktestOptions, ForecastOptions
from .stages import ModelStages


def run_risk(stages: ModelStages, series: Series, model: Model, case: StageKeys) -> None:
    """Add the keys of the job's forecast and backtest to `case`."""
    job, runner, fitted = stages.job, stages.runner, case.residuals
    model, sampling = attached(series, model)[1], (job.seed, job.draws)
    if job.steps:
        future = _future(job, series, model)
        chunks = forecast.interval_chunks(runner.store, fitted, future, job.risk, *sampling)
        stages.draw(chunks)
        step = forecast.forecast_step(fitted, future, job.risk, chunks, *sampling)
        case.risk["forecast"] = runner.run(step)
    if scheme := _scheme(job):
        with stages.display.waiting("Refitting for the backtest"):
            pieces = runner.run_all(backtest.refit_steps(series, model, scheme))
        chunks = backtest.null_chunks(runner.store, fitted, scheme, *sampling)
        stages.draw(chunks)
        step = backtest.backtest_step(case.ingested, fitted, pieces, scheme, chunks, *sampling)
        case.risk["backtest"] = runner.run(step)


def forecast_alone(job: ForecastOptions, series: Series, fit: Estimate) -> RiskResult:
    """Without a store or a bootstrap, and so without intervals."""
    if not job.steps:
        return RiskResult()
    future = _future(job, series, fit.model)
    origin = Origin.of([fit], future.regressors, job.risk)
    return RiskResult(summarise_forecast(origin, future, 0, {}))


def check_risk(job: ForecastOptions, series: Series, model: Model, window: int | None) -> None:
    """Raise `InputError` now for what would stop those stages. `model` is attached."""
    if job.steps:
        _future(job, series, model)
    if scheme := _scheme(job):
        check_length(model, window or len(series.returns), scheme)


def _future(job: ForecastOptions, series: Series, model: Model) -> Future:
    past = Past(len(series.returns), series.dates, series.columns)
    return future_of([model], past, job.steps, job.future_values)


def _scheme(job: ForecastOptions) -> Scheme | None:
    if not isinstance(job, BacktestOptions) or not job.backtest:
        return None
    timing = {"days": job.backtest, "window": job.backtest_window, "refit": job.refit or REFIT}
    return Scheme.parse(job.risk.model_dump() | timing)

"""The fits of a job alone: no tests, server or store."""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from ...core.api.workers import spread
from ...core.books.forecast import forecast_book
from ...core.books.views import Views, fit_members, series_to_fit
from ...core.combination.members import short_names
from ...core.combination.spread import describe_members, left_out
from ...core.estimation.fit import describe
from ...core.estimation.qmle import Estimate, estimate
from ...core.forecasting.forecast import Forecast
from ...core.forecasting.options import COMBINED
from ...core.forecasting.origin import Origin
from ...core.forecasting.summary import summarise_forecast
from ...core.models.model import Model
from ...core.parallel import alone, cores, side_by_side
from ...core.presentation.progress import progress
from ...data.readers.books import Profit
from ...data.readers.inputs import Data
from ...data.series import Series, Unreadable
from ...tasks.fit import attached
from ...tasks.rendering.grid import join, render_fits
from ...tasks.rendering.index import outlook_text
from ...tasks.rendering.terminal import render_fit
from ...tasks.results.many_series import Record, failure, reason_for
from ...tasks.results.records import ModelResult, record
from ...tasks.results.risk import RiskResult
from ..plumbing.progress import tracked
from ..settings.fit_job import FitJob
from .preflight import models_of
from .risk import future_for, members_of, why_not


def fit_all(job: FitJob, data: Data) -> tuple[list[Record], str]:
    """The items of the JSON, and the account for the terminal."""
    first, *others = data.series
    if isinstance(first, Series) and not others:
        with progress("Fitting (a model's first use compiles it)"):
            checks = _with_combination(
                job, [_fitted(job, first, model) for model in models_of(job)]
            )
        return list(map(record, checks)), render_fit(checks)
    count = len(data.series)
    with threadpool_limits(1), tracked(f"Fitting {count:,} series", count) as advance:

        def fit(series: Series | Unreadable) -> list[Record]:
            with alone():
                items = _fit(job, series)
            advance(1)
            return items

        records = [item for items in side_by_side(fit, data.series, cores()) for item in items]
    return records, join(render_fits(records), outlook_text(records))


def _fit(job: FitJob, series: Series | Unreadable) -> list[Record]:
    if isinstance(series, Unreadable):
        return [failure(series.name, series.source, model, series.reason) for model in job.model]
    checks, failed, origin = [], {}, series.provenance
    for model in models_of(job):
        try:
            checks.append(_fitted(job, series, model))
        except Exception as error:
            failed[model.name] = failure(origin.name, origin.source, model.name, reason_for(error))
    items = failed | {checked.name: record(checked) for checked in _with_combination(job, checks)}
    return [items[name] for name in job.model]


def _fitted(job: FitJob, series: Series, model: Model) -> ModelResult:
    found, risk = estimate(*attached(series, model)), RiskResult()
    if isinstance(series, Profit):
        book = series.book
        views = Views.of(book, len(book), spread(fit_members, series_to_fit(book)))
        forecast, summary = forecast_book(
            views, job.steps, job.risk.tail, future_for(job, series, []), 0
        )
        risk = RiskResult(forecast, portfolio=summary)
    elif job.steps:
        risk = RiskResult(_forecast(job, series, [found])[0])
    return ModelResult(series, found, describe(found), risk=risk)


def _with_combination(job: FitJob, checks: list[ModelResult]) -> list[ModelResult]:
    if not (job.combines and checks):
        return checks
    series, models = checks[0].series, members_of(job)
    known = {of.estimate.model: of.estimate for of in checks}

    def fit(model: Model) -> Estimate | str:
        return why_not(series, model) or known.get(model) or estimate(*attached(series, model))

    names, fits = short_names(models), spread(fit, models)
    dropped = left_out(names, fits)
    kept = {
        k: of
        for k, of in zip(names, fits, strict=True)
        if k not in dropped and not isinstance(of, str)
    }
    forecast, origin = _forecast(job, series, [*kept.values()])
    risk = RiskResult(forecast, members=describe_members(origin, [*kept], dropped))
    return [replace(checks[0], rivals={COMBINED: risk}), *checks[1:]]


def _forecast(job: FitJob, series: Series, fits: list[Estimate]) -> tuple[Forecast, Origin]:
    """Without a bootstrap, and so without intervals."""
    future = future_for(job, series, [fit.model for fit in fits])
    origin = Origin.of(fits, future.regressors, job.risk)
    return summarise_forecast(origin, future, 0, {}), origin

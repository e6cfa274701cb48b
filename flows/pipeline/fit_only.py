"""The fits of a job alone: no tests, server or store."""

from threadpoolctl import threadpool_limits

from ...core.estimation.fit import describe
from ...core.estimation.qmle import estimate
from ...core.models.model import Model
from ...core.parallel import cores, side_by_side
from ...core.presentation.progress import progress
from ...data.readers.inputs import Data
from ...data.series import Series, Unreadable
from ...tasks.fit import attached
from ...tasks.rendering.grid import join, render_fits
from ...tasks.rendering.index import outlook_text
from ...tasks.rendering.terminal import render_fit
from ...tasks.results.many_series import Record, failure, reason_for
from ...tasks.results.records import ModelResult, record
from ..plumbing.progress import tracked
from ..settings.fit_job import FitJob
from .preflight import models_of
from .risk import forecast_alone


def fit_all(job: FitJob, data: Data) -> tuple[list[Record], str]:
    """The items of the JSON, and the account for the terminal."""
    first, *others = data.series
    if isinstance(first, Series) and not others:
        with progress("Fitting (a model's first use compiles it)"):
            checks = [_fitted(job, first, model) for model in models_of(job)]
        return list(map(record, checks)), render_fit(checks)
    count = len(data.series)
    with threadpool_limits(1), tracked(f"Fitting {count:,} series", count) as advance:

        def fit(series: Series | Unreadable) -> list[Record]:
            items = _fit(job, series)
            advance(1)
            return items

        records = [item for items in side_by_side(fit, data.series, cores()) for item in items]
    return records, join(render_fits(records), outlook_text(records))


def _fit(job: FitJob, series: Series | Unreadable) -> list[Record]:
    if isinstance(series, Unreadable):
        return [failure(series.name, series.source, model, series.reason) for model in job.model]
    items, origin = [], series.provenance
    for model in models_of(job):
        try:
            items.append(record(_fitted(job, series, model)))
        except Exception as error:
            items.append(failure(origin.name, origin.source, model.name, reason_for(error)))
    return items


def _fitted(job: FitJob, series: Series, model: Model) -> ModelResult:
    found = estimate(*attached(series, model))
    return ModelResult(series, found, describe(found), risk=forecast_alone(job, series, found))

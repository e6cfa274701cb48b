"""Find bad input before any server starts or anything is written."""

import os
from typing import Any

import numpy as np

from ...core.books.backtest import stretches
from ...core.errors import InputError
from ...core.estimation.qmle import standardise
from ...core.models.model import Model
from ...core.series.sample import Sample
from ...data.options import is_pattern
from ...data.readers import reading
from ...data.readers.books import Profit, read_book, read_book_object
from ...data.readers.holidays import read_calendar
from ...data.readers.inputs import Data, expand, with_names
from ...data.readers.positions import Positions
from ...data.series import Series, Unreadable
from ...tasks.fit import attached
from ..settings.fit_job import FitJob
from ..settings.job import Job
from ..settings.positions import is_file
from ..settings.stored import StoredJob
from ..settings.validation import ValidateJob
from .risk import check_risk, scheme_of
from .validation import forecasts_of


def models_of(job: FitJob) -> list[Model]:
    return [job.build(name) for name in job.model]


def read_series(job: FitJob | ValidateJob) -> Data:
    sources = expand(job.inputs, job.store if isinstance(job, StoredJob) else None)
    unmatched = [of for of in sources if is_pattern(of) and not os.path.lexists(of)]
    if isinstance(job, FitJob) and job.positions:
        for source in unmatched:
            raise InputError(f"No data file matches {source}.")
        return with_names(_screened([read_book(sources, _positions(job), job)], job), sources)
    found: list[Series | Unreadable] = []
    for source in sources:
        try:
            if source in unmatched:
                raise InputError(f"No data file matches {source}.")
            found += reading.read(source, job, **_beside(job))
        except InputError as error:
            found.append(Unreadable("", source, str(error)))
    return with_names(_screened(found, job), sources)


def read_memory(data: Any, job: FitJob | ValidateJob) -> Data:
    """The series of a pandas or xarray object."""
    if isinstance(job, FitJob) and job.positions:
        return with_names(_screened([read_book_object(data, _positions(job), job)], job), [])
    return with_names(_screened(reading.read_object(data, job, **_beside(job)), job), [])


def _beside(job: FitJob | ValidateJob) -> dict[str, Any]:
    """The columns to read with each series."""
    if isinstance(job, ValidateJob):
        return {"forecasts": job.columns}
    return {"extra": job.regressor_columns, "hints": True}


def _positions(job: FitJob) -> Positions:
    positions = Positions()
    for item in job.positions:
        (positions.read if is_file(item) else positions.assign)(item)
    return positions


def _screened(
    found: list[Series | Unreadable], job: FitJob | ValidateJob
) -> list[Series | Unreadable]:
    """Mark the series that cannot be used, and refuse the job if that leaves none."""
    if isinstance(job, FitJob):
        read_calendar(job.calendar)
    screened = [_screen(series, job) if isinstance(series, Series) else series for series in found]
    reasons = [series.reason for series in screened if isinstance(series, Unreadable)]
    if len(reasons) == len(screened):
        several = f"None of the {len(reasons):,} series can be checked. " * (len(reasons) > 1)
        raise InputError(several + (reasons[0] if reasons else "The input holds no series."))
    return screened


def _screen(series: Series, job: FitJob | ValidateJob) -> Series | Unreadable:
    origin, length = series.provenance, len(series.returns)
    models, window = (
        (models_of(job) if isinstance(job, FitJob) else []),
        getattr(job, "window", None),
    )
    try:
        if isinstance(job, ValidateJob):
            forecasts_of(job, series)
            return series
        for model in models:
            sample, completed = attached(series, model)
            standardise(sample, completed)
            check_risk(job, series, completed, window)
        if isinstance(job, Job) and isinstance(series, Profit) and (scheme := scheme_of(job)):
            list(stretches(series.book, scheme))
        if window and window > length:
            raise InputError(f"{length:,} returns do not fill one --window of {window:,}.")
    except InputError as error:
        reason = f"{origin.source}, column {origin.name}: {error}"
        return Unreadable(origin.name, origin.source, reason)
    if window:
        try:
            for model in models:  # On noise, so that only the length can be at fault.
                noise = np.random.default_rng(0).standard_normal(
                    (window, 1 + len(model.regressors))
                )
                standardise(Sample(noise[:, 0], noise[:, 1:]), model)
        except InputError as error:
            raise InputError(f"--window {window}: {error}") from None
    return series

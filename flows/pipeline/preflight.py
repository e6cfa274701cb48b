"""Find bad input before any server starts or anything is written."""

import os
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.estimation.qmle import standardise
from ...core.models.model import Model
from ...core.series.sample import Sample
from ...data.options import is_pattern
from ...data.readers import reading
from ...data.readers.inputs import Data, expand, with_names
from ...data.series import Series, Unreadable
from ...tasks.fit import attached
from ..settings.fit_job import FitJob
from ..settings.job import Job
from .risk import check_risk


def models_of(job: FitJob) -> list[Model]:
    return [job.build(name) for name in job.model]


def read_series(job: FitJob) -> Data:
    sources = expand(job.inputs, job.store if isinstance(job, Job) else None)
    found: list[Series | Unreadable] = []
    for source in sources:
        try:
            if is_pattern(source) and not os.path.lexists(source):
                raise InputError(f"No data file matches {source}.")
            found += reading.read(source, job, extra=job.regressor_columns)
        except InputError as error:
            found.append(Unreadable("", source, str(error)))
    return with_names(_screened(found, job), sources)


def read_memory(data: Any, job: FitJob) -> Data:
    """The series of a pandas or xarray object."""
    found = reading.read_object(data, job, extra=job.regressor_columns)
    return with_names(_screened(found, job), [])


def _screened(found: list[Series | Unreadable], job: FitJob) -> list[Series | Unreadable]:
    """Mark the series that cannot be fitted, and refuse the job if that leaves none."""
    models, window = models_of(job), job.window if isinstance(job, Job) else None
    screened = [_screen(s, job, models, window) if isinstance(s, Series) else s for s in found]
    reasons = [series.reason for series in screened if isinstance(series, Unreadable)]
    if len(reasons) == len(screened):
        several = f"None of the {len(reasons):,} series can be checked. " * (len(reasons) > 1)
        raise InputError(several + (reasons[0] if reasons else "The input holds no series."))
    return screened


def _screen(
    series: Series, job: FitJob, models: list[Model], window: int | None
) -> Series | Unreadable:
    origin, length = series.provenance, len(series.returns)
    try:
        for model in models:
            sample, completed = attached(series, model)
            standardise(sample, completed)
            check_risk(job, series, completed, window)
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

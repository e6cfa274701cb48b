"""What is done with a job's data once they are read, before any work."""

import logging
from dataclasses import replace
from datetime import datetime, timedelta

from ...core.errors import InputError
from ...core.presentation.formatting import printable
from ...core.presentation.progress import progress
from ...data.readers.books import Profit
from ...data.readers.inputs import Data
from ...data.series import Series, Unreadable
from ..settings.durations import written
from ..settings.folders import check_folders
from ..settings.job import Job
from ..settings.validation import ValidateJob
from .preflight import read_series

_WARNINGS_LOGGED = 10

logger = logging.getLogger("garchcheck")


def take_in(job: Job | ValidateJob) -> Data:
    """Check the job's folders, read its data, and give the warnings about them."""
    warn_of(data := read_data(job))
    return data


def read_data(job: Job | ValidateJob) -> Data:
    check_folders(job)
    with progress("Reading the data"):
        return within_age(job, read_series(job))


def within_age(job: Job | ValidateJob, data: Data) -> Data:
    """Fail each series that is older than `--max-age`, and the job if that leaves none."""
    if job.max_age is None:
        return data
    for held in data.series[0].held if isinstance(data.series[0], Profit) else ():
        if isinstance(aged := _aged(held, job.max_age), Unreadable):  # A book needs all its series.
            raise InputError(aged.reason)
    series = [_aged(of, job.max_age) if isinstance(of, Series) else of for of in data.series]
    old = [new for new, was in zip(series, data.series, strict=True) if new is not was]
    if old and not any(isinstance(of, Series) for of in series):
        assert isinstance(old[0], Unreadable)
        more = f" {len(old) - 1:,} more series failed --max-age." * (len(old) > 1)
        raise InputError(old[0].reason + more)
    return replace(data, series=series)


def warn_of(data: Data) -> None:
    lines: list[str] = []
    for series in data.series:
        if isinstance(series, Unreadable):
            lines.insert(0, f"{series.name} failed. {series.reason}")
        else:
            name = f"{series.provenance.name}: " * (len(data.series) > 1)
            lines += [
                name + text for text in series.provenance.warnings if text not in data.notices
            ]
    lines = data.notices + lines
    for line in lines[:_WARNINGS_LOGGED]:
        logger.warning("%s", printable(line))
    if more := lines[_WARNINGS_LOGGED:]:
        logger.warning("The report will have %d more warnings about the data.", len(more))


def _aged(series: Series, most: timedelta) -> Series | Unreadable:
    origin, last = series.provenance, series.span[1]
    if last is None:
        problem = "it has no dates, so --max-age cannot tell its age. Name --date-column."
    else:
        whole_day = timedelta(days="T" not in last)
        age = datetime.now() - datetime.fromisoformat(last) - whole_day
        if age <= most:
            return series
        problem = f"it ends on {last}, which is older than --max-age {written(most)}. Update it."
    return Unreadable(
        origin.name, origin.source, f"{origin.source}, column {origin.name}: {problem}"
    )

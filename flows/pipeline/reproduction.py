"""How to get a job's numbers again: its command, and its job file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ...data.options import ReadOptions
from ...data.outputs.publish import JOB, returns_name
from ...data.readers.inputs import Data
from ...data.series import Series
from ...data.urls import is_url
from ...tasks.rendering.csv import render_returns
from ..settings.job import Job
from ..settings.jobfile import job_text


@dataclass(frozen=True)
class Reproduction:
    job: Job
    data: Data
    returns: str | None = None
    """Data given in memory, as the file among the outputs that `job` reads."""

    @classmethod
    def of(cls, job: Job, data: Data) -> Self:
        if data.sources:
            return cls(job, data)
        returns = render_returns([series for series in data.series if isinstance(series, Series)])
        reading = dict(ReadOptions(column=["return"], kind="returns", by="series"))
        copy = str(job.out / returns_name(returns.encode()))
        return cls(job.model_copy(update=reading | {"inputs": [copy]}), data, returns)

    def job_for(self, series: Series) -> Job:
        """The job of one report. Other files stay out, so that adding one changes nothing."""
        origin = series.provenance
        if self.returns is not None or len(self.data.series) == 1:
            return self.job
        narrowed = {"inputs": [origin.source]}
        if self.job.column and not self.job.by:
            narrowed["column"] = [self.data.columns[origin.name]]
        return self.job.model_copy(update=narrowed)

    def files(self) -> Iterator[tuple[str, str]]:
        inputs = [
            source
            if source.startswith("sample:") or is_url(source)
            else str(Path(source).absolute())
            for source in self.data.sources
        ]
        if self.returns is not None:
            inputs = [returns_name(self.returns.encode())]
            yield inputs[0], self.returns
        yield JOB, job_text(self.job, inputs)

"""How to get a job's numbers again: its command, and its job file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from ...data.options import Kind, ReadOptions
from ...data.outputs.publish import JOB, returns_name
from ...data.readers.books import Profit
from ...data.readers.inputs import Data
from ...data.series import Series
from ...tasks.rendering.csv import render_returns
from ..settings.jobfile import job_text
from ..settings.stored import StoredJob, absolute


@dataclass(frozen=True)
class Reproduction:
    job: StoredJob
    data: Data
    returns: str | None = None
    """Data given in memory, as the file among the outputs that `job` reads."""

    @classmethod
    def of(cls, job: StoredJob, data: Data) -> Self:
        if data.sources:
            return cls(job, data)
        read = [series for series in data.series if isinstance(series, Series)]
        read = read[0].held if isinstance(read[0], Profit) else read
        kind: Kind = "pnl" if read[0].provenance.in_money else "returns"
        returns = render_returns(read)
        reading = dict(ReadOptions(column=["return"], kind=kind, by="series"))
        copy = str(job.out / returns_name(returns.encode()))
        return cls(job.model_copy(update=reading | {"inputs": [copy]}), data, returns)

    def job_for(self, series: Series) -> StoredJob:
        """The job of one report. Other files stay out, so that adding one changes nothing."""
        origin = series.provenance
        if self.returns is not None or len(self.data.series) == 1:
            return self.job
        narrowed = {"inputs": [origin.source]}
        if self.job.column and not self.job.by:
            narrowed["column"] = [self.data.columns[origin.name]]
        return self.job.model_copy(update=narrowed)

    def files(self) -> Iterator[tuple[str, str]]:
        inputs = list(map(absolute, self.data.sources))
        if self.returns is not None:
            inputs = [returns_name(self.returns.encode())]
            yield inputs[0], self.returns
        yield JOB, job_text(self.job, inputs)

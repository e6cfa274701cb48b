"""A whole job: check every series or window, gather the records, and publish."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

from ..data.outputs.publish import REPORTS, publish
from ..data.readers.inputs import Data
from ..data.series import Series, Unreadable
from ..data.store.entries import Store
from ..tasks.arrays import write_arrays
from ..tasks.report import StageKeys, report_step
from ..tasks.results import many_series
from ..tasks.results.many_series import Record
from ..tasks.results.records import document
from ..tasks.windows import Window, records_step, windows
from .errors import RunError
from .execution.runner import Runner, open_runner
from .execution.threads import side_by_side
from .outputs import Outputs
from .preflight import models_of
from .progress import Display, Share, progress_bar, waiting
from .reproduction import Reproduction
from .settings.job import Job
from .stages import ModelStages

# Each series in progress holds a family's prepared state. More would only queue for the GIL.
_MAX_SIDE_BY_SIDE = 8

logger = logging.getLogger("garchcheck")


@dataclass(frozen=True)
class JobResult:
    results: dict[str, Any]
    """The content of `results.json`."""
    text: str
    """The account for the terminal."""


@dataclass
class _Sample:
    """A series, or one window of it, and what has come of checking it. The dicts are by model."""

    series: Series | Unreadable
    window: Window | None = None
    cases: dict[str, StageKeys] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    entry: str | None = None
    """The key of its report, or of a window's records."""
    computed: int = 0
    reused: int = 0
    finest: dict[str, float] = field(default_factory=dict)
    """See `ModelStages`."""


def run_directly(job: Job, data: Data) -> JobResult:
    with open_runner(job) as runner:
        return run_pipeline(job, data, runner)


def run_pipeline(job: Job, data: Data, runner: Runner) -> JobResult:
    samples, many = list(_samples(job, data)), len(data.series) > 1
    reproduction = Reproduction.of(job, data)
    if many or job.window:
        _check_side_by_side(job, samples, reproduction, runner)
        if many and (again := _in_need_of_draws(job, samples, runner.store)):
            _check_side_by_side(job, again, reproduction, runner)
    else:
        _check(
            samples[0], ModelStages(job, runner, Display(), [job.tests]), reproduction, alone=True
        )
    with waiting("Writing the results"):
        records, groups, reports = [], {}, {}
        for sample in samples:
            for item in _records(job, sample, runner.store):
                records.append(item)
                if case := sample.cases.get(item["model"]):
                    item["group"] = _group(job, item, many)
                    groups[item["group"]] = case
                if many and (sample.entry or sample.window):
                    item["report"] = f"{REPORTS}/{many_series.slug(item['series'])}.html"
                if sample.entry and not sample.window:
                    reports[item["series"]] = sample.entry
        if many:
            many_series.control_false_discoveries(records)
        work = sum(s.computed for s in samples), sum(s.reused for s in samples)
        outputs = Outputs(reproduction, runner.store, records, reports)
        results = document(records, *work) | {"command": reproduction.job.command()}
        results |= {"warnings": many_series.resolution_warnings(records)} if many else {}
        arrays = partial(write_arrays, runner.store, groups)
        publish(job.out, outputs.files(results), arrays, data.sources)
    many_series.log_failures(records)
    return JobResult(results, outputs.terminal())


def _samples(job: Job, data: Data) -> Iterator[_Sample]:
    for series in data.series:
        if isinstance(series, Unreadable):
            yield _Sample(series, errors=dict.fromkeys(job.model, series.reason))
        elif job.window:
            for window in windows(len(series.returns), job.window, job.stride):
                yield _Sample(series, window)
        else:
            yield _Sample(series)


def _check_side_by_side(
    job: Job, samples: list[_Sample], reproduction: Reproduction, runner: Runner
) -> None:
    readable = [sample for sample in samples if not sample.errors]
    label = f"Checking {len(readable):,} {'windows' if job.window else 'series'}"
    rounds = [[family] for family in job.tests]
    with progress_bar(label, len(readable)) as advance:

        def check(sample: _Sample) -> None:
            share = Share(advance, len(job.model) * len(rounds))
            _check(
                sample,
                ModelStages(job, runner, share, rounds, sample.finest),
                reproduction,
                alone=False,
            )
            share.finish()

        side_by_side(check, readable, min(max(runner.workers, 2), _MAX_SIDE_BY_SIDE))


def _in_need_of_draws(job: Job, samples: list[_Sample], store: Store) -> list[_Sample]:
    """Those that only the floor of a p-value saves from the adjustment across series."""
    pairs = [(sample, item) for sample in samples for item in _records(job, sample, store)]
    many_series.control_false_discoveries([item for _, item in pairs])
    for sample, item in pairs:
        if finest := item.get("verdict", {}).get("fdr_needs"):
            sample.finest[item["model"]] = finest
    return [sample for sample in samples if sample.finest]


def _check(sample: _Sample, stages: ModelStages, reproduction: Reproduction, alone: bool) -> None:
    job, series = stages.job, sample.series
    assert isinstance(series, Series)

    @contextmanager
    def recording_failure(models: list[str]) -> Iterator[None]:
        try:
            yield
        except (OSError, RunError):  # A full disk or a lost cluster would fail the rest as well.
            raise
        except Exception as error:
            if alone:
                raise
            logger.debug("A check failed.", exc_info=True)
            for name in models:
                sample.errors[name] = many_series.reason_for(error)
                sample.cases.pop(name, None)

    returns = sample.window.of(series) if sample.window else series
    for model in models_of(job):
        with recording_failure([model.name]):
            sample.cases[model.name] = stages.check(returns, model)
    # On a second check, the draws of the first come back as reused.
    sample.reused = stages.reused - sample.computed
    sample.computed += stages.computed
    if cases := list(sample.cases.values()):
        with recording_failure(list(sample.cases)), stages.display.waiting("Writing the report"):
            own = reproduction.job_for(series)
            sample.entry = stages.runner.run(
                records_step(cases, job.level)
                if sample.window
                else report_step(cases, job.level, own.command(), own.command(brief=True))
            )


def _records(job: Job, sample: _Sample, store: Store) -> Iterator[Record]:
    """The sample's item for each model, with what was kept out of the store put back."""
    series, window = sample.series, sample.window
    origin = series.provenance if isinstance(series, Series) else series
    stored = json.loads(store.text(sample.entry, "records.json")) if sample.entry else []
    finished = {item["model"]: item for item in stored}
    for model in job.model:
        item = finished.get(model) or many_series.failure(
            origin.name, origin.source, model, sample.errors[model]
        )
        if isinstance(series, Series):
            whole = series.provenance
            item["data"]["sha256"] = whole.sha256
            if window:
                first, last = window.of(series).span
                item["window"] = asdict(window)
                item["data"] |= {"first": first, "last": last}
                item["data"] |= {"dropped": whole.dropped, "notes": whole.notes}
                item["warnings"] = [*whole.warnings, *item.get("warnings", [])]
        yield item


def _group(job: Job, item: Record, many: bool) -> str:
    parts = [many_series.slug(item["series"])] if many else []
    parts += [f"window-{item['window']['number']:04d}"] if job.window else []
    parts += [item["model"]] if len(job.model) > 1 else []
    return "/" + "-".join(parts)

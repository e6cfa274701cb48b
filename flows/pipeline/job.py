"""A whole job: check every series or window, gather the records, and publish."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field

from ...core.parallel import side_by_side
from ...core.presentation.progress import progress
from ...data.outputs.ownership import require_replaceable
from ...data.readers.books import Profit
from ...data.readers.inputs import Data
from ...data.series import Series, Unreadable
from ...data.store.entries import Store
from ...tasks.arrays import Group
from ...tasks.bootstrap import Chunk
from ...tasks.report import StageKeys, report_step
from ...tasks.results import many_series
from ...tasks.results.many_series import Record
from ...tasks.results.records import document, search_record
from ...tasks.windows import Window, records_step, windows
from ..execution.processes import workers
from ..execution.runner import Runner
from ..plumbing.errors import RunError
from ..plumbing.progress import Display, Share, about, tracked
from ..settings.job import Job
from .outputs import Outputs, page_of
from .portfolio import portfolio_risk
from .preflight import models_of
from .reproduction import Reproduction
from .result import JobResult
from .risk import risk_stages, rivals_of
from .searching import Found, search
from .stages import ModelStages

# Each series in progress holds a family's prepared state, and may have a process of its own.
_MAX_SIDE_BY_SIDE = 8
# Draws of one family, over all samples, that take as long as worker processes do to start.
_DRAWS_FOR_PROCESSES = 30_000

logger = logging.getLogger("garchcheck")


@dataclass
class _Sample:
    """A series, or one window of it, and what has come of checking it. The dicts are by model."""

    series: Series | Unreadable
    window: Window | None = None
    cases: dict[str, StageKeys] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    entry: str | None = None
    """The key of its report, or of a window's records."""
    work: dict[str, Chunk] = field(default_factory=dict)
    found: Found | None = None
    finest: dict[str, float] = field(default_factory=dict)
    """This and `work` are those of its `ModelStages`."""

    @property
    def name(self) -> str:
        return self.series.provenance.name if isinstance(self.series, Series) else self.series.name


def run_check(job: Job, data: Data, runner: Runner) -> JobResult:
    samples, many = list(_samples(job, data)), len(data.series) > 1
    reproduction = Reproduction.of(job, data)
    if many:
        require_replaceable(job.out, (page_of(name) for name in data.columns))
    if many or job.window:
        _check_side_by_side(job, samples, reproduction, runner)
        if many and not job.search and (again := _in_need_of_draws(job, samples, runner.store)):
            _check_side_by_side(job, again, reproduction, runner)
    else:
        stages = ModelStages(runner, Display(), samples[0].work, job, [job.tests])
        with about(samples[0].name):
            _check(samples[0], stages, reproduction, alone=True)
    with progress("Writing the results"):
        records, listed, groups, reports = [], [], {}, {}
        for sample in samples:
            for item in _records(job, sample, runner.store):
                records.append(item)
                if case := sample.cases.get(item["model"]):
                    item["group"] = _group(job, item, many)
                    groups[item["group"]] = case
                if many and (sample.entry or sample.window):
                    item["report"] = page_of(item["series"])
                if sample.entry and not sample.window:
                    reports[item["series"]] = sample.entry
                listed += _whole_search(sample, item, runner.store, groups)
        # Each series then has a model of its own, chosen to pass, so nothing is left to adjust.
        if adjusted := many and not job.search:
            many_series.control_false_discoveries(records)
        chunks = [chunk for sample in samples for chunk in sample.work.values()]
        work = [sum(c.draws for c in chunks if c.stored == stored) for stored in (False, True)]
        warnings = many_series.resolution_warnings(records) if adjusted else []
        results = document(listed, *work) | ({"warnings": warnings} if many else {})
        arrays = {name: Group.of(case) for name, case in groups.items()}
        return Outputs(reproduction, runner, records, reports).publish(results, arrays)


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
    drivers = min(max(runner.workers, 2), _MAX_SIDE_BY_SIDE)
    families = len(job.tests) + bool(job.steps) + bool(job.backtest)
    draws = len(readable) * len(job.model) * families * job.draws
    in_processes = runner.workers > 1 and not job.dask and draws >= _DRAWS_FOR_PROCESSES
    with tracked(label, len(readable)) as advance, workers(drivers * in_processes) as borrow:

        def check(sample: _Sample) -> None:
            share = Share(
                advance, len(job.model) * (len(rounds) + bool(job.steps) + bool(job.backtest))
            )
            stages = ModelStages(runner, share, sample.work, job, rounds, sample.finest)
            with borrow(), about(sample.name):
                _check(sample, stages, reproduction, alone=False)
            share.finish()

        side_by_side(check, readable, drivers)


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
    risks, finals = risk_stages(job, stages, returns), []
    for model in models_of(job):
        with recording_failure([model.name]):
            sample.found = search(stages, returns, model) if job.search else None
            final = sample.found.model if sample.found else model
            case = stages.check(returns, final)
            if isinstance(returns, Profit):
                case.risk.update(portfolio_risk(job, stages, returns))
            elif job.steps or job.backtest:
                case.risk.update(risks.of_model(job, final))
            finals.append(final)
            advised = not (job.search or job.window)
            sample.cases[final.name] = stages.advise(case, final) if advised else case
    if cases := list(sample.cases.values()):
        with recording_failure(list(sample.cases)):
            cases[0].rivals.update(rivals_of(job, risks, finals))
    if sample.cases:
        with recording_failure(list(sample.cases)), stages.display.waiting("Writing the report"):
            own, found = reproduction.job_for(series), sample.found
            assert isinstance(own, Job)
            brief = (own.for_model(found.model) if found else own).command(brief=True)
            sample.entry = stages.runner.run(
                records_step(cases, job.level)
                if sample.window
                else report_step(
                    cases, job.level, own.command(), brief, found.record if found else None
                )
            )


def _records(job: Job, sample: _Sample, store: Store) -> Iterator[Record]:
    """The sample's item for each model, with what was kept out of the store put back."""
    series, window = sample.series, sample.window
    origin = series.provenance if isinstance(series, Series) else series
    stored = json.loads(store.text(sample.entry, "records.json")) if sample.entry else []
    finished = {item["model"]: item for item in stored}
    for model in (finished or sample.errors) if job.search else job.model:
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


def _whole_search(
    sample: _Sample, final: Record, store: Store, groups: dict[str, StageKeys]
) -> list[Record]:
    """An item for each step of the search that ended in `final`. Their arrays join `groups`."""
    if not sample.found or "error" in final:
        return [final]
    record = sample.found.record
    items: list[Record] = json.loads(store.text(sample.found.entry, "records.json"))
    steps = [step for step in range(len(record.path)) if step != record.last]
    for item, case, step in zip(items, sample.found.others, steps, strict=True):
        group = f"{final['group']}-step-{step + 1}".replace("/-", "/")
        item |= {"data": final["data"], "group": group, "best": False}
        item["search"] = search_record(record, step)
        for answer in item["verdict"]["questions"].values():
            answer["next_command"] = None
        groups[group] = case
    return [*items[: record.last], final, *items[record.last :]]


def _group(job: Job, item: Record, many: bool) -> str:
    parts = [many_series.slug(item["series"])] if many else []
    parts += [f"window-{item['window']['number']:04d}"] if job.window else []
    parts += [item["model"]] if len(job.model) > 1 else []
    return "/" + "-".join(parts)

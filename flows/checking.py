"""The flow `check`."""

import os
from collections.abc import Callable
from typing import Any

from prefect import Flow

from ..core.errors import InputError
from ..data.readers.inputs import Data
from .execution.prefect_tasks import flow_tasks
from .execution.runner import open_runner
from .pipeline.job import JobResult, run_pipeline
from .pipeline.preflight import read_memory, read_series
from .server.artifacts import show_results
from .server.flow_runs import handed_work, run_as
from .settings.folders import check_folders
from .settings.job import Job
from .settings.jobfile import load_job


def _check(inputs: Any, **options: Any) -> dict[str, Any]:
    """Fit a volatility model to each series, test it, and write the report.

    `inputs` are files, patterns, samples or a job file, or one pandas or xarray object. The options
    are those of `garchcheck run`. It returns the content of `results.json`, where a series that
    failed among others has an "error".
    """
    work = handed_work()
    results: dict[str, Any] = work() if work else _work(*_preflight(inputs, options)).results
    return results


class _CheckFlow(Flow[..., dict[str, Any]]):
    """A flow that, called by hand, first checks its input and finds or starts a server."""

    def __call__(self, inputs: Any, **options: Any) -> Any:  # type: ignore[override]
        engine = {key: options.pop(key) for key in ("return_state", "wait_for") if key in options}
        job, data = _preflight(inputs, options)
        return _as_flow_run(job, lambda: _work(job, data).results, **engine)


check = _CheckFlow(_check, name="garchcheck", validate_parameters=False, persist_result=False)


def run_job(job: Job, data: Data, show: Callable[[JobResult], None] = lambda _: None) -> JobResult:
    """Run a job whose input has been checked. `show` need not wait for Prefect to record it."""
    outcomes: list[JobResult] = []

    def work() -> dict[str, Any]:
        outcomes.append(_work(job, data, show))
        return outcomes[-1].results

    _as_flow_run(job, work)
    return outcomes[-1]


def _preflight(inputs: Any, options: dict[str, Any]) -> tuple[Job, Data]:
    listed = isinstance(inputs, list | tuple)
    named = all(isinstance(item, str | os.PathLike) for item in (inputs if listed else [inputs]))
    if listed and not named:
        raise InputError("A list of inputs holds file names. Give data as one DataFrame or Series.")
    job = load_job({"inputs": inputs if named else f"<{type(inputs).__name__}>", **options})
    check_folders(job)
    return job, read_series(job) if named else read_memory(inputs, job)


def _as_flow_run(job: Job, work: Callable[[], Any], **engine: Any) -> Any:
    if job.direct:
        return work()
    return run_as(check, job.model_dump(mode="json", exclude_unset=True), work, **engine)


def _work(job: Job, data: Data, show: Callable[[JobResult], None] = lambda _: None) -> JobResult:
    with flow_tasks(job) as tasks:
        with open_runner(job, tasks) as runner:
            outcome = run_pipeline(job, data, runner)
        show(outcome)
        if tasks:
            show_results(tasks.watch, tasks.flow_run, outcome.results)
    return outcome

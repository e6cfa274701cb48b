"""The flows `check` and `validate`, and how any job becomes a flow run."""

import os
from collections.abc import Callable
from typing import Any

from prefect import Flow

from ..core.errors import InputError
from ..data.readers.inputs import Data
from .execution.prefect_tasks import flow_tasks
from .execution.runner import open_runner
from .pipeline.intake import take_in, within_age
from .pipeline.kinds import rejections, run_pipeline
from .pipeline.preflight import read_memory
from .pipeline.result import JobResult
from .plumbing.errors import RunError
from .server.artifacts import show_results
from .server.flow_runs import handed_work, logging_to_prefect, run_as
from .server.packaged import Engine, packaged
from .settings.folders import check_folders
from .settings.job import Job
from .settings.jobfile import load_job, load_validate_job
from .settings.validation import ValidateJob

AnyJob = Job | ValidateJob

_LOADERS: dict[str, Callable[..., AnyJob]] = {"check": load_job, "validate": load_validate_job}


def _by_hand(flow: Flow[..., Any], engine: Engine, /, inputs: Any, **options: Any) -> Any:
    """Check the input before a server is found or started."""
    job, data = _preflight(_LOADERS[flow.fn.__name__], inputs, options)
    return _as_flow_run(flow, job, lambda: _work(job, data).results, engine)


@packaged("garchcheck", _by_hand, Job)
def check(inputs: Any, **options: Any) -> dict[str, Any]:
    """Fit a volatility model to each series, test it, and write the report.

    This is `garchcheck run` as a Prefect flow. Call it by itself or from a flow of yours, or
    deploy it with `check.to_deployment`. Options that are given override those of a job file.

    Parameters
    ----------
    inputs
        Files, patterns, samples or a job file; or one pandas or xarray object.
    **options

    Returns
    -------
    dict
        The content of `results.json`. A series that failed among others has an "error".

    Examples
    --------
    >>> results = check("sample:wti", model="gjr", horizon=10, out="wti")
    >>> results["results"][0]["verdict"]["rejected"]
    """
    return _in_flow_run(load_job, inputs, options)


@packaged("garchcheck-validate", _by_hand, ValidateJob)
def validate(inputs: Any, **options: Any) -> dict[str, Any]:
    """Judge forecasts of risk that you bring, and write the report.

    This is `garchcheck validate` as a Prefect flow, which is called and deployed as `check` is.

    Parameters
    ----------
    inputs
        Files, patterns, samples or a job file; or one pandas or xarray object.
    **options

    Returns
    -------
    dict
        The content of `results.json`, with an item for each series and model.

    Examples
    --------
    >>> results = validate("sample:desk", var="var_99@0.01", benchmark="historical")
    >>> results["results"][0]["backtest"]["fault"]
    """
    return _in_flow_run(load_validate_job, inputs, options)


def run_job(
    job: AnyJob, data: Data, show: Callable[[JobResult], None] = lambda _: None
) -> JobResult:
    """Run a job whose input has been checked. `show` need not wait for Prefect to record it."""
    outcomes: list[JobResult] = []

    def work() -> dict[str, Any]:
        outcomes.append(_work(job, data, show))
        return outcomes[-1].results

    _as_flow_run(flow_of(job), job, work, {})
    return outcomes[-1]


def flow_of(job: AnyJob) -> Flow[..., Any]:
    return check if isinstance(job, Job) else validate


def _in_flow_run(
    load: Callable[..., AnyJob], inputs: Any, options: dict[str, Any]
) -> dict[str, Any]:
    if work := handed_work():
        handed: dict[str, Any] = work()
        return handed
    with logging_to_prefect():  # A deployment has no caller to read the results, or a terminal.
        job, data = _preflight(load, inputs, options)
        results = _work(job, data).results
    if job.fail_on_reject and (rejected := rejections(job, results)):
        raise RunError(f"{len(rejected):,} series rejected, and the job has fail_on_reject.")
    return results


def _preflight(
    load: Callable[..., AnyJob], inputs: Any, options: dict[str, Any]
) -> tuple[AnyJob, Data]:
    listed = isinstance(inputs, list | tuple)
    named = all(isinstance(item, str | os.PathLike) for item in (inputs if listed else [inputs]))
    if listed and not named:
        raise InputError("A list of inputs holds file names. Give data as one DataFrame or Series.")
    job = load({"inputs": inputs if named else f"<{type(inputs).__name__}>", **options})
    if named:
        return job, take_in(job)
    check_folders(job)
    return job, within_age(job, read_memory(inputs, job))


def _as_flow_run(flow: Flow[..., Any], job: AnyJob, work: Callable[[], Any], engine: Engine) -> Any:
    if job.direct:
        return work()
    return run_as(flow, job.model_dump(mode="json", exclude_unset=True), work, **engine)


def _work(job: AnyJob, data: Data, show: Callable[[JobResult], None] = lambda _: None) -> JobResult:
    with flow_tasks(job) as tasks:
        with open_runner(job, tasks) as runner:
            outcome = run_pipeline(job, data, runner)
        show(outcome)
        if tasks:
            show_results(tasks.watch, tasks.flow_run, outcome.results)
    return outcome

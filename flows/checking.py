"""The flow `check`."""

import os
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from .. import tasks as _offline  # noqa: F401  # Sets what Prefect must read on import.

# isort: split
from prefect import Flow

from ..core.errors import InputError
from ..data.readers.inputs import Data
from .execution.prefect_tasks import flow_tasks
from .execution.runner import open_runner
from .pipeline import JobResult, run_pipeline
from .preflight import read_memory, read_series
from .server.artifacts import show_results
from .server.connection import prefect_server
from .settings.folders import check_folders
from .settings.job import Job
from .settings.jobfile import load_job


@dataclass
class _Call:
    """What a caller in this process hands to the flow run, and gets back, beside its parameters."""

    job: Job
    data: Data
    outcome: JobResult | None = None


_call: ContextVar[_Call | None] = ContextVar("call", default=None)


def _check(inputs: Any, **options: Any) -> dict[str, Any]:
    """Fit a volatility model to each series, test it, and write the report.

    `inputs` are files, patterns, samples or a job file, or one pandas or xarray object. The options
    are those of `garchcheck run`. It returns the content of `results.json`, where a series that
    failed among others has an "error".
    """
    call = _call.get() or _preflight(inputs, options)
    with open_runner(call.job, flow_tasks(call.job)) as runner:
        call.outcome = run_pipeline(call.job, call.data, runner)
    show_results(call.outcome.results)
    return call.outcome.results


class _CheckFlow(Flow[..., dict[str, Any]]):
    """A flow that, called by hand, first checks its input and finds or starts a server."""

    def __call__(self, inputs: Any, **options: Any) -> Any:  # type: ignore[override]
        engine = {key: options.pop(key) for key in ("return_state", "wait_for") if key in options}
        return _run(_preflight(inputs, options), **engine)


check = _CheckFlow(_check, name="garchcheck", validate_parameters=False, persist_result=False)


def run_job(job: Job, data: Data) -> JobResult:
    """Run a job whose input has been read and checked."""
    call = _Call(job, data)
    _run(call)
    assert call.outcome is not None
    return call.outcome


def _preflight(inputs: Any, options: dict[str, Any]) -> _Call:
    listed = isinstance(inputs, list | tuple)
    named = all(isinstance(item, str | os.PathLike) for item in (inputs if listed else [inputs]))
    if listed and not named:
        raise InputError("A list of inputs holds file names. Give data as one DataFrame or Series.")
    job = load_job({"inputs": inputs if named else f"<{type(inputs).__name__}>", **options})
    check_folders(job)
    return _Call(job, read_series(job) if named else read_memory(inputs, job))


def _run(call: _Call, **engine: Any) -> Any:
    parameters = call.job.model_dump(mode="json", exclude_unset=True)
    token = _call.set(call)
    try:
        if call.job.direct:
            return _check(**parameters)
        with prefect_server():
            return Flow.__call__(check, **parameters, **engine)
    finally:
        _call.reset(token)

"""The flow `study`."""

from functools import partial
from pathlib import Path
from typing import Any

from prefect import Flow

from .execution.prefect_tasks import flow_tasks
from .pipeline.study import plan_study, run_study
from .server.flow_runs import handed_work, run_as
from .server.packaged import Engine, packaged
from .settings.study import StudyJob


def _by_hand(flow: Flow[..., Any], engine: Engine, /, design: str | Path, **options: Any) -> Any:
    """Check the design before a server is found or started."""
    job = StudyJob.parse({"design": str(design), **options})
    if job.direct:
        return _work(job)
    plan_study(job)
    parameters = job.model_dump(mode="json", exclude_unset=True)
    return run_as(flow, parameters, partial(_work, job), **engine)


@packaged("garchcheck-study", _by_hand, StudyJob)
def study(design: str | Path, **options: Any) -> dict[str, Any]:
    """Measure the size and power of the tests by Monte Carlo.

    This is `garchcheck study` as a Prefect flow. What is not given is taken from the design.

    Parameters
    ----------
    design
        The name of a bundled design, or a TOML file.
    **options

    Returns
    -------
    dict
        The content of `results.json`.

    Examples
    --------
    >>> results = study("moments", replications=100, sizes=[1000], out="moments")
    """
    work = handed_work() or partial(_work, StudyJob.parse({"design": str(design), **options}))
    results: dict[str, Any] = work()
    return results


def _work(job: StudyJob) -> dict[str, Any]:
    with flow_tasks(job.logistics) as tasks:
        return run_study(job, tasks)

"""The flow `study`."""

from functools import partial
from pathlib import Path
from typing import Any

from prefect import Flow

from .execution.prefect_tasks import flow_tasks
from .pipeline.study import plan_study, run_study
from .server.flow_runs import handed_work, run_as
from .settings.study import StudyJob


def _study(design: str | Path, **options: Any) -> dict[str, Any]:
    """Measure size and power by Monte Carlo, for a bundled design by name or for a TOML file.

    The options are those of `garchcheck study`. It returns the content of `results.json`.
    """
    work = handed_work() or partial(_work, StudyJob.parse({"design": str(design), **options}))
    results: dict[str, Any] = work()
    return results


def _work(job: StudyJob) -> dict[str, Any]:
    with flow_tasks(job.logistics) as tasks:
        return run_study(job, tasks)


class _StudyFlow(Flow[..., dict[str, Any]]):
    """A flow that, called by hand, first checks its design and finds or starts a server."""

    def __call__(self, design: str | Path, **options: Any) -> Any:  # type: ignore[override]
        engine = {key: options.pop(key) for key in ("return_state", "wait_for") if key in options}
        job = StudyJob.parse({"design": str(design), **options})
        if job.direct:
            return _work(job)
        plan_study(job)
        parameters = job.model_dump(mode="json", exclude_unset=True)
        return run_as(self, parameters, partial(_work, job), **engine)


study = _StudyFlow(_study, name="garchcheck-study", validate_parameters=False, persist_result=False)

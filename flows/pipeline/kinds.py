"""The two kinds of job: a check of a model, and a validation of the user's forecasts."""

from typing import Any

from ...data.readers.inputs import Data
from ...tasks.results.many_series import rejected, rejected_series
from ..execution.runner import Runner, open_runner
from ..settings.job import Job
from ..settings.validation import ValidateJob
from .job import run_check
from .result import JobResult
from .validation import run_validation


def run_pipeline(job: Job | ValidateJob, data: Data, runner: Runner) -> JobResult:
    return (
        run_check(job, data, runner) if isinstance(job, Job) else run_validation(job, data, runner)
    )


def run_directly(job: Job | ValidateJob, data: Data) -> JobResult:
    with open_runner(job) as runner:
        return run_pipeline(job, data, runner)


def rejections(job: Job | ValidateJob, results: dict[str, Any]) -> list[str]:
    """The series on which `--fail-on-reject` fails."""
    if isinstance(job, Job):
        return rejected_series(results["results"])
    failing = (
        of for of in results["results"] if rejected(of) or of.get("backtest", {}).get("caveat")
    )
    return list(dict.fromkeys(item["series"] for item in failing))

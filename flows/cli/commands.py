"""What each command does. Imports wait inside, so that a usage error is reported at once."""

import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from json import dumps
from typing import TYPE_CHECKING, Any

from ..plumbing.errors import each_warning_once
from ..settings.job import Job
from ..settings.jobfile import load_fit_job, load_job, load_validate_job
from ..settings.study import StudyJob
from ..settings.validation import ValidateJob

if TYPE_CHECKING:
    from ...data.readers.inputs import Data
    from ..pipeline.result import JobResult

_FAILED, _REJECTED = 1, 3


def run(json: bool, **options: Any) -> int:
    """Fit a model, test it, and write a report."""
    return _run(load_job(options, prefix="--"), json)


def validate(json: bool, **options: Any) -> int:
    """Judge forecasts of risk that you bring, and write a report."""
    return _run(load_validate_job(options, prefix="--"), json)


def _run(job: Job | ValidateJob, json: bool) -> int:
    from ..pipeline import unchanged

    identity = unchanged.identify(job) if job.max_age is None else None  # Unchanged data age.
    if identity and (found := unchanged.repeat(job, identity)):
        receipt, results = found
        _show(job, receipt.text, results, json)
        return _REJECTED if job.fail_on_reject and receipt.rejected else 0
    with each_warning_once():
        outcome = _check(job, lambda done: _show(job, done.text, done.results, json))
    from ...data.outputs.receipt import Receipt
    from ...tasks.results.many_series import failures
    from ..pipeline.kinds import rejections

    records = outcome.results["results"]
    if failures(records):  # These are tried again by the next run.
        return _FAILED
    rejected = bool(rejections(job, outcome.results))
    if identity:
        receipt = Receipt(identity, outcome.outputs, outcome.entries, outcome.text, rejected)
        unchanged.remember(job, receipt)
    return _REJECTED if job.fail_on_reject and rejected else 0


def _show(job: Job | ValidateJob, text: str, results: dict[str, Any], json: bool) -> None:
    work = "{draws_computed:,} draws computed, {draws_reused:,} reused".format(**results["work"])
    text += f"\n\nReport: {job.out / 'report.html'}" + f" ({work})" * isinstance(job, Job)
    if sys.stdout:  # Not `print`, which Prefect may have taken over within a flow run.
        sys.stdout.write(f"{dumps(results, indent=2) if json else text}\n")
        sys.stdout.flush()


def _check(job: Job | ValidateJob, show: Callable[["JobResult"], None]) -> "JobResult":
    @cache
    def read() -> "Data":
        from ..pipeline.intake import take_in

        return take_in(job)

    if job.direct:
        from ..pipeline.kinds import run_directly

        show(outcome := run_directly(job, read()))
        return outcome
    from ..server.connection import prefect_server

    def warm_up() -> None:
        from ...core.families.warm_up import load_kernels
        from ..pipeline.preflight import models_of

        import_module("..checking", __package__)
        if isinstance(job, Job):
            for model in models_of(job):
                load_kernels(model, job.tests)

    with prefect_server(meanwhile=warm_up, first=read):
        from ..checking import run_job

        return run_job(job, read(), show)


def fit(json: bool, **options: Any) -> int:
    """Fit a model and print the estimates, with no tests, server or store."""
    job = load_fit_job(options, prefix="--")
    from ...tasks.results.many_series import failures, log_failures
    from ...tasks.results.records import as_json, document
    from ..pipeline.fit_only import fit_all
    from ..pipeline.preflight import read_series

    records, text = fit_all(job, read_series(job))
    log_failures(records)
    print(as_json(document(records)).rstrip() if json else text)
    return _FAILED if failures(records) else 0


def study(json: bool, **options: Any) -> int:
    """Measure the size and power of the tests by Monte Carlo."""
    job = StudyJob.parse(options, prefix="--")
    from ...tasks.rendering.study import render_text
    from ...tasks.results.records import as_json

    if job.direct:
        from ..pipeline.study import run_study

        results = run_study(job)
    else:
        from ..studying import study as flow

        results = flow(**options)
    if json:
        print(as_json(results), end="")
    else:
        work = "{replications_computed:,} replications computed, {replications_reused:,} reused"
        print(f"{render_text(results)}\n\nReport: {job.out / 'report.html'}", end=" ")
        print(f"({work.format(**results['work'])})")
    return 0

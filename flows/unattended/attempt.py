"""One run of a job file into a dated folder, and its line in the history."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from prefect.settings import get_current_settings

from ...core.errors import InputError
from ...core.presentation.formatting import printable, some
from ...data.outputs.history import History
from ...tasks.feed import feed_faults, with_faults
from ...tasks.history import findings, open_history
from ...tasks.results.many_series import failures
from ..checking import run_job
from ..pipeline.intake import read_data, warn_of
from ..pipeline.kinds import rejections
from ..plumbing.children import child
from ..plumbing.errors import RunError, each_warning_once, explain, show_warnings
from ..plumbing.progress import logged_progress
from ..settings.durations import written
from ..settings.jobfile import load_any_job


def attempt(
    history: History, started: datetime, file: str, options: dict[str, Any], strict: bool
) -> None:
    """The caller holds the history's lock, and has begun the run in it."""
    folder, earlier = history.new_folder(started), history.runs()
    job = load_any_job({"inputs": file, **options, "out": folder})
    data = read_data(job)
    faults = feed_faults(history.folder, earlier, data, started)
    with each_warning_once():
        warn_of(data := with_faults(data, faults))
        results = run_job(job, data).results
    failed = failures(results["results"])
    if all("error" in item for item in results["results"]):
        raise RunError(f"Every check failed. The first: {failed[0]}")
    refused = None
    if strict and (failed or data.notices):
        refused = f"it is strict, and {'a series failed' if failed else 'the data have faults'}."
    elif job.fail_on_reject and (rejected := rejections(job, results)):
        refused = f"it has fail_on_reject, and rejects {printable(some(rejected))}."
    history.check()
    found = findings(earlier, results, data.series, faults)
    history.add_success(started, folder, found, faults=faults, refused=refused)


def attempt_within(limit: timedelta, history: History, *arguments: Any) -> None:
    """Like `attempt`, in a process of its own, since only that can be stopped wherever it hangs."""
    settings = get_current_settings().to_environment_variables(exclude_unset=True)
    settings.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    count = len(history.runs())
    with child(
        "unattended.attempt", history.folder, *arguments, environment=os.environ | settings
    ) as process:
        try:
            status = process.wait(limit.total_seconds())
        except subprocess.TimeoutExpired:
            status = None
    if not (added := history.runs()[count:]):
        ended = f"The run reached its time limit of {written(limit)}, and was ended"
        cause = ended if status is None else f"The run's process ended with status {status}"
        raise RunError(f"{cause}. Its finished work is kept for the next run.")
    if added[-1].error:
        raise RunError(added[-1].error)


@contextmanager
def recording_failure(history: History) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        with suppress(OSError, InputError):
            history.check()
            history.close_begun(explain(error))
        raise


def main(folder: Path, *arguments: Any) -> int:
    """Be the process of `attempt_within`."""
    show_warnings()
    history = open_history(folder)
    with suppress(Exception), recording_failure(history), logged_progress():
        attempt(history, *arguments)
        return 0
    return 1

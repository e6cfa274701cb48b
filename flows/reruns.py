"""The flow `rerun`: one run of a job file into a dated folder. Schedules and work pools call it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from filelock import Timeout
from prefect import State, flow
from prefect.context import FlowRunContext
from prefect.runtime import flow_run
from prefect.states import Cancelled, Completed, Crashed, Failed

from ..core.errors import InputError
from ..data.outputs.history import History
from ..data.urls import checked_out
from ..tasks.history import open_history
from .plumbing.errors import RunError, show_warnings
from .plumbing.progress import logged_progress
from .server.artifacts import plain, unfinished
from .server.flow_runs import logging_to_prefect
from .server.internals import carry_out
from .server.watch import SERVER_TROUBLE, watching
from .settings.durations import written
from .settings.jobfile import load_any_job, load_watch
from .settings.services import WatchOptions
from .unattended.alerts import announce_last
from .unattended.attempt import attempt, attempt_within, recording_failure

KILLED = "The run was killed before it finished."

logger = logging.getLogger("garchcheck")


@flow(name="garchcheck-rerun", persist_result=False)
def rerun(job: str, options: dict[str, Any] | None = None) -> State[Any]:
    """Read a job file and its data afresh, run it, and add the run to the history of its folder.

    `options` override those of the file. A run of the same folder is waited for.
    """
    given = options or {}
    options = {key: value for key, value in given.items() if key not in WatchOptions.model_fields}
    out = checked_out(options.get("out")) or load_any_job({"inputs": job, **options}).out
    history, limit = open_history(Path(out)), None
    history.check()
    with suppress(InputError):  # A job file that is broken fails below, in the history.
        limit = load_watch(Path(job), given).time_limit
    with logging_to_prefect(), _turn(history, limit):
        started, run = datetime.now(UTC), str(flow_run.id)
        if _is_overtaken(history):
            return Cancelled(name="Skipped", message="Another run began after this one was due.")
        killed = history.close_begun(KILLED, but=run)
        _mark_crashed(killed)
        history.begin(run, started)
        try:
            with recording_failure(history):
                watch = load_watch(Path(job), given)
                if limit:
                    attempt_within(limit, history, started, job, options, watch.strict)
                else:
                    attempt(history, started, job, options, watch.strict)
        finally:
            announce_last(
                history, len(killed) + any(of.started == started for of in history.runs())
            )
        history.close_begun(KILLED)
        if watch.keep is not None:
            try:
                history.remove_before(started - watch.keep)
            except OSError as error:
                logger.warning("Old folders could not be removed: %s.", error.strerror)
        last, summary = history.runs()[-1], plain(history.last_summary())
    if last.refused:
        return Failed(message=summary)
    return Completed(name="Partial" if last.failures else "Completed", message=summary)


@contextmanager
def _turn(history: History, limit: timedelta | None) -> Iterator[None]:
    """The run in progress gets its own time limit, and as long again to end."""
    lock = history.lock()
    try:
        lock.acquire(2 * limit.total_seconds() + 60 if limit else None)
    except Timeout:
        assert limit
        raise RunError(f"Another run has held {history.folder} beyond {written(limit)}.") from None
    try:
        yield
    finally:
        lock.release()


def _is_overtaken(history: History) -> bool:
    """So a work pool drops its backlog after one run, with no concurrency limit to get stuck."""
    context = FlowRunContext.get()
    run = context and context.flow_run
    if not (run and run.auto_scheduled and run.work_pool_name and run.expected_start_time):
        return False
    return any(of.folder and of.started > run.expected_start_time for of in history.runs()[-1:])


def _mark_crashed(runs: list[str]) -> None:
    """Their worker was killed, so nobody else would end them."""
    if runs and FlowRunContext.get():
        with suppress(ValueError, *SERVER_TROUBLE), watching() as watch:
            for found in unfinished(watch.client, ids=[str(UUID(run)) for run in runs]):
                watch.client.set_flow_run_state(found.id, Crashed(message=KILLED), force=True)


def main(run_id: str) -> int:
    """Carry out a flow run that `garchcheck schedule` has claimed."""
    show_warnings()
    with watching() as watch, logged_progress():
        try:
            state = carry_out(rerun, watch.client.read_flow_run(UUID(run_id)))
        except Exception:
            if watch.finds_it_lost():
                return 1  # The history tells how the run ended.
            raise
    return 0 if state.is_completed() else 1

"""Serve a job file as a Prefect deployment: the server schedules the runs, and we start them.

Prefect's own `serve` would work through every run that it has missed, and leave the run in
progress behind when it is killed.
"""

import hashlib
import logging
import os
import platform
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from filelock import FileLock, Timeout
from prefect import get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, get_current_settings, temporary_settings
from prefect.states import Cancelled, Completed, Crashed, Failed, Pending
from tzlocal import get_localzone_name

from ...core.errors import InputError
from ...data.outputs.history import History
from ...tasks.history import open_history
from ..pipeline.preflight import read_series
from ..plumbing.children import child
from ..plumbing.errors import explain
from ..plumbing.progress import say
from ..reruns import KILLED, rerun
from ..server.artifacts import plain, unfinished
from ..server.connection import configured_url, connected, public_url, require_reachable
from ..server.internals import ever_falls_due
from ..server.lifecycle import AlreadyServing, announce, running_server, shared_server
from ..server.watch import SERVER_TROUBLE
from ..settings.folders import check_folders
from ..settings.job import Job
from ..settings.services import ScheduleOptions
from ..settings.validation import ValidateJob
from ..unattended import alerts

_POLL_SECONDS = 3.0

logger = logging.getLogger("garchcheck")


def serve(settings: ScheduleOptions, job: Job | ValidateJob, overrides: dict[str, Any]) -> None:
    """Run the job whenever it falls due, until interrupted."""
    timing, history = _timing(settings), open_history(job.out.absolute())
    alerts.check_urls(urls := alerts.urls(settings.notify))
    if urls:  # Each run inherits them, so that they are in no parameter.
        os.environ[alerts.VARIABLE] = " ".join(urls)
    _check(job, history)
    if configured_url():
        require_reachable()
    # The folder is fixed now, so that a job file that breaks later still has a history to fail in.
    options = overrides | {"out": str(history.folder)}
    parameters = {"job": str(settings.job.absolute()), "options": options}
    with _sole_schedule(history):
        _record_ending(history, KILLED)
        deployment = _Deployment(_name(settings, history), timing, parameters, history)
        while True:
            with _some_server(settings.port):
                try:
                    deployment.serve()
                except SERVER_TROUBLE:
                    deployment.report_lost_server()
            time.sleep(_POLL_SECONDS)


class _Deployment:
    def __init__(self, name: str, timing: Any, parameters: Any, history: History) -> None:
        self._name, self._timing, self._parameters = name, timing, parameters
        self._history, self._began, self._lost = history, datetime.now(UTC), False
        self._announced: datetime | None = None
        self._client: Any = None
        self._id: Any = None
        self._ending: Any = Crashed(message="The schedule was killed.")
        """The state for a run that the server takes to be unfinished."""

    def serve(self) -> None:
        settings = get_current_settings().to_environment_variables(exclude_unset=True)
        self._environment = os.environ | settings
        # The caller tries again. Prefect's own retries would delay a new server by minutes.
        impatient = temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1})
        with impatient, get_client(sync_client=True) as self._client:
            self._register()
            try:
                while True:
                    time.sleep(self._attend())
            except KeyboardInterrupt:
                _record_ending(self._history, "The schedule was stopped during the run.")
                with suppress(*SERVER_TROUBLE):
                    self._close_unfinished(Cancelled(message="The schedule was stopped."))
                    self._client.pause_deployment(self._id)
                raise

    def report_lost_server(self) -> None:
        if not self._lost:
            logger.warning("The Prefect server at %s has failed. Trying again.", public_url())
        self._lost = True

    def _register(self) -> None:
        self._id = self._client.create_deployment(
            self._client.create_flow(rerun),
            self._name,
            schedules=[DeploymentScheduleCreate(schedule=self._timing, active=True)],
            parameters=self._parameters,
            parameter_openapi_schema=rerun.parameters.model_dump_for_openapi(),
            entrypoint=f"{rerun.fn.__module__}.{rerun.fn.__name__}",
            description="Served by `garchcheck schedule`.",
            paused=False,
        )
        self._close_unfinished(self._ending)
        self._lost = False
        say(f"Serving the deployment {rerun.name}/{self._name}. Press Ctrl-C to stop.")
        say(f"History: {self._history.page}")

    def _attend(self) -> float:
        """Deal with the earliest run, and return how long to wait before looking again."""
        runs = self._client.get_scheduled_flow_runs_for_deployments([self._id], limit=2)
        if not runs:
            return _POLL_SECONDS
        run, due, now = runs[0], runs[0].next_scheduled_start_time, datetime.now(UTC)
        if due > now:
            if due != self._announced:
                say(f"Next run: {self._local(due)}")
                self._announced = due
            return min(_POLL_SECONDS, float((due - now).total_seconds()))
        overtaken = any(other.next_scheduled_start_time <= now for other in runs[1:])
        if run.auto_scheduled and (overtaken or due < self._began):
            skipped: Any = Cancelled(name="Skipped", message="Missed while busy or stopped.")
            self._client.set_flow_run_state(run.id, skipped, force=True)
        elif self._client.set_flow_run_state(run.id, Pending()).status.value == "ACCEPT":
            self._run(run.id)
        else:
            return _POLL_SECONDS
        return 0

    def _run(self, run_id: Any) -> None:
        """In a process of its own, so that no crash or leak can end the schedule."""
        started = datetime.now(UTC)
        with suppress(OSError):
            self._history.begin(str(run_id), started)
        end, reason = Crashed, ""
        with child("reruns", str(run_id), environment=self._environment) as process:
            while not reason:
                with suppress(subprocess.TimeoutExpired):
                    reason = f"The run's process ended with status {process.wait(_POLL_SECONDS)}."
                if not reason and self._is_cancelled(run_id):
                    end, reason = Cancelled, "The run was cancelled in Prefect."
        _record_ending(self._history, reason)
        recorded = [run for run in self._history.runs()[-1:] if run.started >= started]
        summary = self._history.last_summary() if recorded else reason
        say(f"{self._local(started)}: {summary}")
        if recorded and not recorded[0].error:
            end = Failed if recorded[0].refused else Completed
        # If the server has died, this waits for the next one.
        self._ending = end(message=plain(summary))
        self._close_unfinished(self._ending)

    def _is_cancelled(self, run_id: Any) -> bool:
        with suppress(*SERVER_TROUBLE):
            state = self._client.read_flow_run(run_id).state
            return bool(state.is_cancelling() or state.is_cancelled())
        return False

    def _close_unfinished(self, state: Any) -> None:
        for run in unfinished(self._client, deployment=self._id):
            self._client.set_flow_run_state(run.id, state.fresh_copy(), force=True)

    def _local(self, moment: datetime) -> str:
        return f"{moment.astimezone(ZoneInfo(self._timing.timezone)):%Y-%m-%d %H:%M:%S %Z}"


def _record_ending(history: History, reason: str) -> None:
    try:
        history.check()
        with history.lock():
            alerts.announce_last(history, len(history.close_begun(reason)))
    except (OSError, InputError) as error:
        logger.warning("The history cannot be written: %s", explain(error))


def _timing(settings: ScheduleOptions) -> CronSchedule | IntervalSchedule:
    zone = settings.timezone or _local_zone()
    if settings.every is not None:
        # Counted from a Monday's midnight, so that a restart does not shift the times.
        monday: Any = datetime(2024, 1, 1, tzinfo=ZoneInfo(zone))
        return IntervalSchedule(interval=settings.every, anchor_date=monday, timezone=zone)
    if ever_falls_due(cron := settings.cron or "", zone):
        return CronSchedule(cron=cron, timezone=zone)
    raise InputError(
        f"--cron cannot be {cron!r}: give the minute, hour, day, month and weekday of a time that"
        ' occurs, as in "30 6 * * 1-5".'
    )


def _local_zone() -> str:
    with suppress(LookupError, ValueError):
        if name := get_localzone_name():
            return ZoneInfo(name).key
    raise InputError("This machine's time zone has no name. Give one, as in --timezone UTC.")


def _check(job: Job | ValidateJob, history: History) -> None:
    check_folders(job, written=[])  # Each run has a new folder.
    history.check()
    try:
        read_series(job)
    except InputError as error:
        if not history.runs():
            raise
        logger.warning("%s", error)  # A restart must not fail because today's file is bad.


def _name(settings: ScheduleOptions, history: History) -> str:
    stem = re.sub(r"[^A-Za-z0-9]+", "-", settings.job.stem)[:40].strip("-") or "job"
    place = os.fsencode(f"{platform.node()}:{history.folder.resolve()}")
    return f"{stem}-{hashlib.sha256(place).hexdigest()[:8]}"


@contextmanager
def _sole_schedule(history: History) -> Iterator[None]:
    history.folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(history.folder / ".garchcheck-schedule.lock", timeout=0))
        except Timeout:
            raise InputError(
                f"Another schedule writes to {history.folder}. Stop it, or choose another --out."
            ) from None
        yield


@contextmanager
def _some_server(port: int | None) -> Iterator[None]:
    """The user's server, else the shared one, which is started if need be."""
    with ExitStack() as stack:
        if not configured_url():
            while not (address := running_server()):
                with suppress(AlreadyServing):
                    address = stack.enter_context(shared_server(port))
                    break
            assert address is not None
            announce(address)
            stack.enter_context(connected(address))
        yield

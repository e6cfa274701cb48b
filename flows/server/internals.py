"""All that this package takes from Prefect beyond its public interface.

Prefect's releases may change any of it, so `pyproject.toml` bounds the version from above.
Importing this module does not import Prefect.
"""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

_DRAIN_SECONDS = 15


def server_application() -> Any:
    from prefect.server.api.server import create_app

    return create_app()


def carry_out(flow: Any, flow_run: Any) -> Any:
    """Run a flow run that the server has already made, and return its last state."""
    from prefect.flow_engine import run_flow

    return run_flow(flow, flow_run=flow_run, return_type="state")


def ever_falls_due(cron: str, zone: str) -> bool:
    """Only the server's kind of schedule works out dates, which catches 30 February."""
    from prefect.server.schemas.schedules import CronSchedule

    try:
        return bool(asyncio.run(CronSchedule(cron=cron, timezone=zone).get_dates(n=1)))
    except ValueError:
        return False


def with_task_runner(context: Any, runner: Any) -> AbstractContextManager[Any]:
    """A flow run's context, with a task runner that was chosen after the run began."""
    changed: AbstractContextManager[Any] = context.model_copy(update={"task_runner": runner})
    return changed


def recorded_result(record: Path) -> Any:
    """The result in a record of Prefect's cache, or None."""
    from prefect.results import ResultRecord  # type: ignore[attr-defined]

    try:
        parsed: Any = ResultRecord.deserialize(record.read_bytes())
    except Exception:  # Prefect writes in place, so a kill can leave half a record.
        return None
    return parsed.result


def completed_task_runs(client: Any, flow_run: str) -> int:
    query = {
        "flow_runs": {"id": {"any_": [flow_run]}},
        "task_runs": {"state": {"type": {"any_": ["COMPLETED"]}}},
    }
    return int(client.request("POST", "/task_runs/count", json=query).json())


@contextmanager
def flow_client(before_request: Callable[[object], None]) -> Iterator[Any]:
    """The client of the flows in the block. `before_request` precedes each try, and may raise."""
    from prefect.context import SyncClientContext

    with SyncClientContext.get_or_create() as context:
        hooks = context.client._client.event_hooks["request"]
        hooks.append(before_request)
        try:
            yield context.client
        finally:
            hooks.remove(before_request)


def drain_senders() -> None:
    """Send the last logs and events now. At exit they would find the server gone."""
    # Under an event loop, as in a notebook or a Dask worker, these would not wait.
    with ThreadPoolExecutor(1) as thread:
        for sender in _senders():
            thread.submit(sender.drain_all, timeout=_DRAIN_SECONDS).result()


def abandon_senders() -> None:
    """Drop the logs and events not yet sent. Python would try each for seconds before it exits."""
    for sender in _senders():
        for instance in list(sender._instances.values()):
            if isinstance(instance, sender) and (task := instance._task):
                instance._stop(at_exit=True)
                with suppress(RuntimeError):  # Its event loop has ended.
                    instance._loop.call_soon_threadsafe(task.cancel)


def _senders() -> list[Any]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    return [APILogWorker, EventsWorker]

"""The flow `rerun`: one run of a job file into a dated folder. Schedules and work pools call it."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

from .. import tasks as _offline  # noqa: F401  # Sets what Prefect must read on import.

# isort: split
from prefect import State, flow, get_client
from prefect.flow_engine import run_flow
from prefect.states import Completed

from ..tasks.history import findings, open_history
from .errors import explain, show_warnings
from .server.artifacts import plain
from .settings.jobfile import load_job


@flow(name="garchcheck-rerun", persist_result=False)
def rerun(job: str, options: dict[str, Any] | None = None) -> State[Any]:
    """Read a job file and its data afresh, run it, and add the run to the history of its folder.

    `options` override those of the file. A run of the same folder is waited for.
    """
    from .checking import check

    options = options or {}
    history = open_history(Path(options.get("out") or load_job({"inputs": job, **options}).out))
    history.check()
    with history.lock():
        started = datetime.now(UTC)
        folder = history.new_folder(started)
        try:
            results = check(job, **options | {"out": folder})
        except Exception as error:
            with suppress(OSError):
                history.add_failure(started, explain(error))
            raise
        history.add_success(started, folder, findings(history.runs(), results))
        summary = history.last_summary()
    partial = any("error" in item for item in results["results"])
    return Completed(name="Partial" if partial else "Completed", message=plain(summary))


def main(flow_run: str) -> int:
    """Carry out a flow run that `garchcheck schedule` has claimed."""
    show_warnings()
    run = get_client(sync_client=True).read_flow_run(UUID(flow_run))
    state: Any = run_flow(rerun, flow_run=run, return_type="state")
    return 0 if state.is_completed() else 1

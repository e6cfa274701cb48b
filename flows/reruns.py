"""The flow `rerun`: one run of a job file into a dated folder. Schedules and work pools call it."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import State, flow
from prefect.runtime import flow_run
from prefect.states import Completed

from ..core.errors import InputError
from ..data.urls import checked_out
from ..tasks.history import findings, open_history
from ..tasks.results.many_series import failures
from .plumbing.errors import RunError, explain, show_warnings
from .server.artifacts import plain
from .server.internals import carry_out
from .server.watch import watching
from .settings.jobfile import load_job

KILLED = "The run was killed before it finished."


@flow(name="garchcheck-rerun", persist_result=False)
def rerun(job: str, options: dict[str, Any] | None = None) -> State[Any]:
    """Read a job file and its data afresh, run it, and add the run to the history of its folder.

    `options` override those of the file. A run of the same folder is waited for.
    """
    from .checking import check

    options = options or {}
    out = checked_out(options.get("out")) or load_job({"inputs": job, **options}).out
    history = open_history(Path(out))
    history.check()
    with history.lock():
        started, run = datetime.now(UTC), str(flow_run.id)
        history.close_begun(KILLED, but=run)
        history.begin(run, started)
        folder = history.new_folder(started)
        try:
            results = check(job, **options | {"out": folder})
            failed = ["error" in item for item in results["results"]]
            if all(failed):
                raise RunError(f"Every check failed. The first: {failures(results['results'])[0]}")
            history.check()
            history.add_success(started, folder, findings(history.runs(), results))
        except Exception as error:
            with suppress(OSError, InputError):
                history.check()
                history.close_begun(explain(error))
            raise
        history.close_begun(KILLED)
        summary = history.last_summary()
    return Completed(name="Partial" if any(failed) else "Completed", message=plain(summary))


def main(run_id: str) -> int:
    """Carry out a flow run that `garchcheck schedule` has claimed."""
    show_warnings()
    with watching() as watch:
        try:
            state = carry_out(rerun, watch.client.read_flow_run(UUID(run_id)))
        except Exception:
            if watch.finds_it_lost():
                return 1  # The history tells how the run ended.
            raise
    return 0 if state.is_completed() else 1

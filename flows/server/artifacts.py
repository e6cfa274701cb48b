"""What Prefect's web page shows of a flow run besides its tasks. None of it can fail a run."""

import json
import re
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import UTC, datetime
from typing import Any

from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.states import Completed, Crashed, Failed

from ...core.presentation.formatting import pvalue
from ...data.store.entries import Store
from ...data.store.runs import RunRecord, read_runs
from ...tasks.results.verdicts import words
from ..plumbing.progress import listening
from .connection import server_is_private
from .internals import completed_task_runs
from .watch import SERVER_TROUBLE, Watch

_UPDATE_SECONDS = 2.0
_RECORDING_SECONDS = 15
_MAX_ROWS = 1000
_RECENT_RUNS = 100
_LOADED = datetime.now(UTC)


def plain(text: str) -> str:
    """Percent-encode whatever Markdown, HTML or a template could act on."""
    return re.sub(
        r"[^\w ,.:()^=+/'-]|(?<!\w)_+|:(?! )|(?<=www)\.",
        lambda found: "".join(f"%{b:02X}" for b in found[0].encode(errors="backslashreplace")),
        text,
    )


@contextmanager
def progress_artifact(watch: Watch, flow_run: Any) -> Iterator[None]:
    """Mirror the progress bars of the block in one artifact, from a thread of its own."""
    newest: dict[str, Any] = {}
    ended = threading.Event()

    def note(label: str, fraction: float) -> None:
        nonlocal newest
        newest = {"data": 100 * fraction, "description": plain(label)}

    def mirror() -> None:
        artifact, shown, last = None, dict[str, Any](), False
        while not (last or watch.lost):
            last = ended.wait(_UPDATE_SECONDS)
            if (now := newest) != shown:
                with suppress(*SERVER_TROUBLE):
                    if artifact is None:
                        made = ArtifactCreate(type="progress", flow_run_id=flow_run, **now)
                        artifact = watch.client.create_artifact(made).id
                    else:
                        watch.client.update_artifact(artifact, ArtifactUpdate(**now))
                    shown = now

    thread = threading.Thread(target=copy_context().run, args=(mirror,), daemon=True)
    thread.start()
    try:
        with listening(note):
            yield
    finally:
        ended.set()
        thread.join(_UPDATE_SECONDS)
    while thread.is_alive() and not watch.lost:
        thread.join(0.1)


def show_results(watch: Watch, flow_run: Any, results: dict[str, Any]) -> None:
    """Attach a table of the verdicts."""
    items = results["results"]
    cut = f" (the first {_MAX_ROWS:,} of {len(items):,})" if len(items) > _MAX_ROWS else ""
    table = ArtifactCreate(
        key="garchcheck-results",
        type="table",
        description=f"Verdicts{cut}",
        data=json.dumps(list(map(_row, items[:_MAX_ROWS]))),
        flow_run_id=flow_run,
    )
    with suppress(*SERVER_TROUBLE):
        watch.client.create_artifact(table)


def wait_until_recorded(watch: Watch, flow_run: str | None, task_runs: int) -> None:
    """Let a server that is about to be stopped record this many finished task runs."""
    deadline = time.monotonic() + _RECORDING_SECONDS
    with suppress(*SERVER_TROUBLE):
        while flow_run and server_is_private() and time.monotonic() < deadline:
            if completed_task_runs(watch.client, flow_run) >= task_runs:
                return
            time.sleep(0.1)


def close_abandoned(store: Store, client: Any) -> None:
    """End the flow runs that lost their process or server, and would show as running for ever."""
    with suppress(*SERVER_TROUBLE):  # The records take a request each, and most runs need none.
        if (
            not any(run.start_time and run.start_time < _LOADED for run in unfinished(client))
            and not store.backend.has_locks
        ):
            return
    over = {
        run.flow_run: run
        for run in read_runs(store, last=_RECENT_RUNS).values()
        if run.flow_run and (run.state == "interrupted" or run.server_lost)
    }
    with suppress(*SERVER_TROUBLE):
        for found in unfinished(client, ids=over) if over else []:
            client.set_flow_run_state(found.id, _ending(over[str(found.id)]), force=True)


def unfinished(client: Any, ids: Iterable[str] | None = None, deployment: Any = None) -> list[Any]:
    """The flow runs with these ids, or of this deployment, that have begun and not ended."""
    query: dict[str, Any] = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    query |= {} if ids is None else {"id": {"any_": [*ids]}}
    query |= {} if deployment is None else {"deployment_id": {"any_": [deployment]}}
    return list(client.read_flow_runs(flow_run_filter=FlowRunFilter(**query)))


def _ending(run: RunRecord) -> Any:
    if run.state == "finished":
        return Completed(message="It finished without the server, so later tasks are not listed.")
    if run.state == "failed":
        return Failed(message=plain(run.error or ""))
    return Crashed(message="The process was killed.")


def _row(item: dict[str, Any]) -> dict[str, str]:
    verdict = item.get("verdict", {})
    row = {"series": plain(item["series"]), "model": plain(item["model"])}
    row |= {"last date": item["data"].get("last") or "-", "verdict": words(item)["verdict"]}
    row["p-value"] = pvalue(verdict.get("fdr_pvalue", verdict.get("pvalue")))
    return row | words(item)

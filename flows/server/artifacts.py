"""What Prefect's web page shows of a flow run besides its tasks. None of it can fail a run."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import UUID

import httpx
from prefect.artifacts import (
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from prefect.context import FlowRunContext
from prefect.exceptions import PrefectException
from prefect.states import Crashed

from ...core.formatting import pvalue
from ...data.store.entries import Store
from ...data.store.runs import read_runs
from ...tasks.results.verdicts import words
from ..tracking import listening

_UPDATE_SECONDS = 2.0
_MAX_ROWS = 1000
_SERVER_TROUBLE = httpx.HTTPError, PrefectException


def plain(text: str) -> str:
    """Percent-encode whatever Markdown, HTML or a template could act on."""
    return re.sub(
        r"[^\w ,.:()^=+/'-]|(?<!\w)_+|:(?! )|(?<=www)\.",
        lambda found: "".join(f"%{b:02X}" for b in found[0].encode(errors="backslashreplace")),
        text,
    )


@contextmanager
def progress_artifact() -> Iterator[None]:
    """Mirror the progress bars of the block in one artifact."""
    artifact: Any = None
    shown = -_UPDATE_SECONDS

    def show(label: str, fraction: float) -> None:
        nonlocal artifact, shown
        if fraction < 1 and time.monotonic() - shown < _UPDATE_SECONDS:
            return
        with suppress(*_SERVER_TROUBLE):
            if artifact is None:
                artifact = create_progress_artifact(100 * fraction, description=plain(label))
            else:
                update_progress_artifact(artifact, 100 * fraction, description=plain(label))
        shown = time.monotonic()

    with listening(show):
        yield


def show_results(results: dict[str, Any]) -> None:
    """Inside a flow run, attach a table of the verdicts."""
    if FlowRunContext.get() is None:
        return
    items = results["results"]
    cut = f" (the first {_MAX_ROWS:,} of {len(items):,})" if len(items) > _MAX_ROWS else ""
    with suppress(*_SERVER_TROUBLE):
        rows = list(map(_row, items[:_MAX_ROWS]))
        create_table_artifact(rows, key="garchcheck-results", description=f"Verdicts{cut}")


def close_abandoned(store: Store, client: Any) -> None:
    """Mark as crashed the flow runs of killed commands, which would show as running for ever."""
    dead = [r.flow_run for r in read_runs(store).values() if r.state == "interrupted"]
    if not (ids := list(filter(None, dead))[-100:]):
        return
    query = {"flow_runs": {"id": {"any_": ids}, "state": {"type": {"any_": ["RUNNING"]}}}}
    with suppress(*_SERVER_TROUBLE):
        for run in client.request("POST", "/flow_runs/filter", json=query).json():
            state: Any = Crashed(message="The process was killed.")
            client.set_flow_run_state(UUID(run["id"]), state, force=True)


def _row(item: dict[str, Any]) -> dict[str, str]:
    verdict = item.get("verdict", {})
    row = {"series": plain(item["series"]), "model": item["model"]}
    row |= {"last date": item["data"].get("last") or "-", "verdict": words(item)["verdict"]}
    row["p-value"] = pvalue(verdict.get("fdr_pvalue", verdict.get("pvalue")))
    return row | words(item)

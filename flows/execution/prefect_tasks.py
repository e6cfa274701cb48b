"""Run each step as a cached task of the Prefect flow run in progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from prefect import Task, task
from prefect.context import FlowRunContext
from prefect.results import ResultRecord  # type: ignore[attr-defined]
from prefect.task_runners import ThreadPoolTaskRunner

from ...data.store.entries import Store, cache_key
from ...data.store.runs import Journal
from ...tasks.step import Step
from ..server.artifacts import close_abandoned, progress_artifact
from ..server.connection import wait_until_recorded
from ..settings.job import Job
from .runner import Submit

if TYPE_CHECKING:
    from .dask_cluster import Cluster


@dataclass(frozen=True)
class FlowTasks:
    context: FlowRunContext

    @property
    def flow_run(self) -> str | None:
        return str(self.context.flow_run.id) if self.context.flow_run else None

    @contextmanager
    def open(self, store: Store, threads: int, kept: Journal) -> Iterator[Submit]:
        def submit(step: Step, cluster: "Cluster | None") -> Any:
            call = _for_step(store, step)
            if cluster:
                return cluster.submit(step, call)
            return call.submit(store, step.key, *step.arguments)

        close_abandoned(store, self.context.client)
        with (
            ThreadPoolTaskRunner[Any](threads) as tasks,
            self.context.model_copy(update={"task_runner": tasks}),
            progress_artifact(),
        ):
            yield submit
        wait_until_recorded(kept.run.steps)


def flow_tasks(job: Job) -> FlowTasks | None:
    """None for a direct job, and outside a flow run."""
    context = None if job.direct else FlowRunContext.get()
    return FlowTasks(context) if context else None


@cache
def _task(stage: Callable[..., str]) -> Task[..., str]:
    cached = task(
        cache_key_fn=lambda _, parameters: cache_key(parameters["key"]),
        persist_result=True,
        result_serializer="json",
    )
    return cached(stage)


def _for_step(store: Store, step: Step) -> Task[..., str]:
    record = store.record_of(step.key)
    try:
        parsed: Any = ResultRecord.deserialize(record.read_bytes())
        recorded = parsed.result == step.key
    except Exception:  # Prefect writes in place, so a kill can leave half a record.
        recorded = False
    return _task(step.stage).with_options(
        task_run_name=step.label,
        result_storage=record.parent,
        # The store is the truth: a record that has outlived its entry must not count.
        refresh_cache=not (store.has(step.key) and recorded),
    )

"""Run each step as a cached task of the Prefect flow run in progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.task_runners import ThreadPoolTaskRunner

from ...data.store.entries import Store, cache_key
from ...data.store.runs import Journal
from ...tasks.step import Step
from ..plumbing.progress import subject
from ..server.artifacts import close_abandoned, plain, progress_artifact, wait_until_recorded
from ..server.internals import recorded_result, with_task_runner
from ..server.watch import Watch, watching
from ..settings.stored import StoredJob
from .faults import marking
from .runner import Submit

if TYPE_CHECKING:
    from .dask_cluster import Cluster

_LONGEST_NAME = 80


@dataclass(frozen=True)
class FlowTasks:
    context: FlowRunContext
    watch: Watch

    @property
    def flow_run(self) -> str | None:
        return str(self.context.flow_run.id) if self.context.flow_run else None

    def has_lost_server(self) -> bool:
        return self.watch.finds_it_lost()

    @contextmanager
    def open(self, store: Store, threads: int, kept: Journal, direct: Submit) -> Iterator[Submit]:
        def submit(step: Step, cluster: "Cluster | None") -> Any:
            if self.watch.lost:
                return direct(step, cluster)
            call = _for_step(store, step)
            if cluster:
                return cluster.submit(step, call)
            return call.submit(store, step.key, *step.arguments)

        def leave_word(client: Any) -> None:
            kept.run.server_lost = True
            kept.save()
            if client:
                close_abandoned(store, client)

        self.watch.after_loss.append(leave_word)
        close_abandoned(store, self.watch.client)
        with (
            ThreadPoolTaskRunner[Any](threads) as tasks,
            with_task_runner(self.context, tasks),
            progress_artifact(self.watch, self.flow_run),
        ):
            yield submit
        wait_until_recorded(self.watch, self.flow_run, kept.run.steps)


@contextmanager
def flow_tasks(job: StoredJob) -> Iterator[FlowTasks | None]:
    """None for a direct job, and outside a flow run."""
    if job.direct or not (context := FlowRunContext.get()):
        yield None
    else:
        with watching() as watch:
            yield FlowTasks(context, watch)


@cache
def _task(stage: Callable[..., str], cached: bool) -> Task[..., str]:
    if not cached:
        return task(cache_policy=NO_CACHE, persist_result=False)(marking(stage))
    return task(
        cache_key_fn=lambda _, parameters: cache_key(parameters["key"]),
        persist_result=True,
        result_serializer="json",
    )(marking(stage))


def _for_step(store: Store, step: Step) -> Task[..., str]:
    # Prefect takes the name for a template, so it must hold no braces.
    name = " for ".join(filter(None, [step.label, plain(subject()[:_LONGEST_NAME])]))
    if (record := store.record_of(step.key)) is None:
        return _task(step.stage, False).with_options(task_run_name=name)
    return _task(step.stage, True).with_options(
        task_run_name=name,
        result_storage=record.parent,
        # The store is the truth: a record that has outlived its entry must not count.
        refresh_cache=not (store.has(step.key) and recorded_result(record) == step.key),
    )

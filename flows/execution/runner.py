"""Runs steps side by side, on threads or on Dask, and keeps the record of the run."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import copy_context
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NoReturn, Protocol

from threadpoolctl import threadpool_limits

from ...data.store.entries import Store, is_chunk
from ...data.store.runs import Journal, journal
from ...tasks.keys import record_origin
from ...tasks.step import Step
from ..plumbing.progress import listening
from ..settings.folders import check_ready
from ..settings.stored import StoredJob
from .faults import is_the_stages, marking, stopping

if TYPE_CHECKING:
    from .dask_cluster import Cluster

_PATROL_SECONDS = 2

logger = logging.getLogger("garchcheck")


Submit = Callable[[Step, "Cluster | None"], Any]
"""Starts a step, here or on the cluster. Its future has `result` and `add_done_callback`."""


class Orchestrator(Protocol):
    """A Prefect flow run, which makes a task of every step."""

    @property
    def flow_run(self) -> str | None: ...

    def has_lost_server(self) -> bool: ...

    def open(
        self, store: Store, threads: int, kept: Journal, direct: Submit
    ) -> AbstractContextManager[Submit]:
        """Once the server is lost, its steps are started by `direct`."""


class Runner:
    """Runs steps and keeps count of them. Several threads may use it at once."""

    def __init__(
        self,
        store: Store,
        workers: int,
        kept: Journal,
        submit: Submit,
        cluster: "Cluster | None",
        orchestrator: Orchestrator | None,
    ) -> None:
        """Chunks go to the `cluster`, if there is one."""
        self.store, self.workers = store, workers
        self.keys: list[str] = []
        """That of each step that is done."""
        self._journal, self._start, self._cluster = kept, submit, cluster
        self._orchestrator = orchestrator
        self._told_of_other_versions = False

    def run(self, step: Step) -> str:
        return self.run_all([step])[0]

    def run_all(
        self, steps: Sequence[Step], on_done: Callable[[int], None] = lambda _: None
    ) -> list[str]:
        """Run steps side by side, tell `on_done` the position of each, and return their keys.

        Few are queued at a time, so a failure or an interruption has little to wait for.
        """
        finished: SimpleQueue[int] = SimpleQueue()
        running: dict[int, Any] = {}
        repeated: set[int] = set()

        def start(position: int) -> None:
            try:
                running[position] = self._submit(steps[position])
                running[position].add_done_callback(lambda _: finished.put(position))
            except Exception as error:
                self._stop(error)

        def collect() -> None:
            position = self._next(finished)
            error = self._failure(steps[position], running.pop(position))
            if error is None:
                self._journal.note_step(steps[position].key)
                self.keys.append(steps[position].key)
                on_done(position)
            elif is_the_stages(error):
                raise error
            elif position not in repeated and self._has_lost_server():
                repeated.add(position)
                start(position)
            else:
                self._stop(error)

        self.store.keep(step.key for step in steps)
        for position in range(len(steps)):
            start(position)
            if len(running) > max(self.workers, self._cluster.capacity if self._cluster else 0):
                collect()
        while running:
            collect()
        return [step.key for step in steps]

    def _submit(self, step: Step) -> Any:
        record_origin(self.store, step.key)
        new_chunk = is_chunk(step.key) and not self.store.has(step.key)
        if new_chunk and not self._told_of_other_versions:
            self._tell_of_other_versions(step.key)
        return self._start(step, self._cluster if new_chunk else None)

    def _tell_of_other_versions(self, key: str) -> None:
        if self.store.has_other_versions(key):
            found = f"Another version computed the stored {key.partition('/')[0]} of this job"
        elif self.store.has_unversioned_chunks:
            found = "The store holds work that garchcheck 0.1.0 computed"
        else:
            return
        self._told_of_other_versions = True
        advice = "`garchcheck clean --outdated` removes the old work."
        logger.warning("%s, so this run starts afresh. %s", found, advice)

    def _next(self, finished: SimpleQueue[int]) -> int:
        while True:
            try:
                return finished.get(timeout=_PATROL_SECONDS)
            except Empty:
                if self._cluster:
                    self._cluster.require_workers()

    def _failure(self, step: Step, future: Any) -> Exception | None:
        try:
            future.result()
        except Exception as error:
            # Two runs can collide on Prefect's record of an entry, and a worker can die after
            # writing one. Neither matters once the entry is there.
            if not self.store.valid(step.key):
                return error
        return None

    def _has_lost_server(self) -> bool:
        return bool(self._orchestrator and self._orchestrator.has_lost_server())

    def _stop(self, error: Exception) -> NoReturn:
        """The machinery has failed, and no series is to blame."""
        if self._cluster:
            self._cluster.explain(error)
        raise stopping(error)


@contextmanager
def open_runner(job: StoredJob, orchestrator: Orchestrator | None = None) -> Iterator[Runner]:
    """A runner for `job`, whose run is recorded in the store."""
    check_ready(job)
    store, flow_run = Store.at(job.store), orchestrator and orchestrator.flow_run
    with ExitStack() as stack:
        # Threads already fill the cores, and BLAS results can depend on its thread count.
        stack.enter_context(threadpool_limits(1))
        kept = stack.enter_context(journal(store, job.inputs, job.out, flow_run=flow_run))
        stack.enter_context(listening(kept.note_progress))
        submit = stack.enter_context(_directly(store, job.threads))
        if orchestrator:
            submit = stack.enter_context(orchestrator.open(store, job.threads, kept, submit))
        cluster = None
        if job.dask:
            from .dask_cluster import open_cluster

            lost = orchestrator.has_lost_server if orchestrator else None
            cluster = stack.enter_context(open_cluster(job, store, kept.name, lost))
        yield Runner(store, job.threads, kept, submit, cluster, orchestrator)


@contextmanager
def _directly(store: Store, threads: int) -> Iterator[Submit]:
    pool = ThreadPoolExecutor(threads)

    def submit(step: Step, cluster: "Cluster | None") -> Any:
        if cluster:
            return cluster.submit(step)
        return pool.submit(
            copy_context().run, marking(step.stage), store, step.key, *step.arguments
        )

    try:
        yield submit
    finally:
        pool.shutdown(cancel_futures=True)

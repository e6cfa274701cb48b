"""Run chunks on Dask. The workers write to the store themselves, and send back only keys."""

# mypy: disable-error-code="no-untyped-call"

import json
import logging
import os
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any

import dask
import distributed
from distributed.comm.core import CommClosedError
from distributed.versions import VersionMismatchWarning

from ...core.presentation.progress import progress
from ...data.store.entries import Store
from ...tasks.step import Step
from ..plumbing.children import Child, child
from ..plumbing.errors import RunError
from ..server.internals import abandon_senders, drain_senders
from ..settings.stored import StoredJob
from .dask_worker import WorkerStore, fingerprint, server_problem
from .faults import KEPT, marking

_CONNECT_SECONDS = 30
_WORKERLESS_SECONDS = 120


class Cluster:
    def __init__(self, client: Any, store: WorkerStore, children: list[Child]) -> None:
        self._client, self._store, self._children = client, store, children
        self._last_seen = time.monotonic()
        self._compared: set[str] = set()
        self.capacity = 0
        """How many chunks to have under way: enough that no worker waits for its next."""

    def submit(self, step: Step, task: Callable[..., str] | None = None) -> Any:
        """Start a step, as this Prefect `task` if one is given."""
        arguments = self._store, step.key, *step.arguments
        if task:
            return self._client.submit(task, *arguments, pure=False)
        # Bound first, as Dask would take apart the arguments in search of its own objects.
        return self._client.submit(partial(marking(step.stage), *arguments), pure=False)

    def require_workers(self) -> int:
        """How many workers there are. Dask itself would wait for one for ever."""
        threads: dict[str, int] = {}
        if self._client.status == "running":
            with suppress(OSError, AttributeError):  # The scheduler can go at any moment.
                threads = self._client.nthreads()
                if threads.keys() - self._compared:
                    _refuse(version_problems(self._client.get_versions()))
                    self._compared |= threads.keys()
        if self._client.status == "closed":
            raise RunError(f"The Dask scheduler has gone. {KEPT}")
        if threads:
            self._last_seen, self.capacity = time.monotonic(), 2 * sum(threads.values())
        elif self._children:
            if all(process.poll() is not None for process in self._children):
                raise RunError(f"Every local Dask worker has died. {KEPT}")
        elif time.monotonic() - self._last_seen > _WORKERLESS_SECONDS:
            raise RunError(f"Dask has had no worker for {_WORKERLESS_SECONDS} seconds. {KEPT}")
        return len(threads)

    def explain(self, error: Exception) -> None:
        """Raise a `RunError` if the cluster is to blame for the failure of a chunk."""
        if isinstance(error, distributed.KilledWorker):
            raise RunError(f"Dask workers keep dying, perhaps for lack of memory. {KEPT}")
        if isinstance(error, CancelledError | CommClosedError) or self._client.status != "running":
            raise RunError(f"The Dask scheduler has gone. {KEPT}") from error


@contextmanager
def open_cluster(
    job: StoredJob, store: Store, witness: str, server_lost: Callable[[], bool] | None
) -> Iterator[Cluster]:
    """Connect to `job.dask`, and make sure that its workers see the store's new file `witness`.

    A flow run gives `server_lost`, which tells whether its Prefect server has died.
    """
    shared = WorkerStore(**store.address, witness=witness, code=fingerprint())
    prefect = server_lost is not None
    with ExitStack() as stack:
        with progress("Connecting to Dask and checking its workers"):
            stack.enter_context(_quiet())
            scheduler, children = job.dask, list[Child]()
            if job.dask == "local":
                scheduler, children = stack.enter_context(_local(job.threads))
            client = stack.enter_context(_connect(scheduler, prefect))
            cluster = Cluster(client, shared, children)
            while cluster.require_workers() < max(sum(p.poll() is None for p in children), 1):
                time.sleep(0.1)
            _inspect(client, shared, prefect)
        yield cluster
        if server_lost and client.status == "running":
            finish = abandon_senders if server_lost() else drain_senders
            with suppress(OSError):
                client.run(finish, on_error="ignore")


def _connect(scheduler: Any, prefect: bool) -> Any:
    kind = import_module("prefect_dask.client").PrefectDaskClient if prefect else distributed.Client
    try:
        with warnings.catch_warnings():  # We compare the versions that matter, and say what to do.
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return kind(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise RunError(
            f"Cannot connect to a Dask scheduler at {scheduler} ({error})."
            " Start it, or pass --dask local."
        ) from None


def _inspect(client: Any, store: WorkerStore, prefect: bool) -> None:
    code, witness, address = store.code, store.witness, store.address

    # Nested, so that it travels as code and can report that this package is missing.
    def problem(worker: bool) -> str | None:
        try:
            from garchcheck.flows.execution import dask_worker as there
        except ImportError as error:
            return f"cannot import garchcheck ({error}). Install it there, with its dask extra."
        return there.WorkerStore(**address, witness=witness, code=code).problem(worker)

    def ask_workers(*call: Any) -> dict[str, Any]:
        answers = client.run(*call, on_error="return")
        return {f"worker {address}": found for address, found in answers.items() if found}

    problems = ask_workers(problem, True)
    # The scheduler unpickles the tasks, so it needs the code too.
    if not problems and (found := client.run_on_scheduler(problem, False)):
        problems = {"scheduler": found}
    if not problems and prefect:
        from prefect.settings import get_current_settings

        problems = ask_workers(server_problem, get_current_settings())
    _refuse(problems)


def version_problems(versions: dict[str, Any]) -> dict[str, str]:
    """Who runs another Python or Dask, from `Client.get_versions`, which sends them no code.

    Tasks travel as bytecode, which crashes another minor version of Python.
    """

    def deciding(of: dict[str, Any]) -> dict[str, str]:
        python = ".".join(of["host"]["python"].split(".")[:2])
        return {"Python": python} | {n: of["packages"].get(n) for n in ("dask", "distributed")}

    ours, problems = deciding(versions["client"]), {}
    workers = {f"worker {address}": of for address, of in versions["workers"].items()}
    for who, of in ({"scheduler": versions["scheduler"]} | workers).items():
        if other := [f"{k} {v}, not {ours[k]}" for k, v in deciding(of).items() if v != ours[k]]:
            problems[who] = f"runs {'; '.join(other)}. Install the same there, and restart it."
    return problems


def _refuse(problems: dict[str, Any]) -> None:
    if problems:
        lines = [f"The Dask {who} {found}" for who, found in sorted(problems.items())]
        more = [f"{len(lines) - 5} more workers have problems."] if len(lines) > 5 else []
        raise RunError("\n".join([*lines[:5], *more]))


@contextmanager
def _local(workers: int) -> Iterator[tuple[Any, list[Child]]]:
    """A scheduler in this process, with workers that cannot outlive it.

    Dask's own workers would import the caller's script again. Keys made for the occasion keep
    out the machine's other users, since whoever reaches a scheduler can run code on it.
    """
    with ExitStack() as stack:
        local = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                security=True,
                silence_logs=False,
            )
        )
        names = "tls_ca_file", "tls_worker_cert", "tls_worker_key"
        keys = json.dumps({name: getattr(local.security, name) for name in names})
        start = partial(
            child,
            "execution.dask_worker",
            local.scheduler_address,
            environment=os.environ | {"GARCHCHECK_DASK_KEYS": keys},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        yield local, [stack.enter_context(start()) for _ in range(workers)]


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep Dask's log off the terminal. What matters in it becomes a `RunError`."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    with ExitStack() as stack, dask.config.set({"distributed.admin.tick.limit": "1h"}):
        for logger in loggers:
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield

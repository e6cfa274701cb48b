"""Worker processes for many series, whose steps would otherwise queue for Python's lock, the GIL.

A worker only saves time. Whatever it cannot take, because it is starting, busy or dead, is done in
the calling thread. What a stage raises in a worker is raised here, with its traceback as a note.
"""

import os
import pickle
import subprocess
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue
from typing import Any

from threadpoolctl import threadpool_limits

from ...core.digests import source_digest
from ...data.store.entries import Store
from ..plumbing.children import child
from ..plumbing.errors import RunError

_worker: ContextVar["_Worker | None"] = ContextVar("worker", default=None)


def call(stage: Callable[..., str], store: Store, key: str, *arguments: Any, **named: Any) -> str:
    """Run a stage, in the worker that the context has borrowed if there is one."""
    worker = _worker.get()
    if worker and not store.has(key) and worker.does(stage, store, key, arguments, named):
        return key
    return stage(store, key, *arguments, **named)


@contextmanager
def workers(count: int) -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Give a `borrow()`, in whose block all steps share one worker and so its prepared states."""
    made = [_Worker() for _ in range(count if os.name == "posix" else 0)]
    idle: SimpleQueue[_Worker] = SimpleQueue()

    @contextmanager
    def borrow() -> Iterator[None]:
        token = _worker.set(worker := idle.get() if made else None)
        try:
            yield
        finally:
            _worker.reset(token)
            if worker:
                idle.put(worker)

    with ExitStack() as stack:
        for worker in made:
            stack.callback(worker.close)
            idle.put(worker)
        yield borrow


class _Worker:
    """Its process starts when there is first something to compute."""

    def __init__(self) -> None:
        self._process = ExitStack()
        self._line: Connection | None = None
        self._busy, self._changing = threading.Lock(), threading.Lock()
        self._ready = self._lost = self._closed = False

    def does(self, *step: Any) -> bool:
        """Whether it has done the step."""
        done, error = False, None
        if not self._lost and self._busy.acquire(blocking=False):
            try:
                if line := self._connection():
                    line.send(step)
                    error, done = line.recv(), True
            except (EOFError, OSError):
                self._lost = True
            finally:
                self._busy.release()
        if self._closed and not done:
            raise RunError("The run has ended.")
        if error:
            raise error
        return done

    def close(self) -> None:
        with self._changing:
            self._closed = True
            self._process.close()

    def _connection(self) -> Connection | None:
        with self._changing:
            if not (self._line or self._closed):
                self._line, theirs = Pipe()
                with theirs:
                    options: dict[str, Any] = {
                        "pass_fds": [theirs.fileno()],
                        "stdout": subprocess.DEVNULL,
                    }
                    process = child(
                        "execution.processes",
                        str(theirs.fileno()),
                        environment=os.environ,
                        **options,
                    )
                    self._process.enter_context(process)
        if self._line and not self._ready and self._line.poll():
            # An upgrade since our start must not write entries under the keys of our code.
            self._ready = self._line.recv() == source_digest()
            self._lost = not self._ready
        return self._line if self._ready else None


def main(descriptor: str) -> None:
    """Be a worker."""
    for module in ("scipy.linalg", "...tasks.report"):  # BLAS must be loaded to be limited.
        import_module(module, __package__)
    threadpool_limits(1)
    line, stores = Connection(int(descriptor)), dict[Store, Store]()
    with suppress(EOFError, OSError):
        line.send(source_digest())
        while True:
            stage, store, key, arguments, named = line.recv()
            try:
                stage(stores.setdefault(store, store), key, *arguments, **named)
            except Exception as error:
                line.send(_portable(error))
            else:
                line.send(None)


def _portable(error: Exception) -> Exception:
    """The error with its traceback, or a stand-in if it would not survive pickling."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(f"In a worker process:\n{''.join(traceback.format_exception(error))}")
    return copy

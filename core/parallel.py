"""How much of the machine this process may use, and threads to use it. No NumPy loads."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from queue import SimpleQueue
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_alone = ContextVar("alone", default=False)


def cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


@contextmanager
def alone() -> Iterator[None]:
    """Keep calls on this thread and silent, for a caller that is itself one of many workers."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def is_alone() -> bool:
    return _alone.get()


def threads() -> int:
    """For one call. OMP_NUM_THREADS caps them: joblib and Dask set it in their workers."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return 1 if is_alone() else min(cores(), (limit.isdecimal() and int(limit)) or cores())


def side_by_side(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """`function` of each item, `threads` at a time. The first exception ends it at once.

    Unlike those of a pool, the other threads are then not waited for: one could be hours from its
    end. They begin no further item.
    """
    if min(threads, len(items)) < 2:
        return list(map(function, items))
    waiting = iter(enumerate(items))
    finished: SimpleQueue[BaseException | None] = SimpleQueue()
    results: dict[int, Result] = {}
    stopped = threading.Event()

    def drive() -> None:
        try:
            for position, item in waiting:
                if stopped.is_set():
                    break
                results[position] = function(item)
        except BaseException as error:
            finished.put(error)
        else:
            finished.put(None)

    try:
        for _ in range(threads):
            # Prefect finds the flow run and its server in the context.
            threading.Thread(target=copy_context().run, args=(drive,), daemon=True).start()
        for _ in range(threads):
            if (error := finished.get()) is not None:
                raise error
    finally:
        stopped.set()
    return [results[position] for position in range(len(items))]

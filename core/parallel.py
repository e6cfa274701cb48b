"""How much of the machine this process may use, and threads to use it. No NumPy loads."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from pathlib import Path
from queue import SimpleQueue
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_alone = ContextVar("alone", default=False)


def cores() -> int:
    """Those that this process may run on, or fewer under a container's CPU quota."""
    usable = getattr(os, "sched_getaffinity", None)
    return min([len(usable(0)) if usable else os.cpu_count() or 1, *_quotas(Path("/"))])


@cache
def _quotas(root: Path) -> list[int]:
    """The cores that Linux's control groups allow: this process's group, and those above it."""
    quotas = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
            group = Path(path.lstrip("/"))
            for level in (group, *group.parents):
                folder = root / "sys/fs/cgroup" / controllers / level
                with suppress(OSError, ValueError):  # No limit is written "max", or -1.
                    numbers = " ".join((folder / name).read_text() for name in files)
                    time, period = map(int, numbers.split())
                    quotas += [math.ceil(time / period)] if time > 0 else []
    return quotas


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

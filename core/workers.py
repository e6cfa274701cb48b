"""The library's long calls use every core, and show a line of progress to whoever is watching.

No number depends on the cores: a draw is the same in any chunk, and matrix products get one thread.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from math import ceil, log2
from time import monotonic
from typing import Any, TextIO, TypeVar

from threadpoolctl import ThreadpoolController

from .bootstrap import join
from .processor import cores
from .results import Draws

Item = TypeVar("Item")
Result = TypeVar("Result")

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.25
_CHUNK_SECONDS = 0.25

_alone = ContextVar("alone", default=False)
_line: ContextVar["_Line | None"] = ContextVar("line", default=None)


@contextmanager
def alone() -> Iterator[None]:
    """Keep calls on this thread and silent, for a caller that is itself one of many workers."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def threads() -> int:
    """OMP_NUM_THREADS caps them. joblib and Dask set it in their workers."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return 1 if _alone.get() else min(cores(), (limit.isdecimal() and int(limit)) or cores())


def exact_products() -> AbstractContextManager[Any]:
    """As in the pipeline: the last bits of a matrix product depend on its number of threads."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1)
    return limit


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def spread(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item. An error or an interruption abandons those not yet begun."""
    count, line, results = min(threads(), len(items)), _line.get(), list[Result]()
    with exact_products():
        pool = ThreadPoolExecutor(max(count, 1))
        try:
            for result in (pool.map if count > 1 else map)(function, items):
                results.append(result)
                if line and len(results) < len(items):
                    line.share = f" {len(results) / len(items):.0%}"
        finally:
            pool.shutdown(cancel_futures=True)
    return results


def spread_draws(draw: Callable[[int, int], Draws], count: int, seconds_each: float) -> Draws:
    """Draws 0..count, from `draw(start, stop)`."""
    size = max(count, 1)
    if (threads() > 1 or _line.get()) and count * seconds_each > _CHUNK_SECONDS / 10:
        # A power of two, so that chunks begin where the families' batches do.
        size = 2 ** ceil(log2(max(min(_CHUNK_SECONDS / seconds_each, count / threads()), 8)))
    return join(spread(lambda start: draw(start, min(start + size, count)), range(0, count, size)))


@contextmanager
def progress(label: str) -> Iterator[None]:
    """Name what is being done. Inside another such block, it adds to that one's line."""
    line, token = _line.get(), None
    if line is None:
        if _alone.get() or (stream := _watched()) is None:
            yield
            return
        token = _line.set(line := _Line(stream))
    line.labels, line.share = [*line.labels, label], ""
    try:
        yield
    finally:
        line.labels, line.share = line.labels[:-1], ""
        if token:
            _line.reset(token)
            line.erase()


def _watched() -> TextIO | None:
    """A notebook's output, or a terminal. A notebook would colour standard error as a warning."""
    if type(sys.stdout).__module__.startswith("ipykernel"):
        return sys.stdout
    return sys.stderr if sys.stderr and sys.stderr.isatty() else None


class _Line:
    """A thread of its own writes it, so that it also moves while a model compiles."""

    def __init__(self, stream: TextIO) -> None:
        self.labels: list[str] = []
        self.share = ""
        self._stream, self._width, self._done = stream, 0, threading.Event()
        self._writer = threading.Thread(target=self._refresh, daemon=True)
        self._writer.start()

    def _refresh(self) -> None:
        start = monotonic()
        self._done.wait(_QUIET_SECONDS)
        while not self._done.is_set():
            self._write(f"{', '.join(self.labels)}{self.share} ({monotonic() - start:.0f} s)")
            self._done.wait(_REFRESH_SECONDS)

    def _write(self, text: str, end: str = "") -> None:
        self._width = max(self._width, len(text))
        print(f"\r{text:{self._width}}", end=end, file=self._stream, flush=True)

    def erase(self) -> None:
        self._done.set()
        self._writer.join()
        if self._width:
            self._write("", end="\r")

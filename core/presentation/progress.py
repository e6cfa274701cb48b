"""One line of progress, on a terminal or in a notebook. A file or a pipe gets one on request."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import timedelta
from time import monotonic
from typing import TextIO

from ..parallel import is_alone

Advance = Callable[[float], None]

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.25

_line: ContextVar["_Line | None"] = ContextVar("line", default=None)


@contextmanager
def progress(label: str = "", total: float = 0) -> Iterator[Advance]:
    """Name what is being done, and give the function that counts its work towards `total`.

    Inside another such block, it adds to that one's line.
    """
    line, token, activity = _line.get(), None, _Activity(label, total)
    if is_alone() or (line is None and not (stream := _watched())):
        yield activity.advance
        return
    if line is None:
        token = _line.set(line := _Line(stream))
    line.activities = [*line.activities, activity]
    try:
        yield activity.advance
    finally:
        line.activities = [other for other in line.activities if other is not activity]
        if token:
            _line.reset(token)
            line.erase()


@contextmanager
def logged_every(seconds: float) -> Iterator[None]:
    """If standard error is a file or a pipe, write there now and then what the block is doing."""
    if not (seconds > 0 and sys.stderr) or _watched() or _line.get():
        yield
        return
    token = _line.set(line := _Line(sys.stderr, seconds))
    try:
        yield
    finally:
        _line.reset(token)
        line.erase()


def _watched() -> TextIO | None:
    """A notebook's output, or a terminal. A notebook would colour standard error as a warning."""
    if type(sys.stdout).__module__.startswith("ipykernel"):
        return sys.stdout
    return sys.stderr if sys.stderr and sys.stderr.isatty() else None


@dataclass(eq=False)
class _Activity:
    label: str
    total: float
    done: float = 0.0
    start: float = field(default_factory=monotonic)

    def advance(self, amount: float) -> None:
        self.done += amount

    def __str__(self) -> str:
        if not 0 < self.done < self.total:
            return self.label
        left = timedelta(seconds=round((monotonic() - self.start) * (self.total / self.done - 1)))
        return f"{self.label} {self.done / self.total:.0%}, {left} left".lstrip()


class _Line:
    """A thread of its own writes it, so that it also moves while a model compiles.

    With an `interval` in seconds, each line stays, as in a log.
    """

    def __init__(self, stream: TextIO | None, interval: float = 0) -> None:
        self.activities: list[_Activity] = []
        self._stream, self._width, self._done = stream, 0, threading.Event()
        self._writer = threading.Thread(target=self._refresh, args=(interval,), daemon=True)
        self._writer.start()

    def _refresh(self, interval: float) -> None:
        start = monotonic()
        self._done.wait(interval or _QUIET_SECONDS)
        while not self._done.is_set():
            doing = ", ".join(filter(None, map(str, self.activities)))
            text = f"{doing} ({monotonic() - start:.0f} s)"
            if not interval:
                self._write(text)
            elif doing:
                print(f"Progress: {text}", file=self._stream, flush=True)
            self._done.wait(interval or _REFRESH_SECONDS)

    def _write(self, text: str, end: str = "") -> None:
        self._width = max(self._width, len(text))
        print(f"\r{text:{self._width}}", end=end, file=self._stream, flush=True)

    def erase(self) -> None:
        self._done.set()
        self._writer.join()
        if self._width:
            self._write("", end="\r")

"""A run's progress, for the terminal, the run's record and Prefect's web page."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

from ...core.presentation.formatting import printable
from ...core.presentation.progress import Advance, logged_every, progress

Listener = Callable[[str, float], None]
"""Takes the name of an activity and the fraction of it that is done."""

_LOG_SECONDS = 30

_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=())
_subject = ContextVar("subject", default="")


@contextmanager
def about(series: str) -> Iterator[None]:
    """Name the series that the steps of the block are for."""
    token = _subject.set(series)
    try:
        yield
    finally:
        _subject.reset(token)


def subject() -> str:
    return _subject.get()


def logged_progress() -> AbstractContextManager[None]:
    """Lines of progress for redirected output. GARCHCHECK_PROGRESS_SECONDS=0 asks for none."""
    seconds = os.environ.get("GARCHCHECK_PROGRESS_SECONDS", "")
    return logged_every(min(int(seconds), 86400) if seconds.isdecimal() else _LOG_SECONDS)


def say(text: str) -> None:
    print(printable(text), flush=True)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)


@contextmanager
def tracked(label: str, total: float) -> Iterator[Advance]:
    """Like `progress`, and it tells the listeners too."""
    listeners, lock, done = _listeners.get() if total else (), threading.Lock(), 0.0
    with progress(label, total) as show:

        def advance(amount: float) -> None:
            nonlocal done
            with lock:
                show(amount)
                done += amount
                for listener in listeners:
                    listener(label, min(round(done / total, 6), 1.0))

        advance(0)
        yield advance


class Display:
    """The progress of a check that has the terminal to itself."""

    def waiting(self, message: str) -> AbstractContextManager[object]:
        return progress(message)

    def drawing(self, total: float) -> AbstractContextManager[Advance]:
        return tracked("Bootstrap", total)


class Share(Display):
    """The progress of one check among many: one unit of their bar, over `rounds` of drawing."""

    def __init__(self, advance: Advance, rounds: int) -> None:
        self._advance, self._rounds, self._left = advance, rounds, 1.0

    def waiting(self, message: str) -> AbstractContextManager[object]:
        return nullcontext()

    def drawing(self, total: float) -> AbstractContextManager[Advance]:
        return nullcontext(lambda amount: self._use(amount and amount / total / self._rounds))

    def finish(self) -> None:
        self._use(self._left)

    def _use(self, amount: float) -> None:
        self._left -= amount
        self._advance(amount)

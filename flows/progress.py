"""Signs of life on a terminal. Nothing is written where standard error is a file or a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from ..core.formatting import printable
from .tracking import tracked

Advance = Callable[[float], None]


def say(text: str) -> None:
    print(printable(text), flush=True)


@contextmanager
def waiting(message: str) -> Iterator[None]:
    if sys.stderr.isatty():
        with Console(stderr=True).status(message):
            yield
    else:
        yield


@contextmanager
def progress_bar(label: str, total: float) -> Iterator[Advance]:
    """Show a bar with the time left, and give the function that advances it."""
    if not (total and sys.stderr.isatty()):
        yield tracked(label, total, lambda _: None)
        return
    columns = TextColumn(label), BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), "left"
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, speed_estimate_period=600) as bar:
        task = bar.add_task(label, total=total)
        bar.advance(task, 0)  # The first sample of the speed, so that one chunk gives an estimate.
        yield tracked(label, total, lambda amount: bar.advance(task, amount))


class Display:
    """The progress of a check that has the terminal to itself."""

    def waiting(self, message: str) -> AbstractContextManager[None]:
        return waiting(message)

    def drawing(self, total: float) -> AbstractContextManager[Advance]:
        return progress_bar("Bootstrap", total)


class Share(Display):
    """The progress of one check among many: one unit of their bar, over `rounds` of drawing."""

    def __init__(self, advance: Advance, rounds: int) -> None:
        self._advance, self._rounds, self._left = advance, rounds, 1.0

    def waiting(self, message: str) -> AbstractContextManager[None]:
        return nullcontext()

    def drawing(self, total: float) -> AbstractContextManager[Advance]:
        return nullcontext(lambda amount: self._use(amount and amount / total / self._rounds))

    def finish(self) -> None:
        self._use(self._left)

    def _use(self, amount: float) -> None:
        self._left -= amount
        self._advance(amount)

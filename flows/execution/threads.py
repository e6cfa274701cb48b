"""Drive several checks through one runner at a time."""

import threading
from collections.abc import Callable, Sequence
from contextvars import copy_context
from queue import SimpleQueue
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def side_by_side(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """`function` of each item, `threads` at a time. The first exception ends it at once.

    These threads only wait for the runner, which does the work and is shut down by its owner. So
    unlike those of a pool they are not waited for: one could be hours from its end.
    """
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

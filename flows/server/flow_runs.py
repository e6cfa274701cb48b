"""Do work that is already planned as a flow run, and keep its outcome if the server dies."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from prefect import Flow
from prefect.context import FlowRunContext
from prefect.logging.handlers import APILogHandler
from prefect.states import Completed

from .connection import prefect_server
from .watch import watching

# Prefect refuses parameters beyond 512 KiB.
_LISTED = 100


class _Work:
    """Remembers what came of it, which Prefect loses if it cannot report it."""

    def __init__(self, function: Callable[[], Any]) -> None:
        self._function, self.ended = function, False
        self._result: Any = None
        self._error: BaseException | None = None

    def __call__(self) -> Any:
        try:
            self._result, self._error = self._function(), None
        except BaseException as error:
            self._error = error
        self.ended = True
        return self.outcome()

    def outcome(self) -> Any:
        if self._error:
            raise self._error
        return self._result


_handed: ContextVar[_Work | None] = ContextVar("work", default=None)


def handed_work() -> Callable[[], Any] | None:
    """What `run_as` wants of this flow run. One that a deployment started has only parameters."""
    return _handed.get()


def run_as(
    flow: Flow[..., Any], parameters: dict[str, Any], function: Callable[[], Any], **engine: Any
) -> Any:
    """Call `function` in a run of `flow`. The `parameters` are for the web page to show."""
    work, shown = _Work(function), {name: _abridged(value) for name, value in parameters.items()}
    token = _handed.set(work)
    try:
        with prefect_server(), watching() as watch:
            try:
                returned = Flow.__call__(flow, **shown, **engine)
                if not watch.lost:
                    return returned
            except Exception:
                if not watch.finds_it_lost():
                    raise
            result = work.outcome() if work.ended else work()
            return Completed(data=result) if engine.get("return_state") else result
    finally:
        _handed.reset(token)


@contextmanager
def logging_to_prefect() -> Iterator[None]:
    """Copy our warnings to the log of the flow run in progress."""
    logger, handler = logging.getLogger("garchcheck"), APILogHandler()
    handler.addFilter(lambda _: FlowRunContext.get() is not None)
    if not any(isinstance(other, APILogHandler) for other in logger.handlers):
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def _abridged(value: Any) -> Any:
    if isinstance(value, list) and len(value) > _LISTED:
        return [*value[:_LISTED], f"... and {len(value) - _LISTED:,} more"]
    return value

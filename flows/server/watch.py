"""Notice that the Prefect server has died, so that nothing waits for it.

Prefect would retry every request for a minute, and every event for seconds.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from typing import Any

import httpx
from prefect import get_client
from prefect.exceptions import PrefectException
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from .connection import public_url
from .internals import abandon_senders, flow_client

SERVER_TROUBLE = httpx.HTTPError, PrefectException

_PATROL_SECONDS = 1.5
_PATIENCE_SECONDS = 20
_SECOND_TRY_SECONDS = 0.5
_GATEWAY_FAILURES = 502, 503, 504
_LOGGERS = "prefect.flow_runs", "prefect.task_runs", "prefect._internal.concurrency"

_current: ContextVar["Watch | None"] = ContextVar("watch", default=None)

logger = logging.getLogger("garchcheck")


class Watch:
    """Once the server is lost it stays so, and requests through `client` fail at once."""

    client: Any

    def __init__(self, probe: Any) -> None:
        self.lost = False
        self.after_loss: list[Callable[[Any], None]] = []
        """Called at the end, with a client if the server is back and otherwise with None."""
        self._probe, self._lock, self._ended = probe, threading.Lock(), threading.Event()
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
            self._no_retries = copy_context()
        self._thread = threading.Thread(
            target=copy_context().run, args=(self._patrol,), daemon=True
        )

    def finds_it_lost(self) -> bool:
        """Ask the server now, unless it is lost already."""
        if not self.lost and not self._answers():
            time.sleep(_SECOND_TRY_SECONDS)
            if not self._answers():
                self._give_up()
        return self.lost

    def _answers(self) -> bool:
        error = self._no_retries.copy().run(self._probe.api_healthcheck)
        if isinstance(error, httpx.HTTPStatusError):
            return error.response.status_code not in _GATEWAY_FAILURES
        return error is None

    def _give_up(self) -> None:
        with self._lock:
            if not (self.lost or self._ended.is_set()):
                self.lost = True
                logger.warning(
                    "The Prefect server at %s has stopped answering. The run goes on without it.",
                    public_url(),
                )
                abandon_senders()

    def _patrol(self) -> None:
        while not (self._ended.wait(_PATROL_SECONDS) or self.finds_it_lost()):
            pass

    def _refuse_if_lost(self, _: object) -> None:
        if self.lost:
            raise httpx.TransportError("The server is lost.")

    def _end(self) -> None:
        with self._lock:
            self._ended.set()
        # A thread that is in compiled code when Python exits can abort the process.
        self._thread.join(_PATROL_SECONDS)
        if self.lost:
            abandon_senders()
            with ExitStack() as stack:
                stack.enter_context(temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}))
                quick = stack.enter_context(_client(timeout=_PATROL_SECONDS))
                back = quick.api_healthcheck() is None
                for action in self.after_loss:
                    with suppress(OSError):
                        action(quick if back else None)


@contextmanager
def watching() -> Iterator[Watch]:
    """Watch the server of the flows in the block. Blocks within it share the watch."""
    if outer := _current.get():
        yield outer
        return
    with ExitStack() as stack:
        watch = Watch(stack.enter_context(_client(timeout=_PATIENCE_SECONDS)))
        watch.client = stack.enter_context(flow_client(watch._refuse_if_lost))

        def is_news(_: logging.LogRecord) -> bool:
            return not watch.lost

        for log in map(logging.getLogger, _LOGGERS):
            log.addFilter(is_news)
            stack.callback(log.removeFilter, is_news)
        stack.callback(_current.reset, _current.set(watch))
        watch._thread.start()
        stack.callback(watch._end)
        yield watch


def _client(timeout: float) -> Any:
    return get_client(sync_client=True, httpx_settings={"timeout": timeout})

"""Point Prefect's client at a server: the user's own, `garchcheck server`, or a private one."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import httpx

from ...core.presentation.progress import progress
from ..plumbing.errors import RunError
from .internals import drain_senders
from .lifecycle import Address, embedded_server, private_server_is_at_hand, running_server

_embedded: ContextVar[bool] = ContextVar("embedded", default=False)


class _NotNeeded(Exception):
    """Prefect's settings name a server after all."""


@contextmanager
def prefect_server(
    meanwhile: Callable[[], object] = lambda: None, first: Callable[[], object] | None = None
) -> Iterator[None]:
    """Make sure that flows in the block have a server. `meanwhile` runs while ours boots.

    `first` is a check that no trouble with a server may hide. Where a private server has run
    before, the next boots during that check and the slow import of Prefect's settings.
    """

    def all_meanwhile() -> None:
        assert first
        first()
        if configured_url():
            raise _NotNeeded
        meanwhile()

    with ExitStack() as stack:
        if first and not os.environ.get("PREFECT_API_URL") and private_server_is_at_hand():
            with suppress(_NotNeeded):
                stack.enter_context(_private(all_meanwhile))
        elif first:
            first()
        if not configured_url() and (url := _url_of_calling_flow()):
            stack.enter_context(_named(url))
        elif not configured_url():
            address = running_server()
            stack.enter_context(connected(address) if address else _private(meanwhile))
        elif not server_is_private():
            require_reachable()
        try:
            yield
        except httpx.HTTPError as error:
            raise RunError(
                f"The Prefect server at {public_url()} failed during the run ({_reason(error)})."
                " Finished work is kept: run the command again, or pass --direct."
            ) from error


@contextmanager
def _private(meanwhile: Callable[[], object]) -> Iterator[None]:
    with ExitStack() as stack:
        with progress("Starting Prefect and loading kernels (the first time, this compiles them)"):
            address = stack.enter_context(embedded_server(meanwhile))
        stack.enter_context(connected(address))
        stack.callback(_embedded.reset, _embedded.set(True))
        yield


def _url_of_calling_flow() -> str | None:
    """Under Prefect's default profile a user's flow has a temporary server, which nothing names."""
    from prefect.context import FlowRunContext, TaskRunContext

    context = FlowRunContext.get() or TaskRunContext.get()
    return str(context.client.api_url).rstrip("/") if context else None


def _named(url: str) -> AbstractContextManager[object]:
    from prefect.settings import PREFECT_API_URL, temporary_settings

    return temporary_settings({PREFECT_API_URL: url})


def configured_url() -> str | None:
    from prefect.settings import PREFECT_API_URL

    return str(PREFECT_API_URL.value() or "") or None


def public_url() -> str:
    """The server's address, less any password in it."""
    return re.sub(r"//[^/]*@", "//", configured_url() or "")


@contextmanager
def connected(address: Address) -> Iterator[None]:
    """Send what Prefect does in the block to one of our own servers."""
    from prefect.settings import (
        PREFECT_API_AUTH_STRING,
        PREFECT_API_KEY,
        PREFECT_API_URL,
        temporary_settings,
    )

    settings: dict[Any, str] = {PREFECT_API_URL: address.url, PREFECT_API_AUTH_STRING: address.auth}
    with temporary_settings(settings, restore_defaults=[PREFECT_API_KEY]), _without_proxy():
        try:
            yield
        finally:
            drain_senders()


def server_is_private() -> bool:
    """Whether the server stops when the run does."""
    return _embedded.get()


def require_reachable() -> None:
    if problem := server_problem():
        raise RunError(
            f"The Prefect server at {public_url()}, which your Prefect settings name, {problem}."
            " Start it, correct or unset PREFECT_API_URL, or pass --direct."
        )


def server_problem() -> str | None:
    """What is wrong with the server that Prefect's settings name, if anything."""
    from prefect import get_client

    try:
        client: Any = get_client(sync_client=True)
        client.read_flows(limit=1)  # Unlike /health, it needs the password.
    except httpx.HTTPStatusError as error:
        return f"refuses the request (status {error.response.status_code})"
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        return f"does not answer ({_reason(error)})"
    return None


def _reason(error: Exception) -> str:
    return str(error).partition("\n")[0] or type(error).__name__


@contextmanager
def _without_proxy() -> Iterator[None]:
    """Keep requests to our server away from any proxy that the environment names."""
    before = os.environ.get("no_proxy")  # Lower case takes precedence.
    os.environ["no_proxy"] = f"127.0.0.1,{before or os.environ.get('NO_PROXY', '')}"
    try:
        yield
    finally:
        del os.environ["no_proxy"]
        os.environ.update({} if before is None else {"no_proxy": before})

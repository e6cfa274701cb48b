"""Tell people of what they must act on, through Apprise and as Prefect events.

A URL holds secrets. It is read from the environment alone, and no message repeats it.
"""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.presentation.formatting import amount, printable
from ...data.outputs.history import Entry, History

VARIABLE = "GARCHCHECK_NOTIFY"

_LINES = 30

logger = logging.getLogger("garchcheck")


class Alert(NamedTuple):
    kind: str
    """The last part of the name of its event."""
    series: str | None
    text: str


def alerts(run: Entry) -> Iterator[Alert]:
    """A quiet run has none."""
    for fault in run.alarms:
        yield Alert("feed-fault", fault.series, fault.text)
    if reason := run.error or run.refused:
        yield Alert("run-failed", None, f"The run failed: {reason}")
    for of in run.failures:
        yield Alert("series-failed", of.series, f"{of.series} failed. {of.error}")
    for of in run.findings:
        if (outcome := of.outcome) and outcome.hit:
            loss = f"lost {amount(-outcome.value)} at {outcome.day}"
            yield Alert(
                "var-exceeded",
                of.series,
                f"{of.series} {loss}, beyond its VaR of {amount(outcome.var)}.",
            )
    for of in run.changes:
        # A single question near its level flips often, and changes no decision.
        for name in of.before.keys() & {"verdict", "traffic light"}:
            change = f"is now {of.verdicts[name]} (was {of.before[name]})"
            text = f"{of.series}, {of.model}: the {name} {change}"
            cause = ", after a change in its past data" * bool(of.feed)
            yield Alert("verdict-changed", of.series, f"{text}{cause}.")


def announce_last(history: History, count: int = 1) -> None:
    """Of the last runs in the history. Nothing that goes wrong here loses a result."""
    found = list(dict.fromkeys(of for run in history.runs()[::-1][:count] for of in alerts(run)))
    if found:
        _emit(history, found)
        _send(history, found)


def urls(given: list[str] | None = None) -> list[str]:
    """Those `given`, and those of the environment, where spaces separate them."""
    return list(dict.fromkeys([*(given or []), *os.environ.get(VARIABLE, "").split()]))


def check_urls(given: list[str]) -> None:
    for number, url in enumerate(given, 1):
        if re.search(r"\s", url) or not _service(url):
            raise InputError(
                f"Notification URL number {number} is none that Apprise knows. Write it as"
                " mailto://USER:PASSWORD@HOST or slack://TOKEN, with %20 for a space."
            )


def _service(url: str) -> Any:
    """It is empty, and so false, if the URL is not valid."""
    import apprise

    own = logging.getLogger("apprise")  # Its log can quote a URL.
    own.handlers, own.propagate = [logging.NullHandler()], False
    service = apprise.Apprise()
    with suppress(Exception):
        service.add(url)
    return service


def _send(history: History, found: list[Alert]) -> None:
    lines = [printable(alert.text) for alert in found[:_LINES]]
    lines += [f"And {len(found) - _LINES:,} more."] * (len(found) > _LINES)
    title = f"garchcheck, {history.folder.name}: {len(found):,} to act on"
    body = "\n".join([*lines, f"History: {history.page}"])
    for number, url in enumerate(urls(), 1):
        delivered = False
        with suppress(Exception):
            delivered = _service(url).notify(body, title, notify_type="warning", body_format="text")
        if not delivered:
            logger.warning("Notification number %d could not be delivered.", number)


def _emit(history: History, found: list[Alert]) -> None:
    from prefect.context import FlowRunContext
    from prefect.events import emit_event
    from prefect.settings import get_current_settings

    if FlowRunContext.get() or get_current_settings().api.url:
        resource = {"prefect.resource.id": f"garchcheck.history.{history.folder.name}"}
        for alert in found:
            with suppress(Exception):
                payload = {"series": alert.series, "text": alert.text, "history": str(history.page)}
                emit_event(f"garchcheck.{alert.kind}", resource, payload=payload)

"""The commands that keep running: `server` and `schedule`. Imports wait inside."""

import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ..plumbing.errors import RunError
from ..settings.jobfile import load_any_job, load_watch
from ..settings.services import ScheduleOptions, ServerOptions, WatchOptions

_PATROL_SECONDS = 10


def server(**options: Any) -> int:
    """Serve Prefect's web page on 127.0.0.1. Runs use this server while it is up."""
    settings = ServerOptions.parse(options, "--")
    from ...core.presentation.progress import progress
    from ..plumbing.progress import say
    from ..server.lifecycle import announce, answers, home, shared_server

    with _until_stopped() as stack:
        with progress("Starting Prefect (slow the first time)"):
            address = stack.enter_context(shared_server(settings.port))
        announce(address)
        say("Press Ctrl-C to stop.")
        while answers(address, 600):
            time.sleep(_PATROL_SECONDS)
        raise RunError(f"The Prefect server has stopped: see {home() / 'server.log'}.")
    return 0


def schedule(**options: Any) -> int:
    """Rerun a job file on a schedule, keeping each report and a history of the verdicts."""
    own = {name: options.pop(name) for name in ScheduleOptions.model_fields if name in options}
    settings = ScheduleOptions.parse(own, "--")
    load_watch(settings.job, options, "--")
    of_job = {key: value for key, value in options.items() if key not in WatchOptions.model_fields}
    job = load_any_job({"inputs": str(settings.job), **of_job}, prefix="--")
    with _until_stopped():
        from ..scheduling.serving import serve

        serve(settings, job, options)
    return 0


@contextmanager
def _until_stopped() -> Iterator[ExitStack]:
    """Ctrl-C and SIGTERM are the ordinary ways to end the block."""
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield stack

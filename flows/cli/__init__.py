"""The command line. Nothing slow is imported until the options have been checked."""

import argparse
import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from ...core.errors import InputError
from ...core.presentation.formatting import printable
from ..plumbing.errors import RunError, explain, show_warnings
from ..plumbing.progress import logged_progress
from ..settings.fit_job import FitJob
from ..settings.job import Job
from ..settings.services import ScheduleOptions, ServerOptions, WatchOptions
from ..settings.study import StudyJob
from ..settings.validation import ValidateJob
from . import commands, housekeeping, services
from .arguments import add_command
from .commands import study

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
_GRACE_SECONDS = 5


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    # Prefect's log goes to its server. The terminal gets our own few lines.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    # Our own threads fill the cores. Those of BLAS would only spin while it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    show_warnings()
    # Imports make a million lasting objects, and searching them for cycles takes seconds.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    handler = signal.signal(signal.SIGINT, _interrupt)
    try:
        with logged_progress():
            return int(options.pop("command")(**options))
    except KeyboardInterrupt:
        _leave_interrupted()
    except InputError as error:
        return _complain(str(error), _BAD_INPUT)
    except (RunError, OSError) as error:
        return _complain(explain(error), _FAILED)
    finally:
        signal.signal(signal.SIGINT, handler)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="garchcheck",
        description="Is this GARCH model right for this series, and if not, what is wrong?",
        epilog="Try: garchcheck run sample:dem2gbp",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version("garchcheck"))
    choices = parser.add_subparsers(required=True, metavar="COMMAND")
    add_command(choices, commands.run, Job)
    add_command(choices, commands.fit, FitJob)
    add_command(choices, commands.validate, ValidateJob)
    add_command(choices, study, StudyJob)
    add_command(choices, services.schedule, ScheduleOptions, WatchOptions, Job, ValidateJob)
    add_command(choices, services.server, ServerOptions)
    add_command(choices, housekeeping.status, housekeeping.StatusOptions)
    add_command(choices, housekeeping.clean, housekeeping.CleanOptions)
    return parser


def _complain(message: str, status: int) -> int:
    print(f"garchcheck: {printable(message)}", file=sys.stderr)
    return status


def _interrupt(*_: object) -> None:
    """Unwind, but not for long: compilers and event loops can swallow the exception."""
    signal.signal(signal.SIGINT, _leave_interrupted)
    timer = threading.Timer(_GRACE_SECONDS, _leave_interrupted)
    timer.daemon = True
    timer.start()
    raise KeyboardInterrupt


def _leave_interrupted(*_: object) -> NoReturn:
    """Exit at once. The store is safe at every instant, and the server follows us out."""
    new_line = "\n" if sys.stderr.isatty() else ""
    os.write(2, f"{new_line}Interrupted. The same command resumes the work.\n".encode())
    os._exit(_INTERRUPTED)

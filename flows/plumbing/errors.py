"""Failures that are not the input's fault, and how the user hears of them."""

import errno
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import InputError


class RunError(RuntimeError):
    """The run cannot go on. The message says why, and what to do."""


def explain(error: Exception) -> str:
    """What to tell the user about a failure."""
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = ": make room for --store and --out, and run the command again" if full else ""
        return f"{where}{error.strerror or error}. Finished work is kept{advice}."
    known = isinstance(error, InputError | RunError)
    return str(error) if known else f"{type(error).__name__}: {error}"


def show_warnings() -> None:
    logging.raiseExceptions = False  # Or Prefect prints each log that it fails to send.
    handler = logging.StreamHandler()
    over_progress = "\r\x1b[K" if sys.stderr and sys.stderr.isatty() else ""
    handler.setFormatter(logging.Formatter(f"{over_progress}Warning: %(message)s"))
    logger = logging.getLogger("garchcheck")
    logger.handlers, logger.propagate = [handler], False


@contextmanager
def each_warning_once() -> Iterator[None]:
    """What is said of the data before the work need not be said again after it."""
    logger, said = logging.getLogger("garchcheck"), set[str]()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)

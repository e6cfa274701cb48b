"""Tell a stage's own failure from one of the machinery that runs it.

The first is a finding about one series, and is published. The second says nothing of any series,
so it must stop the run before earlier results are replaced.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from ..plumbing.errors import RunError, explain
from .processes import call

KEPT = "Finished work and earlier results are kept: run the command again."

_MARK = "raised_in_a_stage"
_OF_THE_MACHINE = MemoryError, ImportError


@cache
def marking(stage: Callable[..., str]) -> Callable[..., str]:
    """The stage, marking what it raises. The mark survives Prefect and the way back from Dask."""

    @wraps(stage)
    def run(*arguments: Any, **named: Any) -> str:
        try:
            return call(stage, *arguments, **named)
        except Exception as error:
            setattr(error, _MARK, not isinstance(error, _OF_THE_MACHINE))
            raise

    return run


def is_the_stages(error: Exception) -> bool:
    return bool(getattr(error, _MARK, False))


def stopping(error: Exception) -> Exception:
    """The error that ends a run whose machinery has failed like this."""
    if isinstance(error, OSError | RunError):
        return error
    if isinstance(error, MemoryError):
        return RunError(f"There is too little memory. Try fewer --workers. {KEPT}")
    return RunError(f"A step could not be run ({explain(error)}). {KEPT}")

"""What the stages have in common.

A stage is a plain function `(store, key, ...) -> key` that writes the entry `key`. Beside it
stands a function that makes its `Step`, and so decides what the key depends on. When Prefect is
in use, the runner turns each stage into a cached task.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from ..data.store.entries import Store

NOT_IN_KEYS = "*"  # It computes no number.


@dataclass(frozen=True, eq=False)
class Step:
    """One call of a stage."""

    stage: Callable[..., str]
    key: str
    arguments: tuple[Any, ...]
    label: str
    """The name of the task run. It never holds text from the user's file."""


def stage(write: Callable[..., None]) -> Callable[..., str]:
    """Make a stage of `write(store, key, ...)`. Running it twice does no harm."""

    @wraps(write)
    def run(store: Store, key: str, *arguments: Any, **named: Any) -> str:
        if not store.has(key):
            write(store, key, *arguments, **named)
        return key

    return run

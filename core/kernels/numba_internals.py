"""All that this package takes from numba beyond its public interface.

numba's releases may change any of it, so `pyproject.toml` bounds the version from above.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

__all__ = ["cache_on_disk", "cgutils", "uncompiled_c_function"]


def uncompiled_c_function(function: Callable[..., None], result: Any, *arguments: Any) -> Any:
    """What `numba.cfunc` makes, before it calls `compile()`."""
    return CFunc(function, (arguments, result), locals={}, options={})


def cache_on_disk(compiled: Any) -> None:
    """Like `enable_caching()`, but no state of the cache can stop a run or change a number."""
    with suppress(RuntimeError, OSError):  # No folder is writable: compile in every process.
        compiled._cache = _ForgivingCache(compiled.__wrapped__)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Checksummed(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own would first import all of its compiler, which loaded code does not need."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # The disk is full, or a damaged index could not be replaced.
            super().save_overload(signature, result)


class _Checksummed:
    """numba's cache files, with a checksum: it would run damaged machine code."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        self._files.save(key, hashlib.sha256(content).digest() + content)

    def load(self, key: Any) -> Any:
        stored = self._files.load(key)
        if stored is None or stored[:32] != hashlib.sha256(stored[32:]).digest():
            return None
        # Two processes that save different signatures at once can choose the same file.
        saved_key, data = pickle.loads(stored[32:])
        return data if saved_key == key else None

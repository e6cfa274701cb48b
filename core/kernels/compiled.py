"""The one way in which this package calls numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from ..digests import code_digest, root_of

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: it releases the GIL and is cached on disk.

    numba renews the cache only when the function's own file changes. The digest in its name does
    so for whatever it calls too.
    """
    function.__qualname__ += f"_{code_digest(root_of(function))[:12]}"
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # No folder is writable: compile in every process.
        compiled.enable_caching()
    return cast(Function, compiled)


def c_function(function: Callable[..., None]) -> Any:
    """Compile `void function(int64 *)` now, or load it from disk."""
    signature = numba.void(numba.types.CPointer(numba.int64))
    try:
        return numba.cfunc(signature, cache=True)(function)
    except RuntimeError:  # No folder is writable.
        return numba.cfunc(signature)(function)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    decorate = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(Function, decorate(function))

"""The one way in which this package calls numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from ..digests import code_digest, root_of
from .numba_internals import cache_on_disk, uncompiled_c_function

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: it releases the GIL and is cached on disk.

    numba renews the cache only when the function's own file changes. The digest in its name does
    so for whatever it calls too.
    """
    function.__qualname__ += f"_{code_digest(root_of(function))[:12]}"
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    cache_on_disk(compiled)
    return cast(Function, compiled)


def c_function(function: Callable[..., None]) -> Any:
    """Compile `void function(int64 *)` now, or load it from disk."""
    compiled = uncompiled_c_function(function, numba.void, numba.types.CPointer(numba.int64))
    cache_on_disk(compiled)
    compiled.compile()
    return compiled


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    decorate = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(Function, decorate(function))

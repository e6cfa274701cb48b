"""Arrays whose last axis holds `LANES` independent series.

A variance recursion is serial in time but independent across bootstrap draws and starting
values, so those go in the lanes of the processor's vector registers.
"""

import ctypes
import math
from typing import Any

import numpy as np

from ..arrays import Floats

LANES = 8

_CACHE_LINE = 64


def address(array: Any) -> int:
    """Where a C-ordered array starts. `array.ctypes.data` holds the GIL five times as long."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):  # Read-only, empty or not C-ordered.
        if not array.flags.c_contiguous:
            raise
        return int(array.ctypes.data)


def empty(*shape: int) -> Floats:
    """Allocate `(*shape, LANES)` floats on a cache line, so that no load straddles two."""
    size = math.prod(shape) * LANES
    memory = np.empty(size + _CACHE_LINE // 8)
    skip = -address(memory) % _CACHE_LINE // 8
    return memory[skip : skip + size].reshape(*shape, LANES)


def zeros(*shape: int) -> Floats:
    lanes = empty(*shape)
    lanes.fill(0.0)
    return lanes


def spread(values: Floats) -> Floats:
    """Put the same values in every lane."""
    lanes = empty(*values.shape)
    lanes[:] = values[..., None]
    return lanes

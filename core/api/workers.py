"""The library's long calls use every core.

No number depends on the cores: a draw is the same in any chunk, and matrix products get one thread.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from math import ceil, log2
from typing import Any

from threadpoolctl import ThreadpoolController

from ..bootstrap import join
from ..parallel import Item, Result, alone, is_alone, side_by_side, threads
from ..presentation.progress import progress
from ..results import Draws

_CHUNK_SECONDS = 0.25


def exact_products() -> AbstractContextManager[Any]:
    """As in the pipeline: the last bits of a matrix product depend on its number of threads."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1)
    return limit


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def spread(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item. An error or an interruption abandons those not yet begun."""
    with exact_products(), progress(total=len(items)) as advance:

        def counted(item: Item) -> Result:
            with alone():
                result = function(item)
            advance(1)
            return result

        return side_by_side(counted, items, threads())


def spread_draws(draw: Callable[[int, int], Draws], count: int, seconds_each: float) -> Draws:
    """Draws 0..count, from `draw(start, stop)`."""
    size = max(count, 1)
    if not is_alone() and count * seconds_each > _CHUNK_SECONDS / 10:
        # A power of two, so that chunks begin where the families' batches do.
        size = 2 ** ceil(log2(max(min(_CHUNK_SECONDS / seconds_each, count / threads()), 8)))
    return join(spread(lambda start: draw(start, min(start + size, count)), range(0, count, size)))

"""The marked empirical process of squared residuals, in time linear in n.

The levels are radix-sorted by their single-precision value, with their time in the lower half of
the key. NumPy's sort cannot be called from a kernel, and on Zen 4 it took a third of a draw.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...kernels.compiled import helper, kernel

Keys = NDArray[np.uint64]
Counts = NDArray[np.uint32]
Scratch = tuple[Floats, Keys, Keys, Counts]

_HALF, _TIME = np.uint64(32), np.uint64(2**32 - 1)
_DIGITS, _DIGIT_BITS = 3, 11
_DIGIT = np.uint64(2**_DIGIT_BITS - 1)


class Marked(NamedTuple):
    """Every array has one row, or value, for each series."""

    process: Floats
    """U at each e_{t-1} in rising order."""
    ks: Floats
    cvm: Floats


def marked_process(shocks: Floats, variance: Floats) -> Marked:
    """U, its largest absolute value and its mean square, for each column of the arguments."""
    n, series = shocks.shape
    found = Marked(np.empty((series, n - 1)), np.empty(series), np.empty(series))
    fill_marked(shocks, variance, marked_scratch(n, series), *found)
    return found


def marked_scratch(n: int, series: int) -> Scratch:
    keys = np.empty((series + 1, n - 1), np.uint64)
    counts = np.empty((_DIGITS, 2**_DIGIT_BITS), np.uint32)
    return np.empty((series, n - 1)), keys[1:], keys[0], counts


@kernel
def fill_marked(
    shocks: Floats, variance: Floats, scratch: Scratch, process: Floats, ks: Floats, cvm: Floats
) -> None:
    marks, keys, order, counts = scratch
    norm = 1 / np.sqrt(len(order))
    for t in range(len(order)):
        for row in range(len(keys)):
            # Adding 0 turns -0 into 0. The flipped bits then rise with the level.
            bits = np.int64(np.float32(shocks[t, row] + 0.0).view(np.int32))
            keys[row, t] = np.uint64((bits ^ (bits >> 31 | 2**31)) << 32 | t)
            marks[row, t] = (shocks[t + 1, row] ** 2 / variance[t + 1, row] - 1) * norm
    for row in range(len(keys)):
        _radix_sort(keys[row], order, counts)
        ks[row], cvm[row] = _cumulate(shocks[:, row], marks[row], order, process[row])


@helper
def _radix_sort(keys: Keys, order: Keys, counts: Counts) -> None:
    """Put `keys`, which it overwrites, in `order` by their upper half."""
    counts.fill(0)
    for key in keys:
        for digit in range(_DIGITS):
            counts[digit, key >> np.uint64(32 + digit * _DIGIT_BITS) & _DIGIT] += 1
    source, target = keys, order
    for digit in range(_DIGITS):
        places, shift, total = counts[digit], np.uint64(32 + digit * _DIGIT_BITS), 0
        for value in range(len(places)):
            places[value], total = total, total + places[value]
        for key in source:
            target[places[key >> shift & _DIGIT]] = key
            places[key >> shift & _DIGIT] += 1
        source, target = target, source


@helper
def _cumulate(levels: Floats, marks: Floats, order: Keys, process: Floats) -> tuple[float, float]:
    """Add up the marks in this order, and return KS and CvM."""
    count = len(order)
    total = largest = squares = 0.0
    start = 0
    for rank in range(count):
        if rank + 1 < count and order[rank + 1] >> _HALF == order[rank] >> _HALF:
            continue
        if rank == start:
            total += marks[order[rank] & _TIME]
            process[rank] = total
            largest, squares = max(largest, abs(total)), squares + total * total
        else:
            _cumulate_close(levels, marks, order[start : rank + 1], total, process[start:])
            for total in process[start : rank + 1]:
                largest, squares = max(largest, abs(total)), squares + total * total
        start = rank + 1
    return largest if np.isfinite(squares) else np.nan, squares / count


@helper
def _cumulate_close(levels: Floats, marks: Floats, keys: Keys, total: float, out: Floats) -> None:
    """Continue the sum over levels that are equal in single precision, after a Shell sort."""
    gap = len(keys)
    while gap > 1:
        gap = (gap + 1) // 3
        for i in range(gap, len(keys)):
            key, j = keys[i], i
            while j >= gap and levels[keys[j - gap] & _TIME] > levels[key & _TIME]:
                keys[j] = keys[j - gap]
                j -= gap
            keys[j] = key
    for i in range(len(keys)):
        total += marks[keys[i] & _TIME]
        out[i] = total
    # Tied levels, such as zero returns, all read the sum after the last of them.
    for i in range(len(keys) - 2, -1, -1):
        if levels[keys[i] & _TIME] == levels[keys[i + 1] & _TIME]:
            out[i] = out[i + 1]

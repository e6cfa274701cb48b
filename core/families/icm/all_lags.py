"""A weighted sum of norms over all lags as one quadratic form, for samples of moderate size.

    v'Qv,   Q[t, s] = sum_lag c[lag] K(z_{t-lag}, z_{s-lag})

Each diagonal of Q is the convolution of c with that diagonal of K, and a batch of draws is then one
matrix product. Time and memory are quadratic in n.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ...arrays import Floats
from .norms import Weight

_DIAGONALS = 16  # At a time: their transforms stay in the processor's cache.
_PANEL = 192


@dataclass(frozen=True, eq=False)
class LagForm:
    """Q's upper triangle with its diagonal halved, as panels of rows that start at the diagonal."""

    panels: list[NDArray[Any]]

    @classmethod
    def of(cls, weight: Weight, c: Floats) -> "LagForm":
        points, n = weight.points, len(weight.points)
        later = sliding_window_view(np.pad(points, (0, n + _DIAGONALS)), n)
        # Row t of `skewed` is row t of the matrix from its diagonal on. What runs past column n
        # falls into the spare columns.
        width = n + _DIAGONALS
        memory = np.zeros(n * (width + 1))
        skewed, matrix = memory.reshape(n, width + 1), memory[: n * width].reshape(n, width)
        size, spectrum = 0, np.zeros(0, complex)
        for first in range(0, n, _DIAGONALS):
            length, chosen = n - first, slice(first, first + _DIAGONALS)
            if (needed := fft.next_fast_len(2 * length, real=True)) != size:
                size, spectrum = needed, fft.rfft(c[: needed // 2], needed)
            transform = fft.rfft(weight.between(points[:length], later[chosen, :length]), size)
            transform *= spectrum
            skewed[:length, chosen] = fft.irfft(transform, size)[:, :length].T
        skewed[:, 0] /= 2
        return cls([matrix[row : row + _PANEL, row:n] for row in range(0, n, _PANEL)])

    def single(self) -> "LagForm":
        """In single precision: twice as fast, and good to five digits, which is ample for draws."""
        return LagForm([panel.astype(np.float32) for panel in self.panels])

    def __call__(self, marks: NDArray[Any]) -> Floats:
        """v'Qv for each column v, which has the precision of Q."""
        total = np.zeros(marks.shape[1])
        for row, panel in zip(range(0, len(marks), _PANEL), self.panels, strict=True):
            total += np.einsum("tb,tb->b", marks[row : row + _PANEL], panel @ marks[row:])
        return 2 * total

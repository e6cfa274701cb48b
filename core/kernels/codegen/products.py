"""Sums over time of the products of some series, which a kernel never has to store."""

from .tracing import Index, Number, Rows, loop, scratch, when

# Observations wait until there are this many, so that each sum is read and written less often.
_BLOCK = 8


class Products:
    """Adds to the lower triangle of `whole`, a square matrix with a row for each series.

    The products among the `leading` series go to `by_stretch` instead, which has such a matrix
    for each stretch of time. Make it outside any loop, and `close` it.
    """

    def __init__(self, whole: Rows, by_stretch: Rows, leading: int) -> None:
        self._whole, self._by_stretch, self._leading = whole, by_stretch, leading
        self._waiting = scratch(whole.length * _BLOCK)

    def put(self, t: Index, series: Index | int, value: Number) -> None:
        self._waiting[Index.of(series) * _BLOCK + t % _BLOCK] = value

    def add(self, t: Index, stretch: Index, values: list[Number]) -> None:
        """Observation t of the first series. Any later ones have been `put`."""
        for series, value in enumerate(values):
            self.put(t, series, value)
        for i, value in enumerate(values[: self._leading]):
            row = (stretch * self._leading + i) * self._leading
            with loop(0, i + 1) as j:
                self._by_stretch[row + j] += self._waiting[j * _BLOCK + t % _BLOCK] * value
        with when(t % _BLOCK, "==", _BLOCK - 1):
            self._add_block()

    def close(self, count: Index) -> None:
        """After `count` observations."""
        with loop(count % _BLOCK, _BLOCK) as t, loop(0, self._whole.length) as series:
            self.put(t, series, 0.0)
        self._add_block()

    def _add_block(self) -> None:
        whole, waiting = self._whole, self._waiting
        with loop(self._leading, whole.length) as i:
            values = [waiting[i * _BLOCK + t] for t in range(_BLOCK)]
            with loop(0, i + 1) as j:
                terms = (value * waiting[j * _BLOCK + t] for t, value in enumerate(values))
                whole[i * whole.length + j] = sum(terms, whole[i * whole.length + j])

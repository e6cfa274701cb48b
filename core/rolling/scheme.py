"""Which days are forecast, and when the model is refitted."""

from typing import NamedTuple

from pydantic import Field

from ..forecasting.options import REFIT, Risk
from ..kernels.lanes import LANES

_PIECE_DAYS = 128


class Piece(NamedTuple):
    """Returns start..stop, which give the forecasts of days first..stop whatever else is known."""

    start: int
    first: int
    stop: int


class Scheme(Risk):
    """The last `days` are forecast, from a rolling `window` or from all earlier returns."""

    days: int = Field(ge=1)
    window: int | None = Field(default=None, ge=1)
    refit: int = Field(default=REFIT, ge=1)

    @property
    def anchored(self) -> bool:
        """Whether refits are counted from the first return, so that appended days move none."""
        return self.window is not None and self.refit < self.days

    def origins(self, n: int) -> range:
        """For each refit, how many of the n returns are known."""
        first = n - self.days
        if self.window and self.anchored:
            first -= (first - self.window) % self.refit
        return range(first, n, self.refit)

    def start(self, origin: int) -> int:
        """Where the estimation window of a refit begins."""
        return origin - self.window if self.window else 0

    def pieces(self, n: int) -> list[Piece]:
        """Each holds whole batches of refits. The first may begin before the days forecast."""
        length = max(_PIECE_DAYS // (self.refit * LANES), 1) * LANES * self.refit
        begin = self.origins(n)[0]
        if self.window and self.anchored:
            begin -= (begin - self.window) % length
        return [Piece(self.start(k), k, min(k + length, n)) for k in range(begin, n, length)]

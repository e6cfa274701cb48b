"""Returns, with all else that is known of each observation."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..kernels import lanes

Dates = NDArray[np.datetime64]


@dataclass(frozen=True, eq=False)
class Sample:
    """One series, or `LANES` of them along a last axis of `y` and `regressors`."""

    y: Floats
    regressors: Floats
    """A row for each return, and a column for each of a model's `regressors`."""
    dates: Dates | None = None

    @classmethod
    def of(cls, y: Floats, dates: Dates | None = None) -> Self:
        """A sample without regressors."""
        return cls(y, np.zeros((len(y), 0, *y.shape[1:])), dates)

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: slice) -> "Sample":
        dates = None if self.dates is None else self.dates[rows]
        return Sample(self.y[rows], self.regressors[rows], dates)

    def with_returns(self, y: Floats) -> Self:
        """Other returns on the same days. Bootstrap samples hold the regressors fixed."""
        return replace(self, y=y)

    def spread(self) -> "Sample":
        """This series in every lane."""
        return Sample(lanes.spread(self.y), lanes.spread(self.regressors), self.dates)

    def lane(self, lane: int) -> "Sample":
        return Sample(self.y[:, lane].copy(), self.regressors[..., lane].copy(), self.dates)

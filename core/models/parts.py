"""What a mean, a variance equation and a distribution have in common: named blocks of theta.

Everything works on standardised returns, and on theta, the coefficients in which the likelihood
is maximised. These may differ from the parameters that a fit reports.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..kernels.codegen.autodiff import Jet
from ..kernels.codegen.tracing import Index, Rows, Vector

Blocks = Mapping[str, Any]
"""Stretches of theta by name. Each is an array, or a list of `Jet`s while a kernel is traced."""

Update = Callable[[Jet], list[Jet]]
"""From the shock e_t to the newest value of each series that a recursion keeps."""


class Bounds(NamedTuple):
    """Of a block. A lower bound of exactly 0 marks lag coefficients, which shrinkage may zero."""

    lower: Any = -np.inf
    upper: Any = np.inf
    capped: bool = False
    """Whether the block must also add up to less than 1."""


@dataclass(frozen=True)
class Regressor:
    """Its repr has only what a kernel depends on, so that a new break date compiles nothing."""

    name: str = field(repr=False)
    column: int = 0
    """Where a sample holds it."""
    unit: float = field(default=1.0, repr=False)
    """The sample holds its values divided by this."""


@dataclass(frozen=True)
class Observation:
    """What a recursion may read at time t, beside its own state."""

    t: Index
    returns: Rows
    columns: Rows
    width: int

    def lagged_return(self, lag: int) -> Vector:
        return self.returns[self.t - lag]

    def value(self, regressor: Regressor) -> Vector:
        return self.columns[self.t * self.width + regressor.column]


@dataclass(frozen=True)
class Part(ABC):
    """It holds no data and no estimates. Its methods get every block of the model, by name."""

    @property
    @abstractmethod
    def blocks(self) -> dict[str, list[str]]:
        """The part's blocks in theta's order, each with the names of its reported parameters."""

    @property
    def size(self) -> int:
        return sum(map(len, self.blocks.values()))

    @property
    def bounds(self) -> dict[str, Bounds]:
        """A block that is left out is free."""
        return {}

    @property
    def regressors(self) -> tuple[Regressor, ...]:
        return ()

    @property
    def state(self) -> tuple[int, ...]:
        """For each series that its recursion keeps, the number of past values."""
        return ()

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        """The blocks that differ for returns `scale * y`. Complex theta must work (Jacobian)."""
        return {}

    def reported_on_bound(self, bound: Blocks) -> Blocks:
        """Where these entries of theta are on a bound, the blocks in which others are reported."""
        return {}

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        """What it means that a parameter is on its bound, unless just that a lag is not needed."""
        return {}

    def unidentified(self, theta: Blocks) -> dict[str, str]:
        """The reported parameters that the data cannot determine at theta, with the reason."""
        return {}

    def warnings(self, theta: Blocks, n: int) -> list[str]:
        """What a user should know of these estimates from n returns."""
        return []

    def invertible(self, theta: Blocks) -> bool:
        """Whether the recursion forgets its start, where `bounds` alone cannot ensure it."""
        return True


def numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{lag}" for lag in range(1, count + 1)]


def from_partials(partials: Any) -> list[Any]:
    """The autoregression with these partial autocorrelations, by the Durbin-Levinson recursion."""
    lags: list[Any] = []
    for partial in partials:
        lags = [a - partial * mirror for a, mirror in zip(lags, lags[::-1], strict=True)]
        lags.append(partial)
    return lags

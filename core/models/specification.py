"""A model's three parts, and where theta holds the blocks of each."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

from .likelihoods import Likelihood
from .mean import Mean
from .parts import Blocks, Part
from .variance.base import Variance
from .variance_regressors import VarianceRegressors

_MOST_CURVED = 7


@dataclass(frozen=True)
class Specification:
    """y_t = m_t + e_t and e_t = sigma_t eta_t, with h_t = sigma_t^2. theta starts with the mean."""

    mean: Mean
    variance: Variance
    distribution: Likelihood
    variance_x: VarianceRegressors = field(default_factory=VarianceRegressors)

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.mean, self.variance, self.variance_x, self.distribution

    @cached_property
    def structure(self) -> str:
        """All that its kernels depend on."""
        return repr(self.parts)

    @cached_property
    def names(self) -> list[str]:
        """The names of the reported parameters."""
        return [name for part in self.parts for names in part.blocks.values() for name in names]

    @cached_property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def blocks(self) -> dict[str, slice]:
        sizes = {key: len(names) for part in self.parts for key, names in part.blocks.items()}
        ends = zip(sizes, accumulate(sizes.values()), strict=True)
        return {key: slice(end - sizes[key], end) for key, end in ends}

    def block(self, name: str) -> slice:
        """Where theta holds a block. It is empty if the model has none of that name."""
        return self.blocks.get(name, slice(0, 0))

    @cached_property
    def mean_terms(self) -> slice:
        """Where theta holds all the blocks of the mean."""
        return slice(0, self.mean.size)

    def split(self, theta: Any) -> Blocks:
        """The blocks of an array, as views, or of a list."""
        return {name: theta[place] for name, place in self.blocks.items()}

    @property
    def conditioned(self) -> int:
        """The number of first returns that are conditioned on, and so have no residual."""
        return self.mean.conditioned

    @cached_property
    def regressors(self) -> tuple[str, ...]:
        """The columns that its samples carry."""
        return tuple(dict.fromkeys(x.name for part in self.parts for x in part.regressors))

    @cached_property
    def first_order(self) -> list[int]:
        """Where theta holds the regressors' coefficients, if they are too many to carry second
        derivatives. The Hessian then lacks a term whose mean is 0."""
        names = [x.name for part in self.parts for x in part.regressors]
        if len(names) <= _MOST_CURVED:
            return []
        places = range(self.size)
        return [k for name in ("mean_x", "added", "factors") for k in places[self.block(name)]]

    @property
    def state_size(self) -> int:
        """The number of values that the recursions carry from one observation to the next."""
        return sum(self.mean.state) + sum(self.variance.state)

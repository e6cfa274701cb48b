"""The distribution that a forecast gives the next innovations: a fitted one, or the residuals'."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..bootstrap import innovation_pool
from ..distributions import Distribution, Normal
from ..models.model import Model
from .options import ForecastDist

_BRACKETS = np.sinh(np.linspace(-8, 4, 97)) / 4
_NEWTON_STEPS = 4

# The double-exponential rule for an integral from 0 to infinity (Takahasi and Mori 1974).
_STEPS = np.arange(-56, 57) / 16
_DISTANCES = np.exp(np.pi / 2 * np.sinh(_STEPS))
_WIDTHS = _DISTANCES * np.pi / 2 * np.cosh(_STEPS) / 16


class Innovations(ABC):
    @property
    @abstractmethod
    def label(self) -> str: ...

    @abstractmethod
    def quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def tail(self, p: Floats) -> tuple[Floats, Floats]:
        """The p-quantile, and the mean of the innovations up to it."""

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """From a distribution with mean 0 and variance 1, as a true model's innovations have."""

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """From the distribution itself, whose quantiles these are."""
        return self.sample(rng, size)

    @abstractmethod
    def nodes(self) -> tuple[Floats, Floats]:
        """Values and weights, with which E f(eta) is `weights @ f(values)`. E eta^2 is 1."""


class Residuals(Innovations):
    """The empirical distribution. Its p-quantile is the ceil(np)-th smallest of n residuals.

    `tail` and `cdf` also work on lanes.
    """

    def __init__(self, residuals: Floats) -> None:
        self.ordered = residuals.T.copy().T  # Each lane in one stretch of memory.
        self.ordered.sort(axis=0)

    @property
    def label(self) -> str:
        return "residuals"

    def _ranks(self, p: Floats) -> np.typing.NDArray[np.intp]:
        # In floating point 100 * 0.07 exceeds 7.
        return np.ceil(len(self.ordered) * (1 - 1e-12) * p).astype(np.intp)

    def quantile(self, p: Floats) -> Floats:
        return self.ordered[self._ranks(p) - 1]

    def tail(self, p: Floats) -> tuple[Floats, Floats]:
        ranks = self._ranks(p)
        sums = self.ordered[: ranks.max()].cumsum(axis=0)[ranks - 1]
        return self.ordered[ranks - 1], (sums.T / ranks).T

    def cdf(self, x: Floats) -> Floats:
        pairs = zip(*np.atleast_2d(self.ordered.T, x.T), strict=True)
        counts = np.array([ordered.searchsorted(values, "right") for ordered, values in pairs])
        return np.asarray(counts.T.reshape(x.shape) / len(self.ordered))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.choice(innovation_pool(self.ordered), size)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.choice(self.ordered, size)

    def nodes(self) -> tuple[Floats, Floats]:
        count = len(self.ordered)
        return self.ordered / np.sqrt(np.mean(self.ordered**2)), np.full(count, 1 / count)


@dataclass(frozen=True)
class Parametric(Innovations):
    """Quantiles and tail means come from the distribution function and the density alone."""

    distribution: Distribution

    @property
    def label(self) -> str:
        return self.distribution.label

    def quantile(self, p: Floats) -> Floats:
        with np.errstate(all="ignore"):
            logs = np.log(np.maximum(self.cdf(_BRACKETS), 1e-300))
            x = np.interp(np.log(p), logs, _BRACKETS)
            for _ in range(_NEWTON_STEPS):
                below = self.cdf(x)
                x = x - np.log(below / p) * below / self.distribution.pdf(x)
        return np.asarray(x)

    def tail(self, p: Floats) -> tuple[Floats, Floats]:
        quantile = self.quantile(p)
        with np.errstate(over="ignore"):
            density = self.distribution.pdf(quantile[:, None] - _DISTANCES)
        return quantile, quantile - density @ (_DISTANCES * _WIDTHS) / p

    def cdf(self, x: Floats) -> Floats:
        return self.distribution.cdf(x)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.distribution.sample(rng, size)

    def nodes(self) -> tuple[Floats, Floats]:
        # Even steps in log |x| on either side of 0, where asymmetric equations have their kink.
        sizes = np.exp(np.arange(-25, 200, 0.02))
        values = np.r_[-sizes, sizes]
        with np.errstate(over="ignore"):
            weights = self.distribution.pdf(values) * np.abs(values)
        values, weights = values[weights > 0], weights[weights > 0] / weights.sum()
        return values / np.sqrt(weights @ values**2), weights


def innovations_of(
    model: Model, theta: Floats, residuals: Floats, chosen: ForecastDist | None
) -> Innovations:
    if chosen == "normal":
        return Parametric(Normal())
    fitted = None if chosen else model.distribution.fitted(model.split(theta))
    return Residuals(residuals) if fitted is None else Parametric(fitted)

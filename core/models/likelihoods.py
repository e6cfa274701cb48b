"""The distribution whose likelihood a fit maximises."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..distributions import Distribution
from ..kernels.codegen.autodiff import Derivatives, Jet, cross, outer
from ..kernels.codegen.tracing import Number
from .parts import Blocks, Part


@dataclass(frozen=True)
class Likelihood(Part):
    name: ClassVar[str]

    @property
    def blocks(self) -> dict[str, list[str]]:
        return {}

    @property
    def start(self) -> Blocks:
        """Starting values for its own blocks."""
        return {}

    def fitted(self, theta: Blocks) -> Distribution | None:
        """That of the innovations at theta. None if the likelihood assumes none."""
        return None

    @abstractmethod
    def loss(self, theta: Blocks, e: Jet, h: Jet) -> tuple[Number, Derivatives]:
        """For an observation whose loss is (log h + r) / 2: r, and the whole loss's derivatives.

        The loss is the negative log-likelihood less log(2 pi) / 2. The logarithm of h is left to
        the caller, which takes one for several observations.
        """


@dataclass(frozen=True)
class Gaussian(Likelihood):
    """r = e^2 / h. As a quasi-likelihood it assumes no particular distribution."""

    name = "normal"

    def loss(self, theta: Blocks, e: Jet, h: Jet) -> tuple[Number, Derivatives]:
        precision = 1.0 / h.value
        weighted = e.value * precision
        ratio = e.value * weighted
        return ratio, [
            *h.scaled((0.5 - 0.5 * ratio) * precision),
            *e.scaled(weighted),
            *outer(h, (ratio - 0.5) * precision * precision),
            *cross(h, e, -weighted * precision),
            *outer(e, precision),
        ]


LIKELIHOODS: dict[str, type[Likelihood]] = {"normal": Gaussian}

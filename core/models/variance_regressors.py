"""Regressors in the variance, for any variance equation.

A column of data is `added` to omega, as in GARCH-X. Its coefficient cannot be negative where omega
cannot. A dummy from the calendar is a factor instead:

    h_t = g_t exp(c'd_t),   where g_t follows the equation, driven by e_t exp(-c'd_t / 2).

So a weekday or a break can lower the variance as well as raise it, and a Monday's effect does not
spill into Tuesday.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import message
from ..kernels.codegen.autodiff import Jet
from .parts import Blocks, Bounds, Observation, Part, Regressor

# A variance e^15 times another's is a degenerate fit, such as of a day whose returns are all zero.
_LARGEST_FACTOR = 15.0


@dataclass(frozen=True)
class VarianceRegressors(Part):
    added: tuple[Regressor, ...] = ()
    factors: tuple[Regressor, ...] = ()
    signed: bool = False
    """Whether omega, and so the added terms, may be negative."""

    @property
    def blocks(self) -> dict[str, list[str]]:
        groups = {"added": self.added, "factors": self.factors}
        return {key: [f"variance:{x.name}" for x in group] for key, group in groups.items()}

    @property
    def bounds(self) -> dict[str, Bounds]:
        factors = Bounds(-_LARGEST_FACTOR, _LARGEST_FACTOR)
        return {"added": Bounds(-np.inf if self.signed else 0), "factors": factors}

    @property
    def regressors(self) -> tuple[Regressor, ...]:
        return self.added + self.factors

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        added = message("the data give that regressor no weight, and it cannot lower the variance")
        factors = message("the returns hardly vary on one side of that dummy")
        names = self.blocks
        return dict.fromkeys(names["added"], added) | dict.fromkeys(names["factors"], factors)

    def with_added(self, weights: Blocks, theta: Blocks, now: Observation) -> Blocks:
        """The equation's `weights`, with today's omega."""
        if not self.added:
            return weights
        terms = (b * now.value(x) for b, x in zip(theta["added"], self.added, strict=True))
        return {**weights, "omega": [sum(terms, weights["omega"][0])]}

    def multiplier(self, theta: Blocks, now: Observation) -> Jet | None:
        """exp(c'd_t / 2), the factor of sigma_t. None if there are no dummies."""
        if not self.factors:
            return None
        terms = (c * now.value(d) for c, d in zip(theta["factors"], self.factors, strict=True))
        return (sum(terms, Jet.of(0.0)) * 0.5).exp()

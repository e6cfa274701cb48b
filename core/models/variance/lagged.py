"""Equations in which some function x of the variance is a weighted sum of lags:

x_t = omega + sum_k sum_i a_ki term_k(t - i) + sum_j beta_j x_{t-j},   h_t = variance(x_t)
"""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ...arrays import Floats
from ...errors import message
from ...kernels.codegen.autodiff import Jet, Tables
from ...kernels.newton import CAP
from ..parts import Blocks, Bounds, Observation, Update, numbered
from .base import OMEGA_FLOOR, Variance, normal_moment


class Lagged(Variance):
    """The block "shocks" holds every lag of each shock term in turn. The state ends with x."""

    terms_per_lag: ClassVar[int] = 1

    @property
    def blocks(self) -> dict[str, list[str]]:
        stems = ["alpha", "gamma"][: self.terms_per_lag]
        shocks = [name for stem in stems for name in numbered(stem, self.arch)]
        return {"omega": ["omega"], "shocks": shocks, "beta": numbered("beta", self.garch)}

    @property
    def bounds(self) -> dict[str, Bounds]:
        return {"omega": Bounds(OMEGA_FLOOR), "shocks": Bounds(0), "beta": Bounds(0, CAP, True)}

    @property
    def state(self) -> tuple[int, ...]:
        return (self.arch,) * self.terms_per_lag + (self.garch,)

    def step(self, weights: Blocks, past: Tables, now: Observation) -> tuple[Jet, Update]:
        lagged = [value for table in past for value in table]
        pairs = zip([*weights["shocks"], *weights["beta"]], lagged, strict=True)
        x = sum((weight * value for weight, value in pairs), weights["omega"][0])
        h = self.variance(weights, x)
        return h, lambda e: [*self.terms(weights, e, h), x]

    def at_rest(self, weights: Blocks) -> list[Jet]:
        level = weights["omega"][0] * (-sum(weights["beta"], Jet.of(-1.0))) ** -1.0
        return [Jet.of(0.0)] * self.terms_per_lag + [level]

    def unidentified(self, theta: Blocks) -> dict[str, str]:
        if not self.garch or theta["shocks"].any() or theta["added"].any():
            return {}
        names = ["omega", *self.blocks["beta"]]
        return dict.fromkeys(names, message("not identified when every alpha is 0"))

    def news_impact(self, theta: Blocks, shocks: Floats, variance: float) -> Floats:
        delta = self.power(theta)
        assert delta is not None, message("an equation without a power has its own news impact")
        weights = theta["shocks"].reshape(self.terms_per_lag, self.arch)
        latest = weights[:, 0] @ self.term_values(theta, shocks / math.sqrt(variance))
        earlier = weights[:, 1:].sum() * normal_moment(delta) / self.terms_per_lag
        carried = latest + earlier + theta["beta"].sum()
        return np.asarray((theta["omega"] + carried * variance ** (delta / 2)) ** (2 / delta))

    @abstractmethod
    def terms(self, weights: Blocks, e: Jet, h: Jet) -> list[Jet]:
        """The shock terms of an observation with shock e and variance h."""

    @abstractmethod
    def variance(self, weights: Blocks, x: Jet) -> Jet:
        """h_t from x_t."""

    @abstractmethod
    def term_values(self, theta: Blocks, residuals: Floats) -> Floats:
        """The shock terms where sigma is 1: one row per term, one column per residual."""

"""Asymmetric power ARCH (Ding, Granger and Engle 1993), with alpha >= 0 and |gamma| <= 1:

sigma_t^delta = omega + sum_i alpha_i (|e_{t-i}| - gamma_i e_{t-i})^delta
                      + sum_j beta_j sigma_{t-j}^delta

So a+ = alpha (1 - gamma)^delta and a- = alpha (1 + gamma)^delta.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import message
from ..limits import MAX_DELTA, MIN_DELTA
from ..parts import Blocks, Bounds
from .power import Power


@dataclass(frozen=True)
class Aparch(Power):
    name = "aparch"
    kinked = True
    delta: float | None = None
    """The power that the user fixed, if any."""

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | ({} if self.delta is None else {"delta": self.delta})

    @property
    def blocks(self) -> dict[str, list[str]]:
        return super().blocks | {"delta": ["delta"] * (self.delta is None)}

    @property
    def bounds(self) -> dict[str, Bounds]:
        return super().bounds | {"delta": Bounds(MIN_DELTA, MAX_DELTA)}

    def exponent(self, theta: Blocks) -> Any:
        return theta["delta"][0] if self.delta is None else self.delta

    def alpha_and_gamma(self, theta: Blocks) -> tuple[NDArray[Any], NDArray[Any]]:
        delta = self.exponent(theta)
        rises, falls = _power(theta["shocks"], 1 / delta).reshape(2, -1)
        total = rises + falls
        return _power(total / 2, delta), (falls - rises) / np.where(total == 0, 1, total)

    def coefficients(self, reported: Blocks) -> Blocks:
        (alpha, gamma), delta = reported["shocks"].reshape(2, -1), self.exponent(reported)
        return {
            **reported,
            "shocks": np.r_[alpha * (1 - gamma) ** delta, alpha * (1 + gamma) ** delta],
        }

    def reported_on_bound(self, bound: Blocks) -> Blocks:
        """One of a+ and a- at 0 is gamma at 1 or -1. Both at 0 is alpha at 0."""
        rises, falls = bound["shocks"].reshape(2, -1)
        return {"shocks": np.concatenate([rises & falls, rises ^ falls])}

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        advice = {"delta": message("the data say little about it, so consider fixing it")}
        return super().explain_bounds(bound) | advice

    def unidentified(self, theta: Blocks) -> dict[str, str]:
        idle = np.flatnonzero(~theta["shocks"].reshape(2, -1).any(axis=0)) + 1
        reasons = {f"gamma{lag}": message("not identified when its alpha is 0") for lag in idle}
        if len(idle) == self.arch and self.delta is None:
            # The reported omega depends on delta through the units.
            reasons |= dict.fromkeys(
                ["omega", "delta"], message("not identified when every alpha is 0")
            )
        return reasons | super().unidentified(theta)


def _power(base: NDArray[Any], exponent: Any) -> NDArray[Any]:
    """A power that is flat at 0, where a complex step would meet log 0."""
    zero = base.real == 0
    return np.where(zero, 0, np.where(zero, 1, base) ** exponent)


EQUATION = Aparch

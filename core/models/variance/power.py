"""What gjr, tgarch and aparch share: a power of sigma that answers to rises and falls apart.

    sigma_t^delta = omega + sum_i (a+_i 1[e_{t-i} >= 0] + a-_i 1[e_{t-i} < 0]) |e_{t-i}|^delta
                          + sum_j beta_j sigma_{t-j}^delta

theta holds a+ and a-, whose bounds are plain zeros; alpha and gamma are only reported. Before the
sample each shock term equals its sample mean, and sigma^2 equals mean(e^2).
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...errors import message
from ...kernels.codegen.autodiff import Jet
from ..parts import Blocks, Bounds
from .base import Average, Guess, intercept, normal_moment
from .lagged import Lagged


class Power(Lagged):
    asymmetric = True
    terms_per_lag = 2

    @abstractmethod
    def exponent(self, theta: Blocks) -> Any:
        """delta: a float if it is fixed, else its entry of theta, be that a number or a `Jet`."""

    @property
    def linear_in_squares(self) -> bool:
        return bool(self.exponent({"delta": [None]}) == 2)

    @property
    def measure_power(self) -> float:
        """An estimated delta is mostly near 1."""
        return float(self.exponent({"delta": [1.0]})) / 2

    def expected(
        self, theta: Blocks, first: float, horizon: int, values: Floats, weights: Floats
    ) -> Floats | None:
        """With delta = 1 and one lag, sigma' = omega + a(eta) sigma, which gives two moments."""
        if self.power(theta) != 1 or self.arch > 1 or self.garch > 1:
            return None
        a = theta["shocks"] @ self.term_values(theta, values) + theta["beta"].sum()
        omega, mean, square = theta["omega"][0], weights @ a, weights @ a**2
        sigma, variances = first**0.5, [first]
        for _ in range(horizon - 1):
            variances.append(omega**2 + 2 * omega * mean * sigma + square * variances[-1])
            sigma = omega + mean * sigma
        return np.array(variances)

    def power(self, theta: Blocks) -> float:
        return float(self.exponent(theta))

    def terms(self, weights: Blocks, e: Jet, h: Jet) -> list[Jet]:
        return e.abs_power(self.exponent(weights)).by_sign_of(e)

    def variance(self, weights: Blocks, x: Jet) -> Jet:
        delta: Jet | float = self.exponent(weights)
        return x ** (2.0 / delta)

    def presample(self, weights: Blocks, average: Average) -> list[Jet]:
        *terms, square = average(lambda e: [*self.terms(weights, e, Jet.of(1.0)), e.square()])
        return [*terms, square ** (0.5 * self.exponent(weights))]

    def term_values(self, theta: Blocks, residuals: Floats) -> Floats:
        size = np.abs(residuals) ** self.power(theta)
        return np.array([size * (residuals >= 0), size * (residuals < 0)])

    def start(self, guess: Guess) -> Blocks:
        delta = self.exponent({"delta": [guess.delta]})
        omega = intercept(guess) * guess.level ** (delta / 2)
        shocks = np.outer([1 - guess.tilt, 1 + guess.tilt], guess.shocks) / normal_moment(delta)
        return {"omega": omega, "shocks": shocks.ravel(), "beta": guess.betas, "delta": delta}

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        omega = theta["omega"] * scale ** self.exponent(theta)
        return {"omega": omega, "shocks": np.concatenate(self.alpha_and_gamma(theta))}

    def coefficients(self, reported: Blocks) -> Blocks:
        alpha, gamma = reported["shocks"].reshape(2, -1)
        return {**reported, "shocks": np.r_[alpha, alpha + gamma]}

    def alpha_and_gamma(self, theta: Blocks) -> tuple[NDArray[Any], NDArray[Any]]:
        """The threshold form: a+ = alpha and a- = alpha + gamma."""
        rises, falls = theta["shocks"].reshape(2, -1)
        return rises, falls - rises

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        rises, falls = bound["shocks"].reshape(2, -1)
        reported = {**bound, **self.reported_on_bound(bound)}["shocks"].reshape(2, -1)
        meanings = {}
        for lag in np.flatnonzero(rises != falls):
            stem = "alpha" if reported[0, lag] else "gamma"
            moves = "falls" if rises[lag] else "rises"
            meanings[f"{stem}{lag + 1}"] = message(
                f"only {moves} add to the variance at lag {lag + 1}"
            )
        return meanings

    def persistence(self, theta: Blocks, residuals: Floats) -> float:
        # With a mean square of exactly 1, gjr without asymmetry gives alpha + beta.
        typical = self.term_values(theta, residuals / np.sqrt(np.mean(residuals**2))).mean(axis=1)
        weights = theta["shocks"].reshape(2, -1).sum(axis=1)
        return float(weights @ typical + theta["beta"].sum())


@dataclass(frozen=True)
class Symmetric(Power):
    """Another `Power` in which falls have the weight of rises, as if every gamma were 0.

    theta keeps its layout, and nothing reads the weights of falls.
    """

    name = "symmetric"
    free: Power

    @property
    def blocks(self) -> dict[str, list[str]]:
        return self.free.blocks

    @property
    def bounds(self) -> dict[str, Bounds]:
        upper = np.repeat([np.inf, 0.0], self.arch)
        return self.free.bounds | {"shocks": Bounds(0, upper)}

    @property
    def kinked(self) -> bool:  # type: ignore[override]
        return self.free.kinked

    def exponent(self, theta: Blocks) -> Any:
        return self.free.exponent(theta)

    def weights(self, theta: Blocks) -> Blocks:
        return {**theta, "shocks": [*theta["shocks"][: self.arch]] * 2}

    def start(self, guess: Guess) -> Blocks:
        return self.free.start(guess._replace(tilt=0.0))

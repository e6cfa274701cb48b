"""GARCH (Bollerslev 1986): h_t = omega + sum_i alpha_i e_{t-i}^2 + sum_j beta_j h_{t-j}.

Before the sample, e^2 and h equal mean(e^2), whose dependence on the mean enters the derivatives.
"""

import numpy as np

from ...arrays import Floats
from ...kernels.codegen.autodiff import Jet
from ..parts import Blocks
from .base import Average, Guess, intercept
from .lagged import Lagged


class Garch(Lagged):
    name = "garch"

    @property
    def plain(self) -> bool:
        return True

    @property
    def linear_in_squares(self) -> bool:
        return True

    def power(self, theta: Blocks) -> float:
        return 2.0

    def term_values(self, theta: Blocks, residuals: Floats) -> Floats:
        return residuals[None] ** 2

    def terms(self, weights: Blocks, e: Jet, h: Jet) -> list[Jet]:
        return [e.square()]

    def variance(self, weights: Blocks, x: Jet) -> Jet:
        return x

    def presample(self, weights: Blocks, average: Average) -> list[Jet]:
        return average(lambda e: [e.square()]) * 2

    def start(self, guess: Guess) -> Blocks:
        omega = guess.level * intercept(guess)
        return {"omega": omega, "shocks": guess.shocks, "beta": guess.betas}

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        return {"omega": theta["omega"] * scale**2}

    def persistence(self, theta: Blocks, residuals: Floats) -> float:
        return float(np.r_[theta["shocks"], theta["beta"]].sum())


EQUATION = Garch

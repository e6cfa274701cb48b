"""Integrated GARCH (Engle and Bollerslev 1986): GARCH(1,1) with beta = 1 - alpha.

Before the sample, e^2 and h equal mean(e^2). Beta is not a parameter, so a fit does not list it.
"""

import numpy as np

from ...arrays import Floats
from ...errors import message
from ...kernels.codegen.autodiff import Jet, Tables
from ..parts import Blocks, Bounds, Observation, Update
from .base import OMEGA_FLOOR, Average, Guess, Variance


class Igarch(Variance):
    name = "igarch"
    free_lags = False
    integrated = True

    @property
    def linear_in_squares(self) -> bool:
        return True

    @property
    def blocks(self) -> dict[str, list[str]]:
        return {"omega": ["omega"], "shocks": ["alpha1"]}

    @property
    def bounds(self) -> dict[str, Bounds]:
        return {"omega": Bounds(OMEGA_FLOOR), "shocks": Bounds(0, 1)}

    @property
    def state(self) -> tuple[int, ...]:
        return 1, 1

    def weights(self, theta: Blocks) -> Blocks:
        return {**theta, "beta": [-theta["shocks"][0] + 1.0]}

    def presample(self, weights: Blocks, average: Average) -> list[Jet]:
        return average(lambda e: [e.square()]) * 2

    def at_rest(self, weights: Blocks) -> list[Jet]:
        return [Jet.of(0.0), weights["omega"][0] * weights["shocks"][0] ** -1.0]

    def step(self, weights: Blocks, past: Tables, now: Observation) -> tuple[Jet, Update]:
        [square], [h] = past
        h = weights["omega"][0] + weights["shocks"][0] * square + weights["beta"][0] * h
        return h, lambda e: [e.square(), h]

    def start(self, guess: Guess) -> Blocks:
        alpha = min(guess.shocks[0], 1 - guess.betas[0], 0.95)
        return {"omega": guess.level * (1e-4 + alpha**2), "shocks": alpha}

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        return {"omega": theta["omega"] * scale**2}

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        return {
            "omega": message("the variance has no upward drift, as in ewma"),
            "alpha1": message("at 0 the variance ignores every shock, and at 1 all but the last"),
        }

    def persistence(self, theta: Blocks, residuals: Floats) -> float:
        return 1.0

    def news_impact(self, theta: Blocks, shocks: Floats, variance: float) -> Floats:
        weights = self.weights(theta)
        [omega], [alpha] = weights["omega"], weights["shocks"]
        return np.asarray(omega + variance + alpha * (shocks**2 - variance))


EQUATION = Igarch

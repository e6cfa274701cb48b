"""Component GARCH (Engle and Lee 1999): the variance reverts to a level q that itself moves.

    q_t = omega + rho q_{t-1} + phi (e_{t-1}^2 - h_{t-1})
    h_t = q_t + alpha (e_{t-1}^2 - q_{t-1}) + beta (h_{t-1} - q_{t-1})

Before the sample, e^2, h and q equal mean(e^2). With alpha + beta <= rho < 1 the level is the
slower component, and phi <= beta then keeps h positive. To make these plain bounds of 0 and 1,
theta holds the shares alpha / rho, beta / (rho - alpha) and phi / beta.
"""

import numpy as np

from ...arrays import Floats
from ...errors import message
from ...kernels.codegen.autodiff import Jet, Tables
from ...kernels.newton import CAP
from ..parts import Blocks, Bounds, Observation, Update
from .base import OMEGA_FLOOR, ROUNDING, Average, Guess, Variance

_COEFFICIENTS = {"shocks": "alpha1", "beta": "beta1", "rho": "rho", "phi": "phi"}


class Component(Variance):
    name = "cgarch"
    free_lags = False
    other_maxima = (
        Guess(np.array([0.15]), np.array([0.6]), 1.0, 0.0, 1.0),
        Guess(np.array([0.15]), np.array([0.6]), 1.0, -0.8, 3.0),
        Guess(np.array([0.05]), np.array([0.93]), 1.0, 0.0, 2.0),
        Guess(np.array([0.08]), np.array([0.91]), 1.0, 0.8, 1.0),
    )

    @property
    def linear_in_squares(self) -> bool:
        return True

    @property
    def blocks(self) -> dict[str, list[str]]:
        return {"omega": ["omega"]} | {block: [name] for block, name in _COEFFICIENTS.items()}

    @property
    def bounds(self) -> dict[str, Bounds]:
        shares = dict.fromkeys(_COEFFICIENTS, Bounds(0, 1))
        return shares | {"omega": Bounds(OMEGA_FLOOR), "rho": Bounds(0, CAP)}

    @property
    def state(self) -> tuple[int, ...]:
        """e^2, h and q."""
        return 1, 1, 1

    def weights(self, theta: Blocks) -> Blocks:
        [rho] = theta["rho"]
        alpha = theta["shocks"][0] * rho
        beta = theta["beta"][0] * (rho - alpha)
        return {**theta, "shocks": [alpha], "beta": [beta], "phi": [theta["phi"][0] * beta]}

    def presample(self, weights: Blocks, average: Average) -> list[Jet]:
        return average(lambda e: [e.square()]) * 3

    def at_rest(self, weights: Blocks) -> list[Jet]:
        level = weights["omega"][0] * (-weights["rho"][0] + 1.0) ** -1.0
        return [Jet.of(0.0), level, level]

    def step(self, weights: Blocks, past: Tables, now: Observation) -> tuple[Jet, Update]:
        [square], [h], [q] = past
        [alpha], [beta], [rho], [phi] = (weights[block] for block in _COEFFICIENTS)
        level = weights["omega"][0] + rho * q + phi * (square - h)
        h = level + alpha * (square - q) + beta * (h - q)
        return h, lambda e: [e.square(), h, level]

    def start(self, guess: Guess) -> Blocks:
        """The tilt shares the shock's weight out, and delta sets the two persistences apart."""
        [shock], [beta] = guess.shocks, guess.betas
        persistence = min(shock + beta, 0.9999 if shock < 0.1 else 0.98)
        rho, fast = persistence ** (1 / (1 + guess.delta)), persistence ** (guess.delta**3 + 0.5)
        alpha = min(shock * (1 + guess.tilt) / 2, 0.9 * fast)
        return {
            "omega": guess.level * (1 - rho),
            "shocks": alpha / rho,
            "beta": min((fast - alpha) / (rho - alpha), 1),
            "rho": rho,
            "phi": min(shock * (1 - guess.tilt) / 3 / (fast - alpha), 0.9),
        }

    def ridge_points(self, theta: Blocks) -> list[Blocks]:
        """Where one component does all the work it may be the slow one, beside any fast one."""
        [alpha], _, [rho], [phi] = map(self.weights(theta).__getitem__, _COEFFICIENTS)
        weight, fast = alpha + phi, 0.02
        return [
            {"shocks": fast, "beta": share, "phi": min(weight / max(share * rho, 1e-6), 1)}
            for share in (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98)
        ]

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        weights = self.weights(theta)
        return {block: weights[block] for block in _COEFFICIENTS} | {
            "omega": theta["omega"] * scale**2
        }

    def coefficients(self, reported: Blocks) -> Blocks:
        [alpha], [beta], [rho], [phi] = (reported[block] for block in _COEFFICIENTS)
        shares = {"shocks": (alpha, rho), "beta": (beta, rho - alpha), "phi": (phi, beta)}
        return {**reported, **{k: [part / of if of else 0.0] for k, (part, of) in shares.items()}}

    def negative_variance(self, reported: Blocks) -> str | None:
        [alpha], [beta], [rho], [phi] = (reported[block] for block in _COEFFICIENTS)
        if min(rho - alpha - beta, beta - phi, phi) < -ROUNDING:
            return message("Keep alpha + beta at most rho, and phi between 0 and beta.")
        return super().negative_variance(reported)

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        return {
            "alpha1": message("the data show no short-run component, so garch may do as well"),
            "beta1": message("the data do not tell two components apart, so garch may do as well"),
            "rho": message(
                "at 1 the long-run level never reverts, which a break in volatility can cause"
            ),
            "phi": message(
                "at 0 shocks leave the long-run level alone, and above beta1 the variance"
                " could turn negative"
            ),
        }

    def reacts(self, theta: Blocks) -> bool:
        weights = self.weights(theta)
        return bool(weights["shocks"][0] or weights["phi"][0])

    def unidentified(self, theta: Blocks) -> dict[str, str]:
        weights, reasons = self.weights(theta), {}
        if not weights["shocks"][0]:
            reasons["beta1"] = message("not identified when alpha1 is 0")
        elif theta["beta"][0] == 1:
            reasons |= dict.fromkeys(
                ["alpha1", "phi"], message("not identified when the components merge")
            )
        if not weights["phi"][0]:
            reasons |= dict.fromkeys(
                ["omega", "rho", "phi"], message("not identified when phi is 0")
            )
        return reasons

    def persistence(self, theta: Blocks, residuals: Floats) -> float:
        """That of the slower component which shocks reach."""
        [alpha], [beta], [rho], [phi] = map(self.weights(theta).__getitem__, _COEFFICIENTS)
        return float(rho if phi or not alpha else alpha + beta)

    def news_impact(self, theta: Blocks, shocks: Floats, variance: float) -> Floats:
        [alpha], _, [rho], [phi] = map(self.weights(theta).__getitem__, _COEFFICIENTS)
        return np.asarray(theta["omega"] + rho * variance + (alpha + phi) * (shocks**2 - variance))


EQUATION = Component

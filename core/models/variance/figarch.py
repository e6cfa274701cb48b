"""FIGARCH(1,d,1) (Baillie, Bollerslev and Mikkelsen 1996), cut off at M = 1,000 lags:

    h_t = omega / (1 - beta) + sum_{j <= M} w_j e_{t-j}^2
    w_1 = d + phi - beta,   w_j = beta w_{j-1} + c_j - phi c_{j-1}

The c_j are those of `fractional`. Before the sample e^2 equals mean(e^2). With
C_t = sum_{j <= M} c_j e_{t-j}^2, which takes a few running sums, the same h follows from

    h_{t+1} = omega + C_{t+1} + beta h_t - phi C_t + (phi - beta) e_t^2
              + (phi c_M - beta w_M) e_{t-M}^2

No weight may be negative. theta holds w_1 in place of phi, which makes that a plain bound for the
first lag. For the others it is a `violation`.
"""

import numpy as np

from ...arrays import Floats
from ...errors import message
from ...kernels.codegen.autodiff import Jet, Tables, scan
from ...kernels.codegen.tracing import Index
from ..parts import Blocks, Bounds, Observation, Update
from .base import ADMISSIBLE, OMEGA_FLOOR, ROUNDING, Average, Guess, Variance
from .fractional import DECAYS, LAGS, amplitudes


class Figarch(Variance):
    name = "figarch"
    free_lags = False
    integrated = True
    fractional = True
    # No beta; a beta near 1, which phi nearly cancels; a large d; and nearly GARCH.
    other_maxima = (
        Guess(np.array([0.3]), np.array([0.0]), 1.0, 0.0, 1.2),
        Guess(np.array([0.2]), np.array([0.97]), 1.0, -1.0, 1.25),
        Guess(np.array([0.2]), np.array([0.8]), 1.0, -1.0, 2.5),
        Guess(np.array([0.1]), np.array([0.9]), 1.0, -1.0, 0.7),
    )

    @property
    def linear_in_squares(self) -> bool:
        return True

    @property
    def blocks(self) -> dict[str, list[str]]:
        return {"omega": ["omega"], "shocks": ["phi"], "d": ["d"], "beta": ["beta1"]}

    @property
    def bounds(self) -> dict[str, Bounds]:
        limits = {"shocks": Bounds(0), "d": Bounds(0, 1), "beta": Bounds(0, 0.9999)}
        return {"omega": Bounds(OMEGA_FLOOR), **limits}

    @property
    def state(self) -> tuple[int, ...]:
        """e^2 over M lags, e^2 again, the terms that follow C_{t+1} above, and the running sums."""
        return LAGS, 1, 1, *[1] * len(DECAYS)

    def weights(self, theta: Blocks) -> Blocks:
        [first], [d], [beta] = theta["shocks"], theta["d"], theta["beta"]
        phi = first - d + beta

        def next_lag(lag: Index, tables: Tables) -> Tables:
            [c], [w], [total], [violation] = tables
            j = lag.as_vector()
            later = c * (-d + (j - 1.0)) * (1.0 / j)
            w = beta * w + later - phi * c
            negative = w.by_sign_of(w)[1] * j  # Times j, since distant weights are small.
            return [[later], [w], [total + w], [violation + negative.square()]]

        start = [[d], [first], [first], [Jet.of(0.0)]]
        [c], [w], [total], [violation] = scan(2, Index.of(LAGS + 1), start, next_lag)
        found = {"phi": phi, "last": phi * c - beta * w, "total": total, "violation": violation}
        return {**theta, **found, "amplitudes": amplitudes(d)}

    def violation(self, weights: Blocks) -> Jet:
        return Jet.of(weights["violation"])

    def presample(self, weights: Blocks, average: Average) -> list[Jet]:
        [square], [omega] = average(lambda e: [e.square()]), weights["omega"]
        sums = [square * ((1 - r ** (LAGS - 1)) / (1 - r)) for r in DECAYS]
        h = omega * (-weights["beta"][0] + 1.0) ** -1.0 + weights["total"] * square
        return [square, square, h - omega - _fractional_sum(weights, square, sums), *sums]

    def step(self, weights: Blocks, past: Tables, now: Observation) -> tuple[Jet, Update]:
        oldest, square, carried, *sums = (value for [value] in past)
        [beta], phi = weights["beta"], weights["phi"]
        fractional = _fractional_sum(weights, square, sums)
        h = weights["omega"][0] + fractional + carried
        carried = beta * h - phi * fractional + weights["last"] * oldest
        sums = [r * s + square for r, s in zip(DECAYS, sums, strict=True)]
        for k, r in enumerate(DECAYS):
            if (leaving := r ** (LAGS - 1)) > 1e-17:
                sums[k] += -leaving * oldest

        def update(e: Jet) -> list[Jet]:
            square = e.square()
            return [square, square, carried + (phi - beta) * square, *sums]

        return h, update

    def start(self, guess: Guess) -> Blocks:
        """Delta sets d, and the tilt how much more than d the first lag weighs."""
        d, beta = 0.3 * (guess.delta - 0.6), min(guess.betas[0], 0.995)
        d *= min(1, 10 * guess.shocks[0])
        first = guess.shocks[0] + d * (1 + guess.tilt) / 2 * beta
        first = max(min(first, d + (1 - beta) / 2 + guess.shocks[0] * (d < 0.01)), 0)
        theta = {"shocks": [first], "d": [d], "beta": [beta]}
        if lag_weights(theta).min() < 0:
            theta["shocks"] = [d]
        spare = max(1 - lag_weights(theta).sum(), 0.02)
        return {"omega": guess.level * (1 - beta) * spare, **theta}

    def ridge_points(self, theta: Blocks) -> list[Blocks]:
        """Where phi is near beta they cancel, whatever their value."""
        first, intercept = theta["shocks"], theta["omega"] / (1 - theta["beta"])
        return [
            {"omega": intercept * (1 - beta), "shocks": d, "d": d, "beta": beta}
            for d in (np.minimum(first, 1), np.minimum(first + 0.05, 1) / 2)
            for beta in (0.0, 0.4, 0.7, 0.9)
        ]

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        phi = theta["shocks"] - theta["d"] + theta["beta"]
        return {"omega": theta["omega"] * scale**2, "shocks": phi}

    def coefficients(self, reported: Blocks) -> Blocks:
        return {**reported, "shocks": reported["shocks"] + reported["d"] - reported["beta"]}

    def negative_variance(self, reported: Blocks) -> str | None:
        negative = lag_weights(self.coefficients(reported)).min() < -ROUNDING
        return ADMISSIBLE if negative else super().negative_variance(reported)

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        return {
            "phi": message("the latest shock has no weight"),
            "d": message("the model is garch at 0 and igarch at 1, and neither has long memory"),
            "beta1": message(
                "at 0 it is not needed, and near 1 it only sets the level of the variance"
            ),
        }

    def carryover(self, theta: Blocks) -> Floats:
        return np.asarray(theta["beta"])

    def reacts(self, theta: Blocks) -> bool:
        return bool(theta["shocks"][0] or theta["d"][0])

    def unidentified(self, theta: Blocks) -> dict[str, str]:
        if not self.reacts(theta):
            return dict.fromkeys(
                ["omega", "beta1"], message("not identified when no shock has a weight")
            )
        if _constrained(theta):
            return dict.fromkeys(
                ["phi", "d", "beta1"], message("held where a later lag's weight is 0")
            )
        return {}

    def warnings(self, theta: Blocks, n: int) -> list[str]:
        if not _constrained(theta):
            return []
        return [
            message(
                f"The weight of lag {lag_weights(theta).argmin() + 1} is on its bound of 0, which"
                " ties phi, d and beta1 together. Compare garch and cgarch, which may fit as well."
            )
        ]

    def persistence(self, theta: Blocks, residuals: Floats) -> float:
        """(1 - L)^d has a unit root for any d above 0. At 0 this is GARCH's alpha + beta."""
        return 1.0 if theta["d"][0] else float(theta["shocks"][0] + theta["beta"][0])

    def news_impact(self, theta: Blocks, shocks: Floats, variance: float) -> Floats:
        w, level = lag_weights(theta), theta["omega"] / (1 - theta["beta"])
        return np.asarray(level + w[0] * shocks**2 + w[1:].sum() * variance)


def lag_weights(theta: Blocks) -> Floats:
    """w_1 to w_M."""
    [first], [d], [beta], j = theta["shocks"], theta["d"], theta["beta"], np.arange(2, LAGS + 1)
    c = d * np.cumprod(np.r_[1, (j - 1 - d) / j])
    w, steps = [first], c[1:] - (first - d + beta) * c[:-1]
    for step in steps.tolist():
        w.append(beta * w[-1] + step)
    return np.array(w)


def _constrained(theta: Blocks) -> bool:
    """The optimiser nears the constraint from outside, and stops within 1e-8 of it."""
    return bool(lag_weights(theta).min() < 0)


def _fractional_sum(weights: Blocks, square: Jet, sums: list[Jet]) -> Jet:
    """C_t."""
    terms = (a * s for a, s in zip(weights["amplitudes"], sums, strict=True))
    return Jet.of(sum(terms, weights["d"][0] * square))


EQUATION = Figarch

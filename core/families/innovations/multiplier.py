"""The weighted bootstrap of Jiménez-Gamero and Pardo-Fernández (2017, Sections 4 to 7).

In terms of distribution functions, residual j contributes

    1[eta_j <= x] - F(x) + shift_j f(x) + scale_j x f(x) - Y_j' dF(x)/dshape,

where shift_j, scale_j and Y_j are its influence, through the estimates, on the location and scale
of the residuals and on the shape. A draw gives each contribution a random multiplier.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...arrays import Floats
from ...distributions import Distribution
from ...distributions.fitting import FittedDistribution
from ...estimation.estimation_effect import Sensitivity, inverse_root
from ...estimation.qmle import Estimate
from .norms import Form, Norm, build_norm

Influence = Literal["corrected", "printed"]

_NUDGE = 1e-4


def plausible(residuals: Floats, law: Distribution) -> Floats:
    """With those that the law would hardly ever give moved in, to the furthest that it would.

    An outlier's influence is of the size of its square. Left in the draws, it would make them so
    wild that no law could be rejected. Under the law, one sample in fifty has any residual moved.
    """
    u = law.cdf(residuals)
    usual = residuals[np.minimum(u, 1 - u) > 0.01 / len(residuals)]
    return residuals.clip(usual.min(), usual.max()) if len(usual) else residuals


def residual_influence(fit: Estimate, influence: Influence, residuals: Floats) -> Floats:
    """Two rows: shift_j = mean(W / sigma)' L_j and scale_j = mean(A)' L_j / 2.

    As printed in Section 7.1, L_j inverts the outer product of the scores, not the information.
    """
    sensitivity = Sensitivity.of(fit)
    scores = sensitivity.scores(residuals)
    totals = np.array([sensitivity.shift.sum(axis=0), sensitivity.scale.sum(axis=0)])
    if influence == "printed":
        root = inverse_root(2 * (scores.T @ scores))
        return np.asarray(totals @ root @ root.T @ scores.T)
    return sensitivity.solve(totals.T).T @ scores.T


def shape_influence(fitted: FittedDistribution, x: Floats, moves: Floats) -> Floats:
    """Y_j = l(eta_j) + M L_j (Proposition 7.3), with one row for each free entry of the shape."""
    if not fitted.free:
        return np.zeros((0, len(x)))

    def response(direction: Floats | float) -> list[Floats]:
        """How the mean score changes as the residuals move in `direction`."""
        up, down = x + _NUDGE * direction, x - _NUDGE * direction
        return fitted.derivatives(lambda law: (law.logpdf(up) - law.logpdf(down)).mean())

    scores = np.array(fitted.derivatives(lambda law: law.logpdf(x)))
    responses = np.array([response(1.0), response(x)]).T / (2 * _NUDGE)
    root = inverse_root(-fitted.curvature(x))
    return np.asarray(root @ root.T @ (scores - responses @ moves))


@dataclass(frozen=True, eq=False)
class WeightedStatistic:
    """R* or T* as a function of the multipliers, one row of them for each draw."""

    norm: Norm
    amounts: Floats
    """How much of each curve each residual contributes."""

    @classmethod
    def of(
        cls, x: Floats, moves: Floats, fitted: FittedDistribution, form: Form
    ) -> "WeightedStatistic":
        """For rising residuals x, and their `residual_influence` in the same order."""

        def curves(at: Floats) -> list[Floats]:
            density = fitted.law.pdf(at)
            return [density, at * density, *fitted.derivatives(lambda law: law.cdf(at))]

        amounts = np.vstack([np.full(len(x), -1.0), moves, -shape_influence(fitted, x, moves)])
        return cls(build_norm(x, fitted.law, form, curves), amounts)

    def __call__(self, multipliers: Floats) -> Floats:
        count: int = self.amounts.shape[1]
        return self.norm(multipliers, multipliers @ self.amounts.T) / count

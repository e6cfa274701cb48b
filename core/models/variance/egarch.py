"""Exponential GARCH (Nelson 1991), with eta = e / sigma:

log h_t = omega + sum_i (alpha_i (|eta_{t-i}| - sqrt(2/pi)) + gamma_i eta_{t-i})
                + sum_j beta_j log h_{t-j}

Before the sample h equals mean(e^2), and each shock term its sample mean at that h.

Two stand-ins in theta turn stability into plain bounds of -1 and 1. For the betas it holds their
partial autocorrelations. For alpha1 it holds the filter's memory, which is the mean share of an
error in log h that is passed on: sum(beta) - sum(alpha) E|eta| / 2. Beyond 1 errors grow (the
filter is not invertible), and the likelihood is a field of spikes.

That mean is not enough out of sample. Where a shock lowers log h, a variance that is too low makes
the next eta larger, which lowers it again, down to 0. So with a, g and b the sums of the alphas,
gammas and betas, a fit keeps

    a >= 0,   b >= 0,   |g| - a <= 0.1 + 1.5 (1 - b),   |g| - a <= a + 4 (1 - b).

Stock indices have |g| - a near 0.05. The limits tighten as less pulls log h back.
"""

import math
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import message
from ...kernels.codegen.autodiff import Jet
from ...kernels.newton import CAP
from ..parts import Blocks, Bounds, from_partials
from .base import ROUNDING, Average, Guess, normal_moment
from .lagged import Lagged

_MEAN_SIZE = normal_moment(1)

# Every lag carries a full matrix of second derivatives. More entries than this compile too slowly.
_MAX_CARRIED = 2000


class Egarch(Lagged):
    name = "egarch"
    asymmetric = True
    kinked = True
    exponential = True
    terms_per_lag = 2

    @property
    def bounds(self) -> dict[str, Bounds]:
        limits = np.r_[CAP, np.full(2 * self.arch - 1, np.inf)]
        return {"shocks": Bounds(-limits, limits), "beta": Bounds(-CAP, CAP)}

    @property
    def measure_power(self) -> float:
        return 0.0

    def exact_hessian(self, size: int) -> bool:
        return sum(self.state) * size * (size + 1) // 2 <= _MAX_CARRIED

    def terms(self, weights: Blocks, e: Jet, h: Jet) -> list[Jet]:
        eta = e * h**-0.5
        return [eta.abs_power(1.0) - _MEAN_SIZE, eta]

    def variance(self, weights: Blocks, x: Jet) -> Jet:
        return x.exp()

    def presample(self, weights: Blocks, average: Average) -> list[Jet]:
        size, shock, square = average(lambda e: [e.abs_power(1.0), e, e.square()])
        precision = square**-0.5
        return [size * precision - _MEAN_SIZE, shock * precision, square.log()]

    def weights(self, theta: Blocks) -> Blocks:
        memory, *later = theta["shocks"]
        betas = from_partials(theta["beta"])
        alpha1 = (-memory + sum(betas)) * (2 / _MEAN_SIZE) - sum(later[: self.arch - 1])
        return {**theta, "shocks": [alpha1, *later], "beta": betas}

    def violation(self, weights: Blocks) -> Jet:
        slack = map(Jet.of, self._slack(weights))
        return sum((of.by_sign_of(of)[1].square() for of in slack), Jet.of(0.0))

    def _slack(self, weights: Blocks) -> list[Any]:
        """What must not be negative."""
        size, sign = sum(weights["shocks"][: self.arch]), sum(weights["shocks"][self.arch :])
        total = sum(weights["beta"], 0.0 * size)
        pull = -total + 1.0
        limits = size + pull * 1.5 + 0.1, size * 2.0 + pull * 4.0
        betas = [total] * bool(self.garch)
        return [size, *betas, *(limit + sign * side for limit in limits for side in (1.0, -1.0))]

    def held(self, theta: Blocks) -> bool:
        return bool(min(self._slack(self.weights(theta))) < ROUNDING)

    def unidentified(self, theta: Blocks) -> dict[str, str]:
        held = (self.blocks["shocks"] + self.blocks["beta"]) * self.held(theta)
        reason = message("held on the edge beyond which the variance could collapse")
        return super().unidentified(theta) | dict.fromkeys(held, reason)

    def warnings(self, theta: Blocks, n: int) -> list[str]:
        text = (
            "The likelihood rises towards weights with which the variance could collapse, so the"
            " estimates are held on that edge. The sample may be too short or too calm for egarch."
        )
        return [text] * self.held(theta)

    def term_values(self, theta: Blocks, residuals: Floats) -> Floats:
        return np.array([np.abs(residuals) - _MEAN_SIZE, residuals])

    def news_impact(self, theta: Blocks, shocks: Floats, variance: float) -> Floats:
        weights, eta = np.array(self.weights(theta)["shocks"]), shocks / math.sqrt(variance)
        latest = weights[[0, self.arch]] @ self.term_values(theta, eta)
        carried = variance ** self.persistence(theta, eta)
        return np.asarray(np.exp(theta["omega"] + latest) * carried)

    def expected(
        self, theta: Blocks, first: float, horizon: int, values: Floats, weights: Floats
    ) -> Floats | None:
        """With one lag, h_k is h_1^(beta^(k-1)) times a product of independent factors."""
        if self.arch > 1 or self.garch > 1:
            return None
        own = self.weights(theta)
        news = own["omega"] + np.array(own["shocks"]) @ self.term_values(theta, values)
        decay = float(sum(own["beta"])) ** np.arange(horizon)
        factors = [weights @ np.exp(share * news) for share in decay[:-1]]
        return np.asarray(first**decay * np.cumprod([1.0, *factors]))

    def invertible(self, theta: Blocks) -> bool:
        """With several lags, the memory at each must make a stable autoregression."""
        memory = np.zeros(max(self.arch, self.garch))
        if len(memory) == 1:
            return True
        weights = self.weights(theta)
        memory[: self.garch] = weights["beta"]
        memory[: self.arch] -= np.array(weights["shocks"][: self.arch]) * _MEAN_SIZE / 2
        return bool((np.abs(np.roots(np.r_[1, -memory])) < 1 + 1e-6).all())

    def reported_on_bound(self, bound: Blocks) -> Blocks:
        """A unit root binds all the betas together."""
        return {"beta": bound["beta"].any()}

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        return dict.fromkeys(self.blocks["beta"], message("log h has a unit root")) | {
            "alpha1": message(
                "beyond it the variance would never forget its starting value, which points"
                " to a sample that is too short or too calm for this model"
            )
        }

    def start(self, guess: Guess) -> Blocks:
        total, alphas = guess.betas.sum(), np.tanh(1.5 * guess.shocks)
        memory, gammas = total - alphas.sum() * _MEAN_SIZE / 2, -0.7 * guess.tilt * alphas
        return {
            "omega": (1 - total) * math.log(guess.level),
            "shocks": np.r_[memory, alphas[1:], gammas],
            "beta": _partials(guess.betas),
        }

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        weights = self.weights(theta)
        omega = theta["omega"] + 2 * math.log(scale) * (1 - sum(weights["beta"]))
        return {"omega": omega, "shocks": weights["shocks"], "beta": weights["beta"]}

    def coefficients(self, reported: Blocks) -> Blocks:
        shocks, betas = reported["shocks"], reported["beta"]
        memory = betas.sum() - shocks[: self.arch].sum() * _MEAN_SIZE / 2
        return {**reported, "shocks": np.r_[memory, shocks[1:]], "beta": _partials(betas)}

    def persistence(self, theta: Blocks, residuals: Floats) -> float:
        return float(sum(from_partials(theta["beta"])))


def _partials(betas: Floats) -> Floats:
    """Undo the Durbin-Levinson recursion."""
    partials = betas.copy()
    for lag in range(len(betas) - 1, 0, -1):
        last, earlier = partials[lag], partials[:lag]
        partials[:lag] = (earlier + last * earlier[::-1]) / (1 - last**2)
    return partials


EQUATION = Egarch

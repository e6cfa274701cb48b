"""What the estimator and the test families know of a variance equation."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import message
from ...kernels.codegen.autodiff import Jet, Tables
from ..parts import Blocks, Bounds, Observation, Part, Update

Average = Callable[[Callable[[Jet], list[Jet]]], list[Jet]]
"""Gives the sample means of some functions of the shock e."""

OMEGA_FLOOR = 1e-12
ROUNDING = 1e-6  # An estimate on its bound can miss it by this much.
ADMISSIBLE = message(
    "After a rise and after a fall alike, keep omega above 0 and the weight of every lag at 0 or"
    " more."
)


class Guess(NamedTuple):
    """A starting point in the terms of GARCH, which each equation turns into its own."""

    shocks: Floats
    """The weight of each lagged shock."""
    betas: Floats
    level: float
    """The variance to stay near."""
    tilt: float = 0.0
    """From -1 (only rises count) to 1 (only falls do)."""
    delta: float = 2.0


@dataclass(frozen=True)
class Variance(Part):
    """An equation states its recursion once, on `Jet`s: `presample` and `step`.

    Its fits, draws, forecasts and simulations are compiled from those. Where it has them, it
    calls its blocks "omega", "shocks" (the weights of lagged shocks) and "beta".
    """

    name: ClassVar[str]
    asymmetric: ClassVar[bool] = False
    """Whether a rise and a fall of the same size can have different effects."""
    kinked: ClassVar[bool] = False
    """Whether it can be non-differentiable at e = 0."""
    free_lags: ClassVar[bool] = True
    """Whether lags can be added, tested or shrunk to 0. If not, it has one of each kind."""
    integrated: ClassVar[bool] = False
    """Whether its persistence is 1 by construction."""
    collapses: ClassVar[bool] = False
    """Whether its simulated variance dies away, which rules out a recursive bootstrap."""
    other_maxima: ClassVar[tuple[Guess, ...]] = ()
    """Starts near the further maxima that it can have even where volatility clusters clearly."""
    fractional: ClassVar[bool] = False
    """Whether a shock's weight falls like a power of the lag, so that a start-up lingers."""
    exponential: ClassVar[bool] = False
    """Whether h grows exponentially with the last innovation, so heavy tails leave it no mean."""
    arch: int
    garch: int

    @property
    def linear_in_squares(self) -> bool:
        """Whether h_t is linear in earlier squared shocks, whose weights may differ by sign.

        Its forecasts are then exact. Otherwise they are simulated, unless `expected` has a formula.
        """
        return False

    @property
    def measure_power(self) -> float:
        """The power of a measure of the variance that is added to omega. 0 is the logarithm."""
        return 1.0

    def expected(
        self, theta: Blocks, first: float, horizon: int, values: Floats, weights: Floats
    ) -> Floats | None:
        """E h at each step from a `first` h, if eta takes `values` with probabilities `weights`."""
        return None

    @property
    def plain(self) -> bool:
        """Whether this is Bollerslev's GARCH, for which the papers prove their tests."""
        return False

    @property
    def settings(self) -> dict[str, Any]:
        return {"arch": self.arch, "garch": self.garch}

    @property
    def label(self) -> str:
        if not self.free_lags:
            return self.name.upper()
        listed = ", ".join(f"{key}={value:g}" for key, value in self.settings.items())
        return f"{self.name.upper()}({listed})"

    def exact_hessian(self, size: int) -> bool:
        """If not, for `size` coefficients, its state drops second derivatives (weight: mean 0)."""
        return True

    def power(self, theta: Blocks) -> float | None:
        """delta, where sigma^delta is a sum of lags with non-negative weights. Otherwise None."""
        return None

    def weights(self, theta: Blocks) -> Blocks:
        """The blocks that `step` uses. They are worked out once for the whole sample."""
        return theta

    def violation(self, weights: Blocks) -> Jet | None:
        """The sum of squared breaches of any constraints that `bounds` cannot state."""
        return None

    def held(self, theta: Blocks) -> bool:
        """Whether only a constraint keeps its filter stable, which makes it a poor remedy."""
        return False

    def ridge_points(self, theta: Blocks) -> list[Blocks]:
        """Other coefficients that give much the same variances, for a search to start from.

        They lie along a ridge of the likelihood, which can have several maxima.
        """
        return []

    def carryover(self, theta: Blocks) -> Floats:
        """The weight of each lagged variance, at which an omitted term would be discounted."""
        return np.array(self.weights(theta)["beta"], float)

    def reacts(self, theta: Blocks) -> bool:
        """Whether any shock has a weight."""
        return bool(np.any(theta["shocks"]))

    @abstractmethod
    def presample(self, weights: Blocks, average: Average) -> list[Jet]:
        """The value of each series of its `state` before the first observation."""

    def at_rest(self, weights: Blocks) -> list[Jet]:
        """The same after a long run of shock terms of 0, which is where a simulation starts."""
        return self.presample(weights, lambda terms: terms(Jet.of(0.0)))

    def coefficients(self, reported: Blocks) -> Blocks:
        """Undo `reported`, for returns that are not scaled."""
        return reported

    def negative_variance(self, reported: Blocks) -> str | None:
        """What to change, if the variance could turn negative under these parameters."""
        theta = self.coefficients(reported)
        lags = [theta[name] for name, bounds in self.bounds.items() if np.all(bounds.lower == 0)]
        positive = self.bounds.get("omega", Bounds()).lower < 0 or theta["omega"][0] > 0
        return None if positive and np.concatenate([[0], *lags]).min() >= -ROUNDING else ADMISSIBLE

    @abstractmethod
    def step(self, weights: Blocks, past: Tables, now: Observation) -> tuple[Jet, Update]:
        """h_t. `past` has a table for each series of its `state`, with the latest value first.

        Of a series with more than `MAX_LAGS` values, the table holds only the oldest.
        """

    @abstractmethod
    def start(self, guess: Guess) -> Blocks:
        """Starting values for its blocks."""

    @abstractmethod
    def persistence(self, theta: Blocks, residuals: Floats) -> float:
        """The share of a volatility shock that is carried forward."""

    @abstractmethod
    def news_impact(self, theta: Blocks, shocks: Floats, variance: float) -> Floats:
        """The next variance after each of `shocks`, when the variance has stood at `variance`.

        Earlier shocks have their mean effect under normal innovations (Engle and Ng 1993).
        """


def intercept(guess: Guess) -> float:
    """The omega that keeps the variance near 1 at a guess, or a small one if none does."""
    shocks, betas = np.sum(guess.shocks), np.sum(guess.betas)
    return float(max(1 - shocks - betas, 0.05 * (1 - betas)))


def normal_moment(order: float) -> float:
    """E|eta|^order for standard normal eta."""
    return math.sqrt(2**order / math.pi) * math.gamma((order + 1) / 2)

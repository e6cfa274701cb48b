"""An exponentially weighted moving average: h_t = (1 - beta) e_{t-1}^2 + beta h_{t-1}.

This is IGARCH without omega. RiskMetrics fixes beta at 0.94, but here it is estimated.
"""

from ...errors import message
from ..parts import Blocks, Bounds
from .base import Guess
from .igarch import Igarch


class Ewma(Igarch):
    name = "ewma"
    collapses = True

    @property
    def blocks(self) -> dict[str, list[str]]:
        return {"beta": ["beta1"]}

    @property
    def bounds(self) -> dict[str, Bounds]:
        return {"beta": Bounds(0, 1)}

    def weights(self, theta: Blocks) -> Blocks:
        return {**theta, "omega": [0.0], "shocks": [-theta["beta"][0] + 1.0]}

    def reacts(self, theta: Blocks) -> bool:
        return bool(theta["beta"][0] < 1)

    def start(self, guess: Guess) -> Blocks:
        return {"beta": 1 - super().start(guess)["shocks"]}

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        return {}

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        return {
            "beta1": message("at 1 the variance is constant, since no moving average fits better")
        }


EQUATION = Ewma

"""The conditional mean:

m_t = mu + sum_k ar_k y_{t-k} + sum_k ma_k e_{t-k} + premium (sigma_t or h_t) + b'x_t

Shocks before the sample are 0. For the MA terms theta holds partial autocorrelations, which turn
invertibility into plain bounds of -1 and 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import message
from ..kernels.codegen.autodiff import Jet, Tables
from ..kernels.newton import CAP
from ..series.sample import Sample
from .parts import Blocks, Bounds, Observation, Part, Regressor, Update, from_partials, numbered

# An AR and an MA root cancel if they are within this many standard errors of an AR(1) coefficient.
_CANCELLING = 4.0

# For standardised returns. Where the variance barely moves, the likelihood can rise without end as
# the premium grows, mu offsets it and alpha shrinks.
_LARGEST_PREMIUM = 10.0


@dataclass(frozen=True)
class Mean(Part):
    constant: bool = True
    ar: int = 0
    ma: int = 0
    in_mean: str | None = None
    """What the premium multiplies: "vol" for sigma_t, or "var" for h_t."""
    x: tuple[Regressor, ...] = ()
    skips_first: bool = False
    """Whether the model has a lagged regressor, which is unknown for the first return."""

    @property
    def conditioned(self) -> int:
        return max(self.ar, int(self.skips_first))

    @property
    def name(self) -> str:
        """As `--mean` takes it."""
        return f"ar{self.ar}" if self.ar else "constant" if self.constant else "zero"

    @property
    def label(self) -> str:
        if not self.ma:
            return f"AR({self.ar})" if self.ar else self.name
        lags = f"ARMA({self.ar},{self.ma})" if self.ar else f"MA({self.ma})"
        return lags if self.constant else f"zero-intercept {lags}"

    @property
    def linear(self) -> bool:
        """Whether it is a linear regression on observed values."""
        return not (self.ma or self.in_mean)

    @property
    def blocks(self) -> dict[str, list[str]]:
        return {
            "mu": ["mu"] * self.constant,
            "ar": numbered("ar", self.ar),
            "ma": numbered("ma", self.ma),
            "premium": ["premium"] * bool(self.in_mean),
            "mean_x": [f"mean:{regressor.name}" for regressor in self.x],
        }

    @property
    def bounds(self) -> dict[str, Bounds]:
        return {"ma": Bounds(-CAP, CAP), "premium": Bounds(-_LARGEST_PREMIUM, _LARGEST_PREMIUM)}

    @property
    def regressors(self) -> tuple[Regressor, ...]:
        return self.x

    @property
    def state(self) -> tuple[int, ...]:
        return (self.ma,) * bool(self.ma)

    def ma_weights(self, theta: Blocks) -> list[Any]:
        return [-weight for weight in from_partials([-partial for partial in theta["ma"]])]

    def step(self, theta: Blocks, past: Tables, now: Observation, h: Jet) -> tuple[Jet, Update]:
        """m_t, given the variance h_t and the mean's own `state`."""
        terms = [*theta["mu"], *(ar * now.lagged_return(k) for k, ar in enumerate(theta["ar"], 1))]
        if self.ma:
            terms += [ma * e for ma, e in zip(self.ma_weights(theta), past[0], strict=True)]
        if self.in_mean:
            terms.append(theta["premium"][0] * (h if self.in_mean == "var" else h**0.5))
        terms += [b * now.value(x) for b, x in zip(theta["mean_x"], self.x, strict=True)]
        return sum(terms, Jet.of(0.0)), lambda e: [e] * bool(self.ma)

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        return {
            "mu": theta["mu"] * scale,
            "ma": self.ma_weights(theta),
            "premium": theta["premium"] / (scale if self.in_mean == "var" else 1),
            "mean_x": theta["mean_x"] * scale / [regressor.unit for regressor in self.x],
        }

    def reported_on_bound(self, bound: Blocks) -> Blocks:
        return {"ma": bound["ma"].any()}

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        meaning = message(
            "the MA terms have a unit root, which points to needless lags or differenced returns"
        )
        premium = message(
            "the variance moves too little to tell the premium from mu, so leave it out"
        )
        return dict.fromkeys(self.blocks["ma"], meaning) | {"premium": premium}

    def cancels(self, theta: Blocks, n: int) -> bool:
        """Whether n returns can barely tell an AR root from an MA root."""
        if not (self.ar and self.ma):
            return False
        ar, ma = _roots(-theta["ar"]), _roots(np.array(self.ma_weights(theta)))
        limits = _CANCELLING * np.sqrt(np.abs(1 - np.abs(ar) ** 2) / n)
        return bool((np.abs(np.subtract.outer(ma, ar)) < limits).any())

    def warnings(self, theta: Blocks, n: int) -> list[str]:
        if not self.cancels(theta, n):
            return []
        return [
            message(
                "An AR root and an MA root nearly cancel, so these coefficients are barely"
                " identified and their standard errors mislead. Drop one AR lag and one MA lag."
            )
        ]

    def least_squares(self, history: Sample, response: Floats) -> tuple[Floats, Floats]:
        """Starting values for the mean, and the shocks that they leave.

        MA terms and the premium start at 0.
        """
        y, start, first = history.y, np.zeros(self.size), self.conditioned
        columns = [np.ones(len(y) - first)] * self.constant
        columns += [y[first - lag : -lag] for lag in range(1, self.ar + 1)]
        columns += [history.regressors[first:, regressor.column] for regressor in self.x]
        if not columns:
            return start, response[first:]
        design = np.column_stack(columns)
        phi = np.linalg.lstsq(design, response[first:])[0]
        start[[key not in ("ma", "premium") for key, of in self.blocks.items() for _ in of]] = phi
        return start, response[first:] - design @ phi


def _roots(weights: Floats) -> NDArray[Any]:
    """Of z^p + w_1 z^(p-1) + ... Each draw asks, and NumPy takes as long as a refit."""
    return -weights if len(weights) == 1 else np.roots([1, *weights])

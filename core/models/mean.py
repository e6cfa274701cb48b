"""The conditional mean: m_t = mu + sum_k ar_k y_{t-k}."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..kernels.codegen.autodiff import Jet, Tables
from ..sample import Sample
from .parts import Blocks, Observation, Part, Update, numbered


@dataclass(frozen=True)
class Mean(Part):
    constant: bool = True
    ar: int = 0

    @property
    def name(self) -> str:
        """As `--mean` takes it."""
        return f"ar{self.ar}" if self.ar else "constant" if self.constant else "zero"

    @property
    def label(self) -> str:
        return f"AR({self.ar})" if self.ar else self.name

    @property
    def blocks(self) -> dict[str, list[str]]:
        return {"mu": ["mu"] * self.constant, "ar": numbered("ar", self.ar)}

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        return {"mu": theta["mu"] * scale}

    def step(self, theta: Blocks, past: Tables, now: Observation, h: Jet) -> tuple[Jet, Update]:
        """m_t, given the variance h_t and the mean's own `state`, which is 0 before the sample."""
        lagged = [ar * now.lagged_return(lag) for lag, ar in enumerate(theta["ar"], 1)]
        return sum([*theta["mu"], *lagged], Jet.of(0.0)), lambda e: []

    def least_squares(self, history: Sample, response: Floats) -> tuple[Floats, Floats]:
        """Starting values for the mean's coefficients, and the shocks that they leave."""
        if not self.size:
            return np.zeros(0), response
        y = history.y
        columns = [np.ones(len(y) - self.ar)] * self.constant
        columns += [y[self.ar - lag : -lag] for lag in range(1, self.ar + 1)]
        design = np.column_stack(columns)
        phi = np.asarray(np.linalg.lstsq(design, response[self.ar :])[0], np.float64)
        return phi, response[self.ar :] - design @ phi

"""The two ways to make bootstrap samples from innovations. All arrays are lanes."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Floats
from ..estimation.refit import Refit, refit
from ..kernels import lanes
from ..kernels.newton import Region
from ..models.model import Model
from ..series.sample import Sample


@dataclass(frozen=True, eq=False)
class RecursiveDesign:
    """Each sample drives its own mean and variance, which start as the observed ones did."""

    model: Model
    theta: Floats
    observed: Sample
    start: Floats
    burn: int
    """So many leading innovations are a burn-in, whose returns are discarded."""

    @classmethod
    def of(cls, model: Model, sample: Sample, theta: Floats, burn: int = 0) -> "RecursiveDesign":
        observed, coefficients = sample.spread(), lanes.spread(theta)
        return cls(model, coefficients, observed, model.presample(observed, coefficients), burn)

    def simulate(self, innovations: Floats) -> Sample:
        drive, start = partial(self.model.simulate, self.observed, self.theta), self.start
        if self.burn:
            start = drive(innovations[: self.burn], start)[1]
        return drive(innovations[self.burn :], start)[0]

    def refit(
        self, innovations: Floats, region: Region | None = None, highest: bool = True
    ) -> Refit:
        """The samples that `innovations` drive, with their estimates."""
        return refit(
            self.model, self.simulate(innovations), [self.theta], region=region, highest=highest
        )


@dataclass(frozen=True, eq=False)
class FixedDesign:
    """y*_t = mean_t + sigma_t eta*_t, with both filtered from the observed `history`."""

    model: Model
    theta: Floats
    history: Sample
    mean: Floats
    sigma: Floats

    @classmethod
    def of(cls, model: Model, sample: Sample, theta: Floats) -> "FixedDesign":
        history, coefficients = sample.spread(), lanes.spread(theta)
        shocks, variance, _ = model.filter(history, coefficients)
        mean = history.y[model.conditioned :] - shocks
        return cls(model, coefficients, history, mean, np.sqrt(variance))

    def response(self, innovations: Floats) -> Floats:
        response = lanes.zeros(len(self.history))
        np.multiply(self.sigma, innovations, out=response[self.model.conditioned :])
        response[self.model.conditioned :] += self.mean
        return response

    def refit(
        self, innovations: Floats, region: Region | None = None, highest: bool = True
    ) -> Refit:
        response = self.response(innovations)
        return refit(
            self.model, self.history, [self.theta], response, region=region, highest=highest
        )


Design = RecursiveDesign | FixedDesign

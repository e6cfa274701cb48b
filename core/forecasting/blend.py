"""The plain average of fitted models' conditional means and variances. One model is its own.

    m_t = mean_j m_jt,   h_t = mean_j h_jt,   eta_t = (y_t - m_t) / sqrt(h_t)

Its quantiles come from its own residuals eta_t, so an average need not trust any member's tails.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..estimation.qmle import Estimate
from ..series.sample import Sample
from .innovations import Innovations, Residuals, innovations_of
from .one_step import carried_over
from .options import ForecastDist


@dataclass(frozen=True, eq=False)
class Blend:
    """Fits of the same returns. Its arrays are in their units, on the days that all fits cover."""

    fits: tuple[Estimate, ...]

    @property
    def n(self) -> int:
        return min(fit.n for fit in self.fits)

    @property
    def label(self) -> str:
        first, *others = self.fits
        return f"The average of {len(self.fits)} models" if others else first.model.label

    @property
    def returns(self) -> Floats:
        return self.fits[0].y[-self.n :] * self.fits[0].scale

    @cached_property
    def shocks(self) -> Floats:
        return np.asarray(np.mean([fit.shocks[-self.n :] * fit.scale for fit in self.fits], axis=0))

    @cached_property
    def variance(self) -> Floats:
        each = [fit.variance[-self.n :] * fit.scale**2 for fit in self.fits]
        return np.asarray(np.mean(each, axis=0))

    @property
    def volatility(self) -> Floats:
        return np.sqrt(self.variance) if self.fits[1:] else self.fits[0].volatility

    @cached_property
    def residuals(self) -> Floats:
        return self.shocks / self.volatility if self.fits[1:] else self.fits[0].residuals

    def innovations(self, chosen: ForecastDist | None) -> Innovations:
        first, *others = self.fits
        if others and chosen != "normal":
            return Residuals(self.residuals)
        return innovations_of(first.model, first.theta, first.residuals, chosen)

    def predict(self, returns: Floats) -> tuple[Floats, Floats]:
        """m_t and h_t for `returns` that begin as the fitted ones do, and then for the next day.

        No value depends on its own day's return or a later one. The models have no regressors.
        """
        sample = Sample.of(np.r_[returns, 0.0])
        applied = Blend(tuple(carried_over(fit, sample) for fit in self.fits))
        return applied.returns - applied.shocks, applied.variance
